"""Clean trials in which a plain method gives the wrong answer, analysed with the defaults."""

import re

import docx
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import (
    PLANTED,
    PROVENANCE,
    analyse,
    analysis_of,
    effects_of,
    first_screen,
    planted,
    render,
    text_of,
)
from scipy import stats
from scipy.special import expit
from statsmodels.stats.proportion import confint_proportions_2indep

from prescriptive.config.loading import parse_config
from prescriptive.report.page import write_report
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")
THREE_VISITS = {"outcome": "y3", "visits": {"columns": {k: f"y{k}" for k in (1, 2, 3)}}}


def outcome_of(data, **keys):
    data.to_csv("trial.csv", index=False)
    return effects_of(analysis_of(**PLANTED | {"subgroups": []} | keys)).outcomes["main"]


def effect_of(data, **keys):
    return outcome_of(data, **keys).effects["B"]


def without_an_effect(n, **keys):
    """Return a trial in which x1 is prognostic, with a generator for what the test adds."""
    data, rng = planted(n, 2, **keys), np.random.default_rng([n, 1])
    return data.assign(y=data["x1"] + rng.normal(size=n)), data["arm"] == "B", rng


def test_a_study_has_its_own_course():
    data, _, rng = without_an_effect(800)
    is_second = data.index >= 400
    data["study"] = np.where(is_second, "second", "first")
    data["arm"] = np.where((data.index % 4 == 0) != is_second, "B", "A")
    for k in (1, 2, 3):
        data[f"y{k}"] = data["y"] + 2 * k * is_second + rng.normal(size=800)
    found = effect_of(data, study="study", **THREE_VISITS).difference
    within = sm.OLS.from_formula("y3 ~ arm + study", data).fit().params["arm[T.B]"]
    assert found.estimate == pytest.approx(within, abs=0.01)


def test_each_arm_has_its_own_covariance():
    data, on_b, rng = without_an_effect(6000)
    carried, y = np.where(on_b, 0.3, 0.9), rng.normal(size=6000)
    stays = np.ones(6000, bool)
    for k in (1, 2, 3):
        data[f"y{k}"] = np.where(stays, y, np.nan)
        stays &= rng.random(6000) < expit(1 + 2 * y)
        y = carried * y + np.sqrt(1 - carried**2) * rng.normal(size=6000)
    found = outcome_of(data, **THREE_VISITS)
    assert not found.effects["B"].difference.excludes(0)
    assert found.course.dropout.effects["B"].common_covariance.difference.high < -0.1


def lost_by_severity(n=2000):
    data, on_b, rng = without_an_effect(n)
    is_lost = rng.random(n) < expit(-1.8 + np.where(on_b, -1.2, 1.2) * data["x1"])
    return data.assign(y=data["y"].mask(is_lost))


def test_missing_outcomes_are_weighted_for_and_the_completers_stand_beside():
    data = lost_by_severity()
    findings = analyse(data)
    effect = findings.average.effects["B"]
    assert not effect.difference.excludes(0)
    welch = stats.ttest_ind(*(data["y"][data["arm"] == a].dropna() for a in "BA"), equal_var=False)
    plain = effect.unweighted.difference
    assert [plain.low, plain.high] == pytest.approx(list(welch.confidence_interval()))
    assert plain.low > 0
    assert "Among the completers alone" in text_of(findings)
    assert "analysed all" not in text_of(findings)


def test_the_weighted_interval_is_that_of_the_stacked_estimating_equations():
    data, means, variances = lost_by_severity(4000), {}, {}
    for arm, own in data.groupby("arm"):
        seen, z = own["y"].notna().to_numpy(), sm.add_constant(own[["x0", "x1"]].to_numpy())
        chance, y = sm.Logit(1.0 * seen, z).fit(disp=0).predict(), own["y"].fillna(0).to_numpy()
        means[arm] = np.average(y, weights=seen / chance)
        parts = seen / chance * (y - means[arm])
        slopes = np.linalg.solve(z.T * chance * (1 - chance) @ z, z.T @ (parts * (1 - chance)))
        variances[arm] = ((parts - (seen - chance) * (z @ slopes)) ** 2).sum() / len(own) ** 2
    found = outcome_of(data).effects["B"].estimates["difference"]
    assert found.value == pytest.approx(means["B"] - means["A"], abs=0.01)
    assert found.se == pytest.approx(np.sqrt(sum(variances.values())), rel=0.04)


@pytest.mark.parametrize("n_lost", [3, 100])
def test_losses_that_nothing_predicts_cost_nothing(n_lost):
    data = planted(400, 2).sort_values(["arm", "x1"], kind="stable", ignore_index=True)
    data.loc[np.linspace(0, 399, n_lost).round(), "y"] = np.nan
    effect = effect_of(data)
    of_completers = effect_of(data, missing_outcomes="exclude").difference
    assert vars(effect.difference) == pytest.approx(vars(of_completers))
    assert effect.unweighted is None


def test_censoring_by_a_covariate_is_allowed_for():
    data, on_b, rng = without_an_effect(3000)
    frail = data["x1"] = 1 * (data["x1"] > 0)
    event = rng.exponential(np.where(frail, 8, 40))
    leaving = rng.exponential(np.where(frail & on_b, 10, 200))
    data = data.assign(y=np.minimum(event, leaving), died=1 * (event < leaving))

    def restricted_mean(own):
        times = stats.CensoredData.right_censored(own["y"], own["died"] == 0)
        return stats.ecdf(times).sf.evaluate(np.arange(0.0005, 20, 0.001)).sum() / 1000

    sizes = data.groupby(["arm", "x1"]).size()
    strata = pd.Series({cell: restricted_mean(own) for cell, own in data.groupby(["arm", "x1"])})
    standardized = {arm: np.average(strata[arm], weights=sizes[arm]) for arm in "AB"}
    plain = restricted_mean(data[on_b]) - restricted_mean(data[~on_b])
    effect = effect_of(data, covariates=["x1"], survival={"status": "died", "horizon": 20})
    assert effect.difference.estimate == pytest.approx(
        standardized["B"] - standardized["A"], abs=0.01
    )
    assert not effect.difference.excludes(0)
    assert not effect.ratios["hazard"].excludes(1)
    assert effect.unweighted.difference.estimate == pytest.approx(plain, abs=0.01)
    assert effect.unweighted.difference.low > 0


