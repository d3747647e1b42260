"""What the input check has read, kept in memory so that the job `read` need not read it again.

It lasts as long as the run's warm process, whose forks share it. Elsewhere nothing is kept.
"""

import os
import pickle

from prescriptive.files import checksums, fingerprint
from prescriptive.workflow.job import Settings

Files = dict[str, bytes]  # by name
_MEMORY: dict[str, int] = {}  # the descriptor of a file in memory, by analysis


def make_room(analysis: str) -> None:
    _MEMORY[analysis] = os.memfd_create("read-ahead")


def key_of(job: Settings) -> str:
    """Return a digest of all that decides what the job writes."""
    return fingerprint(job.fingerprint, *checksums(job.sources).values())


def keep(job: Settings, key: str, files: Files) -> None:
    if job.owner in _MEMORY:
        with open(_MEMORY[job.owner], "wb", closefd=False) as memory:
            pickle.dump((key, files), memory)


def take(job: Settings) -> Files | None:
    """Return the job's files, if they were made from what it would read now."""
    if job.owner not in _MEMORY:
        return None
    with open(_MEMORY[job.owner], "r+b", closefd=False) as memory:
        memory.seek(0)
        try:
            key, files = pickle.load(memory)
        except (EOFError, pickle.UnpicklingError):  # the check did not get that far
            return None
        memory.truncate(0)
    return files if key == key_of(job) else None
