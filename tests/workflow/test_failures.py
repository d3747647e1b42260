"""Runs that meet bad input, a full disk or a signal, and runs on one core or by a second user."""

import fcntl
import os
import re
import resource
import shutil
import signal
import subprocess
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest
import yaml
from helpers import ROOT, STUDY
from running import RUN, configure, listed, run, worked

from prescriptive.cli import main
from prescriptive.errors import InputError
from prescriptive.files import checksums
from prescriptive.tables.example_trial import fetch_actg175
from prescriptive.workflow.bridge import run_stage

ENDLESS = STUDY | {"permutations": 1_000_000}


def kept(project):
    """Return the checksums of the results, and of the files that they were made from."""
    derived = project / "data/derived/study"
    return checksums([project / "reports/study", derived / "receipts", *derived.glob("*.*")])


def test_a_bad_config_is_refused_before_anything_is_touched(project):
    before = checksums([project / "reports", project / "data"])
    configure(project, STUDY | {"splitz": 1})
    *snakemakes_own, ours = run(project, status=1).splitlines()
    assert "Did you mean 'splits'" in ours
    assert [line for line in snakemakes_own if "Error" in line or "Exception" in line] == []
    assert checksums([project / "reports", project / "data"]) == before


def test_bad_data_get_a_plain_message_and_lose_nothing(project):
    before = kept(project)
    configure(project, STUDY | {"arms": ["A", "Z"]}, STUDY | {"name": "new", "table": "absent.csv"})
    shown = run(project, status=1)
    assert shown.count("Error: analysis 'study': 'arms' names Z") == 1
    assert len(re.findall("Error: analysis 'new': .*absent.csv", shown)) == 1
    assert shown.count("Error") == 2
    assert "study: read failed" in shown.split("All analyses")[1]
    assert kept(project) == before
    assert "Out of date" in Path("reports/index.html").read_text()
    assert main(["audit", "study"]) == 1  # since a key has changed
    configure(project, STUDY)
    assert main(["audit", "study"]) == 0


def test_one_analysis_runs_although_another_has_bad_input(project):
    configure(project, STUDY | {"name": "new", "table": "absent.csv"}, STUDY)
    assert "Nothing to be done" in run(project, "--", "reports/study/report.html")


def test_an_open_doubt_stops_a_run_until_it_is_checked(project):
    keys = STUDY | {"derive": {"x_week4": "x0 * x1"}, "labels": {"x2": "Score at week 4"}}
    before = checksums([project / "reports/study"])
    configure(project, keys)
    assert '"doubt": "later_name"' in run(project, status=1)
    assert checksums([project / "reports/study"]) == before
    configure(project, keys | {"checked": [{"doubt": "later_name", "because": "Of the run-in."}]})
    assert "is named for a time" not in run(project)


def test_offline_only_the_example_trial_fails(project):
    example = yaml.safe_load((ROOT / "config.yaml").read_text())["analyses"][2]
    configure(project, example, STUDY)
    Path("data/derived/study/chance.json").unlink()
    shown = run(project, status=1, PIP_NO_INDEX="1", PIP_FIND_LINKS="", PIP_CONFIG_FILE=os.devnull)
    assert "pip could not download lifelines==0.30.3" in shown
    assert "No matching distribution" in shown
    assert Path("data/derived/study/chance.json").exists()
    assert "this analysis has not finished" in Path("reports/index.html").read_text()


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
    assert not re.search("Traceback|CalledProcessError", done.stderr)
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


def test_after_a_kill_the_index_says_so_and_leads_to_the_last_report(finished, running):
    os.killpg(running.pid, signal.SIGKILL)
    running.wait()
    Path("reports/study/report.html").unlink()  # as Snakemake does before it starts that job
    index = Path("reports/index.html").read_text()
    assert "the report may be missing: run again" in index
    address = unquote(re.search(r'href="([^"]*)">Open the earlier', index)[1])
    earlier = (finished / "reports/study/report.html").read_bytes()
    assert Path("reports", address).read_bytes() == earlier


