"""Runs that meet a full disk, a signal, or an odd file, option or profile."""

import fcntl
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from helpers import PLANTED, QUICK, ROOT, planted
from test_workflow import RUN, configure, pending, run

from prescriptive.cli import main
from prescriptive.config.loading import load_config
from prescriptive.files import checksums
from prescriptive.workflow.execution import execute
from prescriptive.workflow.plan import Plan

TABLE = "t{v2}.csv"
STUDY = PLANTED | QUICK | {"name": "study", "methods": ["sas"]}
ENDLESS = STUDY | {"permutations": 1_000_000}
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    planted().to_csv(folder / "trial.csv", index=False)
    configure(folder, STUDY)
    run(folder)
    return folder


@pytest.fixture
def project(finished, here):
    shutil.copytree(finished, here, dirs_exist_ok=True)
    return here


def date_all(folder, seconds):
    for path in folder.rglob("*"):
        os.utime(path, (seconds, seconds))


@pytest.mark.parametrize("seconds", [0, time.time() + 86_400], ids=["1970", "tomorrow"])
def test_files_of_any_date_are_judged_by_their_contents(project, seconds):
    date_all(project, seconds)
    assert pending(project) == {}
    planted(seed=1).to_csv("trial.csv", index=False)
    date_all(project, seconds)
    run(project, "data/derived/study/trial.parquet")
    assert pending(project)["study"].isdisjoint({"read", "trial"})


def test_a_file_may_have_braces_in_its_name(project):
    shutil.move("trial.csv", TABLE)
    configure(project, STUDY | {"table": TABLE})
    run(project, "data/derived/study/trial.parquet")
    assert TABLE in Path("data/derived/study/trial.json").read_text()


@pytest.mark.parametrize("too_large", ["figures/values.png", "report.html"])
def test_a_report_that_cannot_be_written_leaves_the_last_one(project, too_large):
    most_bytes = Path("reports/study", too_large).stat().st_size - 100
    with open("reports/study/report.html", "a") as page:
        page.write("<!-- which a run must replace -->")
    before = checksums([Path("reports/study")])
    done = subprocess.run(
        [*RUN, "--cores", "2"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
        capture_output=True,
        text=True,
    )
    assert checksums([Path("reports/study")]) == before
    assert done.returncode == 1
    assert "the stage 'report' failed" in done.stderr
    assert "File too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert "Out of date" in Path("reports/index.html").read_text()
    assert sorted(os.listdir("reports")) == ["index.html", "study"]


@pytest.fixture
def running(project):
    """A run in a session of its own, in the middle of a job that would take minutes."""
    configure(project, ENDLESS)
    log = Path("data/derived/study/logs/permute.log")
    log.unlink()
    with open("stderr.txt", "w") as stderr:
        process = subprocess.Popen(RUN, start_new_session=True, stderr=stderr)
    try:
        while not log.exists():
            assert process.poll() is None
            time.sleep(0.02)
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_a_job_that_outlives_snakemake_keeps_the_next_run_out(project, running):
    running.kill()
    running.wait()
    configure(project, STUDY | {"permutations": 21})
    assert "one of its jobs has not" in run(project, status=1)
    os.killpg(running.pid, signal.SIGKILL)
    with open("data/derived/.jobs.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # which waits until the job has gone
    run(project)
    assert main(["audit", "study"]) == 0


def test_ctrl_c_ends_a_run_without_a_traceback_or_a_loss(finished, running):
    os.killpg(running.pid, signal.SIGINT)
    assert running.wait(60) != 0
    assert "Traceback" not in Path("stderr.txt").read_text()
    report = Path("reports/study/report.html")
    assert report.read_bytes() == (finished / report).read_bytes()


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
    assert "Provided cores: 37" in run(project, *options, "--forcerun", "index", **variables)


def test_the_shipped_profile_can_be_named_in_one_word(project):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    assert "profiles/slurm" in run(project, "--profile=slurm", "--dry-run")


def test_as_a_module_it_checks_and_locks(project):
    page = (ROOT / "docs/audit.md").read_text()
    snakefile = page.split("```python\n")[1].split("```")[0]
    Path("Snakefile").write_text(snakefile.replace("/path/to/checkout", str(ROOT)))

    def snakemake(status):
        done = subprocess.run(SNAKEMAKE, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stderr

    configure(project, STUDY | {"arms": ["A", "Z"]})
    assert "names Z" in snakemake(1)
    assert Path("data/derived/study/cohort.json").exists()
    configure(project, STUDY | {"bootstrap": 101})
    with open("data/derived/.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run is going on" in snakemake(1)
    assert "Report: " in snakemake(0)
    assert "101 bootstrap samples" in Path("reports/study/report.html").read_text()


def test_a_laid_over_config_is_read_as_typed(project):
    """This guards the one attribute of Snakemake's that the package uses and its manual lacks."""
    text = Path("config.yaml").read_text() + "  arms: [no, 010]\n"
    Path("other.yaml").write_text(text)
    planted().replace({"arm": {"A": "no", "B": "10"}}).to_csv("trial.csv", index=False)
    assert "dry-run" in run(project, "--dry-run", "--configfile", "other.yaml")


def test_a_module_takes_the_config_that_it_is_given_and_checks_it(project):
    Path("config.yaml").unlink()
    config = {"analyses": [STUDY | {"arms": ["A", "Z"]}]}
    Path("Snakefile").write_text(
        f"module trial:\n    snakefile: '{ROOT}/Snakefile'\n    config: {config}\n"
        "use rule * from trial\n"
    )
    done = subprocess.run(SNAKEMAKE, capture_output=True, text=True)
    assert (done.returncode, "names Z" in done.stderr) == (1, True), done.stderr


def test_ctrl_c_while_a_job_starts_gives_no_traceback(here):
    """A slow `sitecustomize` holds Python where it has no handler of ours yet."""
    Path("sitecustomize.py").write_text("import time; open('started', 'w'); time.sleep(60)")
    command = re.sub(r"{[^{}]*}", "1", COMMAND)
    job = subprocess.Popen(
        ["bash", "-euc", command],
        env=os.environ | {"PYTHONPATH": str(here)},
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not Path("started").exists():
        assert job.poll() is None
        time.sleep(0.01)
    os.killpg(job.pid, signal.SIGINT)
    assert job.communicate(timeout=30)[1] == b""
    assert job.returncode != 0


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
def test_a_lack_of_memory_gets_a_plain_message(error, project, capsys, monkeypatch):
    def failing(*arguments):
        raise error

    monkeypatch.setattr("prescriptive.sources.formats.reading.read_text", failing)
    configure(project, STUDY | {"exclude": ["x4"]})
    assert main(["check"]) == 1
    assert "there is not enough memory" in capsys.readouterr().err
    job = Plan(load_config()).jobs("study")["read"]
    monkeypatch.setattr("prescriptive.workflow.execution.lock_for_job", lambda: None)
    assert execute(["read.log", "--"], job) == 1
    assert capsys.readouterr().err.startswith("Error: analysis 'study': there is not enough memory")


def test_a_report_that_the_config_no_longer_lists_is_named_and_kept(project):
    shutil.copytree("reports/study", "reports/old")
    for _ in range(2):  # the second run has nothing to do
        assert "reports/old is of an analysis that the config no longer lists" in run(project)
    assert 'href="old/report.html"' in Path("reports/index.html").read_text()
    assert Path("reports/old/report.html").exists()
