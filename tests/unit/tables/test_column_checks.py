"""Columns that mislead, each beside a clean one that resembles it."""

import numpy as np
import pandas as pd
import pytest
from helpers import check, planted, read_table
from hypothesis import given
from hypothesis import strategies as st

from prescriptive.cli import main
from prescriptive.tables.checks.amounts import OUTCOME_GAP, n_outliers
from prescriptive.tables.values import decimal_marks, parse_numbers, plain_numbers, without_blanks

pytestmark = pytest.mark.usefixtures("here")


def doubts(frame, **keys):
    return [
        (warning.kind, *warning.columns) for warning in read_table(frame, **keys).account.warnings
    ]


@pytest.mark.parametrize(
    ("used", "other", "codes", "warns"),
    [
        ("TRT01A", "TRT01P", "AB", True),
        ("TRT01A", "TRT01PN", (1, 2), True),
        ("ACTARM", "ARM", "AB", True),
        ("drug_received", "group", "AB", True),
        ("treatment", "randomised_to", "AB", True),
        ("TRT01P", "TRT01A", "AB", False),
        ("group", "group_received", "AB", False),
        ("TRT01A", "TRT02P", "AB", False),
    ],
)
def test_the_arm_received(used, other, codes, warns):
    data = planted()
    arm = data.pop("arm")
    data[other] = arm.map(dict(zip("AB", codes, strict=True)))
    assert doubts(data.assign(**{used: arm}), treatment=used) == []
    data[used] = arm.mask(data.index < 30, "A")
    assert doubts(data, treatment=used) == [("arm_received", used, other)] * warns


@pytest.mark.parametrize(
    ("name", "unit", "units", "factor", "warns"),
    [
        ("LBORRES", "LBORRESU", ("mmol/L", "mg/dL"), 18, True),
        ("LBSTRESN", "LBSTRESU", ("a", "b"), 18, True),
        ("weight", "Einheit", ("kg", "lb"), 2.2, True),
        ("glucose", "unit", ("mmol/L", "mg/dL"), 18, True),
        ("glucose", "glucose_unit", ("mmol/L", "mg/dL"), 1, False),
        ("stay", "unit", ("ICU", "ward"), 3, False),
        ("weight", "sex", ("F", "M"), 2, False),
    ],
)
def test_a_column_in_two_units(name, unit, units, factor, warns):
    data = planted()
    data[name] = (20 + data["y"] + data["x4"] ** 2) * np.resize([1, factor], 200)
    data[unit] = np.resize(units, 200)
    assert doubts(data, outcome=name) == [("mixed_units", name, unit)] * warns
    assert doubts(data, adjust=[name]) == [("mixed_units", name, unit)] * warns
    converted = {"z": f"if_else({unit} == '{units[1]}', {name} / {factor}, {name})"}
    assert doubts(data, derive=converted, outcome="z") == []


@pytest.mark.parametrize(
    ("text", "value"), [("<3", "1.5"), ("< 0.5", "0.25"), (">200", "200.0"), ("BLQ", '"A NUMBER"')]
)
def test_a_result_beyond_a_limit_is_to_be_recoded(text, value, capsys):
    data = planted().assign(y=lambda d: d["y"].mask(d["y"] < -1, text))
    shown = check(capsys, data, 1)
    assert f'For example, recode: {{"y": {{"{text}": {value}}}}}' in shown
    assert "missing_values" not in shown


LATER = ["score_week4", "scoreWk12", "hamd_month_3", "bdi.2m", "w12_bdi", "bdi_post", "V3.depth"]
BASELINE = [
    *("score_week0", "bdi.pre", "V1.depth", "t1dm", "t2dm", "falls_12m", "age_months", "cd40"),
    *("cd80", "drinks_past_30_days", "weeks_pregnant", "postcode", "post_menopausal", "hb_day1"),
    *("menopausal", "item_1", "item_2", "fev1_pre_bd", "fev1_post_bd", "vitamin_b12", "walk_6m"),
]


