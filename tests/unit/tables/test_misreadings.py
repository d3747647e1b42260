"""Files whose stored values are not what they seem: R's classes, codes, stray arms and joins."""

import numpy as np
import pyreadstat
import pytest
from helpers import (
    PLANTED,
    TESTS,
    analyse,
    analysis_of,
    analysis_set_of,
    check,
    planted,
    render_page,
)

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError
from prescriptive.formats.reading import read_table
from prescriptive.tables.columns import Columns

DATA = planted(60, 2)
BIRTHS = {1: "Vaginal", 2: "Assisted", 3: "Caesarean"}
pytestmark = pytest.mark.usefixtures("here")


def r_column(name):
    table = read_table(TESTS / "files/classes.rds", [], Reading())
    return Columns(table, Reading()), table.place(name, "covariates")


@pytest.mark.parametrize(
    ("name", "values", "label"),
    [
        ("integer64", [314, -1, np.nan, 0], None),
        ("labelled64", [314, -1, np.nan, 0], "Count"),
        ("difftime", [1, 2.5, np.nan, 4], "difftime (weeks)"),
        ("hms", [30, 60, np.nan, 3600], "hms (secs)"),
        ("itime", [30, 60, np.nan, 3600], "itime (secs)"),
        ("as_is", [1, 2, np.nan, 4], None),
        ("scaled", [-1, 0, np.nan, 1], None),
    ],
)
def test_a_number_of_an_r_class_has_its_true_value(name, values, label):
    columns, place = r_column(name)
    np.testing.assert_array_equal(columns.numbers(place), values)
    assert columns.table.labels.get(place) == label


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("long_id", ["9007199254740993", "9007199254740992", "", "-9007199254740995"]),
        ("integer64", ["314", "-1", "", "0"]),
        ("idate", ["2021-03-31", "2021-04-01", "2021-04-02", "2021-04-03"]),
        ("labelled_date", ["2021-03-31", "2021-04-01", "2021-04-02", "2021-04-03"]),
        ("endless_date", ["2021-03-31", "", "", "2021-04-03"]),
        ("ordered", ["low", "high", "", "low"]),
        ("haven", ["Alive", "Dead", "", "Alive"]),
    ],
)
def test_an_id_date_or_category_of_an_r_class_keeps_its_text(name, values):
    columns, place = r_column(name)
    assert list(columns.labels(place).fillna("").str.removesuffix(" 00:00:00")) == values


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("surv", "class 'Surv'.*two columns"),
        ("posixlt", "as.POSIXct"),
        ("unknown", "class 'packed'"),
        ("labelled_unknown", "class 'packed'"),
        ("list", "holds lists"),
    ],
)
def test_an_r_column_that_cannot_be_read_is_refused_when_used(name, message):
    columns, place = r_column(name)
    with pytest.raises(InputError, match=f"'{name}'.*{message}"):
        columns.covariate(place)


def labelled(y, labels, suffix=".dta"):
    write = pyreadstat.write_dta if suffix == ".dta" else pyreadstat.write_sav
    write(DATA.assign(y=np.resize(y, 60)), f"trial{suffix}", variable_value_labels={"y": labels})
    return {"table": f"trial{suffix}"}


@pytest.mark.parametrize("suffix", [".dta", ".sav"])
def test_labelled_kinds_are_not_averaged_in_silence(capsys, suffix):
    table = labelled([1, 2, 3, 3], BIRTHS, suffix)
    warning = check(capsys, status=1, **table).split("Error: ")[1]
    assert "3 (Caesarean)" in warning
    assert "under 'event'" in warning
    assert "Warning" not in check(capsys, numeric=["y"], **table)
    settled = check(capsys, event="Caesarean", **table)
    assert "Warning" not in settled
    assert "'Assisted' and 'Vaginal' all count as no event" in settled


def test_a_kind_that_may_mean_unknown_is_doubted_until_a_key_settles_it(capsys):
    keys = labelled([1, 2, 3, 3], BIRTHS | {2: "Not recorded"}) | {"event": "Caesarean"}
    assert "In column 'y'" in check(capsys, status=1, **keys).split("Error")[1]
    assert "Warning: In column 'y'" not in check(capsys, not_missing={"y": [2]}, **keys)


@pytest.mark.parametrize(
    ("labels", "event"), [({0: "Dead", 1: "Alive"}, "Alive"), ({0: "Yes", 1: "No"}, "Yes")]
)
def test_a_labelled_binary_outcome_says_which_label_counts(capsys, labels, event):
    assert f"The event: y = {event}" in check(capsys, **labelled([0, 1], labels))


