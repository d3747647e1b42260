"""What a finished job leaves behind, so that its outputs are judged by contents and not times."""

from collections.abc import Iterable
from pathlib import Path

from prescriptive.errors import InputError, listing
from prescriptive.files import checksums
from prescriptive.results.provenance import StageFiles, disagreements
from prescriptive.workflow import layout
from prescriptive.workflow.job import Job, JobName, Settings


class Receipt(StageFiles):
    stage: str
    fingerprint: str  # of the job's settings
    # The paths that the rule named. A folder among them may gain or lose files.
    reads: list[str]
    writes: list[str]

    @classmethod
    def of(cls, job: JobName) -> "Receipt | None":
        try:
            return cls.load(layout.receipt_file(*job))
        except InputError:
            return None

    def holds(self, settings: Settings, checksums_of: "Checksums") -> bool:
        """Say whether the job's settings and its files are still as they were."""
        return (
            self.fingerprint == settings.fingerprint
            and self.inputs == checksums_of(self.reads)
            and self.outputs == checksums_of(self.writes)
        )


class Checksums:
    """Gives the checksums of files as they are now, and reads each file once."""

    def __init__(self) -> None:
        self._seen: dict[str, dict[str, str]] = {}

    def __call__(self, paths: Iterable[str]) -> dict[str, str]:
        found: dict[str, str] = {}
        for path in paths:
            if path not in self._seen:
                self._seen[path] = checksums([Path(path)])
            found |= self._seen[path]
        return found


def check_belong_together(job: Job) -> dict[str, StageFiles]:
    """Return the earlier stages' files, if all are of this config and of one state of the data."""
    stages, faults = {}, []
    for (owner, stage), expected in job.settings.earlier:
        receipt = Receipt.load(layout.receipt_file(owner, stage))
        stages[stage] = StageFiles(inputs=receipt.inputs, outputs=receipt.outputs)
        if receipt.fingerprint != expected:
            faults.append(f"'{stage}' ran with another config or other code")
    own = StageFiles(inputs=checksums(job.inputs.paths), outputs={})
    faults += disagreements(stages | {job.settings.stage: own})
    if faults:
        raise InputError(
            f"the stages' results do not belong together: {listing(faults, 3)}. Something changed "
            "during the run, or a stage was passed over. Run again."
        )
    return stages