@pytest.mark.parametrize("measure", ["binary", "count", "restricted_mean", "event_free"])
def test_a_small_arm_without_events_is_not_shown_to_be_better(measure):
    data = planted(240, 2, share=0.25).assign(years=1.0)
    had = (data["arm"] == "A") & (data.groupby("arm").cumcount() < 7)
    data, keys = data.assign(y=1 * had, died=1 * had), {"better": "lower"}
    if measure == "count":
        keys["exposure"] = "years"
    elif measure != "binary":
        data["y"] = np.where(had, np.linspace(0.1, 0.9, 240), 1)
        keys = {"survival": {"status": "died", "horizon": 1, "measure": measure}}
    found = outcome_of(data, margin=0.005, **keys)
    assert found.ranking.better_arm is None
    assert not found.effects["B"].difference.excludes(0)
    assert not found.effects["B"].non_inferiority.shown


def test_a_trial_in_which_everyone_was_cured_can_show_non_inferiority(here):
    findings = analyse(planted(180, 2, share=1 / 3).assign(y=1), margin=0.1)
    tested = findings.average.effects["B"].non_inferiority
    worst = confint_proportions_2indep(60, 60, 120, 120, method="newcomb")[0]
    assert (tested.shown, tested.worst) == (True, pytest.approx(worst, abs=0.002))
    assert 'class="calculator' not in render(findings, here)


def test_the_headline_names_no_winner_from_one_pair_of_six():
    data, _, _ = without_an_effect(240)
    data["arm"] = np.resize(list("ABCD"), 240)
    by_arm = data.groupby("arm")["y"]
    standard = (data["y"] - by_arm.transform("mean")) / by_arm.transform("std")
    data["y"] = standard + data["arm"].map({"A": 0, "B": 0.21, "C": -0.21, "D": 0})
    assert 0.02 < stats.ttest_ind(*(data["y"][data["arm"] == arm] for arm in "BC")).pvalue < 0.03
    findings = analyse(data)
    assert not findings.average.ranking.beaten
    assert "no treatment is shown to be the best" in first_screen(findings)[0]


@pytest.mark.parametrize("key", ["study", "cluster"])
def test_harms_keep_their_intervals_and_their_place_in_the_advice(key):
    data, on_b, rng = without_an_effect(400)
    data["site"] = data.index % 20
    data["bleed"] = 1 * (rng.random(400) < np.where(on_b, 0.3, 0.05))
    findings = analyse(data, harms={"columns": ["bleed"], "serious": ["bleed"]}, **{key: "site"})
    found = results_of(findings).harms.terms["bleed"].differences["B"]
    if key == "study":
        fit = sm.OLS.from_formula("bleed ~ arm + C(site)", data).fit(cov_type="HC2")
    else:
        fit = sm.OLS.from_formula("bleed ~ arm", data).fit(
            cov_type="cluster", cov_kwds={"groups": data["site"]}
        )
    assert [found.low, found.high] == pytest.approx(list(fit.conf_int().loc["arm[T.B]"]), abs=0.02)
    assert "more had harms with B" in first_screen(findings)[3]


def test_a_blank_covariate_takes_nobody_out_of_a_config_without_a_format():
    planted().assign(x0=lambda d: d["x0"].mask(d["y"] > 1)).to_csv("trial.csv", index=False)
    (analysis,) = parse_config({"analyses": [PLANTED | {"name": "a"}]}).analyses
    assert effects_of(analysis).outcomes["main"].everyone.n == 200


def test_a_co_primary_outcome_that_goes_the_other_way_is_in_the_headline():
    data, on_b, rng = without_an_effect(300)
    data = data.assign(y=data["y"] + on_b, walk=rng.normal(size=300) - on_b)
    walk = {"name": "walking", "outcome": "walk", "better": "higher", "co_primary": True}
    headline, _, _, who, _ = first_screen(analyse(data, outcomes=[walk]))
    assert re.search("better with B.*walking.*better with A", headline)
    assert who.startswith("Neither is preferred")


@pytest.mark.parametrize(("strength", "verdict"), [(0, "not_shown"), (3, "beats_every_arm")])
def test_the_second_rule_has_a_verdict_of_its_own(strength, verdict):
    data, rng = planted(600, 2), np.random.default_rng(1)
    data = data.assign(then=rng.choice(["C", "D"], 600), mood=rng.normal(size=600).round(3))
    data["y"] += strength * data["mood"] * ((data["then"] == "D") - 0.5)
    findings = analyse(data, second_stage={"treatment": "then", "covariates": ["mood"]})
    results = results_of(findings)
    assert (results.verdict, results.second_stage.verdict) == ("beats_every_arm", verdict)
    assert ("not shown for the second" in first_screen(findings)[0]) == (strength == 0)


def test_long_names_fit_the_word_file(here):
    names = {arm: f"{arm} with supervised exercise, " * 6 for arm in "AB"}
    findings = analyse(planted(60, 2), arm_names=names)
    write_report(findings, PROVENANCE, here / "report.html")
    (word,) = here.glob("*.docx")
    assert names["B"].strip() in " ".join(each.text for each in docx.Document(word).paragraphs)
