rule read:
    """Read a trial table as a cohort, covariates and an outcome."""
    input:
        project.inputs("read"),
    output:
        part("cohort"),
        part("covariates"),
        part("outcome"),
        receipt("read"),
    params:
        settings=project.settings("read"),
    log:
        log_of("read"),
    benchmark:
        timing("read")
    wildcard_constraints:
        analysis=project.pattern(stard=False),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


# Only while the file is absent, so that no run ever replaces a file under data/raw.
if project.must_fetch:

    rule fetch:
        """Get the ACTG175 trial, and check its checksum."""
        input:
            project.inputs("fetch", owner=layout.EXAMPLE),
        output:
            layout.EXAMPLE_TRIAL,
        params:
            settings=project.settings("fetch", owner=layout.EXAMPLE),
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
