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
from typing import NamedTuple

from prescriptive.workflow.caches import fall_back_to_project

ADDRESS = "PRESCRIPTIVE_WARM_PROCESS"  # the variable that holds the path of its socket
OWNER = "PRESCRIPTIVE_WARM_PROCESS_OF"  # and the id of the process that started it
THREADS = "NUMBA_NUM_THREADS"
STARTED = b"s"  # the first of a fork's two bytes; the second is the job's exit status


class Request(NamedTuple):
    arguments: list[str]
    settings: str
    threads: str

    @classmethod
    def of(cls, arguments: list[str], settings: str) -> "Request":
        return cls(arguments, settings, os.environ.get(THREADS, "1"))


def prepare_process() -> None:
    """Set what the libraries read as they load."""
    fall_back_to_project()
    # One BLAS thread keeps sums in one order; the stages spread their own work over the cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"


def start(stages: list[str]) -> None:
    """Start the warm process for these stages. It ends when this process does."""
    if sys.platform != "linux":  # elsewhere, forking after the libraries load is not safe
        return
    if os.environ.get(OWNER) == str(os.getpid()):  # `prescriptive run` has started it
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
            stdin=lifeline,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        os.close(lifeline)
    os.environ[ADDRESS], os.environ[OWNER] = address, str(os.getpid())


def hand_over(request: Request) -> int | None:
    """Return the job's exit status, or None if no warm process took it."""
    if ADDRESS not in os.environ:
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [b" "], [sys.stderr.fileno()])
            connection.sendall(json.dumps(request).encode() + b"\n")
            if connection.recv(1) != STARTED:
                return None
        except OSError:
            return None
        if status := connection.recv(1):
            return status[0]
    print("Error: the job was killed, perhaps for lack of memory.", file=sys.stderr)
    return 1