def test_the_report_names_the_event_under_another_name_for_the_outcome(here):
    keys = labelled([0, 1], {0: "Dead", 1: "Alive"}) | {
        "outcome_name": "Status",
        "methods": ["sas"],
    }
    page = render_page(analyse(DATA, **keys), here)
    assert "The event is \u201cy = Alive\u201d" in page


@pytest.mark.parametrize("code", ["999", "-9", "0"])
def test_a_code_among_words_is_named(capsys, code):
    data = DATA.assign(x1=np.resize(["primary", "secondary", "college", "primary", code], 60))
    shown = check(capsys, data, status=1)
    assert f"also {code} in 12 rows" in shown
    assert "primary" not in shown
    assert "Warning" not in check(capsys, missing_values={"x1": [code]})


def test_a_code_among_the_words_of_an_outcome_a_category_or_an_arm_is_named(capsys):
    words = np.resize(["yes", "no", "yes", "no", "999"], 60)
    assert "also 999" in check(capsys, DATA.assign(y=words), status=1)
    assert "the category '999'" in check(capsys, DATA.assign(x1=words), categorical=["x1"])
    assert "the category '999'" in check(capsys, DATA.assign(arm=words), 1)


def with_arm(value, n):
    return DATA.assign(arm=DATA["arm"].map({"A": "TAU", "B": "BtheB"}).mask(DATA.index < n, value))


@pytest.mark.parametrize(
    "value", ["Screen Failure", "SCRNFAIL", "Not randomised", "Withdrawn", "Excluded"]
)
def test_patients_who_had_no_arm_are_not_a_treatment(capsys, value):
    shown = check(capsys, with_arm(value, 12), 1)
    assert f"holds '{value}' (12 patients)" in shown
    assert 'arms: ["BtheB", "TAU"]' in shown
    assert "Warning" not in check(capsys, arms=["TAU", "BtheB"])


@pytest.mark.parametrize(
    "value", ["No treatment", "Untreated", "Waiting list", "BtheB+", "Screening"]
)
def test_a_true_third_arm_is_not_doubted(capsys, value):
    assert "Warning" not in check(capsys, with_arm(value, 20))


@pytest.mark.parametrize("typo", ["BtheB*", "BthB"])
def test_a_misspelt_arm_is_to_be_matched(capsys, typo):
    advice = f'recode: {{"arm": {{"{typo}": "BtheB"}}}}'
    assert advice in check(capsys, with_arm(typo, 1), status=1)
    assert advice in check(capsys, status=1, arms=["TAU", "BtheB"])
    assert "Warning" not in check(capsys, recode={"arm": {typo: "BtheB"}})


def joined(ours, theirs, later_options=None, **keys):
    DATA.assign(x1=ours).drop(columns="y").to_csv("trial.csv", index=False)
    later = DATA.assign(x1=theirs)[["patient", "x1", "y"]].iloc[::-1]
    later.to_csv("later.csv", index=False, **later_options or {})
    join = [{"table": "later.csv", "by": "patient"}]
    return analysis_set_of(analysis_of(**PLANTED, join=join, **keys))


@pytest.mark.parametrize(
    ("x", "blank", "later_options"),
    [
        (DATA["x1"], None, {}),
        (DATA["x1"], None, {"sep": ";", "decimal": ","}),
        (DATA["x1"], -99, {}),
        (DATA["x1"].gt(0).map({True: "north", False: "south"}), None, {}),
    ],
)
def test_a_column_in_both_tables_takes_the_values_of_either(x, blank, later_options):
    ours, theirs = (x.mask(rows, blank) for rows in (x.index < 5, x.index >= 50))
    trial = joined(ours, theirs, later_options, missing_values=[-99])
    assert list(trial.patients["x1"]) == list(x)
    assert "It filled in blanks of x1 (5 rows)." in trial.account.shaping[0]
    assert trial.account.warnings == []


def test_columns_that_differ_are_refused_and_ones_that_never_meet_are_doubted():
    x = DATA["x1"]
    with pytest.raises(InputError, match=r"differs from column 'x1' of later.csv, in 1 row"):
        joined(x.mask(x.index < 5), x.mask(x.index == 9, 0))
    (warning,) = joined(x.mask(x.index < 5), x.where(x.index < 5)).account.warnings
    assert (warning.kind, warning.columns) == ("joined_column", ("x1",))
