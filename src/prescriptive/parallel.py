"""Threads and processes for independent pieces of work, whose number changes no result."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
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


def in_forks(pieces: Sequence[Callable[[], None]]) -> None:
    """Do work that holds Python's lock side by side, and raise here what stopped any of it."""
    # Elsewhere, forking after the libraries load is not safe.
    n_forks = min(available_threads(), len(pieces)) if sys.platform == "linux" else 1
    if n_forks <= 1:
        for piece in pieces:
            piece()
        return
    context, running = multiprocessing.get_context("fork"), []
    # Pieces differ in length, so each fork takes the number of its next one from a pipe.
    queue, filling = os.pipe()
    os.write(filling, b"".join(k.to_bytes(2) for k in range(len(pieces))))
    os.close(filling)
    for _ in range(n_forks):
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=_in_a_fork, args=[pieces, queue, sender])
        process.start()
        sender.close()
        running.append((process, receiver))
    os.close(queue)
    for process, _ in running:
        process.join()
    for process, receiver in running:
        if process.exitcode == -signal.SIGKILL:  # as the system does to free memory
            raise MemoryError
        if process.exitcode != 0:
            raise ChildProcessError(f"a helping process ended with status {process.exitcode}")
        if error := receiver.recv():
            raise error


def _in_a_fork(pieces: Sequence[Callable[[], None]], queue: int, sender: Connection) -> None:
    try:
        while number := os.read(queue, 2):
            pieces[int.from_bytes(number)]()
    except OSError as error:  # the user's to mend, as is the next. Any other keeps its traceback
        sender.send(error)
    except MemoryError:
        sender.send(MemoryError())
    else:
        sender.send(None)
