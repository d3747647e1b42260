"""Times to an event, against statsmodels' Kaplan-Meier estimate and simulated truth."""

import csv
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import (
    PLANTED,
    QUICK,
    analysis_of,
    analysis_set_of,
    findings_of,
    planted,
    render,
)
from hypothesis import assume, given
from hypothesis import strategies as st
from statsmodels.duration.survfunc import SurvfuncRight

from prescriptive import Censored, ModelAverage, heterogeneity_test, validated_value
from prescriptive.errors import InputError
from prescriptive.outcomes.time_to_event.censoring import completed
from prescriptive.report.answers import answers
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")
SURVIVAL = {"status": "died", "event": 1, "horizon": 20}


def timed(n=400, seed=0):
    """B lowers the hazard where x0 is high. Times are whole, so most are tied."""
    data, rng = planted(n, seed=seed), np.random.default_rng([seed, 1])
    benefit = np.where(data["arm"] == "B", 1, -1) * data["x0"]
    event, lost = np.ceil(rng.exponential(15 * np.exp(benefit))), rng.integers(1, 50, n)
    return data.drop(columns="y").assign(days=np.minimum(event, lost), died=1 * (event <= lost))


def analysis_for(data, survival=SURVIVAL, **keys):
    data.to_csv("trial.csv", index=False)
    return analysis_of(**PLANTED | QUICK | {"outcome": "days", "survival": survival} | keys)


def read(data, survival=SURVIVAL, **keys):
    return analysis_set_of(analysis_for(data, survival, **keys))


def kaplan_meier(time, happened, horizon):
    curve = SurvfuncRight(np.asarray(time), np.asarray(happened))
    early = curve.surv_times <= horizon
    heights = np.append(1, curve.surv_prob[early])
    widths = np.diff([0, *curve.surv_times[early], horizon])
    return {"restricted_mean": heights @ widths, "event_free": heights[-1]}


@given(
    st.lists(st.tuples(st.integers(0, 8), st.booleans()), min_size=3, max_size=30),
    st.sampled_from([1, 3, 4.5, 8]),
    st.sampled_from(["restricted_mean", "event_free"]),
)
def test_the_mean_is_the_kaplan_meier_figure_whatever_the_ties(patients, horizon, measure):
    time, happened = map(np.array, zip(*patients, (8, False), strict=True))
    assume(happened[time <= horizon].any())
    y = completed(Censored(time, happened, horizon, measure), np.zeros(len(time), int), ["A"])
    assert y.mean() == pytest.approx(kaplan_meier(time, happened, horizon)[measure], abs=1e-10)


def test_the_standard_error_is_greenwoods():
    data = timed(2000)
    y = completed(
        Censored(data["days"], data["died"], 20, "event_free"), np.zeros(2000, int), ["A"]
    )
    curve = SurvfuncRight(data["days"], data["died"])
    assert y.std() / 2000**0.5 == pytest.approx(curve.surv_prob_se[curve.surv_times <= 20][-1])


def test_without_censoring_it_is_the_time_itself():
    time, arm = np.array([1.0, 5, 9, 2, 30, 4]), np.array([0, 0, 0, 1, 1, 1])
    assert list(completed(Censored(time, [True] * 6, 10), arm, "AB")) == [1, 5, 9, 2, 10, 4]


def test_python_finds_the_rule_for_a_bad_event_and_its_opposite_for_a_good_one():
    data = timed()
    X, outcome = data.filter(regex="^x"), Censored(data["days"], data["died"], horizon=20)
    best = np.where(data["x0"] > 0, "B", "A")
    assert (ModelAverage().fit(X, data["arm"], outcome).predict(X) == best).mean() > 0.85
    assert (ModelAverage().fit(X, data["arm"], -outcome).predict(X) == best).mean() < 0.15
    assert heterogeneity_test(X, data["arm"], outcome).covariates[0].name == "x0"
    assert validated_value(ModelAverage(), X, data["arm"], outcome, n_splits=10).beats_every_arm()
    shuffled = Censored(data["days"][::-1], data["died"][::-1], horizon=20)
    with pytest.raises(InputError, match="different pandas indexes"):
        ModelAverage().fit(X, data["arm"], shuffled)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, -2], [1, 0], 1), "negative"),
        (([1, 2], [1, 2], 1), "only true and false"),
        (([1, 2], [0, 0], 1), "false for everyone"),
        (([1, np.nan], [1, 0], 1), "missing"),
        (([1, 2], [1], 1), "one value for each"),
        (([1, 2], [1, 0], 0), "horizon must"),
        (([1, 2], [1, 0], 1, "median"), "measure must"),
    ],
)
def test_python_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        Censored(*arguments)


