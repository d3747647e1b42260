"""One run at a time in a project. The system frees this lock however a run ends."""

import errno
import fcntl
import os
from functools import cache
from pathlib import Path

from prescriptive.errors import InputError


@cache
def hold_lock(folder: Path) -> None:
    """Lock a folder for the life of this process."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        file = os.open(folder / ".lock", os.O_CREAT | os.O_RDWR, 0o666)
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            "another run is going on in this folder. Wait for it, or stop it."
        ) from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):  # some have no locks
            raise
