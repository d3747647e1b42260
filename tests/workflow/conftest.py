import fcntl
import os
import shutil

import pytest
from helpers import STUDY, planted
from running import configure, run

from prescriptive.files import checksums


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A project of one analysis, which has been run. Parallel test processes share it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "finished"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            make(folder)
    return folder


def make(folder):
    folder.mkdir()
    data = planted()
    data.loc[4, "x2"] = None
    data.to_csv(folder / "trial.csv", index=False)
    configure(folder, STUDY)
    before = checksums([folder / "trial.csv"])
    assert f"Report: {folder / 'reports/study/report.html'}" in run(folder, "--cores", "2")
    assert checksums([folder / "trial.csv"]) == before


@pytest.fixture
def project(finished, tmp_path, monkeypatch):
    """A copy of it that keeps the files' times, but not Snakemake's records."""
    copy = shutil.copytree(
        finished, tmp_path / "a copy", ignore=shutil.ignore_patterns(".snakemake")
    )
    monkeypatch.chdir(copy)
    return copy
