FINDINGS = ["trial", "effects", "select", "validate", "permute", "heterogeneity", "confirm"]


rule results:
    """Store the figures and the rules."""
    input:
        project.inputs("results", after=FINDINGS),
    output:
        report("reports/{analysis}/results.json", category="{analysis}"),
        directory("reports/{analysis}/rules"),
        receipt("results"),
    params:
        settings=project.settings("results"),
    log:
        log_of("results"),
    benchmark:
        timing("results")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


rule report:
    """Render the report, and record what it was made from."""
    input:
        project.inputs("report", after=[*FINDINGS, "results"]),
    output:
        report("reports/{analysis}/report.html", category="{analysis}"),
        report("reports/{analysis}/report.docx", category="{analysis}"),
        report("reports/{analysis}/provenance.json", category="{analysis}"),
        directory("reports/{analysis}/figures"),
        directory("reports/{analysis}/tables"),
        receipt("report"),
    params:
        settings=project.settings("report"),
    log:
        log_of("report"),
    benchmark:
        timing("report")
    threads: 4
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND


rule index:
    """List the analyses."""
    input:
        project.inputs("index", owner=layout.INDEX),
    output:
        "reports/index.html",
        receipt("index", layout.INDEX),
    params:
        settings=project.settings("index", owner=layout.INDEX),
    log:
        log_of("index", layout.INDEX),
    benchmark:
        timing("index", layout.INDEX)
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        COMMAND
