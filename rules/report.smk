rule results:
    """Check that the stages belong together, withhold small counts, and store the results."""
    input:
        assigned="data/derived/{analysis}/baseline.parquet",
        patients="data/derived/{analysis}/trial.parquet",
        design="data/derived/{analysis}/design.parquet",
        account="data/derived/{analysis}/trial.json",
        secondary="data/derived/{analysis}/secondary",
        description="data/derived/{analysis}/description.json",
        effects="data/derived/{analysis}/effects.json",
        heterogeneity="data/derived/{analysis}/heterogeneity.json",
        methods=project.of_each_method("selection.json", "ipw.json", "validation.json"),
        permutations="data/derived/{analysis}/chance.json",
        confirmation=project.if_it_has(
            "confirm",
            "data/derived/{analysis}/confirmation.json",
            "data/derived/{analysis}/assigned.parquet",
        ),
        receipts=project.receipts_before("results"),
        due=project.due("results"),
    output:
        results=report("reports/{analysis}/results.json", category="{analysis}"),
        saved_rules=directory("reports/{analysis}/rules"),
        findings="data/derived/{analysis}/findings.json",
        receipt=receipt("results"),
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
        run_stage("results")


rule report:
    """Render the report, and record what it was made from. It reads no patient's row."""
    input:
        findings="data/derived/{analysis}/findings.json",
        receipts=project.receipts_before("report"),
        due=project.due("report"),
    output:
        page=report("reports/{analysis}/report.html", category="{analysis}"),
        word=report("reports/{analysis}/report.docx", category="{analysis}"),
        provenance=report("reports/{analysis}/provenance.json", category="{analysis}"),
        figures=directory("reports/{analysis}/figures"),
        tables=directory("reports/{analysis}/tables"),
        listing="data/derived/{analysis}/listing.json",
        receipt=receipt("report"),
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
        run_stage("report")


rule index:
    """List the analyses."""
    input:
        listings=expand("data/derived/{analysis}/listing.json", analysis=project.names),
        pages=expand("reports/{analysis}/report.html", analysis=project.names),
        due=project.due("index", layout.INDEX),
    output:
        page="reports/index.html",
        receipt=receipt("index", layout.INDEX),
    params:
        settings=project.settings("index", layout.INDEX),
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
        run_stage("index")
