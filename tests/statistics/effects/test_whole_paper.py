"""Further outcomes, counts, logarithms, margins and Holm's method, through the config."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from helpers import (
    ENTRIES,
    PLANTED,
    analyse,
    analysis_of,
    effects_of,
    entries,
    planted,
    read_table,
    whole_paper,
)
from scipy import stats
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.stats.multitest import multipletests

from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")
AVERAGE = {"methods": ["average"]}


def outcomes_of(data, **keys):
    data.to_csv("trial.csv", index=False)
    return effects_of(analysis_of(**PLANTED | {"subgroups": []} | keys)).outcomes


def effect_of(data, **keys):
    return outcomes_of(data, **keys)["main"].effects["B"]


@pytest.mark.parametrize("design", [{}, {"cluster": "site"}], ids=["patients", "clusters"])
def test_an_entrys_effects_are_those_of_an_analysis_of_its_own(design):
    data, shared = whole_paper(n_arms=3), {"adjust": ["x1"], "multiplicity": "none", **design}
    data.loc[:5, "x0"] = data.loc[9, "x1"] = None
    together = outcomes_of(data, outcomes=entries(), margin=1, **shared)
    for name, keys in ENTRIES.items():
        alone = outcomes_of(data, **shared | keys)["main"]
        assert together[name].effects == alone.effects, name
        assert together[name].everyone.means == alone.everyone.means, name


def test_holms_method_has_two_families_over_all_arms():
    data = whole_paper(n_arms=3)
    listed = entries("crp", "well", "falls")
    listed[0]["co_primary"] = True
    found = outcomes_of(data, outcomes=listed, adjust=["x1"])
    # The headline may name the better of B and C, so that comparison is among the primary ones.
    b_first = outcomes_of(data, adjust=["x1"], arms=["B", "A", "C"])["main"].effects["C"]
    for family, more in ((["main", "crp"], [b_first]), (["well", "falls"], [])):
        effects = [effect for name in family for effect in found[name].effects.values()]
        right = multipletests([each.adjusted.p_value for each in effects + more], method="holm")[1]
        assert [effect.holm_p_value for effect in effects] == pytest.approx(right[:4], rel=0.01)


def test_a_count_has_rates_their_difference_and_a_rate_ratio():
    data = whole_paper()
    found = outcomes_of(data, **ENTRIES["falls"], adjust=["x1"])["main"]
    sums = data.groupby("arm")[["falls", "years"]].sum()
    rates = sums["falls"] / sums["years"]
    assert {arm: m.mean for arm, m in found.everyone.means.items()} == pytest.approx(dict(rates))
    assert found.effects["B"].difference.estimate == pytest.approx(rates["B"] - rates["A"])
    fit = smf.negativebinomial("falls ~ arm + x1", data, exposure=data["years"]).fit(disp=0)
    ratio = found.effects["B"].adjusted.ratios["rate"]
    assert ratio.estimate == pytest.approx(np.exp(fit.params.iloc[1]), rel=1e-4)
    # Ours allow for the degrees of freedom, which widens them by 2%.
    assert np.log(ratio.high / ratio.low) == pytest.approx(np.ptp(fit.conf_int().iloc[1]), rel=0.04)


def test_a_short_exposure_is_not_rewarded():
    rng, data = np.random.default_rng(0), planted(20_000, 2)
    is_short = (data["arm"] == "B") & (data["x0"] > 0)
    data["years"] = np.where(is_short, 0.3, 1) * rng.uniform(0.5, 1.5, len(data))
    data["y"] = rng.poisson(2 * data["years"])
    numbers = read_table(data, exposure="years", better="lower").patients["outcome"]
    assert numbers.groupby(is_short.to_numpy()).mean().tolist() == pytest.approx([2, 2], abs=0.1)


def test_a_rule_is_learned_from_counts():
    rng, data = np.random.default_rng(1), planted(500, 3)
    data["years"] = rng.uniform(0.2, 2, 500)
    data["y"] = rng.poisson(3 * data["years"] * np.exp(0.5 * (data["arm"] == "B") * data["x0"]))
    findings = analyse(data, exposure="years", better="lower", **AVERAGE)
    assert findings.finding == "rule_helps"
    assert findings.fitted("average")[0].rule.names[0] == "x0"


def test_logarithms_give_the_ratio_of_geometric_means():
    data = whole_paper()
    results = results_of(analyse(data, **ENTRIES["crp"], **AVERAGE))
    first, second = (own for _, own in data.groupby("arm")["crp"])
    assert results.arms[1].geometric_mean == pytest.approx(stats.gmean(second))
    right = stats.ttest_ind(np.log(second), np.log(first), equal_var=False).confidence_interval()
    ratio = results.effects["B"].ratios["geometric"]
    assert (ratio.low, ratio.high) == pytest.approx(np.exp(right))


def test_medians_and_the_standardized_difference():
    data = whole_paper()
    results = results_of(analyse(data, outcomes=entries("death"), adjust=["x1"], **AVERAGE))
    assert [arm.median for arm in results.arms] == data.groupby("arm")["y"].median().tolist()
    effect, pooled = results.effects["B"], np.sqrt(data.groupby("arm")["y"].var().mean())
    assert effect.standardized.high == pytest.approx(effect.adjusted.difference.high / pooled)
    curves = [SurvfuncRight(own["days"], own["died"]) for _, own in data.groupby("arm")]
    assert [arm.median for arm in results.outcomes[0].arms] == [c.quantile(0.5) for c in curves]


def test_a_rank_test_is_left_out_where_it_would_ignore_the_clusters():
    effect = effect_of(whole_paper(), cluster="site")
    assert (effect.shift, effect.rank_p_value) == (None, None)
    assert "would ignore the clusters" in effect.remarks[-1]


@pytest.mark.parametrize(("better", "side"), [("higher", "greater"), ("lower", "less")])
def test_non_inferiority_is_a_one_sided_test_at_the_margin(better, side):
    data = whole_paper()
    first, second = (own for _, own in data.groupby("arm")["y"])
    interval = effect_of(data).difference
    just, sign = (-interval.low, 1) if better == "higher" else (interval.high, -1)
    for margin in (just - 0.001, just + 0.001):
        found = effect_of(data, better=better, margin=margin).non_inferiority
        right = stats.ttest_ind(second + sign * margin, first, equal_var=False, alternative=side)
        assert (found.shown, found.p_value) == (margin > just, pytest.approx(right.pvalue))


def with_events(*arms):
    data = planted(sum(n for _, n in arms), 2)
    y = np.concatenate([np.arange(n) < k for k, n in arms])
    return data.assign(arm=np.repeat(["A", "B"], [n for _, n in arms]), y=1 * y)


def test_few_events_in_a_small_arm_do_not_show_non_inferiority():
    effect = effect_of(with_events((9, 180), (2, 60)), better="lower", margin=0.06)
    assert min(effect.difference.high, effect.non_inferiority.worst) > 0.06
    assert not effect.non_inferiority.shown
    assert effect.non_inferiority.p_value > 0.025


def test_an_arm_without_events_can_clear_a_margin_on_the_risk_ratio():
    effect = effect_of(with_events((12, 200), (0, 200)), better="lower", margin={"risk": 1.5})
    assert "risk" not in effect.ratios
    assert effect.non_inferiority.shown
