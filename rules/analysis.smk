rule effects:
    """Estimate the average effect, plain and adjusted, and the effects in subgroups."""
    input:
        project.inputs("effects", after=["trial"]),
    output:
        "data/derived/{analysis}/effects.json",
        receipt("effects"),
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
        COMMAND


rule select:
    """Fit each method to all patients, and compute the paper's in-sample estimate."""
    input:
        project.inputs("select", after=["trial"]),
    output:
        "data/derived/{analysis}/selection.json",
        receipt("select"),
    params:
        settings=project.settings("select"),
    log:
        log_of("select"),
    benchmark:
        timing("select")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


rule validate:
    """Value each method on patients that its rules never saw."""
    input:
        project.inputs("validate", after=["trial"]),
    output:
        "data/derived/{analysis}/validation.json",
        receipt("validate"),
    params:
        settings=project.settings("validate"),
    log:
        log_of("validate"),
    benchmark:
        timing("validate")
    threads: 4
    resources:
        mem_mb=4000,
        runtime=120,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


rule permute:
    """Rerun a method with the arms shuffled."""
    input:
        project.inputs("permute", after=["trial"]),
    output:
        "data/derived/{analysis}/chance.json",
        receipt("permute"),
    params:
        settings=project.settings("permute"),
    log:
        log_of("permute"),
    benchmark:
        timing("permute")
    threads: project.threads_to_shuffle(3)
    resources:
        mem_mb=4000,
        runtime=120,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


rule heterogeneity:
    """Test whether the effect varies, and estimate it in groups of patients."""
    input:
        project.inputs("heterogeneity", after=["trial"]),
    output:
        "data/derived/{analysis}/heterogeneity.json",
        receipt("heterogeneity"),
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
        COMMAND


rule confirm:
    """Value the rules that were fixed beforehand."""
    input:
        project.inputs("confirm", after=["trial"]),
    output:
        "data/derived/{analysis}/confirmation.json",
        "data/derived/{analysis}/assigned.parquet",
        receipt("confirm"),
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
        COMMAND
