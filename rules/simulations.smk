rule simulations:
    localrule: True
    input:
        done("compare", layout.SIMULATIONS),


rule simulate:
    """Run one batch of replicates. The folder's name changes with whatever could change them."""
    input:
        project.inputs("simulate", owner=layout.SIMULATIONS),
    output:
        "data/derived/%s/{batch}.parquet" % project.study,
        touch(done("{batch}", project.study)),
    params:
        settings=project.settings("simulate", owner=layout.SIMULATIONS),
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
        COMMAND


rule compare:
    """Summarize the study beside the paper's tables."""
    input:
        project.inputs("compare", owner=layout.SIMULATIONS),
    output:
        report("reports/simulations/report.html", category="simulations"),
        "reports/simulations/summary.csv",
        directory("reports/simulations/figures"),
        directory("reports/simulations/tables"),
        receipt("compare", layout.SIMULATIONS),
    params:
        settings=project.settings("compare", owner=layout.SIMULATIONS),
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
        COMMAND
