"""Reading `visits` from long, joined and wide tables, and refusing what would be misread."""

import numpy as np
import pandas as pd
import pytest
from helpers import LONG, PLANTED, WEEKS, WIDE, analysis_of, as_long, check, followed, read_table

from prescriptive.errors import InputError

pytestmark = pytest.mark.usefixtures("here")
STORED = [f"outcome at week {week}" for week in WEEKS]
JOIN = {"table": "visits.csv", "by": "patient"}


def scores(analysed):
    return analysed.design_rows[STORED].sort_index().to_numpy()


def expected(wide):
    return pytest.approx(wide[["y2", "y4", "y8"]].dropna(how="all").to_numpy(), nan_ok=True)


def joined(wide, long, join=None, **keys):
    long.drop(columns=["arm", "x0", "x1"]).to_csv("visits.csv", index=False)
    once = wide.drop(columns=["y2", "y4", "y8"])
    return read_table(once, join=[JOIN | (join or {})], **LONG | keys)


def kinds(analysed):
    return [warning.kind for warning in analysed.account.warnings]


def test_long_joined_and_wide_tables_give_one_trial():
    wide = followed()
    wide.loc[:1, ["y2", "y4", "y8"]] = wide.loc[5:9, "y2"] = np.nan
    at_baseline = wide.drop(columns=["y2", "y4", "y8"]).assign(week=0, y=0.0)
    long = pd.concat([at_baseline, as_long(wide)]).sample(frac=1, random_state=0)
    every = [read_table(wide, **WIDE), read_table(long, **LONG), joined(wide, as_long(wide))]
    n_unseen = int(wide[["y2", "y4", "y8"]].isna().all(axis=1).sum())
    for analysed in every:
        assert scores(analysed) == expected(wide)
        pd.testing.assert_frame_equal(analysed.patients.sort_index(), every[0].patients)
        assert analysed.account.n_source == 120
        assert [(each.reason, each.n, each.is_loss) for each in analysed.account.flow] == [
            ("No outcome at any visit", n_unseen, True)
        ]
    assert "left out 120 rows of other visits: 120 where it is 0." in every[1].account.shaping[0]
    assert every[2].account.notes[0].endswith(" 120 rows.")
    assert "other visits" not in every[2].account.shaping[1]


def test_visits_may_be_named_in_words_and_an_earlier_one_may_count():
    wide, names = followed(), {2: "Week 2", 4: "Week 4", 8: "End of study"}
    long = as_long(wide).replace({"week": names})
    plan = {"column": "week", "values": ["week 2", "Week 4", "End of study"], "at": "WEEK 4"}
    analysed = read_table(long, visits=plan)
    assert analysed.account.outcome.visits.counting == "Week 4"
    assert analysed.observed.to_numpy() == pytest.approx(wide["y4"].to_numpy(), nan_ok=True)


def test_a_visit_may_be_derived_from_a_joined_column():
    wide = followed()
    long = as_long(wide).assign(day=lambda d: 7 * d.pop("week"))
    assert scores(joined(wide, long, derive={"week": "day / 7"})) == expected(wide)


def test_a_patient_whose_rows_where_leaves_out_is_lost_or_outside_the_population():
    wide = followed()
    long = as_long(wide).assign(test="score")
    other = long.assign(test="weight", y=70.0)
    data = pd.concat([long[long["patient"] != "PT00003Q"], other])
    analysed = read_table(data, where="test == 'score' and x0 < 1.5", **LONG)
    outside, lost = analysed.account.flow
    assert (outside.n, outside.is_loss) == ((wide["x0"] >= 1.5).sum(), False)
    assert (lost.reason, lost.n) == ("No outcome where test == 'score'", 1)
    assert scores(analysed) == expected(wide.drop(3).query("x0 < 1.5"))


def test_a_join_of_the_table_to_itself_brings_the_baseline_score():
    wide = followed()
    long = pd.concat(
        [as_long(wide), as_long(wide).query("week == 2").assign(week=0, y=wide["x0"].tolist())]
    )
    keys = {"join": {"by": "patient", "where": {"week": 0}, "prefix": "at_0_"}, "outcome": "change"}
    keys |= {"derive": {"change": "y - at_0_y"}, "covariates": ["at_0_y"]}
    analysed = read_table(long, **LONG | keys)
    assert scores(analysed) + wide[["x0"]].to_numpy() == expected(wide)
    assert kinds(analysed) == ["missing_data"]


