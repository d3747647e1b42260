"""`append`, `take`, `fill_down`, `where` as an expression, `number()` and repeated headers."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import (
    analyse,
    check,
    planted,
    read_table,
    save_rules,
)

from prescriptive.cli import main
from prescriptive.formats import limits
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")


def kinds(trial):
    return [warning.kind for warning in trial.account.warnings]


def visits():
    """Each patient has one to three visits, in no order, at which y rises by one."""
    once = planted(60, 2)
    rows = [once[k * 20 :].assign(week=4 * k, y=once["y"] + k) for k in range(3)]
    return pd.concat(rows).sample(frac=1, random_state=0)


@pytest.mark.parametrize("how", ["mean", "sum", "min", "max"])
def test_take_summarizes_the_non_blank_values(how):
    data = visits().assign(y=lambda d: d["y"].mask((d["week"] == 4) & (d["x0"] > 0.5)))
    expected = data.dropna().groupby("patient")["y"].agg(how)
    trial = read_table(data, take=how)
    assert trial.patients["outcome"].sort_index().to_numpy() == pytest.approx(expected.to_numpy())
    assert (trial.account.n_source, trial.account.flow) == (60, [])
    assert trial.account.shaping[-1].endswith("made 60 of 120 rows.")
    assert ("taken_rows" in kinds(trial)) == (how == "sum")


@pytest.mark.parametrize(
    ("take", "expected"),
    [
        (
            {"last": "week"},
            lambda d: d.sort_values("week", kind="stable").groupby("patient")["y"].last(),
        ),
        (
            {"first": "seen"},
            lambda d: d.sort_values("week", kind="stable").groupby("patient")["y"].first(),
        ),
        ("first", lambda d: d.groupby("patient")["y"].first()),
    ],
)
def test_take_picks_a_whole_row_after_where(take, expected):
    data = visits().assign(seen=lambda d: (8 + d["week"]).map("2021-03-01 {:02d}:30".format))
    trial = read_table(data, take=take, where="week <= 4")
    right = expected(data[data["week"] <= 4])
    assert trial.patients["outcome"].sort_index().to_numpy() == pytest.approx(right.to_numpy())


def test_a_join_takes_too():
    visits().to_csv("visits.csv", index=False)
    joins = [
        {
            "table": "visits.csv",
            "by": "patient",
            "prefix": prefix,
            "where": "week < 8",
            "take": take,
        }
        for prefix, take in (("last_", {"last": "week"}), ("mean_", "mean"))
    ]
    trial = read_table(planted(60, 2), join=joins, derive={"gap": "last_y - mean_y"}, outcome="gap")
    assert trial.patients["outcome"].to_numpy() == pytest.approx([0] * 20 + [0.5] * 40)


def test_a_fixed_rule_sees_the_summarized_values():
    rule = {"if": "week > 1", "then": "B", "else": "A"}
    findings = analyse(
        visits(), take="mean", fixed_rules={"late": rule}, methods=["joint"], splits=2
    )
    assert results_of(findings).fixed_rules["late"].assigned == {"A": 20, "B": 40}


def test_copies_may_tie_but_rows_that_differ_may_not(capsys):
    data = visits()
    assert read_table(pd.concat([data, data]), take={"last": "week"}).account.n == 60
    tied = pd.concat([data, data.assign(y=0)])
    assert "cannot choose between rows" in check(capsys, tied, 1, take={"last": "week"})


def test_an_arm_that_differs_has_no_mean_even_if_it_is_a_number(capsys):
    data = visits().assign(arm=lambda d: 1 * (d["week"] > 0))
    assert "'arm' of trial.csv differs between rows" in check(capsys, data, 1, take="mean")


def test_where_accounts_for_a_blank_apart():
    data = planted().assign(x0=lambda d: d["x0"].mask(d.index < 3))
    trial = read_table(data, derive={"twice": "2 * x1"}, where="x0 > -1 and twice < 2")
    n_kept = ((data["x0"] > -1) & (data["x1"] < 1)).sum()
    left_out = {each.reason: each.n for each in trial.account.flow}
    assert left_out["A blank leaves open whether x0 > -1"] == 3
    assert sum(left_out.values()) == 200 - n_kept


def test_fill_down_gives_a_blank_the_value_above():
    data = planted().sort_values("arm", kind="stable")
    typed = data.assign(arm=data["arm"].drop_duplicates())
    assert list(read_table(typed, fill_down=["arm"]).patients["arm"]) == list(data["arm"])


@pytest.mark.parametrize(
    ("cells", "numbers", "doubt"),
    [
        (["7days", "12 days", "1 day", "9"], [7, 12, 1, 9], None),
        (["-1.5 kg", "+2.25kg", ".5 kg", "1,200.5 kg"], [-1.5, 2.25, 0.5, 1200.5], None),
        (["1,5 mg", "20,25 mg", "3 mg", "4 mg"], [1.5, 20.25, 3, 4], None),
        (["day-7", "Day 3", "day4", "day 10"], [7, 3, 4, 10], None),
        (["23 kg/m2", "31.5 kg/m2", "20", "19"], [23, 31.5, 20, 19], None),
        (["7 days", "2 weeks", "1 day", "3 days"], [7, 2, 1, 3], "mixed_units"),
        (["<5", "7", "8", "9"], [5, 7, 8, 9], "mixed_units"),
        (["7 days", "never", "1 day", "3 days"], [7, np.nan, 1, 3], "undefined_value"),
    ],
)
def test_number_reads_the_one_number_in_a_text(cells, numbers, doubt):
    data = planted().assign(typed=np.resize(cells, 200))
    if "1,5 mg" in cells:
        data = data.round(0).astype(dict.fromkeys(["x0", "x1", "x2", "x3", "x4", "y"], int))
    trial = read_table(data, derive={"x_n": "number(typed)"}, missing_covariates="impute")
    assert trial.patients["x_n"].to_numpy()[:4] == pytest.approx(numbers, nan_ok=True)
    assert kinds(trial) == ([doubt] if doubt else [])


def test_repeated_headers_are_both_covariates_through_to_recommend(capsys):
    data = planted().rename(columns={"x0": "score", "x1": "score"}).iloc[:, [1, 0, 5, 6, 7]]
    findings = analyse(data, covariates=["sco*"], methods=["joint"], splits=2)
    assert [each.name for each in findings.trial.baseline] == ["score", "score (2)"]
    assert results_of(findings).methods["joint"].selected == ["score (2)"]
    assert findings.warnings == []
    save_rules(findings)
    capsys.readouterr()
    assert main(["recommend", "study", "trial.csv"]) == 0
    assert len(pd.read_csv(io.StringIO(capsys.readouterr().out))) == 200
    assert kinds(read_table(data, covariates=["score"])) == ["repeated_header"]


def test_each_appended_file_is_read_in_its_own_way():
    first, second = planted(60, 2), planted(80, 2, seed=1)
    theirs = second.rename(columns={"y": "Ergebnis"}).assign(
        y=1, x1=second["x1"].mask(second.index < 2, -99)
    )
    theirs.to_csv("second.csv", index=False, sep=";", decimal=",")
    entry = {"table": "second.csv", "columns": {"y": "Ergebnis"}, "missing_values": [-99]}
    trial = read_table(first, append=[entry], study="source", missing_covariates="impute")
    assert trial.patients["outcome"].to_numpy() == pytest.approx([*first["y"], *second["y"]])
    assert trial.patients["x1"].isna().sum() == 2
    assert trial.account.studies == ["trial.csv", "second.csv"]
    assert trial.patients.index[60] == "second.csv/PT00000Q"
    assert kinds(trial) == []


def test_codes_that_mean_different_things_in_two_files_are_matched_by_label():
    data = planted(60, 2).assign(arm=lambda d: 1.0 + (d["arm"] == "B"))
    for name, labels in (("a.sav", {1: "drug", 2: "rest"}), ("b.sav", {1: "rest", 2: "drug"})):
        pyreadstat.write_sav(data, name, variable_value_labels={"arm": labels})
    trial = read_table(data, table="a.sav", append=["b.sav"], study="source")
    assert (trial.patients["arm"].to_numpy()[:60] != trial.patients["arm"].to_numpy()[60:]).all()


def test_a_column_that_a_file_lacks_is_warned_of_only_if_used():
    planted(60, 2, seed=1).drop(columns="x1").to_csv("second.csv", index=False)
    keys = {"append": ["second.csv"], "study": "source", "missing_covariates": "impute"}
    assert kinds(read_table(planted(60, 2), **keys)) == ["appended_column"]
    assert kinds(read_table(planted(60, 2), exclude=["x1"], **keys)) == []


@pytest.mark.parametrize("key", ["append", "join"])
def test_a_table_that_grows_past_the_limit_is_refused(key, capsys, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 2000)
    planted().to_csv("second.csv", index=False)
    entry = {"table": "second.csv"} | ({"by": "patient"} if key == "join" else {})
    assert f"the table that '{key}' makes" in check(capsys, planted(), 1, **{key: [entry]})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"take": "median"}, "{last: COLUMN}"),
        ({"take": {"first": "x0", "last": "x0"}}, "{last: COLUMN}"),
        ({"take": {"last": "wek"}}, "'take' names 'wek'"),
        ({"take": {"last": "arm"}}, "since 'take' puts the rows in its order"),
        ({"take": "mean", "id": None}, "needs 'id'"),
        ({"where": "x0"}, "must be a comparison"),
        ({"where": "x0 = 1"}, "Write == to compare"),
        ({"where": "x9 > 1"}, "'where' names 'x9'"),
        ({"where": "x0 > 99"}, "leaves no row"),
        ({"where": ["x0 > 1"]}, "or be one expression"),
        ({"fill_down": ["group"]}, "'fill_down' names 'group'"),
        ({"derive": {"x_n": "number(span)"}}, "does not hold one plain number"),
        ({"derive": {"x_n": "number(x0 + 1)"}}, "number takes one column"),
        ({"append": ["absent.csv"]}, "there is no file absent.csv"),
        ({"append": ["trial.csv"]}, "names a table twice"),
        ({"append": [{}]}, "needs 'table'"),
        ({"append": [{"table": "copy.csv", "colums": {}}]}, "Did you mean 'columns'"),
        ({"append": [{"table": "copy.csv", "columns": {"y": "z"}}]}, "'append.columns' names 'z'"),
        ({"append": ["copy.csv"]}, 'study: "source"'),
        ({"offset": "years"}, "time at risk under 'exposure'"),
        ({"treatment": ["arm", "x0"]}, "For a factorial trial"),
        ({"cost": 2}, "take the cost off the outcome"),
        ({"period": "x0"}, "name the subject under 'cluster'"),
        ({"weights": "x0"}, "Sampling weights are not supported, and nor are multiple imputation"),
    ],
)
def test_a_mistake_in_a_shaping_key_is_explained(keys, words, capsys):
    data = planted().assign(span="1-2 days")
    Path("copy.csv").write_text(data.to_csv(index=False))
    assert words in check(capsys, data, 1, **keys)
