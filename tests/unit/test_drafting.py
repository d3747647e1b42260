"""`columns`, and the config that `init --table` drafts."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import as_long, check, followed, planted

from prescriptive.cli import main
from prescriptive.workflow.project import load_project
from prescriptive.workflow.trial_reading import read_trial

pytestmark = pytest.mark.usefixtures("here")
N = 200


def trial(names, **columns):
    """Give each name noise. Nothing but the names and their order can show what came later."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({name: rng.normal(50, 10, N).round(1) for name in names.split()})
    return data.assign(arm=rng.choice(["drug", "placebo"], N), **columns)


def init(table, outcome, treatment="arm", *flags):
    given = ["--treatment", treatment, "--outcome", outcome, "--better", "lower"]
    return main(["init", "--table", str(table), *given, *flags])


def drafted(data, outcome):
    data.to_csv("t.csv", index=False)
    assert init("t.csv", outcome) == 0
    return load_project().analyses[0]


@pytest.mark.parametrize(
    ("names", "baseline", "adjust"),
    [
        ("age arm pain_bl sleep_bl sleep_w8 pain_w8", "age pain_bl sleep_bl", "pain_bl"),
        ("arm pre_mood post_mood pre_pain post_pain", "pre_mood pre_pain", "pre_pain"),
        ("arm mood_t1 mood_t2 pain_t1 pain_t2", "mood_t1 pain_t1", "pain_t1"),
        ("age arm baseline pain1 pain2 pain3", "age baseline", "baseline"),
        ("age arm pain1 pain2 pain3", "age", ""),
        ("age arm pain_0 pain_1 pain_2", "age pain_0", "pain_0"),
        ("age arm pain mood mood_12m pain_12m", "age pain mood", "pain"),
        ("age arm pain_pre pain pain_fu", "age pain_pre", "pain_pre"),
        ("arm ldl hdl t_hdl t_ldl", "ldl hdl", "ldl"),
        ("age arm ScoreBas Score12", "age ScoreBas", "ScoreBas"),
        ("age arm crp il6 log_il6 log_crp", "age", ""),
        ("age arm sessions weight pain_0_10 pre_eclampsia y", "age", ""),
        ("age arm days_from_baseline change_from_baseline week8_vs_baseline y", "age", ""),
        ("y2 y arm age copper stage", "age copper stage", ""),
        ("age postmenopausal prior_falls t2dm arm y", "age postmenopausal prior_falls t2dm", ""),
    ],
)
def test_only_columns_with_a_sign_of_baseline_are_listed(names, baseline, adjust):
    outcome = "y" if "y" in names.split() else names.split()[-1]
    analysis = drafted(trial(names), outcome)
    assert set(analysis.covariates) == set(baseline.split())
    assert analysis.adjust == adjust.split()
    text = Path("config.yaml").read_text()
    assert [name for name in names.split() if name not in text] == []


def test_a_column_that_behaves_like_a_result_is_doubted_wherever_it_stands():
    data = trial("age calm moved twin bmi arm y")
    data["moved"] += 10 * (data["arm"] == "drug")
    data["twin"] = data["y"] + data["twin"] / 5
    assert not {"moved", "twin"} & set(drafted(data, "y").covariates)
    assert "# - moved" in Path("config.yaml").read_text()


def test_the_design_and_the_codes_are_worked_out(capsys):
    school = np.arange(N) % 20
    data = trial("age arm y", pupil_id=np.arange(N), school=school, race=np.arange(N) % 3 + 1)
    data["arm"] = np.where(school < 10, "drug", "placebo")
    data.loc[:2, "age"], data.loc[5, "y"] = 999, -99
    analysis = drafted(data, "y")
    assert (analysis.id, analysis.cluster) == ("pupil_id", "school")
    assert (analysis.arms, analysis.categorical) == (["placebo", "drug"], ["race"])
    assert analysis.missing_values == {"age": ["999"], "y": ["-99"]}
    assert "Only you can know" in capsys.readouterr().out
    assert "Only you can know" in Path("config.yaml").read_text()[:120]


def test_a_long_table_gets_its_visits_and_its_row_of_baseline():
    wide = followed().rename(columns={"x0": "age"})
    long = as_long(wide)
    first = long.drop_duplicates("patient").assign(week=0, y=lambda d: d["x1"])
    long = pd.concat([first, long]).assign(bmi=lambda d: d["y"] + 20)
    analysis = drafted(long, "y")
    assert (analysis.id, analysis.visits.values) == ("patient", ["2", "4", "8"])
    assert "bmi" not in analysis.covariates
    assert analysis.adjust == ["baseline_y"]
    found = read_trial(analysis).main.patients["baseline_y"]
    assert found.tolist() == pytest.approx(wide.set_index("patient")["x1"][found.index].tolist())


