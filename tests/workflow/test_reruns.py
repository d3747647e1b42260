"""What a run computes, spares and leaves alone. One finished project is copied for each test."""

import fcntl
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, STUDY, planted
from running import configure, listed, run, snakemake, worked

from prescriptive.cli import main
from prescriptive.files import checksums

BARE = {"select", "ipw", "validate", "permute", "heterogeneity"}
AFTER_TRIAL = {"describe", "effects", *BARE, "results", "report"}
EVERY_STAGE = {"read", "trial", *AFTER_TRIAL}
OUTPUTS = [
    Path("reports/study"),
    *map(Path("data/derived/study").joinpath, ["receipts", "findings.json"]),
]


def reverse_times(folder):
    """Make each output older than its inputs."""
    for path in folder.rglob("*"):
        os.utime(path, (0, 2.9e9 - path.stat().st_mtime))


def test_an_unchanged_run_does_nothing(project):
    before = checksums([project / "reports", project / "data"])
    assert "Nothing to be done" in run(project)
    assert "Nothing to be done" in snakemake(project)
    assert checksums([project / "reports", project / "data"]) == before


def test_a_copy_with_scrambled_times_recomputes_nothing(project):
    reverse_times(project)
    before = checksums([*OUTPUTS, Path("data/derived/study/logs")])
    shown = snakemake(project)
    assert "validate is spared" in shown
    assert worked(shown) == set()
    assert checksums([*OUTPUTS, Path("data/derived/study/logs")]) == before
    assert "Nothing to be done" in snakemake(project)


def test_no_patient_id_is_in_a_report_or_a_log(finished):
    files = [*finished.glob("reports/**/*.*"), *finished.rglob("*.log"), *finished.rglob("*.json")]
    assert len(files) > 60
    assert [path for path in files if re.search(rb"PT\d{5}Q", path.read_bytes())] == []


@pytest.mark.parametrize(
    ("change", "stages"),
    [
        ({"splits": 21}, {"validate", "results", "report"}),
        ({"primary": "joint"}, {"permute", "results", "report"}),
        ({"worthwhile": 1}, {"effects", "results", "report"}),
        ({"missing_covariates": "impute"}, {"trial", *AFTER_TRIAL}),
        ({"exclude": ["x4"]}, EVERY_STAGE),
    ],
)
def test_a_config_change_reruns_what_it_affects(project, change, stages):
    configure(project, STUDY | change)
    assert listed(project) == {"study": stages}


def test_a_new_seed_reruns_what_is_random(project):
    configure(project, STUDY, seed=1)
    assert listed(project) == {"study": AFTER_TRIAL - {"describe"}}
    configure(project, STUDY)
    assert listed(project) == {}


def test_labels_and_subgroups_spare_the_learners_and_give_the_bytes_of_a_whole_run(project):
    pd.read_csv("trial.csv").assign(sex=["F", "M"] * 100).to_csv("trial.csv", index=False)
    words = {"labels": {"x0": "Age"}, "outcome_name": "Walk", "unit": "m", "arm_names": {"A": "a"}}
    keys = {"subgroups": ["x1", "sex"], "adjust": ["sex"], "smallest_count": 3}
    configure(project, STUDY | words | keys)
    target = "reports/study/results.json"
    assert worked(run(project, target)) == EVERY_STAGE - BARE - {"report"}
    assert '"label": "Age"' in Path("reports/study/rules/joint.json").read_text()
    spared = checksums(OUTPUTS)
    assert worked(snakemake(project, target, "--forceall")) == EVERY_STAGE - {"report"}
    assert checksums(OUTPUTS) == spared


def test_another_outcome_and_harms_spare_the_learners_and_are_audited(project, capsys):
    data = pd.read_csv("trial.csv")
    data.assign(walk=data["y"] + 9, rash=1 * (data.index < 30)).to_csv("trial.csv", index=False)
    entry = {"name": "a/b", "outcome": "walk", "better": "higher", "log": True}
    configure(project, STUDY | {"outcomes": [entry], "harms": {"columns": ["rash"]}})
    assert worked(run(project)) == {"read", "trial", "describe", "effects", "results", "report"}
    assert main(["audit", "study"]) == main(["audit", "study", "--patient", "PT00004Q"]) == 0
    shown = capsys.readouterr().out
    assert "Outcome 'a/b', from column 'walk'" in shown
    assert f"Harms, counted in arm {data['arm'][4]}: rash" in shown
    Path("data/derived/study/secondary/1/trial.json").unlink()
    assert main(["audit", "study"]) == 1
    assert "MISSING: data/derived/study/secondary/1/trial.json" in capsys.readouterr().out