def test_a_baseline_value_may_stand_on_any_one_row():
    wide = followed()
    long = as_long(wide).assign(x0=np.nan, x1=np.nan, arm=None)
    at_baseline = wide.drop(columns=["y2", "y4", "y8"]).assign(week=0)
    analysed = read_table(pd.concat([long, at_baseline]), **LONG)
    pd.testing.assert_frame_equal(analysed.patients, read_table(wide, **WIDE).patients)
    assert "after_treatment" not in kinds(analysed)


def test_a_covariate_that_is_filled_in_only_later_is_warned_of():
    long = as_long(followed())
    analysed = read_table(long.assign(x0=long["x0"].where(long["week"] == 8)), **LONG)
    (warning,) = (each for each in analysed.account.warnings if each.kind == "after_treatment")
    assert warning.columns == ("x0",)


def test_a_visit_that_copies_a_baseline_column_is_warned_of():
    wide = followed()
    analysed = read_table(wide.assign(start=wide["y2"]), **WIDE, adjust=["start"])
    assert analysed.account.warnings[0].doubt.startswith(
        "The outcome at week 2 is a copy of 'start'"
    )


@pytest.mark.parametrize("column", ["x0", "arm"])
def test_a_column_that_changes_between_a_patients_rows_is_refused(column):
    long = as_long(followed(400))
    row = long.index[long["week"] == 8][-1]  # past the rows that are looked at first
    long["x0"] = long["x0"].astype(str) + np.where(long["week"] == 4, "0", "")
    assert read_table(long, **LONG).account.n == 400
    long.loc[row, column] = {"x0": "9", "arm": "B" if long.loc[row, "arm"] == "A" else "A"}[column]
    with pytest.raises(InputError, match=f"'{column}' .* changes between rows {row} and {row + 2}"):
        read_table(long, **LONG)


def twice():
    wide = followed()
    long = as_long(wide).assign(day=1)
    return wide, pd.concat([long, long[:1].assign(y=99.0, day=2)], ignore_index=True)


@pytest.mark.parametrize(
    ("take", "value"),
    [("first", lambda y: y), ({"last": "day"}, lambda y: 99), ("mean", lambda y: (y + 99) / 2)],
)
def test_take_says_which_of_a_visits_rows_to_keep(take, value):
    wide, long = twice()
    wide.loc[0, "y2"] = value(wide.loc[0, "y2"])
    assert scores(read_table(long, take=take, **LONG)) == expected(wide)
    assert scores(joined(wide, long, take=take)) == expected(wide)
    assert scores(joined(wide, long, join={"take": take})) == expected(wide)


def test_two_rows_for_one_visit_are_refused():
    wide, long = twice()
    with pytest.raises(InputError, match=f"rows 2 and {len(long) + 1} .* one patient at week 2"):
        read_table(long, **LONG)
    with pytest.raises(InputError, match=f"rows 2 and {1_000_001 + len(long)} .* at week 2"):
        joined(wide, long)


def test_rows_that_the_file_imputed_are_counted_by_patient():
    long = as_long(followed().fillna({"y4": 0.1, "y8": 0.1}))
    long["DTYPE"] = np.where(long["y"] == 0.1, "LOCF", "")
    (stand_in,) = read_table(long, **LONG).account.stand_ins
    assert sum(stand_in.by_arm.values()) == followed()["y8"].isna().sum()
    assert scores(read_table(long, where="is_blank(DTYPE)", **LONG)) == expected(followed())


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        ({}, {"visits": {"column": "week", "values": [2, 4, 9]}}, "names '9', which column 'week'"),
        ({}, {"visits": {"column": "wek", "values": [2, 4]}}, "Did you mean 'week'"),
        ({}, {"covariates": ["x0", "week"]}, "'week' is the visits.column"),
        ({"y": lambda d: d["y"].mask(d["week"] == 4)}, {}, "nobody has an outcome at week 4"),
        (
            {"y": lambda d: d["y"].mask((d["week"] == 8) & (d["arm"] == "B"))},
            {},
            "arm 'B' has nobody with an outcome at week 8, the visit that counts",
        ),
        (
            {
                "y": lambda d: d["y"].mask((d["week"] == 8) & (d["arm"] == "B")),
                "site": lambda d: np.where(d["x0"] > 0, "north", "south"),
            },
            {"study": "site"},
            "lacks arm 'B' at week 8",
        ),
        ({"y": lambda d: np.where(d["y"] > 0, "well", "ill")}, {}, "with the key 'event'"),
        ({"y": lambda d: d["y"].astype(object).mask(d.index == 7, "ill")}, {}, "in row 9"),
    ],
)
def test_bad_visits_get_a_clear_error(change, keys, message, capsys):
    assert message in check(capsys, as_long(followed()).assign(**change), status=1, **LONG | keys)


