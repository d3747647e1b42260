rule trial:
    """Join them into one row a patient, and account for everyone left out."""
    input:
        project.inputs("trial", after=["read", "cohort", "covariates", "outcome"]),
    output:
        part("trial"),
        part("design"),
        "data/derived/{analysis}/baseline.parquet",
        receipt("trial"),
    params:
        settings=project.settings("trial"),
    log:
        log_of("trial"),
    benchmark:
        timing("trial")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND
