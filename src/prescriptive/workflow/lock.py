"""One run at a time in a project. The system frees these locks however a process ends."""

import errno
import os
from functools import cache

from prescriptive.errors import InputError

FOLDER = "data/derived"  # as in `layout`, which is too slow for each job's command to import


@cache
def lock_for_run() -> None:
    """Lock the project for the life of this process, unless a run or one of its jobs is alive."""
    if _lock(".lock", shared=False) is None:
        raise InputError("another run is going on in this folder. Wait for it, or stop it.")
    if (file := _lock(".jobs.lock", shared=False)) is None:
        raise InputError(
            "another run is going on in this folder: Snakemake has ended, but one of its jobs has "
            "not. Wait for it, or stop it."
        )
    os.close(file)


def lock_for_job() -> None:
    """Keep a new run out, even if the run that started this job is killed."""
    _lock(".jobs.lock", shared=True)


def _lock(name: str, shared: bool) -> int | None:
    """Return the open file, or None if another process holds it."""
    import fcntl  # which Windows lacks; that is said once the package has loaded

    os.makedirs(FOLDER, exist_ok=True)
    file = os.open(os.path.join(FOLDER, name), os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(file, fcntl.LOCK_SH if shared else fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(file)
        return None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):  # some have no locks
            raise
    return file