@pytest.mark.parametrize("measure", ["restricted_mean", "event_free"])
@pytest.mark.parametrize(
    ("name", "codes", "event"),
    [
        ("died", {0: 0, 1: 1}, None),
        ("died", {0: "no", 1: "Yes"}, None),
        ("status", {0: 1, 1: 2}, 2),
        ("status", {0: "Alive", 1: "Dead"}, ["dead"]),
        ("CNSR", {0: 1, 1: 0}, None),
        ("CNSR", {0: 2, 1: 0}, 0),
    ],
)
def test_status_as_people_code_it(name, codes, event, measure):
    data = timed().assign(arm=lambda d: d["arm"].where(d.index % 3 > 0, "C"))
    keys = {"status": name, "event": event, "horizon": 20, "measure": measure}
    trial = read(data.assign(**{name: data["died"].map(codes)}), keys)
    means = trial.patients.groupby("arm")["outcome"].mean()
    for arm, own in data.groupby("arm"):
        assert means[arm] == pytest.approx(kaplan_meier(own["days"], own["died"], 20)[measure])
    assert trial.account.warnings == []


def test_a_blank_time_or_status_is_a_missing_outcome():
    data = timed().astype({"died": float})
    data.loc[0, "days"] = data.loc[1, "died"] = np.nan
    flow = read(data, missing_outcomes="exclude").account.flow
    assert [(e.reason, e.n) for e in flow] == [("No outcome", 2)]
    assert read(data).patients["outcome"].isna().sum() == 2


@pytest.mark.parametrize(
    ("change", "survival", "keys", "message"),
    [
        ({"days": lambda d: d["days"] - 2}, {}, {}, "negative time in .* rows.*'missing_values'"),
        ({}, {"horizon": 365}, {}, r"past the follow-up of arm .*Set 'horizon' to 4\d or less"),
        ({}, {"horizon": 0.5}, {}, "no event happened by the horizon"),
        ({"died": 1}, {"horizon": 50, "measure": "event_free"}, {}, "same outcome at the horizon"),
        ({}, {"event": "dead"}, {}, "'dead', which column 'died' .* never holds"),
        ({"cens": lambda d: d["died"]}, {"status": "cens", "event": None}, {}, "nothing says"),
        ({"died": lambda d: d["died"].replace(0, np.nan)}, {}, {}, "'blank_means'"),
        ({}, {}, {"covariates": ["x0", "died"]}, "'died' is the survival.status"),
        ({}, {}, {"event": 1}, "'event' beside 'survival'"),
        ({}, {}, {"second_stage": {"treatment": "x1"}}, "'survival' with 'second_stage'"),
        ({}, {"horizn": 1}, {}, "'survival.horizn'. Did you mean 'horizon'"),
    ],
)
def test_refusals(change, survival, keys, message):
    with pytest.raises(InputError, match=message):
        read(timed().assign(**change), SURVIVAL | survival, **keys)


@pytest.mark.parametrize(
    ("no_time", "remedy"),
    [(np.nan, {"blank_means": {"days": 25}}), (0, {"recode": {"days": {0: 25}}})],
)
def test_a_time_that_is_given_only_for_events(no_time, remedy):
    data = timed().assign(
        died=lambda d: 1 * (d["days"] <= 25), days=lambda d: d["days"].clip(0, 25)
    )
    as_saved = data.assign(days=data["days"].where(data["died"] == 1, no_time))
    n_censored = (data["died"] == 0).sum()
    with pytest.raises(InputError, match=f"blank or 0 for {n_censored} of the {n_censored} pat"):
        read(as_saved)
    (warning, *_) = read(lost_early(as_saved, data.index < 40)).account.warnings
    assert "without the event. Without them" in warning.text
    settled = read(as_saved, **remedy)
    assert list(settled.patients["outcome"]) == pytest.approx(list(data["days"].clip(0, 20)))
    assert settled.account.warnings == []


def dated():
    data, start = timed(), pd.Timestamp("2020-01-01")
    end = start + pd.to_timedelta(data["days"], "D")
    died = data["died"] == 1
    return data.assign(start=start, death=end.where(died), seen=end.where(~died))


