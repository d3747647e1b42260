"""Run one stage: `python -m prescriptive.workflow LOG INPUT... -- OUTPUT...`."""

import io
import sys
import traceback
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import IO

from prescriptive.errors import InputError
from prescriptive.files import checksums, fingerprint, read_record, write_record
from prescriptive.workflow import stages
from prescriptive.workflow.job import Job


class _Tee(io.TextIOBase):
    """Show progress and messages as they come, and keep them in the log."""

    def __init__(self, *streams: IO[str]) -> None:
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            stream.flush()
        return len(text)


def run(inputs: list[Path], outputs: list[Path]) -> None:
    """Run the stage that the first input describes, and write its receipt last."""
    settings = read_record(inputs[0])["settings"]
    receipts = [
        path for path in outputs if path.parent.name == "receipts" and path.suffix == ".json"
    ]
    job = Job(settings, inputs[1:], [path for path in outputs if path not in receipts])
    read = checksums(job.inputs)  # beforehand, so that a change in mid-run shows as a change
    try:
        getattr(stages, settings["stage"])(job)
    except InputError as error:
        if "analysis" not in settings:
            raise
        raise error.within(f"analysis '{job.analysis.name}'") from None
    for path in receipts:
        receipt = {"stage": settings["stage"], "fingerprint": fingerprint(settings)}
        files = {"inputs": read, "outputs": checksums(job.outputs)}
        declared = {"reads": list(map(str, job.inputs)), "writes": list(map(str, job.outputs))}
        write_record(path, receipt | files | declared)


def main() -> int:
    # Split by hand, as argparse would take a file named -x.csv for an option.
    log_file, *words = sys.argv[1:]
    cut = words.index("--")
    with open(log_file, "w", encoding="utf-8") as log:
        tee = _Tee(sys.stderr, log)
        with redirect_stdout(tee), redirect_stderr(tee):
            try:
                run(list(map(Path, words[:cut])), list(map(Path, words[cut + 1 :])))
            except InputError as error:
                print(f"Error: {error}")
                return 1
            except Exception:
                traceback.print_exc()
                return 1
            print("Done.", file=log)
    return 0


if __name__ == "__main__":
    sys.exit(main())
