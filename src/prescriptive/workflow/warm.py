"""Hand a job to the run's warm process, which has the libraries loaded already.

Loading them costs a job more than most jobs' work. So a local run starts one process that
loads them once and forks for each job (`forking`). Where there is none, as on a cluster,
the job runs in its own process, to the same result. This module must stay quick to import.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from prescriptive.errors import MORE_MEMORY

ADDRESS = "PRESCRIPTIVE_WARM_PROCESS"  # the variable that holds the path of its socket
OWNER = "PRESCRIPTIVE_WARM_PROCESS_OF"  # and the id of the process that started it
FORCING = "PRESCRIPTIVE_FORCING"  # set by `prescriptive run` if its options force any job
THREADS = "NUMBA_NUM_THREADS"
# By default glibc hands each large array back to the system. Faulting its pages in again was a
# third of the time of validating a large trial.
KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(1 << 28),
}
STANDARD_ERROR = 2
STARTED = b"s"  # the first of a fork's two bytes; the second is its answer
IN_PROJECT = Path(".snakemake/cache")


class Request(NamedTuple):
    task: Literal["job", "load"]
    arguments: list[str]  # a job's stage and files, or the stages to load
    settings: str = ""  # of a job, as JSON
    threads: str = "1"

    @classmethod
    def of_job(cls, arguments: list[str], settings: str) -> "Request":
        return cls("job", arguments, settings, os.environ.get(THREADS, "1"))


def prepare_process() -> None:
    """Set what the libraries read as they load."""
    fall_back_to_project()
    # One BLAS thread keeps sums in one order; the stages spread their own work over the cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"


def start(stages: list[str]) -> None:
    """Have a warm process load these stages. It ends when this process does."""
    if sys.platform != "linux":  # elsewhere, forking after the libraries load is not safe
        return
    if os.environ.get(OWNER) == str(os.getpid()):  # it has been started
        with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
            _send(Request("load", stages), connection)
        return
    address = os.path.join(tempfile.mkdtemp(prefix="prescriptive-"), "jobs")  # ours alone
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(address)
        except OSError:  # the path is too long, or the file system has no sockets
            os.rmdir(os.path.dirname(address))
            return
        listener.listen(socket.SOMAXCONN)
        # The pipe is never written to. It closes when this process ends, however that is.
        lifeline, held_here = os.pipe()
        os.set_inheritable(held_here, True)
        command = [sys.executable, "-P", "-m", "prescriptive.workflow.forking"]
        subprocess.Popen(
            [*command, str(listener.fileno()), *stages],
            pass_fds=[listener.fileno()],
            env=KEEP_FREED_MEMORY | os.environ,
            stdin=lifeline,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        os.close(lifeline)
    os.environ[ADDRESS], os.environ[OWNER] = address, str(os.getpid())


def hand_over(job: Request) -> int | None:
    """Return the job's exit status, or None if no warm process took it."""
    if (answer := _answer(job)) is None:
        return None
    if not answer:
        print(
            f"Error: the job was killed, perhaps for lack of memory. {MORE_MEMORY}", file=sys.stderr
        )
        return 1
    return answer[0]


def _answer(request: Request) -> bytes | None:
    if ADDRESS not in os.environ:
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            _send(request, connection)
            if connection.recv(1) != STARTED:
                return None
        except OSError:
            return None
        return connection.recv(1)


def _send(request: Request, connection: socket.socket) -> None:
    connection.connect(os.environ[ADDRESS])
    socket.send_fds(connection, [b" "], [STANDARD_ERROR])
    connection.sendall(json.dumps(request).encode() + b"\n")


def fall_back_to_project() -> None:
    """Set the variables that those libraries read. Call this before importing them."""
    home = Path(os.path.expanduser("~"))
    for variable, default in (("XDG_CACHE_HOME", ".cache"), ("XDG_CONFIG_HOME", ".config")):
        if not _can_write(Path(os.environ.get(variable) or home / default)):
            os.environ[variable] = str(IN_PROJECT.resolve())


def _can_write(folder: Path) -> bool:
    """Try it, in the nearest folder that exists: permissions do not show a read-only mount."""
    while not folder.exists() and folder != folder.parent:
        folder = folder.parent
    try:
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False
