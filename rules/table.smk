rule read:
    """Read a trial table as a cohort, covariates, outcomes and harms."""
    input:
        tables=project.sources("read"),
        due=project.due("read"),
    output:
        cohort="data/derived/{analysis}/cohort.parquet",
        cohort_account="data/derived/{analysis}/cohort.json",
        covariates="data/derived/{analysis}/covariates.parquet",
        covariates_account="data/derived/{analysis}/covariates.json",
        outcome="data/derived/{analysis}/outcome.parquet",
        outcome_account="data/derived/{analysis}/outcome.json",
        secondary=directory("data/derived/{analysis}/secondary"),
        receipt=receipt("read"),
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
        run_stage("read")


# Only while the file is absent, so that no run ever replaces a file under data/raw.
if project.must_fetch:

    rule fetch:
        """Get the ACTG175 trial, and check its checksum."""
        output:
            table=layout.EXAMPLE_TRIAL,
        params:
            settings=project.settings("fetch", layout.EXAMPLE),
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
            run_stage("fetch")
