"""The pipeline as a module of a user's workflow, with the Snakefile that the manual gives."""

import fcntl
import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, STUDY, planted
from running import SNAKEFILE, configure, snakemake, worked

from prescriptive.cli import main


@pytest.fixture
def importer(project):
    page = (ROOT / "docs/running.md").read_text().split("## As a module")[1]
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


def test_the_whole_of_stard_with_the_manuals_rule_on_its_tables(here, capsys):
    module = re.findall(r"```python\n(.*?)```", (ROOT / "docs/running.md").read_text(), re.DOTALL)[
        1
    ]
    (rule,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/stard.md").read_text(), re.DOTALL)
    Path("Snakefile").write_text(module.replace("/path/to/checkout", str(ROOT)) + "\n" + rule)
    configure(here, {"name": "stard_course", "stard": {"archive": "synthetic", "level": "all"}})
    assert "remitted within four steps" in snakemake(here, "predict_remission", "all")
    assert 0.6 < float(Path("reports/remission_auc.txt").read_text()) < 0.8  # severity predicts it

    manual, levels = (ROOT / "docs/stard.md").read_text(), None
    for name in ("visits", "levels"):
        levels = pd.read_parquet(f"data/derived/stard_course/{name}.parquet")
        assert [column for column in levels if f"`{column}`" not in manual] == []
    published = "".join(
        p.read_text() for p in Path("reports").rglob("*") if p.suffix in (".html", ".json", ".csv")
    )
    assert "NDAR_" not in published
    assert "Beside the published" not in published
    assert (
        main(["audit", "stard_course", "--patient", levels.query("step == 5")["id"].iloc[0]]) == 0
    )
    assert re.findall(r"level = (\w+), step", capsys.readouterr().out) == ["1", "2", "2A", "3", "4"]
    assert main(["audit", "stard_course"]) == 0
    assert main(["recommend", "stard_course", "new.csv"]) == 1
    assert "has no rule to apply" in capsys.readouterr().err
