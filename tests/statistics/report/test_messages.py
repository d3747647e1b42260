"""What the commands say: all of it at once, true, and safe to print."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import analyse, check, planted, render_page, save_rules

from prescriptive.cli import main
from prescriptive.results.summary import results_of

DATA = planted(60, 3)
pytestmark = pytest.mark.usefixtures("here")


def problems(shown):
    return [
        line for line in shown.splitlines() if line.startswith("  - ") and "Warning" not in line
    ]


def test_a_detail_stands_with_its_own_problem(capsys):
    data = DATA.astype({"x0": object}).assign(y=np.resize(["better", "worse"], 60))
    data.loc[7, "x0"] = "not measured"
    of_covariate, of_outcome = problems(check(capsys, data, status=1))
    assert of_covariate.endswith("The first in 'x0' is 'not measured'.")
    assert of_outcome.endswith("It holds better and worse.")


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"splitz": 1, "better": "up", "bootstrap": 0}, ["splitz", "better", "bootstrap"]),
        ({"methods": ["sass"], "arms": ["A"], "propensity": {"A": 2}}, ["sass", "arms", "of A"]),
        (
            {"treatment": "t", "id": "i", "cluster": "c", "outcome": "o"},
            ["'t'", "'i'", "'c'", "'o'"],
        ),
        (
            {"categorical": ["c"], "missing_values": {"m": [9]}, "labels": {"k": "K", "l": "L"}},
            ["'c'", "'m'", "'k'", "'l'"],
        ),
        ({"derive": {"x8": "1 +", "x9": "x8 + 1"}, "arms": ["A", "Z"]}, ["'x8'", "names Z"]),
        ({"arm_names": {"Z": "zinc"}, "exclude": ["e"]}, ["names Z", "'e'"]),
        (
            {"join": {"table": "no.csv", "by": "patient"}, "outcome": "later", "arms": ["A", "Z"]},
            ["no.csv", "names Z"],
        ),
    ],
)
def test_problems_come_in_one_round_and_each_once(capsys, keys, named):
    listed = problems(check(capsys, DATA, status=1, **keys))
    assert [sum(name in line for line in listed) for name in named] == [1] * len(named)
    assert len(listed) == len(named)


def test_control_characters_never_reach_the_terminal(capsys):
    data = DATA.astype({"x0": object}).assign(x1=np.resize(["a\x9b2J", "b\u202e"], 60))
    shown = check(capsys, data)
    data.loc[7, "x0"] = "\x1b]0;title\x07"
    shown += check(capsys, data, status=1)
    assert "\\x1b]0;title\\x07" in shown
    assert re.findall("[\x07\x1b\x9b\u202e]", shown) == []


def test_a_date_is_not_offered_as_the_id(capsys):
    visits = pd.concat([DATA, DATA]).drop(columns="patient")
    visits.insert(0, "born", pd.date_range("1960-01-01", periods=60).astype(str)[visits.index])
    assert 'id: "YOUR_ID_COLUMN"' in check(capsys, visits, 1, id=None)
    assert 'id: "code"' in check(capsys, visits.assign(code=visits.index + 500), 1, id=None)


def test_a_unit_of_time_is_asked_for_only_without_one(capsys):
    data = DATA.assign(y=np.arange(60) + 1, died=np.arange(60) % 3 > 0)
    survival = {"status": "died", "horizon": 40}
    assert "no unit of time" in check(capsys, data, survival=survival)
    assert "no unit of time" not in check(capsys, data, survival=survival, unit="days")


def test_counts_are_in_english(capsys):
    first_of_b = DATA.index == DATA.index[DATA["arm"] == "B"][0]
    shown = check(capsys, DATA.assign(y=1 * first_of_b))
    assert "In arm A, no patient had the event" in shown
    assert "In arm B, only 1 patient had the event" in shown


@pytest.mark.parametrize(
    ("column", "title"),
    [("aspirin", "no aspirin and aspirin"), ("treat", "the control and the intervention")],
)
def test_arms_called_yes_and_no_are_named_by_their_column(here, column, title):
    data = DATA.assign(**{column: DATA["arm"].map({"A": "no", "B": "yes"})})
    findings = analyse(data, treatment=column, methods=["joint"])
    assert f"study: {title}, compared on y" in render_page(findings, here)


def test_check_gives_the_weighted_means_too(capsys):
    """B is worse by 1 for everyone, but went mostly to the patients who do well anyway."""
    place = np.arange(400)
    is_well = place >= 200
    on_b = np.where(is_well, place % 4 > 0, place % 4 == 0)
    data = planted(400).assign(
        arm=np.where(on_b, "B", "A"), y=10 * is_well - 1 * on_b, p=np.where(is_well, 0.75, 0.25)
    )
    shown = check(capsys, data, propensity={"B": "p"}, better="lower")
    assert "Mean by arm: A: 2.5, B: 6.5\n" in shown
    assert re.search(r"Weighted.*: A: 5, B: 4\n", shown)
    assert "Weighted" not in check(capsys)


def test_check_and_recommend_use_the_arms_names(capsys):
    names = {"A": "rest", "B": "surgery"}
    assert re.search(r"A +rest\n +B +surgery", check(capsys, DATA, arm_names=names))
    save_rules(analyse(DATA, arm_names=names, methods=["sas"]))
    assert main(["recommend", "study", "trial.csv"]) == 0
    found = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(found)[:5] == ["id", "recommended", "predicted_A", "predicted_B", "note"]
    assert list(found["recommended_name"]) == list(found["recommended"].map(names))


def test_one_list_of_warnings_has_the_gravest_first(capsys, here):
    data = planted(200, share=0.1).assign(x2=np.nan)
    data.loc[:3, "x1"] = 999
    data.loc[100:, "y"] = np.nan
    printed = re.findall(r"(?m)^Warning: (.*)", check(capsys, data))
    findings = analyse(data, methods=["joint"])
    results_of(findings).save(here / "results.json")
    stored = json.loads((here / "results.json").read_text())["warnings"]
    assert [(each["kind"], each["columns"]) for each in stored] == [
        ("missing_code", ["x1"]),
        ("missing_data", []),
        ("small_arm", []),
        ("extreme_weights", []),
    ]
    assert [each["text"] for each in stored] == printed
    page = render_page(findings, here)
    on_top = re.findall(r'<p class="warning">(.*)</p>', page)
    assert [sum(text.startswith(doubt) for text in printed) for doubt in on_top] == [1] * 4


def test_a_spreadsheet_can_tell_that_tables_are_unicode(here):
    findings = analyse(DATA.replace({"arm": {"B": "Thérapie"}}), methods=["sas"])
    render_page(findings, here)
    assert {path.read_bytes()[:3] for path in here.glob("tables/*.csv")} == {b"\xef\xbb\xbf"}
    save_rules(findings)
    command = [sys.executable, "-m", "prescriptive", "recommend", "study", "trial.csv"]
    with open("out.csv", "w") as file:
        subprocess.run(command, stdout=file, check=True)
    assert Path("out.csv").read_bytes() == b"\xef\xbb\xbf" + subprocess.check_output(command)


def test_run_explains_its_options(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    shown = capsys.readouterr().out
    assert [
        o for o in ("--dry-run", "--forcerun", "--profile", "simulations") if o not in shown
    ] == []


@pytest.mark.parametrize("command", [["check"], ["run"], ["audit", "study"]])
def test_windows_is_told_to_use_wsl(command):
    program = "import sys; sys.modules['fcntl'] = None; from prescriptive.cli import main; "
    program += f"sys.exit(main({command}))"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "WSL" in line) == (1, True)


def test_ctrl_c_ends_a_command_in_a_word(capsys, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("prescriptive.commands.check.load_project", interrupted)
    try:
        status = main(["check"])
    except KeyboardInterrupt:
        pytest.fail("the interrupt would be shown as a traceback")
    assert (status, capsys.readouterr().err) == (130, "Interrupted.\n")
