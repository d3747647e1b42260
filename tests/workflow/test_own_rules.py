"""The pipeline as a module of a user's workflow, with the Snakefile that the manual gives."""

import fcntl
import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, STUDY, planted
from running import SNAKEFILE, configure, snakemake, worked


@pytest.fixture
def importer(project):
    page = (ROOT / "docs/audit.md").read_text().split("## As a module")[1]
    module, *own_rules = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    Path("Snakefile").write_text(module.replace("/path/to/checkout", str(ROOT)))
    return own_rules


def test_rules_of_ones_own_make_the_table_and_use_the_results(project, importer):
    with open("Snakefile", "a") as file:
        print("", *importer, sep="\n", file=file)
    Path("data/raw").mkdir()
    configure(project, STUDY | {"table": "data/raw/trial.csv"})

    def export(data):
        Path("data/raw/export.csv").write_text("Exported on Monday\n" + data.to_csv(index=False))

    def n_analysed():
        return Path("reports/size.txt").read_text().strip()

    export(pd.read_csv("trial.csv"))
    snakemake(project, "size")
    assert n_analysed() == "199"
    # Without our profile, Snakemake also compares each job's params and set of inputs.
    assert "Nothing to be done" in snakemake(project, "size")
    export(planted(150, seed=1))
    assert worked(snakemake(project, "size")) >= {"table", "read", "validate", "results", "size"}
    assert n_analysed() == "150"


def test_as_a_module_it_checks_and_locks(project, importer):
    configure(project, STUDY | {"arms": ["A", "Z"]})
    assert "names Z" in snakemake(project, status=1)
    assert Path("data/derived/study/cohort.json").exists()
    configure(project, STUDY | {"bootstrap": 101})
    with open("data/derived/.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run is going on" in snakemake(project, status=1)
    assert "Report: " in snakemake(project)
    assert "101 bootstrap samples" in Path("reports/study/report.html").read_text()


def test_a_module_takes_the_config_that_it_is_given_and_checks_it(project):
    Path("config.yaml").unlink()
    config = {"analyses": [STUDY | {"primary": "lasso"}]}
    Path("Snakefile").write_text(
        f"module trial:\n    snakefile: '{SNAKEFILE}'\n    config: {config}\n"
        "use rule * from trial\n"
    )
    assert "'primary' names lasso" in snakemake(project, status=1)
