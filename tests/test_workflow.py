"""The pipeline as users run it. One finished project is copied for each test."""

import fcntl
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import PLANTED, QUICK, ROOT, planted

from prescriptive.cli import main
from prescriptive.config.loading import load_config
from prescriptive.files import checksums
from prescriptive.workflow.plan import Plan

TABLE = "data/raw/it's $(my) trial; 1.csv"
FIRST = PLANTED | QUICK | {"name": "first", "table": TABLE, "methods": ["sas", "lasso"]}
SECOND = PLANTED | QUICK | {"name": "second", "methods": ["joint"]}
AFTER_TRIAL = {"effects", "select", "validate", "permute", "heterogeneity", "results", "report"}
EVERY_STAGE = {"read", "trial", *AFTER_TRIAL}
RUN = [sys.executable, "-m", "prescriptive", "run"]


def configure(folder, *analyses, **keys):
    (folder / "config.yaml").write_text(yaml.safe_dump({"analyses": list(analyses), **keys}))


def run(folder, *options, status=0, **environment):
    done = subprocess.run(
        [*RUN, *options],
        cwd=folder,
        env=os.environ | environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        check=False,
    )
    assert done.returncode == status, done.stdout
    assert "Traceback" not in done.stdout
    return done.stdout


def pending(folder, **environment):
    """Return the stages that a run would do, by analysis."""
    shown, stages = run(folder, "--dry-run", "--quiet", "host", **environment), {}
    for name, stage in re.findall(r"log: data/derived/([^_][^/]*)/logs/(\w+)", shown):
        stages.setdefault(name, set()).add(stage)
    return stages


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    (folder / "data/raw").mkdir(parents=True)
    data = planted()
    data.loc[4, "x2"] = None
    for table in (TABLE, "trial.csv"):
        data.to_csv(folder / table, index=False)
    configure(folder, FIRST, SECOND)
    before = checksums([folder / "data/raw"])
    assert f"Report: {folder / 'reports/first/report.html'}" in run(folder, "--cores", "2")
    assert checksums([folder / "data/raw"]) == before
    return folder


@pytest.fixture
def project(finished, tmp_path, monkeypatch):
    """A copy without Snakemake's records, in which each output is older than its inputs."""
    copy = shutil.copytree(
        finished, tmp_path / "a copy", ignore=shutil.ignore_patterns(".snakemake")
    )
    for path in copy.rglob("*"):
        os.utime(path, (0, 3e9 - (finished / path.relative_to(copy)).stat().st_mtime - 1e8))
    monkeypatch.chdir(copy)
    return copy


def test_an_unchanged_run_does_nothing(finished, project):
    for folder in (finished, project):
        before = checksums([folder / "reports", folder / "data"])
        assert "Nothing to be done" in run(folder)
        assert "Nothing to be done" in run(folder, "all")  # which Snakemake itself decides
        assert checksums([folder / "reports", folder / "data"]) == before


def test_no_patient_id_is_in_a_report_or_a_log(finished):
    files = [*finished.glob("reports/**/*.*"), *finished.rglob("*.log"), *finished.rglob("*.json")]
    assert len(files) > 100
    assert [path for path in files if re.search(rb"PT\d{5}Q", path.read_bytes())] == []


@pytest.mark.parametrize(
    ("change", "stages"),
    [
        ({"splits": 21}, {"validate", "results", "report"}),
        ({"primary": "lasso"}, {"permute", "results", "report"}),
        ({"missing_covariates": "impute"}, {"trial", *AFTER_TRIAL}),
        ({"exclude": ["x4"]}, EVERY_STAGE),
    ],
)
def test_a_config_change_reruns_what_it_affects(project, change, stages):
    configure(project, FIRST | change, SECOND)
    assert pending(project) == {"first": stages}


