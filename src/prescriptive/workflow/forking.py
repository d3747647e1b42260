"""The warm process: `python -m prescriptive.workflow.forking SOCKET STAGE...`. See `warm`.

It runs no job itself, so each job starts from the same clean state, in a process of its own.
"""

import gc
import inspect
import json
import os
import re
import select
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from typing import NoReturn

from prescriptive.workflow import warm
from prescriptive.workflow.execution import Call, execute
from prescriptive.workflow.job import Stage
from prescriptive.workflow.stages import stage_named

IMPORT = re.compile(r"from (prescriptive\.[\w.]+) import")  # what this misses, the job loads itself
WITH_KERNELS = {"effects", "learning"}


class WarmProcess:
    def __init__(self, listener: socket.socket, expected: list[str]) -> None:
        self._listener = listener
        self._expected = list(map(stage_named, expected))
        self._has_kernels = False
        self._compiling: int | None = None  # a pipe that closes once the kernels are compiled

    def serve(self) -> None:
        """Fork for each job. In between, load what the expected stages will need."""
        while True:
            ready, _, _ = select.select(
                [sys.stdin, self._listener], [], [], 0 if self._expected else None
            )
            if sys.stdin in ready:  # the run has ended
                return
            if ready:
                # The job was stopped as it called, or will meet the same fault itself.
                with suppress(OSError, ValueError, LookupError):
                    self._take_request()
            else:
                self._load(self._expected.pop(0))

    def _take_request(self) -> None:
        connection, _ = self._listener.accept()
        with connection:
            _, (terminal,), _, _ = socket.recv_fds(connection, 1, 1)
            with connection.makefile("rb") as stream:
                request = warm.Request(*json.loads(stream.readline()))
            if request.task == "load":
                self._expected += map(stage_named, request.arguments)
            else:
                call = Call.of(request)
                if not call.is_spared():
                    self._load(stage_named(call.job.settings.stage))
                self._fork(
                    partial(_answer, connection, partial(self._run_job, terminal, request, call))
                )
            os.close(terminal)

    def _run_job(self, terminal: int, request: warm.Request, call: Call) -> int:
        os.dup2(terminal, sys.stderr.fileno())
        os.environ[warm.THREADS] = request.threads
        if self._compiling is not None and _uses_kernels(stage_named(call.job.settings.stage)):
            os.read(self._compiling, 1)
        return execute(call, is_local=True)

    def _load(self, stage: Stage) -> None:
        with suppress(Exception):  # the job will meet the same fault, and report it
            _load_tables()
            for module in IMPORT.findall(inspect.getsource(stage.function)):
                import_module(module)
            if not self._has_kernels and _uses_kernels(stage):
                self._has_kernels = True
                self._load_kernels()

    def _load_kernels(self) -> None:
        """Load them once for all jobs. Any that are not on disk are compiled side by side."""
        from prescriptive.learning.learners.warm_up import WARM_UPS
        from prescriptive.stats.kernels.compiling import runs_without_compiling

        if to_compile := [each for each in WARM_UPS if not runs_without_compiling(each)]:
            self._compiling, held_by_forks = os.pipe()
            for warm_up in to_compile:
                self._fork(warm_up)
            os.close(held_by_forks)

    def _fork(self, work: Callable[[], object]) -> None:
        gc.freeze()  # so that no fork's collector walks, and copies, all that is loaded
        if os.fork() == 0:
            try:
                self._listener.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                signal.signal(signal.SIGINT, signal.SIG_DFL)
                gc.set_threshold(100_000)  # reading a file makes many lists and no cycles
                gc.enable()
                work()
            finally:
                os._exit(0)


@cache
def _load_tables() -> None:
    """Load what nearly every job would, with what the libraries put off loading."""
    from prescriptive.trial.account import TrialAccount
    from prescriptive.trial.outcome import kinds

    import_module("pyarrow.dataset")
    import_module("pyarrow.pandas_compat")
    TrialAccount.model_rebuild()
    for kind in kinds():
        kind.model_rebuild()


def _answer(connection: socket.socket, work: Callable[[], int]) -> None:
    connection.sendall(warm.STARTED)
    threading.Thread(target=_end_with, args=[connection], daemon=True).start()
    connection.sendall(bytes([work()]))


def _uses_kernels(stage: Stage) -> bool:
    return not WITH_KERNELS.isdisjoint(stage.packages)


def _end_with(connection: socket.socket) -> NoReturn:
    """Stop a job when Snakemake stops the command that handed it over."""
    with suppress(OSError):
        connection.recv(1)
    os._exit(1)


def main() -> None:
    gc.disable()  # loading modules makes many objects and no garbage
    warm.prepare_process()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the system then clears up finished forks
    listener = socket.socket(fileno=int(sys.argv[1]))
    address = listener.getsockname()
    try:
        WarmProcess(listener, sys.argv[2:]).serve()
    finally:
        os.unlink(address)
        os.rmdir(os.path.dirname(address))
    os._exit(0)  # unloading the libraries would only take time


if __name__ == "__main__":
    main()
