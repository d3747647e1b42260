"""Each job's `due` file: how the receipts reach Snakemake, which itself compares only times.

If a job's receipt no longer holds, the file is written afresh, and Snakemake starts the job as it
would for any newer input. Otherwise the file is `ancient`. Either way it says why the job may run.
"""

import os
import secrets
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from enum import StrEnum
from functools import cache
from pathlib import Path

from prescriptive.errors import InputError
from prescriptive.files import write_text
from prescriptive.workflow import layout
from prescriptive.workflow.job import JobName
from prescriptive.workflow.plan import Plan

FOLDER = Path(".snakemake/prescriptive")
LONGEST_TICK = 3  # seconds. FAT keeps times to two


class Reason(StrEnum):
    OUT_OF_DATE = "Its receipt does not hold."
    MAY_BE_SPARED = "Its receipt holds, but an earlier stage is due, or an input is newer."
    NONE = "There is no reason to run it. If Snakemake does, it was forced, or a source was remade."


def due_file(job: JobName) -> Path:
    return FOLDER / job.owner / f"{job.stage}.due"


def may_be_spared(due: Path) -> bool:
    """Say whether a job may end at once if its receipt holds. One that was forced must not."""
    return not due.read_text().startswith(Reason.NONE)


def write_due_files(plan: Plan, owners: list[str], is_forcing: bool) -> None:
    """``is_forcing`` says that the run is known to force some jobs, so that none is spared."""
    for owner in owners:
        jobs = [job.name for job in plan.jobs(owner).values()]
        newest = _newest_output(owner, is_due=not all(map(plan.receipt, jobs)))
        for job in jobs:
            path, reason = due_file(job), _reason(plan, job)
            text = Reason.NONE if is_forcing else reason
            if reason is Reason.OUT_OF_DATE:
                _write_after(path, text, newest)
            elif not path.exists() or path.read_text() != text:
                write_text(path, text)


def now() -> float:
    """Return the time by the file system's clock, which on a network is not this machine's."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=FOLDER) as file:
        return os.fstat(file.fileno()).st_mtime


def _reason(plan: Plan, job: JobName) -> Reason:
    if not plan.receipt(job):
        return Reason.OUT_OF_DATE
    is_at_rest = all(_is_at_rest(plan, each) for each in plan.rests_on(job))
    return Reason.NONE if is_at_rest else Reason.MAY_BE_SPARED


@cache
def _is_at_rest(plan: Plan, job: JobName) -> bool:
    """Say whether a job's receipt holds, and its times give Snakemake no cause to start it."""
    if not (receipt := plan.receipt(job)):
        return False
    outputs = [*map(Path, receipt.writes), layout.receipt_file(*job), layout.timing_file(*job)]
    newest_input = max(_times(map(Path, receipt.reads)).values(), default=0)
    return newest_input <= min(_times(outputs).values())


def _times(paths: Iterable[Path]) -> dict[Path, float]:
    """Return the time of each file that exists, and of all that is in each folder."""
    times = {}
    for path in paths:
        for each in (path, *path.rglob("*")):
            with suppress(FileNotFoundError):  # also another run's partial file
                times[each] = each.stat().st_mtime
    return times


def _newest_output(owner: str, is_due: bool) -> float:
    """Touch the outputs whose times Snakemake cannot work with, and return the newest time.

    It takes one of the future for clock skew, and never reruns a job that has one of time 0.
    """
    reports = layout.REPORTS / ("index.html" if owner == layout.INDEX else owner)
    times = _times([layout.DERIVED / owner, reports])
    present = now()
    for path, seconds in times.items():
        if seconds > present or (is_due and seconds == 0):
            path.touch()
            times[path] = path.stat().st_mtime
    return max(times.values(), default=0)


def _write_after(path: Path, text: str, seconds: float) -> None:
    """Write a file, again if need be, until its time is later than ``seconds``."""
    deadline = time.monotonic() + LONGEST_TICK
    while time.monotonic() < deadline:
        # With new contents, since Snakemake passes over a newer input that it has seen before.
        write_text(path, f"{text} {secrets.token_hex(8)}")
        if path.stat().st_mtime > seconds:
            return
        time.sleep(0.02)
    raise InputError("this folder's file system keeps no times. Move the project to another.")
