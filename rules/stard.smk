rule synthesize:
    """Make up an archive in the layout of the real download."""
    input:
        due=project.due("synthesize", layout.SYNTHETIC),
    output:
        archive=directory(layout.SYNTHETIC_ARCHIVE),
        receipt=receipt("synthesize", layout.SYNTHETIC),
    params:
        settings=project.settings("synthesize", layout.SYNTHETIC),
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
        run_stage("synthesize")


rule clean:
    """Clean a download into tables, once for all the analyses that name it."""
    input:
        download=project.sources("clean"),
        due=project.due("clean"),
    output:
        tables=directory("data/derived/{download}/tables"),
        receipt=receipt("clean", "{download}"),
    params:
        settings=project.settings("clean"),
    log:
        log_of("clean", "{download}"),
    benchmark:
        timing("clean", "{download}")
    wildcard_constraints:
        download=project.downloads,
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        run_stage("clean")


rule cohort:
    """Find the patients who were randomized among the arms."""
    input:
        tables=project.cleaned_tables,
        joined=project.sources("cohort"),
        due=project.due("cohort"),
    output:
        cohort="data/derived/{analysis}/cohort.parquet",
        cohort_account="data/derived/{analysis}/cohort.json",
        receipt=receipt("cohort"),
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
        run_stage("cohort")


rule covariates:
    """Take the cohort's covariates from what was known before the assignment."""
    input:
        tables=project.cleaned_tables,
        joined=project.sources("covariates"),
        due=project.due("covariates"),
    output:
        covariates="data/derived/{analysis}/covariates.parquet",
        covariates_account="data/derived/{analysis}/covariates.json",
        receipt=receipt("covariates"),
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
        run_stage("covariates")


rule outcome:
    """Score the outcomes, and read the side effects, after the assignment."""
    input:
        tables=project.cleaned_tables,
        joined=project.sources("outcome"),
        due=project.due("outcome"),
    output:
        outcome="data/derived/{analysis}/outcome.parquet",
        outcome_account="data/derived/{analysis}/outcome.json",
        secondary=directory("data/derived/{analysis}/secondary"),
        receipt=receipt("outcome"),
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
        run_stage("outcome")
