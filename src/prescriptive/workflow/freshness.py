"""Decide by contents what is out of date, and tell Snakemake in the terms that it reads: times.

Snakemake's own records are lost with `.snakemake`, and a copy scrambles times. So each
stage leaves a receipt of checksums, and has a settings file as an input. That file is
rewritten exactly when the receipt no longer holds.
"""

import os
import time
from pathlib import Path

from prescriptive.errors import InputError
from prescriptive.files import Record, checksums, fingerprint, read_record, write_record
from prescriptive.workflow import layout
from prescriptive.workflow.steps import Step


class Receipts:
    """Checks receipts against the files as they are now, reading each file once."""

    def __init__(self) -> None:
        self._seen: dict[str, dict[str, str]] = {}

    def holding(self, step: Step) -> Record | None:
        """Return the step's receipt, if it still holds."""
        try:
            receipt = read_record(layout.receipt_file(step.owner, step.stage))
        except InputError:
            return None
        holds = (
            receipt.get("fingerprint") == fingerprint(step.settings)
            and receipt["inputs"] == self._checksums(receipt["reads"])
            and receipt["outputs"] == self._checksums(receipt["writes"])
        )
        return receipt if holds else None

    def _checksums(self, paths: list[str]) -> dict[str, str]:
        for path in set(paths) - self._seen.keys():
            self._seen[path] = checksums([Path(path)])
        return {file: digest for path in paths for file, digest in self._seen[path].items()}


def issue(step: Step) -> None:
    """Write the step's settings anew, which makes Snakemake rerun it and all that follows."""
    # Snakemake ignores a newer file whose contents are the same, hence the time.
    record = {"settings": step.settings, "issued": time.time()}
    write_record(layout.settings_file(step.owner, step.stage), record)


def settle(step: Step, receipt: Record) -> None:
    """Make an up-to-date step look it: no input newer than an output."""
    settings = layout.settings_file(step.owner, step.stage)
    try:
        same = read_record(settings).get("settings") == step.settings
    except InputError:
        same = False
    if not same:
        issue(step)
    own = [layout.receipt_file(step.owner, step.stage), layout.timing_file(step.owner, step.stage)]
    outputs = [p for path in [*own, *map(Path, receipt["writes"])] for p in _timed(path)]
    users = {str(source) for source in step.sources if source != layout.SYNTHETIC_ARCHIVE}
    inputs = [p for path in receipt["reads"] if path not in users for p in _timed(Path(path))[-1:]]
    newest = max((path.stat().st_mtime_ns for path in inputs), default=0)
    for path in outputs:
        if path.stat().st_mtime_ns < newest:
            os.utime(path, ns=(newest, newest))
    oldest = min(path.stat().st_mtime_ns for path in outputs)
    if settings.stat().st_mtime_ns > oldest:
        os.utime(settings, ns=(oldest, oldest))


def _timed(path: Path) -> list[Path]:
    """Return what Snakemake takes a path's time from: for a folder, a hidden file in it."""
    stamp = path / ".snakemake_timestamp"
    return [stamp] if path.is_dir() and stamp.exists() else [path] * path.exists()
