"""Run one job in this process, with its log, and leave its receipt."""

import io
import resource
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import IO

from prescriptive.errors import InputError, explained, explaining_lack_of_memory, printable
from prescriptive.files import checksums
from prescriptive.workflow import layout, spares, stamps
from prescriptive.workflow.job import Job, Settings
from prescriptive.workflow.lock import lock_for_job
from prescriptive.workflow.receipts import Receipt
from prescriptive.workflow.stages import stage_named


class _Tee(io.TextIOBase):
    """Show progress and messages as they come, and keep them in the log."""

    def __init__(self, *streams: IO[str]) -> None:
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            stream.flush()
        return len(text)


def execute(arguments: list[str], settings: Settings) -> int:
    """Return the exit status of the job `LOG INPUT... -- OUTPUT...`."""
    log, *paths = map(Path, arguments)
    cut = paths.index(Path("--"))
    where = f"analysis '{settings.analysis.name}': " if settings.analysis else ""
    try:
        lock_for_job()
        spares.put_back(settings.owner)  # so that the last report is there while this job runs
        return _logged(log, partial(_run, settings, paths[:cut], paths[cut + 1 :]))
    except InputError as error:
        message = printable(f"Error: {where}{error}")
    except OSError as error:
        message = explained(error, f"{where}the stage '{settings.stage}' failed: ")
    print(message, file=sys.stderr)
    with suppress(OSError):  # the disk may be full
        layout.error_file(log).write_text(message, encoding="utf-8")
        with log.open("a", encoding="utf-8") as file:
            print(message, file=file)
    return 1


def _logged(log: Path, work: Callable[[], None]) -> int:
    with log.open("w", encoding="utf-8") as file:
        tee = _Tee(sys.stderr, file)
        with redirect_stdout(tee), redirect_stderr(tee):
            try:
                with explaining_lack_of_memory():
                    work()
            except (InputError, OSError):
                raise
            except Exception:  # a fault of the package, which someone will need to trace
                traceback.print_exc()
                return 1
        print(f"Done, with {_usage()}.", file=file)
    return 0


def _files_to_read(settings: Settings, inputs: list[Path]) -> list[Path]:
    """Return the job's sources, and what the stages before it wrote, as their receipts say."""
    before = [stamps.job_of(path) for path in inputs if path.suffix == ".done"]
    receipts = [layout.receipt_file(*job) for job in before if job.owner == settings.owner]
    written = [Path(file) for path in receipts for file in Receipt.load(path).writes]
    only = stage_named(settings.stage).reads
    return settings.sources + [path for path in written if not only or path.name in only]


def _run(settings: Settings, inputs: list[Path], outputs: list[Path]) -> None:
    receipt_file = layout.receipt_file(*settings.name)
    written = [p for p in outputs if p != receipt_file and not p.is_relative_to(stamps.FOLDER)]
    job = Job(settings, _files_to_read(settings, inputs), written)
    read = checksums(job.inputs)  # beforehand, so that a change in mid-run shows as a change
    stage_named(settings.stage).run(job)
    if receipt_file in outputs:
        receipt = Receipt(
            stage=settings.stage,
            fingerprint=settings.fingerprint,
            inputs=read,
            outputs=checksums(job.outputs),
            reads=list(map(str, job.inputs)),
            writes=list(map(str, job.outputs)),
        )
        receipt.save(receipt_file)


def _usage() -> str:
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    seconds = sum(usage.ru_utime + usage.ru_stime for usage in used)
    unit = 1 if sys.platform == "darwin" else 1024  # bytes in which the peak is counted
    megabytes = max(usage.ru_maxrss for usage in used) * unit / 1e6
    return f"{seconds:.1f} s of CPU time and at most {megabytes:.0f} MB"