def test_visits_in_columns_are_used_if_they_keep_patients_in():
    data = trial("age arm cd40 cd420 cd496 cd80 cd820")
    data.loc[:20, "cd496"] = None
    assert drafted(data, "cd496").visits.columns == {"20": "cd420", "96": "cd496"}


def test_a_time_that_may_be_censored_stops_until_that_is_settled(capsys):
    data = planted().assign(y=lambda d: d["y"].abs(), status=lambda d: 1 * (d["x1"] > 0))
    data = data.rename(columns={"y": "days"})
    assert '"status": "status"' in check(capsys, data, 1, outcome="days")
    assert "time to an event" not in check(capsys, data, outcome="days", numeric=["days"])


def test_a_files_text_cannot_become_a_key():
    name = "pain_bl: # {x}, 'q'"
    data = trial("age arm y").assign(arm=np.resize(["no", "010"], N), **{name: np.arange(N) % 7})
    analysis = drafted(data, "y")
    assert analysis.covariates == ["age", name]
    assert set(analysis.arms) == {"no", "10"}


def test_a_word_among_doses_is_an_arm_and_no_blank(capsys):
    data = trial("age arm y").assign(arm=np.resize(["10", "20", "placebo"], N))
    assert drafted(data, "y").arms == ["placebo", "10", "20"]
    assert main(["columns", "t.csv"]) == 0
    assert "placebo (66)" in capsys.readouterr().out


def test_nothing_is_guessed_or_overwritten(capsys):
    trial("age arm pain_w8", state=np.resize(["well", "ill"], N)).to_csv("t.csv", index=False)
    assert main(["init", "--table", "t.csv"]) == 1
    error = capsys.readouterr().err
    assert "--treatment COLUMN, perhaps 'arm'" in error
    assert "--outcome COLUMN, perhaps 'pain_w8'" in error
    assert "--better" in error
    assert init("t.csv", "state") == 1
    assert "--event: 'ill' or 'well'" in capsys.readouterr().err
    assert os.listdir() == ["t.csv"]
    Path("config.schema.json").write_text("mine")
    assert init("t.csv", "state", "arm", "--event", "ill") == 0
    first = Path("config.yaml").read_text()
    assert init("t.csv", "pain_w8") == 1
    assert [Path(f).read_text() for f in ("config.yaml", "config.schema.json")] == [first, "mine"]


def test_a_terminal_is_asked_until_it_gives_an_answer(monkeypatch):
    trial("age arm pain_w8").to_csv("t.csv", index=False)
    typed = io.StringIO("1\npian\npain_w8\n\nlower\n")
    typed.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", typed)
    assert main(["init", "study", "--table", "t.csv"]) == 0
    (found,) = yaml.safe_load(Path("study/config.yaml").read_text())["analyses"]
    keys = [found[key] for key in ("table", "treatment", "outcome", "better")]
    assert keys == ["../t.csv", "arm", "pain_w8", "lower"]


def test_columns_describes_each_column_and_names_the_other_sheets(capsys):
    data = pd.DataFrame({"age": [30, 41, 52, 63, 74, None], "sex": list("FFFMMF")})
    with pd.ExcelWriter("t.xlsx") as book:
        data.assign(seen=pd.Timestamp("2020-01-02")).to_excel(book, sheet_name="main", index=False)
        data.to_excel(book, sheet_name="labs", index=False)
    assert main(["columns", "t.xlsx"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert (
        "Excel sheet 'main', header in row 1. It has 6 rows and 3 columns. The file also has 'labs'"
        in shown
    )
    assert "age number 1 30 to 74 sex category 0 F (4) and M (2) seen date" in shown
    assert os.listdir() == ["t.xlsx"]


def test_a_draft_pairs_outcomes_with_their_baselines_and_lists_no_date():
    days = 43_000 + np.random.default_rng(1).integers(0, 700, N)
    data = trial("age hb_0 crp_0 na_0 hb_24m crp_24m na_24m k_24m")
    data.insert(1, "baseline_date", days)
    analysis = drafted(data, "hb_24m")
    assert (analysis.at_baseline, "baseline_date" in analysis.covariates) == ("hb_0", False)
    config = Path("config.yaml")
    config.write_text(config.read_text().replace("# outcomes:", "outcomes:"))
    outcomes = read_trial(load_project().analyses[0]).secondary.outcomes
    assert [own.account.own_baseline for own in outcomes.values()] == ["crp_0", "na_0"]


def test_columns_passes_over_a_first_sheet_of_notes_and_names_it(capsys):
    notes = pd.DataFrame([["About this file", None, None], ["age", "years", "at entry"]])
    with pd.ExcelWriter("book.xlsx") as book:
        notes.to_excel(book, sheet_name="Notes", header=False, index=False)
        trial("age y").to_excel(book, sheet_name="Data", index=False)
    assert main(["columns", "book.xlsx"]) == 0
    shown = capsys.readouterr().out
    assert "'Notes'" in shown
    assert "'Data'" in shown
