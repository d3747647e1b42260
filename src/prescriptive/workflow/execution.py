"""Run one job in this process, with its log, and leave its receipt."""

import io
import resource
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from prescriptive.errors import (
    EXPLAINED,
    InputError,
    LearnerError,
    counted,
    explained,
    explaining_lack_of_memory,
    listing,
    printable,
)
from prescriptive.files import checksums
from prescriptive.parallel import available_threads
from prescriptive.workflow import layout, spares
from prescriptive.workflow.due import due_file, may_be_spared
from prescriptive.workflow.job import Job, NamedFiles, Settings
from prescriptive.workflow.lock import lock_for_job
from prescriptive.workflow.receipts import Checksums, Receipt
from prescriptive.workflow.stages import stage_named
from prescriptive.workflow.warm import Request


class _Tee(io.TextIOBase):
    """Show progress and messages as they come, and keep them in the log."""

    def __init__(self, *streams: IO[str]) -> None:
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            stream.flush()
        return len(text)


@dataclass(frozen=True)
class Call:
    """A rule's command: `STAGE LOG INPUT... -- OUTPUT...`, with the settings on its input."""

    job: Job
    log: Path
    due: Path | None
    receipt_file: Path | None

    @classmethod
    def of(cls, request: Request) -> "Call":
        settings = Settings.model_validate_json(request.settings)
        stage, log, *files = request.arguments
        if stage != settings.stage:
            raise LookupError(f"A rule runs '{stage}' with the settings of '{settings.stage}'.")
        cut = files.index("--")
        inputs, outputs = list(map(Path, files[:cut])), list(map(Path, files[cut + 1 :]))
        due, receipt_file = due_file(settings.name), layout.receipt_file(*settings.name)
        job = Job(
            settings,
            NamedFiles([path for path in inputs if path not in (due, *settings.sources)]),
            NamedFiles([path for path in outputs if path != receipt_file]),
        )
        has_receipt = receipt_file in outputs
        return cls(
            job, Path(log), due if due in inputs else None, receipt_file if has_receipt else None
        )

    def is_spared(self) -> bool:
        """Put the last outputs back, and say whether they are what the job would write again."""
        if not self.due or not self.receipt_file:
            return False
        job = self.job
        spares.put_back([*job.outputs.paths, self.receipt_file])
        receipt = Receipt.of(job.settings.name)
        return (
            receipt is not None
            and may_be_spared(self.due)
            and (receipt.reads, receipt.writes) == (_texts(job.reads), _texts(job.outputs.paths))
            and receipt.holds(job.settings, Checksums())
        )

    def run(self) -> None:
        job = self.job
        read = checksums(job.reads)
        stage_named(job.settings.stage).run(job)
        if (now := checksums(job.reads)) != read:
            changed = sorted(file for file in read | now if read.get(file) != now.get(file))
            raise InputError(f"{listing(changed)} changed while being read. Run again.")
        if self.receipt_file:
            receipt = Receipt(
                settings=job.settings,
                inputs=read,
                outputs=checksums(job.outputs.paths),
                reads=_texts(job.reads),
                writes=_texts(job.outputs.paths),
            )
            receipt.save(self.receipt_file)


def _texts(paths: list[Path]) -> list[str]:
    return list(map(str, paths))


def execute(call: Call, is_local: bool) -> int:
    """Return the job's exit status. Only a local job's message may quote patients' data."""
    owner, stage = call.job.settings.name
    name, method = layout.analysis_and_method(owner)
    who = ", ".join(filter(None, [name.lstrip("_"), method]))
    where = f"analysis '{name}'" + f", method '{method}'" * bool(method) + ": "
    where = "" if name.startswith("_") or name == layout.SIMULATIONS else where
    try:
        lock_for_job()
        if call.is_spared():
            spares.put_back([call.log])
            print(f"{who}: {stage} is spared, since its receipt holds.", file=sys.stderr)
            return 0
        started = time.monotonic()
        status = _logged(call.log, call.run)
        if status == 0 and owner != layout.INDEX:
            seconds = time.monotonic() - started
            print(f"{who}: {stage} took {seconds:.1f} s.", file=sys.stderr)
        return status
    except InputError as error:
        message = printable(f"Error: {where}{error}")
        print(explained(error, where) if is_local else message, file=sys.stderr)
    except OSError as error:
        message = explained(error, f"{where}the stage '{stage}' failed: ")
        print(message, file=sys.stderr)
    # The run's last word repeats a message only if a cluster's job kept it from the terminal.
    last_word = f"{who}: {stage} failed, as the error above says."
    with suppress(OSError):  # the disk may be full
        layout.error_file(call.log).write_text(last_word if is_local else message, encoding="utf-8")
        with call.log.open("a", encoding="utf-8") as file:
            print(message, file=file)
    return EXPLAINED


def _logged(log: Path, work: Callable[[], None]) -> int:
    with log.open("w", encoding="utf-8") as file:
        tee = _Tee(sys.stderr, file)
        with redirect_stdout(tee), redirect_stderr(tee):
            try:
                with explaining_lack_of_memory():
                    work()
            except LearnerError as error:
                traceback.print_exception(error.__cause__, file=file)
                raise InputError(f"{error}. Its traceback is in {log}.") from None
            except (InputError, OSError):
                raise
            except Exception:  # a fault of the package, which someone will need to trace
                traceback.print_exc()
                return 1
        print(f"Done, on {counted(available_threads(), 'core')}, with {_usage()}.", file=file)
    return 0


def _usage() -> str:
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    seconds = sum(usage.ru_utime + usage.ru_stime for usage in used)
    unit = 1 if sys.platform == "darwin" else 1024  # bytes in which the peak is counted
    megabytes = max(usage.ru_maxrss for usage in used) * unit / 1e6
    return f"{seconds:.1f} s of CPU time and at most {megabytes:.0f} MB"
