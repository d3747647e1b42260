"""How the plan reaches Snakemake: through small files, whose times are set for it to compare.

Snakemake reruns a job if an input is newer than an output. The times of real files mean nothing
after a copy, so they are no job's input. Instead a job reads its own *due* file and the *done*
files of the jobs before it. All are dated alike, except that a due file is later if its job is out
of date. They are set afresh whenever the Snakefile is read, so none is a record of anything.
"""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from prescriptive.workflow import layout
from prescriptive.workflow.job import JobName

FOLDER = Path(".snakemake/prescriptive")
SETTLED, LATER = 1, 1_000  # seconds after 1970, so that no real output is older


def due_file(job: JobName) -> Path:
    return FOLDER / job.owner / f"{job.stage}.due"


def done_file(job: JobName) -> Path:
    return FOLDER / job.owner / f"{job.stage}.done"


def job_of(stamp: Path) -> JobName:
    return JobName(stamp.parent.relative_to(FOLDER).as_posix(), stamp.stem)


def set_stamps(job: JobName, is_current: bool) -> None:
    _write(done_file(job), "", SETTLED)
    if is_current:
        _write(due_file(job), "", SETTLED)
    else:  # with new contents, since Snakemake passes over a newer input that it has seen before
        _write(due_file(job), secrets.token_hex(), LATER)


def set_done(job: JobName, is_done: bool) -> None:
    """Stamp a job that is judged only by whether its output exists."""
    if is_done:
        _write(done_file(job), "", SETTLED)
    else:
        done_file(job).unlink(missing_ok=True)


def date_undated(owner: str) -> None:
    """Snakemake never reruns a job with an output of time 0, which some archives give all files."""
    outputs = [*(layout.DERIVED / owner).rglob("*"), *(layout.REPORTS / owner).rglob("*")]
    for path in [*outputs, *layout.REPORTS.glob("index.html")]:
        with suppress(FileNotFoundError):  # another run's partial file
            if path.stat().st_mtime < SETTLED:
                os.utime(path, (SETTLED, SETTLED))


def _write(path: Path, text: str, time: int) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (time, time))
