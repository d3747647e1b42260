"""Everyone who was assigned is counted, and an outcome that was not observed is said not to be."""

import numpy as np
import pandas as pd
import pytest
from helpers import planted, read_table, visits

pytestmark = pytest.mark.usefixtures("here")


def assigned(analysed):
    """Count those who were assigned, as the account gives them."""
    losses = [each.by_arm for each in analysed.account.flow if each.is_loss]
    return {
        arm: n + sum(loss.get(arm, 0) for loss in losses)
        for arm, n in analysed.arm_sizes(0).items()
    }


def warnings_of(trial):
    return {warning.kind: warning.text for warning in trial.account.warnings}


def flow(trial):
    return [(each.reason, each.by_arm) for each in trial.account.flow]


@pytest.mark.parametrize(
    "keys",
    [
        {"where": {"week": 8}},
        {"where": "week == 8"},
        {"where": {"week": 8}, "id": None},
        {"where": {"late": 1}, "derive": {"late": "week > 6"}},
        {"where": "week > 4", "take": "mean"},
        {
            "where": {"week": 8},
            "derive": {"group": "if_else(arm == 'A', 'A', 'B')"},
            "treatment": "group",
        },
    ],
)
def test_those_without_the_visit_are_assigned_and_lost(keys):
    assert read_table(visits(), **keys).arm_sizes(0) == {"A": 100, "B": 100}
    trial = read_table(visits(), **keys, missing_outcomes="exclude")
    assert assigned(trial) == {"A": 100, "B": 100}
    assert [by_arm for _, by_arm in flow(trial)] == [{"A": 10, "B": 45}]
    assert trial.account.n_source == 200
    assert "10% of A (10 of 100) and 45% of B (45 of 100)" in warnings_of(trial)["missing_data"]


def test_the_patients_are_found_under_any_name_and_a_lost_one_is_no_blank_tick():
    data = visits().rename(columns={"patient": "who"}).assign(y=lambda d: d["y"].abs(), died=1)
    trial = read_table(data, id=None, where={"week": 8}, survival={"status": "died", "horizon": 5})
    assert (trial.account.n_source, assigned(trial)) == (200, {"A": 100, "B": 100})


def test_weights_apply_to_them_as_in_a_table_of_one_row_each():
    data = visits()
    wide = (
        data[data["week"] == 0]
        .drop(columns="y")
        .merge(data.query("week == 8")[["patient", "y"]], "left")
    )
    long = read_table(data, where={"week": 8}, missing_outcomes="weight")
    pd.testing.assert_frame_equal(
        long.patients, read_table(wide, missing_outcomes="weight").patients
    )
    assert long.account.lacks_outcomes


@pytest.mark.parametrize("where", [{"week": 8, "age": 70}, "(age > 60 and week == 8)"])
def test_a_condition_on_the_patient_chooses_a_population_and_loses_nobody(where):
    trial = read_table(visits(), where=where, missing_outcomes="exclude")
    assert assigned(trial) == {"A": 50, "B": 50}
    assert [by_arm for _, by_arm in flow(trial)] == [{"A": 50, "B": 50}, {"A": 5, "B": 22}]
    assert "only of patients for whom age" in trial.account.population[0]
    assert warnings_of(read_table(planted(), where="x0 > 0")) == {}


def test_an_age_that_rises_during_follow_up_still_chooses_a_population():
    data = visits().assign(age=lambda d: 40 + 10 * d["x0"] + d["week"] / 52)
    data.loc[data["patient"] == "PT00020Q", "age"] = [39.9, 40, 40.1]
    trial = read_table(data, where="age > 40", take={"last": "week"})
    assert assigned(trial) == trial.arm_sizes(0)


def test_a_screening_failure_and_a_fault_in_an_unused_row_stop_nothing():
    data = visits().astype({"y": object})
    data.loc[data["week"] < 8, "y"] = "not done"
    data.loc[data["patient"] == "PT00100Q", "arm"] = "Screen Failure"
    trial = read_table(data, where={"week": 8}, derive={"twice": "2 * y"}, outcome="twice")
    assert assigned(trial) == {"A": 100, "B": 99}
    assert flow(trial)[0] == ("In an arm outside this comparison", {})


def test_a_condition_on_the_outcome_or_on_its_joined_visit_loses_patients():
    data = visits()
    data.assign(usable=np.where(data["x0"] < 1, "Y", "N")).to_csv("visits.csv", index=False)
    join = {"table": "visits.csv", "by": "patient", "where": {"week": 8}, "prefix": "end_"}
    once = data[data["week"] == 0]
    for where in ("not is_blank(end_y)", {"end_usable": "Y"}):
        trial = read_table(once, join=[join], outcome="end_y", where=where)
        assert assigned(trial) == {"A": 100, "B": 100}


