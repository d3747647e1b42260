import os
import subprocess
import sys
import threading
import time

from prescriptive.parallel import ordered_map, process_map


def test_a_job_with_a_progress_bar_leaves_nothing_behind():
    job = (
        "import multiprocessing, os\n"
        "multiprocessing.set_start_method('forkserver')\n"  # the default from Python 3.14
        "from prescriptive import parallel\n"
        "parallel.ordered_map(abs, [1, 2], progress='quick')\n"
        "parallel.BAR_DELAY = 0\n"
        "parallel.ordered_map(abs, [1, 2], progress='splits')\n"
        "os._exit(0)\n"
    )
    ended = subprocess.run([sys.executable, "-c", job], capture_output=True, text=True, check=True)
    assert "splits: 100%" in ended.stderr
    assert "quick" not in ended.stderr
    assert "leaked" not in ended.stderr


def test_one_core_means_one_thread_and_no_fork(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")

    def thread(item):
        time.sleep(0.01)  # so that a second thread, if there were one, would take an item
        return threading.get_ident()

    assert len(set(ordered_map(thread, range(8)))) == 1
    assert process_map(lambda item: os.getpid(), [1, 2]) == [os.getpid()] * 2
