"""The last good reports, kept through a run. Snakemake deletes the outputs of a job that fails."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from prescriptive.files import atomically
from prescriptive.workflow.layout import REPORTS

SPARES = REPORTS / ".last_good"


def keep(owners: Iterable[str]) -> None:
    """Link to the files, which takes no space. No job changes a file in place."""
    put_back_all()  # what a killed run left
    for owner in owners:
        if (REPORTS / owner).is_dir():
            with atomically(SPARES / owner) as spare:
                shutil.copytree(REPORTS / owner, spare, copy_function=_link)


def put_back(owner: str) -> None:
    """Restore what is missing. What a job has made anew stays."""
    for spare in (SPARES / owner).glob("[!.]*"):
        path = REPORTS / owner / spare.name
        if not path.exists():
            with atomically(path) as partial:
                if spare.is_dir():
                    shutil.copytree(spare, partial, copy_function=_link)
                else:
                    _link(spare, partial)


def put_back_all() -> None:
    """Restore what is missing, and only then let the spares go."""
    for spare in SPARES.glob("[!.]*"):
        put_back(spare.name)
    shutil.rmtree(SPARES, ignore_errors=True)


def _link(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # some file systems have no links
        shutil.copy2(source, target)
