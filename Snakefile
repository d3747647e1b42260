"""From raw files to a report for each analysis in config.yaml: `snakemake --cores 8`."""

from prescriptive.workflow.bridge import RUN, Bridge, run_stage

# The package reads config.yaml itself, so as to refuse a mistake with a plain message.
project = Bridge(workflow, config, ancient)


envvars:
    RUN,


include: "rules/common.smk"
include: "rules/stard.smk"
include: "rules/overview.smk"
include: "rules/table.smk"
include: "rules/trial.smk"
include: "rules/analysis.smk"
include: "rules/methods.smk"
include: "rules/report.smk"
include: "rules/simulations.smk"


rule all:
    default_target: True
    localrule: True
    input:
        "reports/index.html",


onstart:
    project.start()


onsuccess:
    project.finish()


onerror:
    project.finish(has_failed=True)