@pytest.mark.parametrize(
    "seconds", [0, 315_532_800, time.time() + 86_400], ids=["1970", "1980", "tomorrow"]
)
def test_files_of_any_date_are_judged_by_their_contents(project, seconds):
    def date_all():
        for path in project.rglob("*"):
            os.utime(path, (seconds, seconds))

    date_all()
    assert "Nothing to be done" in run(project)
    data = pd.read_csv("trial.csv")
    data.loc[7, "x3"] += 1e-9
    data.to_csv("trial.csv", index=False)
    date_all()
    assert worked(run(project, "data/derived/study/methods/sas/selection.json")) == {
        "read",
        "trial",
        "select",
    }
    assert listed(project)["study"] >= BARE - {"select"}


def test_forcing_recomputes_a_stage_and_those_after_it(project):
    target = "reports/study/results.json"
    assert worked(snakemake(project, target, "--forcerun", "permute")) == {"permute", "results"}
    reverse_times(project)  # which leaves `snakemake` no way to tell, but not `prescriptive run`
    shown = run(project, "data/derived/study/trial.parquet", "--forcerun", "trial")
    assert "trial" in worked(shown)


def state(folder):
    """Return every file and folder but Snakemake's own, with its time."""
    paths = [path for path in folder.rglob("*") if ".snakemake" not in path.parts]
    return {path: path.stat().st_mtime_ns for path in paths}


