rule simulations:
    localrule: True
    input:
        "reports/simulations/report.html",
        "reports/simulations/summary.csv",


rule simulate:
    """Run one batch of replicates. The folder's name changes with whatever could change them."""
    output:
        replicates="data/derived/%s/{batch}.parquet" % project.study,
    params:
        settings=project.settings("simulate", layout.SIMULATIONS),
    log:
        log_of("{batch}", project.study),
    benchmark:
        timing("{batch}", project.study)
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    conda:
        ENVIRONMENT
    shell:
        run_stage("simulate")


rule compare:
    """Summarize the study beside the paper's tables."""
    input:
        batches=project.sources("compare", layout.SIMULATIONS),
        due=project.due("compare", layout.SIMULATIONS),
    output:
        page=report("reports/simulations/report.html", category="simulations"),
        summary="reports/simulations/summary.csv",
        figures=directory("reports/simulations/figures"),
        tables=directory("reports/simulations/tables"),
        receipt=receipt("compare", layout.SIMULATIONS),
    params:
        settings=project.settings("compare", layout.SIMULATIONS),
    log:
        log_of("compare", layout.SIMULATIONS),
    benchmark:
        timing("compare", layout.SIMULATIONS)
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        run_stage("compare")