def test_patients_who_are_only_in_the_joined_file_are_warned_of():
    data = visits()
    data.query("week == 0")[["patient", "arm"]].to_csv("arms.csv", index=False)
    trial = read_table(
        data.query("week == 8").drop(columns="arm"), join=[{"table": "arms.csv", "by": "patient"}]
    )
    assert "gives an arm to 55 patients" in warnings_of(trial)["uncounted_patients"]


@pytest.mark.parametrize("is_joined", [False, True])
def test_a_last_value_that_stands_in_for_a_later_one_is_counted(is_joined):
    data, keys = visits(), {"take": {"last": "week"}}
    if is_joined:
        data.to_csv("visits.csv", index=False)
        data = data.query("week == 0").drop(columns=["y", "week"])
        keys = {"join": [{"table": "visits.csv", "by": "patient", **keys}]}
    warning = warnings_of(read_table(data, **keys))["carried_forward"]
    assert "before week 8 for 50 patients (10 with A and 40 with B)" in warning
    assert "baseline row for 5 patients (0 with A and 5 with B)" in warning
    assert "take'" in warning


def test_dates_and_scattered_last_visits():
    data = visits()
    data["seen"] = pd.Timestamp("2021-03-01") + pd.to_timedelta(data["week"] * 7, "D")
    assert "40 with B" in warnings_of(read_table(data, take={"last": "seen"}))["carried_forward"]
    stayed = data.groupby("patient").filter(lambda rows: len(rows) == 3)
    scattered = stayed.assign(day=7 * stayed["week"] + np.resize(range(11), len(stayed)))
    assert warnings_of(read_table(scattered, take={"last": "day"})) == {}


@pytest.mark.parametrize(
    ("name", "marks", "is_imputed"),
    [
        ("DTYPE", ("", "LOCF"), True),
        ("DTYPE", ("", "AVERAGE"), False),
        ("record", ("observed", "carried forward"), True),
        ("imputed", (0, 1), True),
        ("y_locf", ("N", "Y"), True),
        ("x0_imputed", (0, 1), False),
    ],
)
def test_rows_that_the_file_marks_as_imputed(name, marks, is_imputed):
    data = planted().assign(arm=np.repeat(["A", "B"], 100))
    data[name] = np.repeat([marks[1], marks[0], marks[1]], [3, 188, 9])
    keys = {"covariates": ["x0", "x1"]}
    found = warnings_of(read_table(data, **keys))
    assert list(found) == ["carried_forward"] * is_imputed
    if is_imputed:
        assert "12 patients (3 with A and 9 with B)" in found["carried_forward"]
        assert name in found["carried_forward"]
        known = read_table(data, where=f"is_blank({name}) or not is_blank({name})", **keys)
        assert (warnings_of(known), len(known.account.stand_ins)) == ({}, 1)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"derive": {"z": "log(score)"}, "outcome": "z"}, "derive"),
        ({"derive": {"z": "died + disabled > 0"}, "outcome": "z"}, "derive"),
        ({"recode": {"score": {"0": None}}, "outcome": "score"}, "recode"),
        ({"missing_values": ["<3"], "outcome": "level"}, "missing_values"),
        ({"where": "score > 0", "outcome": "score"}, "where"),
        ({"outcome": "disabled"}, "missing_outcomes"),
    ],
)
def test_weights_are_offered_only_for_blanks_that_the_config_did_not_make(keys, key):
    data = planted().assign(died=np.resize([1, 0, 0], 200))
    is_alive = data["died"] == 0
    data["score"], data["level"] = is_alive * np.exp(data["y"] / 3), data["y"].where(is_alive, "<3")
    data["disabled"] = (1 * (data["y"] > 0)).where(is_alive)
    warnings = read_table(data, **keys, missing_outcomes="exclude").account.warnings
    (warning,) = (w for w in warnings if w.kind == "missing_data")
    assert warning.key == key
    assert ("missing_outcomes: weight" in warning.text) == (key == "missing_outcomes")


def test_warnings_call_the_arms_by_their_names():
    data = planted(150, share=0.2).assign(arm=lambda d: 1 + (d["arm"] == "B"))
    data["y"] = (1 * (data["x0"] > 1.5)).mask((data["arm"] == 2) & (data["x1"] > 0))
    data["x_dose"] = data["x2"].where(data["arm"] == 1)
    keys = {"arm_names": {1: "placebo", 2: "drug"}, "missing_covariates": "impute"}
    found = warnings_of(read_table(data, **keys))
    assert set(found) >= {"missing_data", "small_arm", "few_events", "after_treatment"}
    assert all("drug" in text or "placebo" in text for text in found.values())
    assert not any(f"rm {k}" in text for text in found.values() for k in (1, 2))