def test_labels_and_subgroups_spare_the_learners_and_give_the_bytes_of_a_whole_run(project):
    pd.read_csv("trial.csv").assign(sex=["F", "M"] * 100).to_csv("trial.csv", index=False)
    words = {"labels": {"x0": "Age"}, "outcome_name": "Walk", "unit": "m", "arm_names": {"A": "a"}}
    configure(project, FIRST, SECOND | words | {"subgroups": ["x1", "sex"], "adjust": ["sex"]})
    assert pending(project) == {"second": {"read", "trial", "effects", "results", "report"}}
    run(project, "--forcerun", "data/derived/second/chance.json")  # which was to be spared
    assert '"label": "Age"' in Path("reports/second/rules/joint.json").read_text()
    assert "Nothing to be done" in run(project)
    outputs = [Path("reports/second"), *Path("data/derived/second").glob("*.*")]
    spared = checksums(outputs)
    run(project, "reports/second/report.html", "--forceall")
    assert checksums(outputs) == spared


def test_one_changed_value_reruns_the_learners(project):
    data = pd.read_csv("trial.csv")
    data.loc[7, "x3"] += 1e-9
    data.to_csv("trial.csv", index=False)
    assert pending(project) == {"second": EVERY_STAGE}


def test_what_was_read_ahead_is_dropped_if_the_file_then_changes(project):
    job = Plan(load_config()).jobs("second")["read"]
    for change, expected in (("", {"a": b"1"}), ("\n", None)):
        read_ahead.make_room("second")
        read_ahead.keep(job, read_ahead.key_of(job), {"a": b"1"})
        Path("trial.csv").write_text(Path("trial.csv").read_text() + change)
        assert read_ahead.take(job) == expected


def test_a_new_seed_reruns_what_is_random(project):
    configure(project, FIRST, SECOND, seed=1)
    assert pending(project) == {"first": AFTER_TRIAL, "second": AFTER_TRIAL}
    configure(project, FIRST, SECOND)
    assert pending(project) == {}


def test_changed_data_rerun_one_analysis_even_with_an_old_time(project):
    planted(seed=1).to_csv("trial.csv", index=False)
    os.utime("trial.csv", (0, 0))
    assert pending(project) == {"second": EVERY_STAGE}


@pytest.mark.parametrize(
    ("file", "stages"),
    [
        ("report/templates/blocks.html", {"report"}),
        ("kernels/lasso.py", AFTER_TRIAL),
        ("stard/qids.py", None),
    ],
)
def test_edited_code_reruns_the_stages_that_use_it(project, tmp_path, file, stages):
    checkout = tmp_path / "checkout"
    for name in ("src", "rules", "profiles"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, checkout)
    source = checkout / "src/prescriptive" / file
    source.write_text(source.read_text() + "\n")
    expected = dict.fromkeys(["first", "second"], stages) if stages else {}
    assert pending(project, PYTHONPATH=str(checkout / "src")) == expected


def test_audit_finds_a_tampered_file_and_a_run_mends_it(project, capsys):
    assert main(["audit", "second"]) == 0
    assert "200 patients in, 199 out" in capsys.readouterr().out
    Path("data/derived/second/validation.json").write_text('{"format": 1}')
    assert main(["audit", "second"]) == 1
    assert "CHANGED: data/derived/second/validation.json" in capsys.readouterr().out
    assert pending(project) == {"second": {"validate", "results", "report"}}
    run(project)
    assert main(["audit", "second"]) == 0
    trial = Path("data/derived/second/trial.parquet")
    pd.read_parquet(trial).assign(outcome=0.0).to_parquet(trial)
    assert main(["audit", "second"]) == 1
    assert pending(project) == {"second": {"trial", *AFTER_TRIAL}}


