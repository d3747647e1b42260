"""Run one job in this process, with its log, and leave its receipt."""

import io
import resource
import sys
import traceback
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import IO

from prescriptive.errors import InputError
from prescriptive.files import checksums
from prescriptive.workflow import layout
from prescriptive.workflow.job import Job, Settings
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
    # Split by hand, as argparse would take a file named -x.csv for an option.
    log_file, *words = arguments
    cut = words.index("--")
    inputs, outputs = list(map(Path, words[:cut])), list(map(Path, words[cut + 1 :]))
    with open(log_file, "w", encoding="utf-8") as log:
        tee = _Tee(sys.stderr, log)
        with redirect_stdout(tee), redirect_stderr(tee):
            try:
                _run(settings, inputs, outputs)
            except InputError as error:
                where = f"analysis '{settings.analysis.name}': " if settings.analysis else ""
                print(f"Error: {where}{error}")
                return 1
            except Exception:
                traceback.print_exc()
                return 1
            print(f"Done, with {_usage()}.", file=log)
    return 0


def _run(settings: Settings, inputs: list[Path], outputs: list[Path]) -> None:
    receipt_file = layout.receipt_file(settings.owner, settings.stage)
    job = Job(settings, inputs, [path for path in outputs if path != receipt_file])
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
