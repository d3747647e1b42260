rule effects:
    """Estimate the average effect, plain and adjusted, and the effects in subgroups."""
    input:
        assigned="data/derived/{analysis}/baseline.parquet",
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        account="data/derived/{analysis}/trial.json",
        secondary="data/derived/{analysis}/secondary",
        due=project.due("effects"),
    output:
        effects="data/derived/{analysis}/effects.json",
        receipt=receipt("effects"),
    params:
        settings=project.settings("effects"),
    log:
        log_of("effects"),
    benchmark:
        timing("effects")
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        run_stage("effects")


rule heterogeneity:
    """Test whether the effect varies, and estimate it in groups of patients."""
    input:
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        design_account="data/derived/{analysis}/design.json",
        due=project.due("heterogeneity"),
    output:
        heterogeneity="data/derived/{analysis}/heterogeneity.json",
        receipt=receipt("heterogeneity"),
    params:
        settings=project.settings("heterogeneity"),
    log:
        log_of("heterogeneity"),
    benchmark:
        timing("heterogeneity")
    priority: 1  # the longest of the jobs on one core, so it starts first
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        run_stage("heterogeneity")


rule permute:
    """Rerun a method with the arms permuted."""
    input:
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        design_account="data/derived/{analysis}/design.json",
        due=project.due("permute"),
    output:
        permutations="data/derived/{analysis}/chance.json",
        receipt=receipt("permute"),
    params:
        settings=project.settings("permute"),
    log:
        log_of("permute"),
    benchmark:
        timing("permute")
    threads: project.threads_to_permute(3)
    resources:
        mem_mb=4000,
        runtime=120,
    conda:
        ENVIRONMENT
    shell:
        run_stage("permute")


rule confirm:
    """Value the rules that were fixed beforehand."""
    input:
        tables_and_rules=project.sources("confirm"),
        assigned="data/derived/{analysis}/baseline.parquet",
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        account="data/derived/{analysis}/trial.json",
        due=project.due("confirm"),
    output:
        confirmation="data/derived/{analysis}/confirmation.json",
        picks="data/derived/{analysis}/assigned.parquet",
        receipt=receipt("confirm"),
    params:
        settings=project.settings("confirm"),
    log:
        log_of("confirm"),
    benchmark:
        timing("confirm")
    threads: 2
    resources:
        mem_mb=4000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        run_stage("confirm")
