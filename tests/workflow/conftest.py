import shutil

import pytest
from helpers import STUDY, planted
from running import configure, run

from prescriptive.files import checksums


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A project of one analysis, which has been run."""
    folder = tmp_path_factory.mktemp("finished")
    data = planted()
    data.loc[4, "x2"] = None
    data.to_csv(folder / "trial.csv", index=False)
    configure(folder, STUDY)
    before = checksums([folder / "trial.csv"])
    assert f"Report: {folder / 'reports/study/report.html'}" in run(folder, "--cores", "2")
    assert checksums([folder / "trial.csv"]) == before
    return folder


@pytest.fixture
def project(finished, tmp_path, monkeypatch):
    """A copy of it that keeps the files' times, but not Snakemake's records."""
    copy = shutil.copytree(
        finished, tmp_path / "a copy", ignore=shutil.ignore_patterns(".snakemake")
    )
    monkeypatch.chdir(copy)
    return copy
