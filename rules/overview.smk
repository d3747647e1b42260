rule tabulate:
    """Write the cleaned tables of everyone's course through STAR*D."""
    input:
        tables=project.cleaned_tables,
        due=project.due("tabulate"),
    output:
        patients="data/derived/{overview}/patients.parquet",
        levels="data/derived/{overview}/levels.parquet",
        visits="data/derived/{overview}/visits.parquet",
        account="data/derived/{overview}/download.json",
        receipt=receipt("tabulate", "{overview}"),
    params:
        settings=project.settings("tabulate"),
    log:
        log_of("tabulate", "{overview}"),
    benchmark:
        timing("tabulate", "{overview}")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        run_stage("tabulate")


rule count:
    """Count who went where, remitted and relapsed, and withhold small counts."""
    input:
        patients="data/derived/{overview}/patients.parquet",
        levels="data/derived/{overview}/levels.parquet",
        visits="data/derived/{overview}/visits.parquet",
        account="data/derived/{overview}/download.json",
        receipts=project.receipts_before("count"),
        due=project.due("count"),
    output:
        results=report("reports/{overview}/results.json", category="{overview}"),
        receipt=receipt("count", "{overview}"),
    params:
        settings=project.settings("count"),
    log:
        log_of("count", "{overview}"),
    benchmark:
        timing("count", "{overview}")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        run_stage("count")


rule overview:
    """Render the report of the whole trial. It reads no patient's row."""
    input:
        results="reports/{overview}/results.json",
        receipts=project.receipts_before("overview"),
        due=project.due("overview"),
    output:
        page=report("reports/{overview}/report.html", category="{overview}"),
        word=report("reports/{overview}/report.docx", category="{overview}"),
        provenance=report("reports/{overview}/provenance.json", category="{overview}"),
        figures=directory("reports/{overview}/figures"),
        tables=directory("reports/{overview}/tables"),
        listing="data/derived/{overview}/listing.json",
        receipt=receipt("overview", "{overview}"),
    params:
        settings=project.settings("overview"),
    log:
        log_of("overview", "{overview}"),
    benchmark:
        timing("overview", "{overview}")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        run_stage("overview")
