rule read:
    """Read a trial table as a cohort, covariates and an outcome."""
    input:
        settings("read"),
        plan.sources("read", ancient),
    output:
        part("cohort"),
        part("covariates"),
        part("outcome"),
        receipt("read"),
    log:
        log_of("read"),
    benchmark:
        timing("read")
    wildcard_constraints:
        analysis=plan.pattern(stard=False),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


# Only while the file is absent, so that no run ever replaces a file under data/raw.
if plan.must_fetch:

    rule fetch:
        """Get the ACTG175 trial, and check its checksum."""
        input:
            settings("fetch", layout.EXAMPLE),
        output:
            layout.EXAMPLE_TRIAL,
        log:
            log_of("fetch", layout.EXAMPLE),
        benchmark:
            timing("fetch", layout.EXAMPLE)
        localrule: True
        threads: 1
        resources:
            mem_mb=500,
            runtime=10,
        conda:
            ENVIRONMENT
        shell:
            COMMAND
