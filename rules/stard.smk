rule synthesize:
    """Make up an archive in the layout of the real download."""
    input:
        project.inputs("synthesize", owner=layout.SYNTHETIC),
    output:
        directory(layout.SYNTHETIC_ARCHIVE),
        receipt("synthesize", layout.SYNTHETIC),
    params:
        settings=project.settings("synthesize", owner=layout.SYNTHETIC),
    log:
        log_of("synthesize", layout.SYNTHETIC),
    benchmark:
        timing("synthesize", layout.SYNTHETIC)
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


rule cohort:
    """Find the patients who were randomized among the arms."""
    input:
        project.inputs("cohort"),
    output:
        part("cohort"),
        "data/derived/{analysis}/qids.parquet",
        receipt("cohort"),
    params:
        settings=project.settings("cohort"),
    log:
        log_of("cohort"),
    benchmark:
        timing("cohort")
    wildcard_constraints:
        analysis=project.pattern(stard=True),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


rule covariates:
    """Derive the codebook's covariates from what was known before the assignment."""
    input:
        project.inputs("covariates", after=["cohort"]),
    output:
        part("covariates"),
        receipt("covariates"),
    params:
        settings=project.settings("covariates"),
    log:
        log_of("covariates"),
    benchmark:
        timing("covariates")
    wildcard_constraints:
        analysis=project.pattern(stard=True),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


rule outcome:
    """Score the QIDS after the assignment."""
    input:
        project.inputs("outcome", after=["cohort"]),
    output:
        part("outcome"),
        receipt("outcome"),
    params:
        settings=project.settings("outcome"),
    log:
        log_of("outcome"),
    benchmark:
        timing("outcome")
    wildcard_constraints:
        analysis=project.pattern(stard=True),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND
