"""The test that the effect varies, the groups, and the finding."""

import tracemalloc

import numpy as np
import pytest
from helpers import PLANTED, analyse, analysis_of, analysis_set_of, planted, validated_by
from scipy.stats import binom, ttest_ind
from studies.null_trials import false_rejections

from prescriptive import heterogeneity_test
from prescriptive.effects import score_test
from prescriptive.effects.heterogeneity import risk_quarters
from prescriptive.effects.score_test import sign_flip_test
from prescriptive.results.summary import results_of
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.nuisance import whole_sample
from prescriptive.trial.analysis_set import arrays_of

AVERAGE = {"methods": ["average"], "splits": 10}
pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    "design",
    ["that arm a quarter", "rates 40% and 8%, 1:3", "three arms", "propensities that drift"],
)
def test_size(design):
    """A short run of `make study`. The bound fails a test of size 5% once in 1,000."""
    assert 0 < 150 * false_rejections(design, 150, seed=0) <= binom.ppf(0.999, 150, 0.05)


@pytest.mark.parametrize("n_arms", [2, 3])
def test_it_names_a_number_and_a_category_among_noise(n_arms):
    data = planted(600, 40).assign(arm=np.arange(600) % n_arms)
    data["x_site"] = np.array(list("abcde"))[np.arange(600) % 5]
    effect = data["x0"] + 2 * (data["x_site"] == "c")
    y = (data["arm"] == 1) * effect + np.random.default_rng(1).normal(size=600)
    found = heterogeneity_test(data.filter(regex="^x"), data["arm"], y)
    assert found.p_value < 0.01
    assert {c.name for c in found.covariates if c.p_value <= 0.01} == {"x0", "x_site"}
    p_values = [c.p_value for c in found.covariates]
    assert (len(p_values), p_values) == (41, sorted(p_values))


def test_it_sees_an_effect_that_follows_the_prognosis():
    data = planted(500, 30)
    X = data.filter(regex="^x")
    y = X.sum(axis=1) * np.where(data["arm"] == "B", 0.3, 0.15) + np.random.default_rng(1).normal(
        size=500
    )
    assert heterogeneity_test(X, data["arm"], y).risk_p_value < 0.01


def test_nothing_to_find_gives_1():
    data = planted(40)
    for X, y in ((data[["x0"]] * 0, data["y"]), (data[["x0"]], 1.0 * (data["arm"] == "B"))):
        assert heterogeneity_test(X, data["arm"], y).p_value == 1


@pytest.mark.parametrize(
    ("n", "effect", "finding"),
    [
        (300, lambda x: 2 * x, "rule_helps"),
        (300, lambda x: 8 + 2 * x, "effect_varies"),
        (300, lambda x: 1, "nothing_shown"),
        (30, lambda x: 2 * x, "too_small"),
    ],
)
def test_each_finding(n, effect, finding):
    data = planted(n)
    data["y"] += (data["arm"] == "B") * (effect(data["x0"]) - 2 * data["x0"])
    results = results_of(analyse(data, **AVERAGE))
    assert results.finding == finding
    assert (results.heterogeneity is None) == (finding == "too_small")
    assert results.chance is None


@pytest.mark.parametrize("sign", [1, -1])
def test_groups_follow_the_planted_effect_and_prognosis(sign):
    data = planted(1200)
    better = "higher" if sign > 0 else "lower"
    results = results_of(analyse(data.assign(y=sign * data["y"]), better=better, **AVERAGE))
    quarters = 2 * np.array([-1.271, -0.325, 0.325, 1.271])  # the means of a normal's quarters
    effects = [sign * group.effects["B"].estimate for group in results.benefit_groups]
    np.testing.assert_allclose(effects, quarters, atol=0.4)  # three standard errors
    assert [g.n for g in results.benefit_groups] == [g.n for g in results.risk_groups] == [300] * 4
    on_a = [sign * group.means["A"].mean for group in results.risk_groups]
    assert on_a == sorted(on_a, reverse=True)


def test_a_groups_interval_is_welchs():
    data = planted(90, share=0.3)
    found = analyse(data, **AVERAGE).heterogeneity.decisions[0].everyone.effects["B"]
    b, a = (data.loc[data["arm"] == arm, "y"] for arm in "BA")
    assert (found.low, found.high) == pytest.approx(
        ttest_ind(b, a, equal_var=False).confidence_interval()
    )


def test_each_of_two_decisions_is_tested():
    data = planted(600).assign(later=np.arange(600) % 2)
    data["y"] += 2 * data["later"] * data["x2"] - 2 * (data["arm"] == "B") * data["x0"]
    results = results_of(analyse(data, second_stage={"treatment": "later"}, **AVERAGE))
    second = results.second_stage.heterogeneity
    assert results.heterogeneity.p_value == 2 * second.p_value < 0.01
    assert results.heterogeneity.covariates[0].name == "x2"
    assert results.methods["average"].second_stage.selected[0] == "x2"


def noise(seed, n_covariates, **columns):
    """The risk is 0.25 for all, and the covariates are flags. The file is sorted by outcome."""
    rng = np.random.default_rng(seed)
    data = planted(600, 2, seed).drop(columns=["x0", "x1"]).assign(**columns)
    for j in range(n_covariates):
        data[f"x{j}"] = rng.integers(2, size=600)
    return data.assign(y=1 * (rng.random(600) < 0.25)).sort_values("y", kind="stable")


@pytest.mark.parametrize("n_covariates", [1, 2])
@pytest.mark.parametrize("keys", [{}, {"cluster": "site"}])
def test_no_group_is_made_from_its_patients_own_outcomes(n_covariates, keys):
    """A rate among 75 patients has a standard error of 0.05, and an effect one of 0.07."""
    rates, effects = [], []
    for seed in range(16):
        noise(seed, n_covariates, site=np.arange(600) % 100).to_csv("trial.csv", index=False)
        analysis = analysis_of(**PLANTED | keys, methods=["sas"], validation="splits", splits=20)
        trial = analysis_set_of(analysis)
        sample = whole_sample(arrays_of(trial))
        for quarter in risk_quarters(sample, seed):
            rates += [sample.y[quarter & arm].mean() for arm in sample.received]
        groups = validated_by(trial, analysis, "sas", seed).methods["sas"].benefit_groups
        effects += [group.effects["B"].estimate for group in groups]
    # Half as much again allows for the folds, each of which is ranked by the others' outcomes.
    assert np.sqrt(np.mean((np.array(rates) - 0.25) ** 2)) < 1.5 * 0.05
    assert np.sqrt(np.mean(np.square(effects))) < 1.5 * 0.07


@pytest.mark.parametrize(("n_covariates", "n_events"), [(1, 4), (5, 16)])
def test_events_in_one_arm_alone_are_no_evidence_of_variation(n_covariates, n_events):
    """Of 400 trials 10% should pass, with a standard error of 1.5 points."""
    rng, arm, p_values = np.random.default_rng(0), np.arange(200) // 100, []
    for seed in range(400):
        x, y = rng.normal(size=(n_covariates, 200)), 1.0 * (np.arange(200) < n_events)
        p_values.append(sign_flip_test(TrialArrays.of(x, arm, y), seed, most_flips=199).p_value)
    assert np.mean(np.array(p_values) <= 0.1) < 0.15


def test_many_covariates_are_tested_in_blocks_to_the_same_result(monkeypatch):
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=(1000, 100)), np.arange(100) % 2
    trial = TrialArrays.of(x, arm, 3 * arm * x[700] + rng.normal(size=100))
    tracemalloc.start()
    in_blocks = sign_flip_test(trial, 0, most_flips=9999)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2 * 8 * 9999 * 1000  # two arrays of every flip by every covariate
    monkeypatch.setattr(score_test, "BLOCK", 2000)
    at_once = sign_flip_test(trial, 0, most_flips=9999)
    assert (in_blocks.flips, in_blocks.p_value) == (9999, at_once.p_value)
    assert in_blocks.covariate_p_values == pytest.approx(at_once.covariate_p_values)


def test_risk_groups_still_follow_a_true_risk_of_flags():
    data = noise(0, 2)
    risk = 0.1 + 0.2 * data["x0"] + 0.4 * data["x1"]
    data["y"] = 1 * (np.random.default_rng(1).random(600) < risk)
    groups = results_of(analyse(data, better="lower", **AVERAGE)).risk_groups
    rates = [np.mean([mean.mean for mean in group.means.values()]) for group in groups]
    np.testing.assert_allclose(rates, [0.1, 0.3, 0.5, 0.7], atol=0.12)  # three standard errors
