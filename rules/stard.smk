rule synthesize:
    """Make up an archive in the layout of the real download."""
    input:
        settings("synthesize", layout.SYNTHETIC),
    output:
        directory(layout.SYNTHETIC_ARCHIVE),
        receipt("synthesize", layout.SYNTHETIC),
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
        settings("cohort"),
        plan.sources("cohort", ancient),
    output:
        part("cohort"),
        receipt("cohort"),
    log:
        log_of("cohort"),
    benchmark:
        timing("cohort")
    wildcard_constraints:
        analysis=plan.pattern(stard=True),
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
        settings("covariates"),
        plan.sources("covariates", ancient),
        part("cohort"),
    output:
        part("covariates"),
        receipt("covariates"),
    log:
        log_of("covariates"),
    benchmark:
        timing("covariates")
    wildcard_constraints:
        analysis=plan.pattern(stard=True),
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
        settings("outcome"),
        plan.sources("outcome", ancient),
        part("cohort"),
    output:
        part("outcome"),
        receipt("outcome"),
    log:
        log_of("outcome"),
    benchmark:
        timing("outcome")
    wildcard_constraints:
        analysis=plan.pattern(stard=True),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND
