"""Joining, recoding, deriving and filtering, and the manual's recipes."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import yaml
from helpers import PLANTED, ROOT, analyse, analysis_of, analysis_set_of, planted, save_rules

from prescriptive.cli import main
from prescriptive.config.loading import load_config, parse_config
from prescriptive.errors import InputError
from prescriptive.results.summary import results_of
from prescriptive.workflow.plan import Plan

pytestmark = pytest.mark.usefixtures("here")
N, RNG = 120, np.random.default_rng(0)
IDS, GROUP = np.arange(1, N + 1), np.array(["placebo", "low dose", "high dose"])[np.arange(N) % 3]
AGE, BEFORE, AFTER = RNG.integers(20, 80, N), RNG.integers(10, 40, N), RNG.integers(0, 30, N)
DATA = planted(60)


def recipe(name):
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/files.md").read_text(), re.DOTALL)[:4]
    Path("config.yaml").write_text("analyses:\n" + "".join(blocks))
    return analysis_set_of(next(a for a in load_config().analyses if a.name == name))


def read(frame=DATA, **keys):
    frame.to_csv("trial.csv", index=False)
    return analysis_set_of(analysis_of(**PLANTED | keys))


def test_the_recipe_for_visits():
    Path("data/raw").mkdir(parents=True)
    people = pd.DataFrame({"patient": IDS, "group": GROUP, "age": AGE})
    visits = pd.concat([people.assign(week=k, score=AFTER + k) for k in (4, 12, 24)])
    visits = visits.sort_values(["group", "patient"], kind="stable")
    visits["score"] = visits["score"].mask((visits["week"] == 12) & (visits["patient"] <= 10))
    visits["group"] = visits["group"].mask(visits["group"].duplicated())
    visits.to_csv("data/raw/visits.csv", index=False)
    found = recipe("visits").patients.rename(index=int).sort_index()
    assert list(found["arm"]) == list(GROUP)
    assert list(found["outcome"]) == list(AFTER + np.where(IDS <= 10, 4, 12))


def test_the_adam_recipe():
    Path("data/raw").mkdir(parents=True)
    people = pd.DataFrame({"USUBJID": [f"S-{k}" for k in IDS], "TRT01P": GROUP, "AGE": AGE})
    flags = {"ITTFL": np.where(IDS > 6, "Y", "N"), "DIABFL": RNG.choice(["Y", ""], N)}
    pyreadstat.write_xport(
        people.assign(SITEID=(701 + IDS % 4).astype(str), **flags), "data/raw/adsl.xpt"
    )
    visits = [
        people.assign(PARAMCD=test, AVISITN=week, BASE=BEFORE, AVAL=AFTER + week + len(test))
        for test in ("LDL", "CHOL")
        for week in (12, 24)
    ]
    pyreadstat.write_xport(pd.concat(visits)[::-1], "data/raw/adlb.xpt")
    trial = recipe("adam")
    assert list(trial.patients["outcome"]) == list((AFTER + 27 - BEFORE)[6:])
    assert set(trial.patients["DIABFL"]) == {"Y", "N"}
    assert [c.kind for c in trial.covariates] == ["number", "category", "category", "number"]
    assert [(e.reason, e.n) for e in trial.account.flow] == [("ITTFL is not Y", 6)]
    assert trial.account.warnings == []
    sources = Plan(load_config()).jobs("adam")["read"].sources
    assert [path.name for path in sources] == ["adsl.xpt", "adlb.xpt"]


def test_the_redcap_recipe():
    Path("data/raw").mkdir(parents=True)
    opened = IDS > 10
    first = pd.DataFrame({"record_id": IDS, "redcap_event_name": "baseline_arm_1", "group": GROUP})
    first = first.assign(
        age=AGE,
        score=BEFORE,
        visit_complete=2,
        history___1=opened * RNG.integers(2, size=N),
        history_complete=2 * opened,
    )
    later = pd.DataFrame({"record_id": IDS, "redcap_event_name": "week_12_arm_1", "score": AFTER})
    pd.concat([first, later[:-3]]).sort_values("record_id", kind="stable").to_csv(
        "data/raw/export.csv", index=False
    )
    trial = recipe("redcap")
    assert list(trial.patients["outcome"].dropna()) == list(1.0 * (AFTER <= BEFORE / 2))[:-3]
    assert list(trial.patients["history___1"].isna()) == list(~opened)
    assert "in 10 rows whose form, history, was never filled in" in trial.account.warnings[0].text
    assert "3 without a match" in trial.account.shaping[0]


def test_the_workbook_recipe(capsys):
    Path("data/raw").mkdir(parents=True)
    first = {"patient": IDS, "group": GROUP, "age": AGE, "region": RNG.choice(["NA", "EU"], N)}
    with pd.ExcelWriter("data/raw/trial.xlsx") as book:
        pd.DataFrame(first | {"score (baseline)": BEFORE}).to_excel(
            book, sheet_name="Baseline", index=False
        )
        later = pd.DataFrame({"Patient no": [f"{k}.0" for k in IDS], "score": AFTER})
        later[::-1].to_excel(book, sheet_name="Week12", index=False)
    trial = recipe("workbook")
    assert list(trial.patients["outcome"]) == list(AFTER - BEFORE)
    assert trial.arm_sizes(0) == {"drug": 80, "placebo": 40}
    assert set(trial.patients["region"]) == {"NA", "EU"}
    assert trial.account.warnings == []
    assert main(["check", "workbook"]) == 0
    assert "Recoded group: low dose to drug (40 rows)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"join": [{"table": "twice.csv", "by": "patient"}]}, "rows 2 and 62 share one.*'where'"),
        ({"join": [{"table": "other.csv", "by": "patient"}]}, "'x1'.*differs.*'prefix'"),
        ({"join": [{"table": "other.csv", "by": {"patient": "x0"}}]}, "matches no row"),
        ({"join": [{"by": "patient", "prefx": "a"}]}, "'join.prefx'. Did you mean 'prefix'"),
        ({"derive": {"z": "y * 2", "xz": "z + 1"}}, "'xz' is derived from the outcome"),
        ({"derive": {"xz": "arm == 'A'"}}, "'xz' is derived from the treatment"),
        ({"derive": {"x1": "x0"}}, "has such a column"),
        ({"derive": {"u": "v", "v": "x0"}}, "not derived before it"),
        ({"where": {"arm": "Z"}}, "'where' leaves no row"),
    ],
)
def test_refusals(keys, message):
    pd.concat([DATA, DATA]).to_csv("twice.csv", index=False)
    DATA.assign(x1=0).to_csv("other.csv", index=False)
    with pytest.raises(InputError, match=message):
        read(**keys)


def test_a_column_that_two_tables_share_matters_only_if_used():
    DATA.assign(x1=0, z=DATA["x4"] + 1).to_csv("other.csv", index=False, sep=";", decimal=",")
    trial = read(join=[{"table": "other.csv", "by": "patient"}], covariates=["x0", "z"])
    np.testing.assert_allclose(trial.patients["z"], DATA["x4"] + 1)


def test_the_keys_apply_in_order():
    frame = DATA.assign(x1=[-9, 1, 2] * 20, x2=[10, 0] * 30)
    keys = {"missing_values": [-9], "blank_means": {"x1": 1}, "recode": {"x1": {1: 2, 2: 1}}}
    trial = read(frame, **keys, derive={"xd": "x1 - x2"}, where={"xd": [-8, -9, 2]})
    assert set(zip(trial.patients["x1"], trial.patients["xd"], strict=True)) == {
        (2, -8),
        (1, -9),
        (2, 2),
    }
    assert trial.covariates[1].missing_codes == 20


def test_a_fault_in_a_row_that_is_left_out_stops_nothing():
    frame = DATA.assign(x1=["n.d.", "1", "2"] * 20, kept=["no", "yes", "yes"] * 20)
    assert read(frame, derive={"xd": "x1 * x0"}, where={"kept": "yes"}).account.n == 40


def test_one_run_lists_every_problem_with_yaml_that_settles_it():
    frame = DATA.astype(object)
    frame.loc[3, ["x1", "x2", "y"]] = "<5", "#DIV/0!", "n.d."
    with pytest.raises(InputError, match="5 problems") as refusal:
        read(frame, covariates=["x*", "absent"], arms=["A", "Z"])
    keys = {"missing_values": {}, "recode": {}}
    for key, value in re.findall(r"For example, (missing_values|recode): (.*)", str(refusal.value)):
        keys[key] |= yaml.safe_load(value)
    assert keys["recode"] == {"x1": {"<5": 2.5}}
    assert read(frame, **keys).account.n == 60


def test_recommend_takes_raw_columns(capsys):
    data = planted(400)
    data["weight"], data["height"] = 4 * (25 + data["x0"]), 2
    data["flag"], data["grade"] = (
        np.where(data["x2"] > 0, "Y", ""),
        np.array(["I", "II", "NA"])[data.index % 3],
    )
    data["y"] += 3 * (data["arm"] == "B") * ((data["x2"] > 0) - 1.0 * (data["grade"] == "NA"))
    keys = {
        "blank_means": {"flag": "N"},
        "not_missing": ["NA"],
        "recode": {"grade": {"I": "low", "II": "low"}},
        "derive": {"area": "height ** 2", "bmi": "weight / area", "unused": "x4 + 1"},
        "covariates": ["bmi", "flag", "grade"],
    }
    findings = analyse(data, methods=["sas"], stop="none", **keys)
    save_rules(findings)
    assert json.loads(Path("reports/study/rules/sas.json").read_text())["format"] == 2
    answers = []
    for new in (
        data[["patient", "weight", "height", "flag", "grade"]],
        read(data, **keys).patients,
    ):
        new.to_csv("new.csv")
        capsys.readouterr()
        assert main(["recommend", "study", "new.csv"]) == 0
        answers.append(pd.read_csv(io.StringIO(capsys.readouterr().out))["recommended"])
    assert list(answers[0]) == list(answers[1])
    assert answers[0].value_counts().to_dict() == results_of(findings).methods["sas"].assigned
    data[["weight", "flag", "grade"]].to_csv("new.csv")
    assert main(["recommend", "study", "new.csv"]) == 1
    assert "lacks 'height'" in capsys.readouterr().err


def test_these_keys_are_not_for_stard():
    keys = {"name": "a", "stard": {"archive": "synthetic"}, "cluster": "site"}
    with pytest.raises(InputError, match="'cluster' is for a table"):
        parse_config({"analyses": [keys]})
