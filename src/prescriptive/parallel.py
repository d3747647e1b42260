"""Threads and processes for independent pieces of work, whose number changes no result."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

Item = TypeVar("Item")
Result = TypeVar("Result")
BAR_DELAY = 10  # seconds of work before a progress bar is shown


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
        try:
            return list(_with_bar(results, len(items), progress))
        finally:
            pool.shutdown(cancel_futures=True)


class ProgressBar(tqdm):  # type: ignore[misc]
    """A bar with a lock of its own, so that a caller's bars keep theirs."""


# From Python 3.14, tqdm's default lock is a named semaphore, which a job's quick exit would leak.
ProgressBar.set_lock(threading.RLock())


def with_progress(items: Sequence[Item], label: str | None) -> Iterable[Item]:
    return _with_bar(items, len(items), label)


def _with_bar(items: Iterable[Item], total: int, label: str | None) -> Iterable[Item]:
    """Show a bar only once the work has proved to be long."""
    return ProgressBar(items, label, total, disable=label is None, delay=BAR_DELAY, mininterval=1)


def process_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply ``function`` side by side, for work that holds Python's lock."""
    # Elsewhere, forking after the libraries load is not safe.
    n_processes = min(available_threads(), len(items)) if sys.platform == "linux" else 1
    if n_processes <= 1:
        return list(map(function, items))
    context = multiprocessing.get_context("fork")
    try:
        with ProcessPoolExecutor(n_processes, context, _end_with_the_parent) as pool:
            return list(pool.map(function, items))
    except BrokenProcessPool:  # the system kills a process to free memory
        raise MemoryError from None


def _end_with_the_parent() -> None:
    """A pool's worker would otherwise outlive a killed job, and hold the project's lock."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
