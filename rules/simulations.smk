rule simulations:
    localrule: True
    input:
        "reports/simulations/report.html",


rule simulate:
    """Run one batch of replicates. The folder's name changes with whatever could change them."""
    input:
        ancient(plan.in_study("settings/simulate.json")),
    output:
        plan.in_study("{batch}.parquet"),
    log:
        plan.in_study("logs/{batch}.log"),
    benchmark:
        plan.in_study("timings/{batch}.tsv")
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
        settings("compare", layout.SIMULATIONS),
        expand(plan.in_study("{batch}.parquet"), batch=plan.batches),
    output:
        report("reports/simulations/report.html", category="simulations"),
        "reports/simulations/summary.csv",
        directory("reports/simulations/figures"),
        directory("reports/simulations/tables"),
        receipt("compare", layout.SIMULATIONS),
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
