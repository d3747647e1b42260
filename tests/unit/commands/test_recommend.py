import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import FOUR_METHODS, analyse, planted, save_rules

from prescriptive.cli import main
from prescriptive.learning.learners.registry import make_learner

pytestmark = pytest.mark.usefixtures("here")


def trial(seed=0, n=400):
    data = planted(n, seed=seed).assign(
        x_site=np.array(["north", "south", "None"])[np.arange(n) % 3]
    )
    data["y"] += 3 * (data["arm"] == "B") * ((data["x_site"] == "south") - 0.3)
    return data


@pytest.fixture
def recommend(capsys):
    def run(frame, *options, status=0):
        frame.to_csv("new.csv", index=False)
        capsys.readouterr()
        assert main(["recommend", "study", "new.csv", *options]) == status
        out, err = capsys.readouterr()
        return out and pd.read_csv(io.StringIO(out), dtype={"id": str}), err

    return run


@pytest.mark.parametrize("sign", [1, -1])
def test_a_saved_rule_gives_what_the_fitted_learner_gives(recommend, sign):
    data, new = trial(), trial(1, 50)
    save_rules(
        analyse(
            data.assign(y=sign * data["y"]), better={1: "higher", -1: "lower"}[sign], **FOUR_METHODS
        )
    )
    for method in ("sas", "s_score", "lasso", "joint"):
        rule = make_learner(method).fit(data.filter(regex="^x"), data["arm"], data["y"])
        found, err = recommend(
            new[[*rule.selected_[::-1], "patient"]], *["--method", method] * (method != "sas")
        )
        assert list(found["id"]) == list(new["patient"])
        assert list(found["recommended"]) == list(rule.predict(new))
        np.testing.assert_allclose(
            found[["predicted_A", "predicted_B"]], sign * rule.predict_outcomes(new), atol=1e-8
        )
        assert "beats_every_arm" in err


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rule_with_a_threshold_is_saved_in_format_2(recommend, sign):
    data, new = trial(), trial(1, 200)
    data["y"] += 6 * (data["arm"] == "B") * ((data["x2"] > 0) - 0.5)
    better = "higher" if sign > 0 else "lower"
    save_rules(
        analyse(
            data.assign(y=sign * data["y"]),
            methods=["average", "sas"],
            better=better,
            primary="average",
        )
    )
    formats = [
        json.loads(path.read_text())["format"]
        for path in sorted(Path("reports/study/rules").iterdir())
    ]
    assert formats == [2, 1]
    rule = make_learner("average").fit(data.filter(regex="^x"), data["arm"], data["y"])
    found, _ = recommend(new)
    assert list(found["recommended"]) == list(rule.predict(new))
    np.testing.assert_allclose(
        found[["predicted_A", "predicted_B"]], sign * rule.predict_outcomes(new), atol=1e-8
    )


def test_blanks_and_strange_values_are_never_silent(recommend):
    save_rules(analyse(trial(), methods=["joint"], missing_covariates="exclude"))
    new = pd.DataFrame(
        {"patient": ["007", "=1+1", "9"], "x0": [np.nan, 4.5, 0], "X_SITE ": " NORTH"}
    )
    found, err = recommend(new)
    assert list(found["id"]) == ["007", "'=1+1", "9"]
    assert list(found["recommended"].fillna("")) == ["", "B", "A"]
    assert list(found["note"].fillna("")) == ["blank: x0", "outside the training range: x0", ""]
    assert "'x0' is outside the training range" in err
    assert "lacks 'x0'" in recommend(new.drop(columns="x0"), status=1)[1]
    assert (
        "'x_site' of new.csv holds 'west'" in recommend(trial().assign(x_site="west"), status=1)[1]
    )
    assert "no rule for the method 'sas'" in recommend(new, "--method", "sas", status=1)[1]


def test_an_analysis_that_imputed_fills_blanks_with_its_means_and_says_so(recommend):
    data = trial()
    save_rules(analyse(data, methods=["joint"], missing_covariates="impute", missing_values=[-99]))
    found, _ = recommend(pd.DataFrame({"x0": [-99, data["x0"].mean()], "x_site": "north"}))
    assert found["predicted_B"][0] == pytest.approx(found["predicted_B"][1])
    assert list(found["note"].fillna("")) == ["imputed: x0", ""]


def test_without_ids_an_empty_row_is_not_skipped_silently(recommend):
    save_rules(analyse(planted(), methods=["joint"]))
    assert "skip 1 empty row" in recommend(pd.DataFrame({"x0": [1, np.nan, -1]}))[1]


def test_predicted_probabilities_stay_between_0_and_1(recommend):
    save_rules(analyse(trial().assign(y=lambda d: 1 * (d["y"] > 0)), methods=["sas"]))
    found, _ = recommend(trial(1, 2).assign(x0=[-5, 5]))
    assert list(found["predicted_B"]) == [0, 1]
    assert found["note"].str.endswith("probability capped at 0 or 1").all()


def test_the_second_stage_may_depend_on_the_first_arm(recommend):
    data = planted(400).assign(later=np.arange(400) % 2)
    data["y"] += 4 * data["later"] * ((data["arm"] == "B") - 0.5)
    save_rules(analyse(data, methods=["joint"], second_stage={"treatment": "later"}))
    found, _ = recommend(planted(2).assign(arm=["A", "B"]), "--stage", "2", "--method", "joint")
    assert list(found["recommended"]) == [0, 1]


def test_an_unknown_analysis_is_named(capsys):
    Path("reports/study/rules").mkdir(parents=True)
    assert main(["recommend", "../study", "new.csv"]) == 1
    assert "Did you mean 'study'" in capsys.readouterr().err


def test_an_impossible_value_gets_no_arm(recommend):
    data = planted(400, 2).assign(x_item=np.resize(range(5), 400))
    data["x0"] = (50 + 10 * data["x0"]).round()
    data["y"] += 2 * (data["arm"] == "B") * (data["x_item"] - 2)
    save_rules(analyse(data, methods=["joint"]))
    new = pd.DataFrame({"x0": [650, -3, 50, 50, 90, 50.5], "x_item": [4, 4, 6, 0.3, 4, 4], "x1": 0})
    found, err = recommend(new)
    assert list(found["recommended"].fillna("")) == ["", "", "", "", "B", "B"]
    assert found["predicted_B"][:4].isna().all()
    assert "'x_item' is unlike the trial's values for 2 patients" in err


@pytest.mark.parametrize(("gain", "advised"), [(0, ""), (1, "B")])
def test_without_a_rule_that_helps_everyone_gets_the_reports_advice(recommend, gain, advised):
    data = planted(200, 20)
    data["y"] = data["x1"] - data.groupby("arm")["x1"].transform("mean")
    data["y"] += gain * (data["arm"] == "B")
    save_rules(analyse(data.drop(columns="x1"), methods=["sas"]))
    found, err = recommend(data)
    assert set(found["recommended"].dropna()) == set(advised)
    assert "what the report advises" in err
    assert found["predicted_B"].isna().all()
    assert recommend(data, "--method", "sas")[0].drop(columns="note").notna().all(axis=None)
