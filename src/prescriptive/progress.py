"""The progress bar of a job."""

import threading

from tqdm import tqdm


class ProgressBar(tqdm):  # type: ignore[misc]
    """A bar with a lock of its own, so that a caller's bars keep theirs."""


# From Python 3.14, tqdm's default lock is a named semaphore, which a job's quick exit would leak.
ProgressBar.set_lock(threading.RLock())
