"""What a finished job leaves behind, so that its outputs are judged by contents and not times."""

from collections.abc import Iterable
from pathlib import Path

from prescriptive.errors import InputError
from prescriptive.files import checksums
from prescriptive.results.provenance import StageFiles
from prescriptive.workflow import layout
from prescriptive.workflow.job import Settings


class Receipt(StageFiles):
    stage: str
    fingerprint: str  # of the job's settings
    # The paths that the rule named. A folder among them may gain or lose files.
    reads: list[str]
    writes: list[str]


class Receipts:
    """Checks receipts against the files as they are now, reading each file once."""

    def __init__(self) -> None:
        self._seen: dict[str, dict[str, str]] = {}

    def holding(self, job: Settings) -> Receipt | None:
        """Return the job's receipt, if its settings and its files are still as it says."""
        try:
            receipt = Receipt.load(layout.receipt_file(job.owner, job.stage))
        except InputError:
            return None
        holds = (
            receipt.fingerprint == job.fingerprint
            and receipt.inputs == self._checksums(receipt.reads)
            and receipt.outputs == self._checksums(receipt.writes)
        )
        return receipt if holds else None

    def _checksums(self, paths: Iterable[str]) -> dict[str, str]:
        found: dict[str, str] = {}
        for path in paths:
            if path not in self._seen:
                self._seen[path] = checksums([Path(path)])
            found |= self._seen[path]
        return found