def test_a_time_and_a_status_from_dates():
    derive = {
        "dead": "not is_blank(death)",
        "followed": "days_between(start, if_else(dead, death, seen))",
    }
    trial = read(dated(), {"status": "dead", "horizon": 20}, derive=derive, outcome="followed")
    assert list(trial.patients["outcome"]) == list(read(dated()).patients["outcome"])


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("death - start", "holds dates where numbers belong.*days_between"),
        ("days_between(start, death)", "blank or 0 for .* if_else under 'derive'.$"),
    ],
)
def test_a_wrong_time_from_dates_gets_one_remedy(expression, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(dated(), derive={"followed": expression}, outcome="followed")
    assert "problems" not in str(refusal.value)


def test_times_that_are_missing_regardless_of_the_event_are_only_missing():
    data = timed().assign(days=lambda d: d["days"].mask(d.index % 3 == 0))
    assert not any("blank or 0" in warning.text for warning in read(data).account.warnings)


def lost_early(data, who):
    lost = who & (data["days"] > 3)
    return data.assign(days=data["days"].mask(lost, 3), died=data["died"].mask(lost, 0))


def reversed_status(data):
    """Follow-up ends on day 5, and 1 marks those who were censored."""
    censored = (data["days"] > 5) | (data["died"] == 0)
    return data.assign(days=data["days"].clip(upper=5), died=1 * censored)


@pytest.mark.parametrize("horizon", [4, 5])
def test_a_reversed_status_is_named_when_it_leaves_nothing_to_analyse(horizon):
    without_dropouts = reversed_status(timed().assign(died=1))
    with pytest.raises(InputError, match="censoring is not being read as the event"):
        read(without_dropouts, SURVIVAL | {"horizon": horizon})


@pytest.mark.parametrize(
    ("change", "survival", "warning"),
    [
        (lambda d: lost_early(d, d.index % 5 > 0), {}, "Censoring is heavy in arm A"),
        (
            lambda d: lost_early(d, d["x3"] > 1),
            {"censoring": "independent"},
            "Censoring depends on .* with 'x3'\\.",
        ),
        (lambda d: d.assign(died=d["died"].mask(d.index < 9, 2)), {}, "competing event"),
        (lambda d: d.assign(CNSR=1 - d["died"]), {"status": "CNSR"}, "0 for the event in ADaM"),
        (reversed_status, {"horizon": 5}, "as if censoring were read as the event"),
        (lambda d: d.assign(died=d["died"] * (d.index < 12)), {}, "only . patients had the event"),
        (lambda d: d.assign(x4=d["died"]), {}, "'x4' is a copy of the outcome"),
    ],
)
def test_warnings(change, survival, warning):
    found = [each.text for each in read(change(timed()), SURVIVAL | survival).account.warnings]
    assert pd.Series(found).str.contains(warning).any(), found


def test_independent_censoring_seldom_draws_a_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(100):
            data = timed(200, seed).assign(x4=lambda d: 1 * (d["x4"] > 2))
            outcome = Censored(data["days"], data["died"], 20)
            heterogeneity_test(data.filter(regex="^x"), data["arm"], outcome)
    assert len(caught) <= 4  # at the level of 1%, five or more have a chance of 0.3%


def test_the_report_speaks_in_days_and_counts_those_at_risk(here):
    data = timed()
    analysis = analysis_for(data, methods=["average", "lasso"])
    findings = findings_of(analysis)
    assert findings.finding == "rule_helps"
    assert "without the event in the first 20 days was" in answers(findings).answers[0].details
    assert " days better than giving everyone A" in answers(findings).answers[2].details
    assert "in-sample, and tend to flatter the rule" in render(findings, here)
    assert "Number at risk" in (here / "figures/kaplan_meier_by_group.svg").read_text()
    rows = list(csv.DictReader((here / "tables/at_risk.csv").read_text().splitlines()))
    at_risk = [int(row["At risk at 10"]) for row in rows]
    assert at_risk[:2] == list((data["days"] >= 10).groupby(data["arm"]).sum())
    assert sum(at_risk[2:]) == sum(at_risk[:2])
    in_groups = [int(row["At risk at 0"]) for row in rows[2:]]
    assigned = results_of(findings).methods["average"].assigned
    assert [sum(in_groups[:2]), sum(in_groups[2:])] == list(assigned.values())