def test_columns_that_are_named_for_a_later_time():
    names = BASELINE + LATER
    values = np.random.default_rng(0).normal(size=(200, len(names)))
    data = planted().join(pd.DataFrame(values, columns=names))
    assert doubts(data, covariates=names) == [("later_name", *LATER)]
    assert doubts(data, adjust=["bdi.2m"]) == [("later_name", "bdi.2m")]
    derived = {"x_change": "score_week4 - score_week0"}
    assert doubts(data, derive=derived) == [("later_name", "score_week4")]
    assert doubts(data, adjust=["score_week4"], labels={"score_week4": "Baseline score"}) == []
    assert doubts(data, labels={"x0": "Score at week 6"}) == [("later_name", "x0")]
    series = data.rename(columns={"x0": "pain_1", "x1": "pain_2", "y": "pain_3"})
    keys = {"outcome": "pain_3", "covariates": ["pain_1", "pain_2"]}
    assert doubts(series, **keys) == [("later_name", "pain_2")]


@pytest.mark.parametrize("is_analysed", [True, False])
def test_a_stray_row_does_not_hide_clusters(is_analysed):
    data = planted(300).assign(uc=np.arange(300) % 30, arm=np.resize(["A", "B"], 300))
    data.loc[0, ["arm", "y"]] = "B", 1 if is_analysed else np.nan
    assert doubts(data) == [("clusters", "uc")]
    assert doubts(data, cluster="uc") == [("clusters", "uc")] * is_analysed


def test_a_setting_that_only_one_arm_has_is_no_cluster():
    data = planted(300)
    data["flow"] = (10 + data.index % 15).astype("str").where(data["arm"] == "A", "none")
    data.loc[data.index[data["arm"] == "B"][:2], "flow"] = ["10", "failed"]
    assert doubts(data) == []


def test_unused_columns_about_what_came_later_are_no_strata():
    data = planted(400)
    follows_the_arm = 1 * ((data["arm"] == "A") | (data["x0"] > 0.5))
    later = ["Per_protocol", "protocol", "site_reaction", "hospitalized", "atrial_fibrillation"]
    later += ["clinical_response", "administration", "resource_use"]
    assert doubts(data.assign(**dict.fromkeys(later, follows_the_arm)), covariates=["x1"]) == []
    for name in ("STUDYID", "Site no", "stratum_age"):
        found = doubts(data.assign(**{name: follows_the_arm}), covariates=["x1"])
        assert found == [("unlike_arms", name)]


def typed_on_first_rows(n_without):
    once = planted(100, 2)
    first = once.assign(arm=once["arm"].mask(once.index >= 100 - n_without), week=4)
    return pd.concat([first, once.assign(arm=None, week=8)]).sort_index(kind="stable")


def test_fill_down_gives_no_patient_anothers_arm():
    keys = {"fill_down": ["arm"], "where": {"week": 8}}
    trial = read_table(typed_on_first_rows(15), **keys)
    assert list(trial.patients["arm"]) == list(planted(100, 2)["arm"][:85])
    assert ("filled_down", "arm") in doubts(typed_on_first_rows(50), **keys)
    blocks = pd.concat([planted(100, 2)] * 2).sort_values(["arm", "patient"], kind="stable")
    blocks = blocks.assign(
        week=np.resize([4, 8], 200), arm=blocks["arm"].mask(blocks["arm"].duplicated())
    )
    assert (read_table(blocks, **keys).account.n, doubts(blocks, **keys)) == (100, [])


@pytest.mark.parametrize("is_joined", [False, True])
def test_a_missing_code_is_noticed_before_a_mean_hides_it(is_joined):
    once, keys = planted(100, 2), {"take": "mean"}
    data = pd.concat([once, once.assign(y=once["y"].mask(once.index < 9, -99))])
    if is_joined:
        data.to_csv("visits.csv", index=False)
        data = once.drop(columns="y")
        keys = {"join": [{"table": "visits.csv", "by": "patient", **keys}]}
    assert "holds -99 in 9 rows" in read_table(data, **keys).account.warnings[0].text
    declared = read_table(data, missing_values=[-99], **keys)
    assert declared.patients["outcome"].to_numpy() == pytest.approx(once["y"].to_numpy())
    assert declared.account.warnings == []