def test_a_table_that_changes_after_it_was_read_fails_the_run(project):
    configure(project, STUDY | {"permutations": 3000})
    log = Path("data/derived/study/logs/permute.log")
    log.unlink()
    process = subprocess.Popen(RUN, stderr=subprocess.PIPE, text=True)
    while not log.exists():
        assert process.poll() is None
        time.sleep(0.02)
    with open("trial.csv", "a") as table:
        table.write("\n")
    assert "Error: trial.csv changed during the run. Run again." in process.communicate()[1]
    assert process.returncode == 1


def test_a_named_profile_beside_the_projects_own_keeps_our_defaults(project):
    for folder in ("profiles/default", "mine"):
        Path(folder).mkdir(parents=True)
        Path(folder, "config.yaml").write_text("cores: 1")
    assert f"{ROOT}/profiles/default" in run(project, "--profile", "mine", "--dry-run")


def test_ctrl_c_ends_a_run_without_a_traceback_or_a_loss(finished, running):
    os.killpg(running.pid, signal.SIGINT)
    assert running.wait(60) == 130
    assert not re.search("Traceback|Error", Path("stderr.txt").read_text())
    report = Path("reports/study/report.html")
    assert report.read_bytes() == (finished / report).read_bytes()


def test_ctrl_c_while_a_job_starts_gives_no_traceback(here):
    """A slow `sitecustomize` holds Python where it has no handler of ours yet."""
    Path("sitecustomize.py").write_text("import time; open('started', 'w'); time.sleep(60)")
    command = re.sub(r"{[^{}]*}", "1", run_stage("read"))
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


def test_a_killed_run_resumes_to_the_same_bytes_on_one_core(finished, project):
    shutil.rmtree("reports")
    shutil.rmtree("data/derived")
    process = subprocess.Popen(
        [*RUN, "--cores", "1"],
        start_new_session=True,
        stderr=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )
    try:
        while not Path("data/derived/study/methods/sas/logs/validate.log").exists():
            assert process.poll() is None
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGSTOP)
        assert "another run is going on" in run(project, status=1)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert not Path("data/derived/study/methods/sas/validation.json").exists()
    shown = run(project, "--cores", "1", "--quiet", "host")
    for name in ("results.json", "rules/sas.json", "report.html"):
        path = Path("reports/study", name)
        assert path.read_bytes() == (finished / path).read_bytes()

    # One core means one job at a time, each of which found that it had one.
    assert set(re.findall(r"Execute (\d+) jobs", shown)) == {"1"}
    logs = [path.read_text() for path in project.glob("data/derived/study/**/logs/*.log")]
    assert {re.search(r"Done, on (\d+) core", log)[1] for log in logs} == {"1"}
    if os.cpu_count() > 1:
        assert (
            "on 2 cores"
            in (finished / "data/derived/study/methods/sas/logs/validate.log").read_text()
        )


def test_a_second_user_can_run_a_shared_folder(project):
    # That user may read any file, such as this environment's, but owns none.
    other = ["setpriv", "--reuid=54321", "--regid=54321", "--clear-groups"]
    other += ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
    if not shutil.which("setpriv") or subprocess.run([*other, "true"]).returncode:
        pytest.skip("acting as a second user takes root and setpriv")
    assert listed(project) == {}  # which leaves the first user's files under .snakemake/
    pd.read_csv("trial.csv").assign(unused=1).to_csv("trial.csv", index=False)
    subprocess.run(["chmod", "-R", "a+rwX", "."], check=True)
    done = subprocess.run(
        [*other, *RUN, "data/derived/study/trial.parquet"],
        env={"PATH": os.defpath, "HOME": str(project), "USER": "second"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "read" in worked(done.stderr)


def test_an_index_that_asks_for_a_login_does_not_hold_the_fetch(here, monkeypatch):
    class Locked(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(401)

    with HTTPServer(("127.0.0.1", 0), Locked) as index:
        threading.Thread(target=index.serve_forever, daemon=True).start()
        variables = {
            "PIP_INDEX_URL": f"http://127.0.0.1:{index.server_port}/simple",
            "PIP_CONFIG_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1",
        }
        for name in [name for name in os.environ if name.startswith("PIP_")]:
            monkeypatch.delenv(name)
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        with pytest.raises(InputError, match=r"(?s)pip said:.*No matching distribution"):
            fetch_actg175(here / "ACTG175.csv")
        index.shutdown()