def test_audit_traces_a_patient_and_a_covariate(project, capsys):
    row = planted().loc[3]
    for options, facts in [
        (
            ["--patient", "PT00003Q"],
            ["trial.csv, row 5", f"'x0' = {row['x0']}", f"Analysed, in arm {row['arm']}"],
        ),
        (["--patient", "PT00004Q"], ["Missing: x2", "Left out: One or more covariates missing"]),
        (["--covariate", "x0"], ["column 'x0' of trial.csv", "Selected by: joint"]),
    ]:
        assert main(["audit", "second", *options]) == 0
        shown = capsys.readouterr().out
        assert [fact for fact in facts if fact not in shown] == []
    assert main(["audit", "second", "--patient", "nobody"]) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [({"splitz": 1}, "Did you mean 'splits'"), ({"arms": ["A", "Z"]}, "names Z")],
)
def test_bad_input_is_refused_before_anything_is_touched(project, change, message):
    before = checksums([project / "reports", project / "data"])
    configure(project, FIRST | change, SECOND)
    shown = run(project, status=1)
    *snakemakes_own, ours = shown.splitlines()
    assert message in ours
    assert [line for line in snakemakes_own if "Error" in line or "Exception" in line] == []
    assert checksums([project / "reports", project / "data"]) == before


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
    configure(project, FIRST | {"splits": 21}, SECOND, SECOND | {"name": "new"})
    before = state(project)
    with open("data/derived/.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert shown in run(project, flag)
    assert state(project) == before


def test_forcing_one_analysis_loses_nothing_of_a_broken_one(project):
    Path(TABLE).write_text("patient,arm\n1,A\n")
    before = checksums([project / "reports", project / "data"])
    assert "analysis 'first'" in run(project, "--forcerun", "reports/second/report.html", status=1)
    assert checksums([project / "reports", project / "data"]) == before
    shown = run(project, "reports/second/results.json", "--forcerun", "permute")
    assert re.findall(r"Rule: (\w+)", shown) == ["permute", "results"]
    after = checksums([project / "reports", project / "data"])
    assert [file for file in before if "/first/" in file and after.get(file) != before[file]] == []


def test_touch_is_refused_by_name(project):
    before = state(project)
    assert "--touch is not supported" in run(project, "--touch", status=1)
    assert state(project) == before


def test_one_core_means_one_core(project):
    shown = run(project, "--cores", "1", "--forcerun", "index")
    assert "Provided cores: 1 " in shown


def test_a_job_gives_the_same_bytes_in_its_own_process_and_without_a_home(finished, project):
    """As on a cluster: no warm process, and nowhere to write but the project."""
    shutil.rmtree("reports/second")
    nowhere = str(project / "trial.csv/nowhere")
    variables = ["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR"]
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-c2", "--no-hooks"]
    environment = os.environ | dict.fromkeys(variables, nowhere)
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "MPLCONFIGDIR" not in done.stderr
    assert list(project.glob(".snakemake/cache/matplotlib/*.json"))
    for name in ("results.json", "report.html"):
        path = Path("reports/second", name)
        assert path.read_bytes() == (finished / path).read_bytes()


@pytest.mark.parametrize("in_a_job", [True, False])
def test_kernels_run_where_the_package_cannot_be_written(here, in_a_job):
    shutil.copytree(ROOT / "src", "src", ignore=shutil.ignore_patterns("__pycache__"))
    Path("src/prescriptive/kernels/__pycache__").touch()  # in the way, even of root
    program = (
        "from prescriptive.workflow.warm import prepare_process as p; p()\n" if in_a_job else ""
    )
    program += "import numpy; from prescriptive.kernels.advantage import leader\n"
    program += "print(leader(numpy.arange(3.0), numpy.ones(3), 0.0))"
    environment = {"PYTHONPATH": "src", "HOME": os.devnull}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"2\n"
    assert bool(list(here.glob(".snakemake/cache/numba/*/*.nbi"))) == in_a_job


def test_one_analysis_runs_although_another_has_bad_input(project):
    configure(project, FIRST | {"table": "absent.csv"}, SECOND)
    assert "Nothing to be done" in run(project, "reports/second/report.html")


def test_a_killed_run_resumes_to_the_same_bytes_on_one_core(finished, project):
    shutil.rmtree("reports/first")
    shutil.rmtree("data/derived/first")
    process = subprocess.Popen(
        [*RUN, "--cores", "1"],
        start_new_session=True,
        stderr=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )
    try:
        while not Path("data/derived/first/logs/validate.log").exists():
            assert process.poll() is None
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGSTOP)
        assert "another run is going on" in run(project, status=1)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert not Path("data/derived/first/validation.json").exists()
    run(project, "--cores", "1")
    for name in ("results.json", "rules/sas.json", "report.html"):
        assert (
            Path("reports/first", name).read_bytes()
            == (finished / "reports/first" / name).read_bytes()
        )


