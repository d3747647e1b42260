rule trial:
    """Join them into one row a patient, account for everyone left out, and stop for any doubt."""
    input:
        cohort="data/derived/{analysis}/cohort.parquet",
        cohort_account="data/derived/{analysis}/cohort.json",
        covariates="data/derived/{analysis}/covariates.parquet",
        covariates_account="data/derived/{analysis}/covariates.json",
        outcome="data/derived/{analysis}/outcome.parquet",
        outcome_account="data/derived/{analysis}/outcome.json",
        secondary="data/derived/{analysis}/secondary",
        due=project.due("trial"),
    output:
        assigned="data/derived/{analysis}/baseline.parquet",
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        account="data/derived/{analysis}/trial.json",
        design_account="data/derived/{analysis}/design.json",
        receipt=receipt("trial"),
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
        run_stage("trial")


rule describe:
    """Count the flow, and describe the patients and each outcome and the harms by arm."""
    input:
        assigned="data/derived/{analysis}/baseline.parquet",
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        account="data/derived/{analysis}/trial.json",
        secondary="data/derived/{analysis}/secondary",
        due=project.due("describe"),
    output:
        description="data/derived/{analysis}/description.json",
        receipt=receipt("describe"),
    params:
        settings=project.settings("describe"),
    log:
        log_of("describe"),
    benchmark:
        timing("describe")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        run_stage("describe")
