"""Threads for independent pieces of work. The compiled kernels release the GIL."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from prescriptive.progress import ProgressBar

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
