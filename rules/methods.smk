METHOD = layout.method_owner("{analysis}", "{method}")


wildcard_constraints:
    method="[^/]+",


rule select:
    """Fit one method to all patients."""
    input:
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        design_account="data/derived/{analysis}/design.json",
        own_learner=project.sources("select"),
        due=project.due("select"),
    output:
        selection="data/derived/{analysis}/methods/{method}/selection.json",
        recommended="data/derived/{analysis}/methods/{method}/recommended.parquet",
        receipt=receipt("select", METHOD),
    params:
        settings=project.settings("select"),
    log:
        log_of("select", METHOD),
    benchmark:
        timing("select", METHOD)
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        run_stage("select")


rule ipw:
    """Value its rule as the paper does: on those same patients, with bootstrap intervals."""
    input:
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        design_account="data/derived/{analysis}/design.json",
        recommended="data/derived/{analysis}/methods/{method}/recommended.parquet",
        due=project.due("ipw"),
    output:
        value="data/derived/{analysis}/methods/{method}/ipw.json",
        weights="data/derived/{analysis}/methods/{method}/in_sample.parquet",
        samples="data/derived/{analysis}/methods/{method}/bootstrap.parquet",
        receipt=receipt("ipw", METHOD),
    params:
        settings=project.settings("ipw"),
    log:
        log_of("ipw", METHOD),
    benchmark:
        timing("ipw", METHOD)
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        run_stage("ipw")


rule validate:
    """Value the method on patients that its rules never saw."""
    input:
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        design_account="data/derived/{analysis}/design.json",
        own_learner=project.sources("validate"),
        due=project.due("validate"),
    output:
        validation="data/derived/{analysis}/methods/{method}/validation.json",
        scores="data/derived/{analysis}/methods/{method}/held_out.parquet",
        receipt=receipt("validate", METHOD),
    params:
        settings=project.settings("validate"),
    log:
        log_of("validate", METHOD),
    benchmark:
        timing("validate", METHOD)
    threads: 2
    resources:
        mem_mb=4000,
        runtime=120,
    conda:
        ENVIRONMENT
    shell:
        run_stage("validate")