def test_an_earlier_visit_is_no_covariate(capsys):
    shown = check(capsys, followed(), status=1, **WIDE, covariates=["x0", "y2"])
    assert "'y2' is the outcome at visit 2, so it cannot be among the covariates" in shown


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (LONG | {"exposure": 1}, "'visits' with 'exposure' is not supported"),
        (LONG | {"scale": [1, 2]}, "'visits' with 'scale' is not supported"),
        (LONG | {"survival": {"status": "s", "horizon": 1}}, "'visits' with 'survival'"),
        (LONG | {"second_stage": {"treatment": "t"}}, "'visits' with 'second_stage'"),
        (LONG | {"propensity": "estimated"}, "'visits' with 'propensity: estimated'"),
        (LONG | {"missing_outcomes": "failure"}, "'visits' with 'missing_outcomes: failure'"),
        (LONG | {"id": None}, "'visits.column' needs 'id'"),
        (WIDE | {"outcome": "y"}, "must be the one of 'visits.columns' that counts"),
        ({"visits": [2, 4]}, "should name a column and its values"),
        ({"visits": {"colum": "week"}}, "unknown key 'visits.colum'. Did you mean 'column"),
        ({"visits": {"values": WEEKS}}, "needs either 'column' and 'values'"),
        ({"visits": {"column": "week", "values": [8]}}, "two or more visits"),
        ({"visits": {"column": "week", "values": [8, 2]}}, "in order of time"),
        ({"visits": {"column": "week", "values": WEEKS, "at": 6}}, "'visits.at' is 6"),
        ({"visits": {"column": "week", "values": list(range(5000))}}, "the limit is 30"),
    ],
)
def test_the_config_alone_refuses(keys, message):
    with pytest.raises(InputError, match=message):
        analysis_of(**PLANTED | keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outcome": "remission_hrsd"}, "'visits' with 'outcome: remission_hrsd' is not supported"),
        ({"stard": {"archive": "synthetic", "week": 6}}, "'visits' with 'stard.week'"),
        (LONG, "takes no column"),
        ({"visits": {"values": [0, 2]}}, "weeks of the level, above 0"),
    ],
)
def test_the_config_of_stard_alone_refuses(keys, message):
    with pytest.raises(InputError, match=message):
        analysis_of(**{"stard": {"archive": "synthetic"}, "visits": {"values": WEEKS}} | keys)


def remedy(analysed):
    (warning,) = (each for each in analysed.account.warnings if each.kind == "missing_data")
    return warning.remedy


def test_the_warning_of_losses_points_to_visits_that_are_not_used():
    wide, in_rows = followed(), 'visits: {"column": "week", "values": [2, 4, 8]}'
    assert 'visits: {"columns": {"2": "y2", "4": "y4", "8": "y8"}}' in remedy(
        read_table(wide, outcome="y8")
    )
    assert in_rows in remedy(read_table(as_long(wide), where={"week": 8}))
    by_join = joined(wide, as_long(wide), join={"where": "week == 8"}, visits=None)
    assert in_rows in remedy(by_join)

    assert "visits" not in remedy(read_table(wide.drop(columns=["y2", "y4"]), outcome="y8"))
    binary = wide.assign(y8=(wide["y8"] > 0).astype(float).where(wide["y8"].notna()))
    assert "visits" not in remedy(read_table(binary, outcome="y8"))
    assert remedy(read_table(wide, **WIDE)) == ""


def test_check_counts_those_seen_and_fits_the_model(capsys):
    wide = followed(240, share=0.25)
    wide.loc[wide["arm"] == "B", ["y2", "y4", "y8"]] *= 3
    shown, seen = check(capsys, wide, **WIDE), wide.groupby("arm")["y8"]
    assert "Mean by arm: A: {:g}, B: {:g}".format(*seen.mean()) in shown
    assert "week 8 (counts) {} {}".format(*seen.count()) in " ".join(shown.split())
    unequal = "Warning: The outcome varies more in arm B than in arm A"
    assert unequal not in shown
    common = WIDE | {"visits": WIDE["visits"] | {"covariance": "common"}}
    assert unequal in check(capsys, wide, **common)
