"""Threads and processes for independent pieces of work, whose number changes no result."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Self, TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_threads() -> int:
    """Return the cores that this call may use. Snakemake sets OMP_NUM_THREADS for each job."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for variable in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(variable, "").isdigit():
            return max(1, min(int(os.environ[variable]), cores or 1))
    return cores or 1


def ordered_map(
    function: Callable[[Item], Result], items: Sequence[Item], progress: str | None = None
) -> list[Result]:
    """Apply ``function`` to each item, with the same result on any number of cores."""
    threads = available_threads()
    # A threaded BLAS sums in another order, which would change the last digits.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        results = pool.map(function, items)
        bar = ProgressBar(results, progress, len(items), disable=progress is None, mininterval=1)
        try:
            return list(bar)
        finally:
            pool.shutdown(cancel_futures=True)


class ProgressBar(tqdm):  # type: ignore[misc]
    """A bar with a lock of its own, so that a caller's bars keep theirs."""


# From Python 3.14, tqdm's default lock is a named semaphore, which a job's quick exit would leak.
ProgressBar.set_lock(threading.RLock())


class Forks:
    """Runs work beside the caller, who waits for all of it on leaving a `with` block."""

    def __init__(self) -> None:
        # Elsewhere, forking after the libraries load is not safe.
        self._most = available_threads() if sys.platform == "linux" else 1
        self._running: list[BaseProcess] = []

    def start(self, work: Callable[[], None]) -> None:
        if self._most == 1:
            work()
            return
        self.wait(until=self._most - 1)
        process = multiprocessing.get_context("fork").Process(target=work)
        process.start()
        self._running.append(process)

    def wait(self, until: int = 0) -> None:
        """Return once no more than ``until`` pieces are running."""
        while len(self._running) > until:
            ended = wait([process.sentinel for process in self._running])
            process = next(p for p in self._running if p.sentinel in ended)
            self._running.remove(process)
            process.join()
            if process.exitcode != 0:
                raise ChildProcessError(f"A helping process ended with status {process.exitcode}.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.wait()
