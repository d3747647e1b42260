"""Gather the record of what a report was made from."""

from prescriptive.files import checksums
from prescriptive.results.provenance import Provenance, StageFiles
from prescriptive.workflow.code import versions
from prescriptive.workflow.job import Job
from prescriptive.workflow.receipts import Receipt


def provenance_of(job: Job) -> Provenance:
    """Gather the receipts among a report's inputs, with the config, seed and versions."""
    receipts = [path for path in job.inputs if path.parent.name == "receipts"]
    stages = {}
    for receipt in map(Receipt.load, receipts):
        stages[receipt.stage] = StageFiles(inputs=receipt.inputs, outputs=receipt.outputs)
    read = checksums(path for path in job.inputs if path not in receipts)
    stages["report"] = StageFiles(inputs=read, outputs={})
    # Defaults are filled in, and keys that hold nothing are left out.
    config = {"name": job.analysis.name}
    for key, value in job.analysis.model_dump(mode="json").items():
        asks_for_none = key == "subgroups" and value == []
        if asks_for_none or (value not in (None, [], {}) and value is not False):
            config[key] = value
    return Provenance(
        seed=job.seed,
        config_format=job.settings.config_format or 1,
        config=dict(config),
        versions=versions(),
        stages=stages,
    )


def with_report(provenance: Provenance, job: Job) -> Provenance:
    """Add the checksums of the report, which cannot be printed inside it."""
    whole = provenance.model_copy(deep=True)
    whole.stages["report"].outputs = checksums(
        p for p in job.outputs if p.name != "provenance.json"
    )
    return whole
