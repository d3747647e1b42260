"""The record of what a report was made from."""

from prescriptive.files import Record, checksums, read_record
from prescriptive.workflow.code import versions
from prescriptive.workflow.job import Job


def provenance(job: Job) -> Record:
    """Gather the receipts among a report's inputs, with the config, seed and versions."""
    receipts = [read_record(path) for path in job.inputs if path.parent.name == "receipts"]
    stages = {r["stage"]: {"inputs": r["inputs"], "outputs": r["outputs"]} for r in receipts}
    read = checksums(path for path in job.inputs if path.parent.name != "receipts")
    stages["report"] = {"inputs": read, "outputs": {}}
    # Defaults are filled in, and keys that hold nothing are left out.
    resolved = job.settings["analysis"] | {"primary": job.analysis.primary_method}
    config = {"name": job.analysis.name} | {k: v for k, v in resolved.items() if v or v == 0}
    if not config["synthetic"]:  # false says only that the config does not declare it
        del config["synthetic"]
    return {"seed": job.seed, "config": config, "versions": versions(), "stages": stages}


def with_report(record: Record, job: Job) -> Record:
    """Add the checksums of the report, which cannot be printed inside it."""
    written = checksums(path for path in job.outputs if path.name != "provenance.json")
    report = record["stages"]["report"] | {"outputs": written}
    return record | {"stages": record["stages"] | {"report": report}}