@pytest.mark.parametrize("wild", [[12500], [130], [-4000, 5000]])
def test_a_wild_outcome(wild):
    data = planted().assign(y=lambda d: 12 + d["y"])
    data.loc[: len(wild) - 1, "y"] = wild
    assert doubts(data) == [("outlier", "y")]
    assert doubts(data, not_missing={"y": wild}) == []


def test_a_wild_covariate():
    data = planted()
    data.loc[0, "x1"] = 17500
    assert doubts(data) == [("outlier", "x1")]


def test_skewed_outcomes_are_seldom_called_wild():
    """The test's level is 0.2% for each of five counts, in a tail heavier than these."""
    rng, n_warned = np.random.default_rng(0), 0
    for n in np.resize([40, 200, 2000], 500):
        cost, stay = rng.lognormal(7, 1.5, n), np.ceil(rng.lognormal(1, 1, n))
        for y in (cost, stay, cost * (rng.random(n) < 0.3), rng.standard_t(3, n)):
            n_warned += n_outliers(-np.sort(-np.abs(y - np.median(y))), OUTCOME_GAP) > 0
    assert n_warned / 2000 < 0.01


@pytest.mark.parametrize(
    ("case", "words", "means"),
    [
        ("composite-with-blanks", None, "0.44, B: 0.485"),
        ("dropouts-vanish", "29% of A (29 of 100) and 63% of B", None),
        (
            "carried-forward-rows",
            "DTYPE is LOCF) for 57 patients (11 with A",
            "7.10225, B: 6.67778",
        ),
        ("baseline-row-as-outcome", "baseline row for 32 patients (5 with A", None),
        ("arm-received", "differs from 'TRT01P'", "11.6975, B: 11.823"),
        ("mixed-units", "column 'LBORRESU' says", "6.13767, B: 6.02467"),
        ("below-detection", "For example, recode", "8.591, B: 4.134"),
        ("named-for-a-later-time", "'score_week4' is named", "25.171, B: 24.9645"),
        ("clusters-and-a-stray-row", 'cluster: "uc"', None),
        ("unused-adherence", None, "12.072, B: 11.491"),
        ("filled-from-another-patient", "not for 15 patients", None),
        ("code-inside-a-mean", "holds -99", "11.9481, B: 12.1175"),
        ("one-wild-outcome", "Column 'score' of trial.csv has 1 value", "2415.55, B: 2685.58"),
    ],
)
def test_each_made_up_file_gives_what_it_must(case, words, means, trial_data, capsys, monkeypatch):
    monkeypatch.chdir(trial_data.parent / "cases" / case)
    is_sound = words is None or case == "dropouts-vanish"
    assert main(["check", "as_typed"]) == (0 if is_sound else 1)
    shown = "".join(capsys.readouterr())
    assert words in shown if words else "Warning" not in shown
    if words and means:
        main(["check", "settled"])
        shown = "".join(capsys.readouterr())
        assert words not in shown
    assert means is None or f"Mean by arm: A: {means}" in shown


@given(st.lists(st.from_regex(r"-?[0-9]{1,4}(\.[0-9]{1,4})?|NA|", fullmatch=True), min_size=1))
def test_the_quick_way_to_read_plain_numbers_agrees_with_the_careful_one(cells):
    text = pd.Series(cells, dtype="str")
    if (quick := plain_numbers(text)) is None:
        assert decimal_marks(text) == set()
    else:
        assert decimal_marks(text) == ({"."} if "." in "".join(cells) else set())
        pd.testing.assert_series_equal(quick, parse_numbers(without_blanks(text), "."))
