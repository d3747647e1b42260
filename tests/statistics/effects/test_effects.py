"""Average and subgroup effects, against statsmodels, scipy, their definitions and the truth."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import PLANTED, analysis_of, analysis_set_of, check, effects_of, planted
from scipy import stats
from scipy.special import expit
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.stats.oneway import anova_generic

from prescriptive import Censored, average_effects, heterogeneity_test, subgroup_effects
from prescriptive.errors import InputError
from prescriptive.stats.survival import Incidence
from prescriptive.tables.arms import control_among

pytestmark = pytest.mark.usefixtures("here")


def draw(n=300, seed=0):
    rng = np.random.default_rng(seed)
    x, arm = rng.normal(size=(n, 2)), 1 * (rng.random(n) < 0.3)
    signal = x[:, 0] + 0.5 * arm
    time, lost = np.ceil(10 * rng.exponential(np.exp(signal))), np.ceil(rng.uniform(0, 40, n))
    return SimpleNamespace(
        x=x,
        arm=arm,
        design=np.column_stack([np.ones(n), arm, x]),
        amount=signal + (1 + arm) * rng.normal(size=n),
        event=1 * (rng.random(n) < expit(signal - 1)),
        time=np.minimum(time, lost),
        happened=time <= lost,
        level=rng.choice(list("abc"), n),
    )


def limits(interval):
    return [interval.low, interval.high]


def effects_in(frame, **keys):
    frame.to_csv("trial.csv", index=False)
    return effects_of(analysis_of(**PLANTED | keys))


def test_an_amount_has_welchs_interval_and_a_robust_regression():
    d = draw()
    found = average_effects(d.arm, d.amount, adjust=d.x)[1]
    welch = stats.ttest_ind(d.amount[d.arm == 1], d.amount[d.arm == 0], equal_var=False)
    assert limits(found.difference) == pytest.approx(welch.confidence_interval())
    assert found.p_value == pytest.approx(welch.pvalue)
    fit = sm.OLS(d.amount, d.design).fit(cov_type="HC2")
    margin = stats.t.ppf(0.975, welch.df) * fit.bse[1]
    assert limits(found.adjusted.difference) == pytest.approx(fit.params[1] + [-margin, margin])
    assert found.ratios == {}


def test_risks_are_standardized_and_the_odds_ratio_is_the_regressions():
    d = draw(1000)
    found = average_effects(d.arm, d.event, adjust=d.x)[1].adjusted
    fit, scores = sm.Logit(d.event, d.design).fit(disp=0), []
    for a in (0, 1):
        m = fit.predict(np.column_stack([np.ones(1000), np.full(1000, a), d.x]))
        scores.append(m + (d.arm == a) * (d.event - m) / (d.arm == a).mean())
    gap = scores[1] - scores[0]
    assert found.difference.estimate == pytest.approx(gap.mean())
    # Ours adds allowances for small samples, which at this size are under 2%.
    width = found.difference.high - found.difference.low
    assert width == pytest.approx(2 * 1.96 * stats.sem(gap), rel=0.02)
    assert found.ratios["risk"].estimate == pytest.approx(scores[1].mean() / scores[0].mean())
    assert limits(found.ratios["odds"]) == pytest.approx(np.exp(fit.conf_int()[1]), rel=1e-5)


def test_hazard_ratios_are_those_of_cox_with_efrons_ties_up_to_the_horizon():
    d = draw()
    found = average_effects(d.arm, Censored(d.time, d.happened, 20), adjust=d.x)[1]
    time, happened = d.time.clip(max=20), d.happened & (d.time <= 20)
    for ours, columns in ((found, d.design[:, 1:2]), (found.adjusted, d.design[:, 1:])):
        fit = PHReg(time, columns, happened, ties="efron").fit()
        assert limits(ours.ratios["hazard"]) == pytest.approx(np.exp(fit.conf_int()[0]), rel=1e-5)


def test_a_curves_band_is_greenwoods_on_the_log_log_scale():
    d = draw()
    estimate, theirs = (
        Incidence.of(d.time, d.happened, np.zeros(300, bool)),
        SurvfuncRight(d.time, d.happened),
    )
    s = theirs.surv_prob
    power = np.exp(stats.norm.ppf(0.975) * theirs.surv_prob_se / -(s * np.log(s)))
    low, high = (each[estimate.events > 0] for each in estimate.band())
    assert (low, high) == (pytest.approx(s**power), pytest.approx(s ** (1 / power)))


def test_equal_clusters_give_the_t_test_of_their_means():
    rng, cluster = np.random.default_rng(0), np.repeat(np.arange(12), 10)
    means = rng.normal(size=12)
    noise = rng.normal(size=(12, 10))
    y = (means[:, None] + noise - noise.mean(axis=1, keepdims=True)).ravel()
    with pytest.warns(UserWarning, match="only 12 clusters"):
        found = average_effects(cluster % 2, y, clusters=cluster)[1]
    test = stats.ttest_ind(means[1::2], means[::2], equal_var=False)
    assert limits(found.difference) == pytest.approx(test.confidence_interval())


@pytest.mark.parametrize(
    "keys",
    [{"propensity": {"B": "p"}}, {"propensity": "estimated"}, {"missing_outcomes": "weight"}],
    ids=["declared", "estimated", "dropout"],
)
def test_weights_undo_a_bias_that_plain_means_have(keys):
    rng, data = np.random.default_rng(0), planted(4000, 3).assign(p=lambda d: expit(d["x1"]))
    if "propensity" in keys:
        data["arm"] = np.where(rng.random(4000) < data["p"], "B", "A")
    data["y"] = data["x1"] + 0.5 * (data["arm"] == "B") + rng.normal(size=4000)
    if "missing_outcomes" in keys:
        data["y"] = data["y"].mask((data["arm"] == "B") & (rng.random(4000) > data["p"]))
    assert data.groupby("arm")["y"].mean().diff()["B"] > 0.8
    found = effects_in(data, adjust=["x2"], subgroups=["x0"], **keys)
    for each in (found.outcomes["main"].effects["B"], found.outcomes["main"].effects["B"].adjusted):
        assert each.difference.estimate == pytest.approx(0.5, abs=0.15)  # 3 standard errors
    for level in found.subgroups[0].levels:
        assert level.effects["B"].shrunken.estimate == pytest.approx(0.5, abs=0.2)


def test_the_test_of_interaction_is_welchs_on_the_levels_effects():
    d = draw()
    (found,) = subgroup_effects(pd.DataFrame({"level": d.level}), d.arm, d.amount)
    tests = [
        stats.ttest_ind(*(d.amount[(d.level == v) & (d.arm == a)] for a in (1, 0)), equal_var=False)
        for v in "abc"
    ]
    gaps = np.array([np.mean(test.confidence_interval()) for test in tests])
    sizes = np.array([test.df + 1 for test in tests])
    variances = (gaps / [test.statistic for test in tests]) ** 2 * sizes
    assert [level.effects[1].difference.estimate for level in found.levels] == pytest.approx(gaps)
    assert found.p_value == pytest.approx(anova_generic(gaps, variances, sizes).pvalue, abs=0.002)


def test_shrinkage_calms_noise_and_keeps_a_real_exception():
    rng = np.random.default_rng(0)
    flags, arm = pd.DataFrame(rng.integers(2, size=(600, 8))), rng.permutation(600) % 2
    y = 2 * arm * flags[0] + rng.normal(size=600)
    real, *noise = subgroup_effects(flags, arm, y, seed=0)

    def gap(subgroup, kind):
        low, high = (getattr(level.effects[1], kind).estimate for level in subgroup.levels)
        return high - low

    assert gap(real, "shrunken") == pytest.approx(2, abs=0.5)  # 3 standard errors
    squares = {k: sum(gap(each, k) ** 2 for each in noise) for k in ("difference", "shrunken")}
    assert squares["shrunken"] < 0.6 * squares["difference"]


def test_shrinkage_keeps_the_differences_that_one_odds_ratio_gives():
    rng = np.random.default_rng(0)
    frail, arm = rng.integers(2, size=6000), rng.permutation(6000) % 2
    y = 1 * (rng.random(6000) < expit(-3.5 + 3.5 * frail - 0.6 * arm))
    (found,) = subgroup_effects(pd.DataFrame({"frail": frail}), arm, y)
    truths = [expit(base - 0.6) - expit(base) for base in (-3.5, 0)]
    assert not any(
        level.effects[1].shrunken.excludes(truth)
        for level, truth in zip(found.levels, truths, strict=True)
    )
    assert found.p_value < 0.001 < found.ratio_p_value


def test_an_arm_without_events_has_a_difference_and_no_ratio():
    d = draw()
    found = average_effects(d.arm, d.event * (1 - d.arm), adjust=d.x)[1]
    assert found.difference.high < 0
    assert found.ratios == found.adjusted.ratios == {}
    assert "no patient with the event" in found.remarks[0]


def test_a_blank_or_a_rare_category_under_adjust_costs_no_patient():
    data = planted(300).assign(y=lambda d: 1 * (d["y"] > 0), site=np.resize(["a", "b"], 300))
    data.loc[0, "site"], data["score"] = "rare", data["x1"].mask(data.index < 30)
    found = effects_in(data, adjust=["site", "score"])
    plain, adjusted = (
        found.outcomes["main"].effects["B"],
        found.outcomes["main"].effects["B"].adjusted,
    )
    assert found.outcomes["main"].everyone.n == 300
    assert np.ptp(limits(adjusted.difference)) < np.ptp(limits(plain.difference))
    assert 0.2 < adjusted.ratios["odds"].low < adjusted.ratios["odds"].high < 5


def test_a_column_that_gives_away_the_arm_gives_no_adjusted_effect():
    d = draw()
    found = average_effects(d.arm, d.amount, adjust=d.design)[1]
    assert found.adjusted is None
    assert "give away the arm" in found.remarks[0]


def test_control_turns_the_comparison():
    d = draw()
    one, other = (average_effects(d.arm, d.event, control=c)[1 - c] for c in (0, 1))
    assert limits(other.difference) == pytest.approx(limits(one.difference.negated()))
    assert other.ratios["risk"].high == pytest.approx(1 / one.ratios["risk"].low)
    with pytest.raises(InputError, match="control is 2, but the arms are 0 and 1"):
        average_effects(d.arm, d.event, control=2)


def test_a_value_equal_to_a_cut_goes_above_it_and_a_blank_in_no_level():
    data = planted().assign(age=np.resize([60, 65, 70, 75, np.nan], 200))
    (found,) = effects_in(data, subgroups=[{"age": [65, 75]}]).subgroups
    sizes = {level.label: level.n for level in found.levels}
    assert sizes == {"< 65": 40, "65 to < 75": 80, "\u2265 75": 40}


@pytest.mark.parametrize(("n_covariates", "n_subgroups"), [(11, 11), (12, 0)])
def test_the_default_subgroups_are_a_few_covariates_with_few_levels(n_covariates, n_subgroups):
    data = planted(400, n_covariates).assign(x_site=[f"s{k % 20}" for k in range(400)])
    assert len(effects_in(data).subgroups) == n_subgroups


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"adjust": ["x9"]}, "'adjust'"),
        ({"adjust": ["y"]}, "'y'"),
        ({"subgroups": ["arm"]}, "'arm'"),
        ({"subgroups": [{"x0": [1, 0]}]}, "must rise"),
        ({"subgroups": [{"x0": [50]}]}, "Move its cuts"),
        ({"subgroups": [{"site": [1]}]}, "holds categories"),
        ({"worthwhile": -1}, "worthwhile"),
        ({"worthwhile": 5, "derive": {"good": "y > 0"}, "outcome": "good"}, "worthwhile: 0.05"),
    ],
)
def test_a_mistake_in_an_effect_key_is_named(capsys, keys, words):
    assert words in check(capsys, planted().assign(site=np.resize(["a", "b"], 200)), 1, **keys)


@pytest.mark.parametrize(
    ("names", "control"),
    [
        (["Active", "Placebo"], "Placebo"),
        (["BtheB", "TAU"], "TAU"),
        (["Alert", "usual_care"], "usual_care"),
        (["Drug + placebo", "Drug + lithium"], "Drug + placebo"),
        (["Tight control", "Loose"], None),
        (["Placebo", "Usual care", "Drug"], None),
    ],
)
def test_only_a_plain_control_is_taken_for_one(names, control):
    assert control_among({name: name for name in names}) == control


@pytest.mark.parametrize(("arms", "first"), [(["Active", "Placebo"], "Active"), (None, "Placebo")])
def test_the_control_comes_first_unless_the_arms_are_listed(arms, first):
    planted().replace({"A": "Active", "B": "Placebo"}).to_csv("trial.csv", index=False)
    assert (
        analysis_set_of(analysis_of(**PLANTED, arms=arms)).account.first_decision.arms[0] == first
    )


def test_near_5_percent_the_seed_hardly_moves_the_p_value():
    data = planted(400)
    X, interaction = data.filter(regex="^x"), (data["arm"] == "B") * data["x0"]

    def p_value(size, seed, **keys):
        y = data["y"] + (size - 2) * interaction
        return heterogeneity_test(X, data["arm"], y, seed, **keys).p_value

    size = min(np.arange(0, 0.6, 0.02), key=lambda each: abs(p_value(each, 0) - 0.05))
    steady = [p_value(size, seed, flips=19_999) for seed in range(10)]
    assert np.mean(steady) == pytest.approx(0.05, abs=0.02)
    assert np.ptp(steady) <= 0.005 < np.ptp([p_value(size, seed) for seed in range(10)])