@pytest.mark.parametrize(
    ("flag", "shown"),
    [
        ("-n", "dry-run"),
        ("--summary", "update pending"),
        ("--dag", "digraph"),
        ("--lint", "Congrat"),
    ],
)
def test_asking_writes_nothing_and_takes_no_lock(project, flag, shown):
    configure(project, STUDY | {"splits": 21}, STUDY | {"name": "new"})
    before = state(project)
    with open("data/derived/.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert shown in run(project, flag)
    assert state(project) == before


def test_snakemake_shows_the_real_files(finished):
    rows = [line.split("\t") for line in snakemake(finished, "--detailed-summary").splitlines()]
    inputs = {row[0]: row[4].split(",") for row in rows if len(row) > 4}
    assert "trial.csv" in inputs["data/derived/study/cohort.parquet"]
    assert (
        "data/derived/study/trial.parquet"
        in inputs["data/derived/study/methods/sas/validation.json"]
    )
    assert "data/derived/study/findings.json" in inputs["reports/study/report.html"]
    graph = snakemake(finished, "--filegraph")
    assert "data/derived/{analysis}/design.parquet" in graph


def test_touch_is_refused_or_marks_nothing_as_current(project):
    before = state(project)
    assert "--touch is not supported" in run(project, "--touch", status=1)
    assert state(project) == before
    configure(project, STUDY | {"splits": 21})
    snakemake(project, "--touch")
    assert listed(project) == {"study": {"validate", "results", "report"}}


def test_a_job_gives_the_same_bytes_in_its_own_process_and_without_a_home(finished, project):
    """As on a cluster: no warm process, and nowhere to write but the project."""
    shutil.rmtree("reports/study")
    nowhere = str(project / "trial.csv/nowhere")
    variables = ["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR"]
    shown = snakemake(project, "--no-hooks", **dict.fromkeys(variables, nowhere))
    assert "MPLCONFIGDIR" not in shown
    assert list(project.glob(".snakemake/cache/matplotlib/*.json"))
    for name in ("results.json", "report.html"):
        path = Path("reports/study", name)
        assert path.read_bytes() == (finished / path).read_bytes()


@pytest.mark.parametrize("in_a_job", [True, False])
def test_kernels_run_where_the_package_cannot_be_written(here, in_a_job):
    shutil.copytree(ROOT / "src", "src", ignore=shutil.ignore_patterns("__pycache__"))
    Path("src/prescriptive/stats/kernels/__pycache__").touch()  # in the way, even of root
    program = (
        "from prescriptive.workflow.warm import prepare_process as p; p()\n" if in_a_job else ""
    )
    program += "import numpy; from prescriptive.stats.kernels.advantage import leader\n"
    program += "print(leader(numpy.arange(3.0), numpy.ones(3), 0.0))"
    environment = {"PYTHONPATH": "src", "HOME": os.devnull}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"2\n"
    assert bool(list(here.glob(".snakemake/cache/numba/*/*.nbi"))) == in_a_job


def test_snakemakes_own_report(finished, tmp_path):
    run(finished, "--report", str(tmp_path / "snakemake.html"))
    assert "provenance.json" in (tmp_path / "snakemake.html").read_text()


def test_a_simulation_study_resumes(here):
    study = {
        "replicates": 4,
        "replicates_per_job": 2,
        "n": 60,
        "p": 40,
        "models": ["I"],
        "correlations": [0.2],
        "n_prescriptive": [3],
        "designs": ["randomized"],
        "methods": ["sas"],
    }
    configure(here, simulation=study | {"replicates": 500}, seed="2014")
    given = ["simulations", "--config", "simulation={replicates: 4, n_prescriptive: [3]}"]
    run(here, *given)
    summary, (kept, lost) = (
        Path("reports/simulations/summary.csv").read_text(),
        sorted(here.rglob("*.parquet")),
    )
    assert summary.startswith("n_prescriptive,design,model,rho,method,metric,mean,sd\n")
    lost.unlink()
    made = kept.stat().st_mtime_ns
    run(here, *given)
    assert kept.stat().st_mtime_ns == made
    assert Path("reports/simulations/summary.csv").read_text() == summary


@pytest.mark.parametrize(
    ("folder", "options", "variables"),
    [
        ("profiles/default", [], {}),
        ("mine", ["--profile=mine"], {}),
        ("mine", ["--workflow-profile", "mine"], {}),
        ("mine", [], {"SNAKEMAKE_PROFILE": "mine"}),
    ],
)
def test_a_profiles_cores_are_used(project, folder, options, variables):
    Path(folder).mkdir(parents=True)
    Path(folder, "config.yaml").write_text("cores: 37\n")
    assert "Provided cores: 37" in run(project, *options, "--forcerun", "all", **variables)


def test_the_shipped_profile_can_be_named_in_one_word(project):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    assert "profiles/slurm" in run(project, "--profile=slurm", "--dry-run")


def test_a_laid_over_config_is_read_as_typed(project):
    """This guards an attribute of Snakemake's that the package uses and its manual lacks."""
    text = Path("config.yaml").read_text().replace("  name:", "  arms: [no, 010]\n  name:")
    Path("other.yaml").write_text(text)
    planted().replace({"arm": {"A": "no", "B": "10"}}).to_csv("trial.csv", index=False)
    run(project, "data/derived/study/cohort.json", "--configfile", "other.yaml")
    assert set(pd.read_parquet("data/derived/study/cohort.parquet")["arm"]) == {"no", "10"}


def test_a_report_that_the_config_no_longer_lists_is_named_and_kept(project):
    shutil.copytree("reports/study", "reports/old")
    for _ in range(2):  # the second run has nothing to do
        assert "reports/old is of an analysis that the config no longer lists" in run(project)
    assert 'href="old/report.html"' in Path("reports/index.html").read_text()
    assert Path("reports/old/report.html").exists()


def test_a_file_may_have_any_name(project):
    for name in ("it's $(my) trial; 1.csv", "t{v2}.csv"):
        shutil.copy("trial.csv", name)
    first, second = (STUDY | {"table": name} for name in ("it's $(my) trial; 1.csv", "t{v2}.csv"))
    configure(project, first, second | {"name": "braces"})
    run(project, "data/derived/study/cohort.json", "data/derived/braces/cohort.json")
    assert first["table"] in Path("data/derived/study/cohort.json").read_text()
    assert second["table"] in Path("data/derived/braces/cohort.json").read_text()


def test_a_run_prints_its_stages_and_answers_and_keeps_the_detail_in_its_log(project):
    shown = run(project, "--forcerun", "report")
    assert "study: report took" in shown
    assert not re.search("jobid|Job stats|steps", shown)
    assert "jobid" in max(Path(".snakemake/log").iterdir()).read_text()
    for output in (shown, run(project)):
        assert re.search(r"(?s)On average.*95% CI.*Report: .*study/report.html", output)
    assert "jobid" in run(project, "--forcerun", "report", "--quiet", "host")
    assert "Job stats" in run(project, "--forcerun", "report", "--verbose")
