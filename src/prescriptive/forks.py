"""Processes for independent pieces of work that hold the GIL, and whose results are files."""

import multiprocessing
import sys
from collections.abc import Callable
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Self

from prescriptive.parallel import available_threads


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