def test_offline_only_the_example_trial_fails(project):
    example = yaml.safe_load((ROOT / "config.yaml").read_text())["analyses"][1]
    configure(project, example, SECOND)
    Path("reports/second/report.html").unlink()
    shown = run(project, status=1, PIP_NO_INDEX="1", PIP_FIND_LINKS="", PIP_CONFIG_FILE=os.devnull)
    assert "pip could not download lifelines==0.30.3" in shown
    assert Path("reports/second/report.html").exists()
    assert "this analysis has not finished" in Path("reports/index.html").read_text()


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


def test_recommend_says_when_its_rule_is_out_of_date(project, capsys):
    def warnings():
        capsys.readouterr()
        assert main(["recommend", "second", TABLE]) == 0
        return capsys.readouterr().err

    configure(project, FIRST | {"splits": 21}, SECOND | {"unit": "points"})
    assert "out of date" not in warnings()
    for changed in ({"exclude": ["x4"]}, {"better": "lower"}):
        configure(project, FIRST, SECOND | changed)
        assert f"out of date: '{next(iter(changed))}' in config.yaml" in warnings()
    configure(project, FIRST, SECOND)
    planted(seed=1).to_csv("trial.csv", index=False)
    assert re.search("out of date: trial.csv changed.*`prescriptive run`", warnings())
    Path("trial.csv").unlink()
    assert "out of date" not in warnings()


def test_a_fixed_rules_file_is_an_audited_input(project, capsys):
    shutil.copy("reports/first/rules/sas.json", "mine.json")
    nested = {"if": "x0 > 0", "then": "B", "else": {"if": "x1 > 2", "then": "B", "else": "A"}}
    rules = {
        "copied": {"file": "mine.json"},
        "live": {"file": "reports/first/rules/lasso.json"},
        "written": nested,
    }
    confirming = SECOND | {"fixed_rules": rules, "primary": "written"}
    configure(project, confirming, FIRST)
    assert "these same patients" in run(project, "--cores", "2")
    assert main(["audit", "second"]) == main(["recommend", "second", "trial.csv"]) == 0
    assert "out of date" not in capsys.readouterr().err

    shutil.copy("reports/first/rules/lasso.json", "mine.json")
    assert main(["audit", "second"]) == 1
    assert "CHANGED: mine.json" in capsys.readouterr().out
    shutil.copy("reports/first/rules/sas.json", "mine.json")
    configure(project, confirming, FIRST | {"splits": 21})
    assert pending(project)["second"] == {"confirm", "results", "report"}

    before = checksums([project / "reports"])
    nested["then"] = "C"
    configure(project, confirming, FIRST)
    assert "needs the arm 'C'" in run(project, status=1)
    assert checksums([project / "reports"]) == before
    configure(project, FIRST | {"fixed_rules": {"own": rules["live"]}})
    assert "Copy the rule out of reports/" in run(project, status=1)


def test_a_job_with_a_progress_bar_leaves_nothing_behind():
    job = (
        "import multiprocessing, os\n"
        "multiprocessing.set_start_method('forkserver')\n"  # the default from Python 3.14
        "from prescriptive.parallel import ordered_map\n"
        "ordered_map(abs, [1, 2], progress='splits')\n"
        "os._exit(0)\n"
    )
    ended = subprocess.run([sys.executable, "-c", job], capture_output=True, text=True, check=True)
    assert "splits: 100%" in ended.stderr
    assert "leaked" not in ended.stderr
