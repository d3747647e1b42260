"""The last good outputs, kept through a run, since Snakemake deletes a job's outputs first.

Its `update()` would keep them too. But that copies patients' rows out of data/, and needs room on a
disk that may be full. A link takes none, and no job changes a file in place.
"""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from prescriptive.files import atomically
from prescriptive.workflow import layout
from prescriptive.workflow.job import JobName
from prescriptive.workflow.receipts import Receipt

ROOTS = (layout.DERIVED, layout.REPORTS)
FOLDER = ".last_good"  # under each of those
SEPARATOR = "%"  # for the slashes of a path, in a spare's name. No analysis's name has one


def keep(jobs: Iterable[JobName]) -> None:
    put_back_all()  # what a killed run left
    for job in jobs:
        if receipt := Receipt.of(job):
            for path in [
                *map(Path, receipt.writes),
                layout.receipt_file(*job),
                layout.log_file(*job),
            ]:
                if (spare := _spare_of(path)) and path.exists():
                    _link_whole(path, spare)


def put_back(paths: Iterable[Path]) -> None:
    """Restore those that are missing. What a job has made anew stays."""
    for path in paths:
        if (spare := _spare_of(path)) and spare.exists() and not path.exists():
            _link_whole(spare, path)


def put_back_all() -> None:
    """Restore all that is missing, and only then let the spares go."""
    for root in ROOTS:
        put_back(
            root / spare.name.replace(SEPARATOR, "/") for spare in (root / FOLDER).glob("[!.]*")
        )
        shutil.rmtree(root / FOLDER, ignore_errors=True)


def last_report(name: str) -> Path | None:
    """Return the spare of an analysis's page, from the folder of reports, if it has one."""
    spare = _spare_of(layout.REPORTS / name / "report.html")
    return spare.relative_to(layout.REPORTS) if spare and spare.exists() else None


def _spare_of(path: Path) -> Path | None:
    for root in ROOTS:
        if path.is_relative_to(root):
            return root / FOLDER / str(path.relative_to(root)).replace("/", SEPARATOR)
    return None


def _link_whole(source: Path, target: Path) -> None:
    with atomically(target) as partial:
        if source.is_dir():
            shutil.copytree(source, partial, copy_function=_link)
        else:
            _link(source, partial)


def _link(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # some file systems have no links
        shutil.copy2(source, target)
