"""Each measure against another implementation, or against its definition."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.duration.survfunc import survdiff
from statsmodels.stats.proportion import confint_proportions_2indep, score_test_proportions_2indep

from prescriptive.effects.harms import newcombe, wilson
from prescriptive.effects.non_inferiority import TwoRisks
from prescriptive.outcomes.counts import negative_binomial
from prescriptive.outcomes.time_to_event.censoring import Censored, follow_up
from prescriptive.stats.response import log_rank_p_value, rank_sum_p_value, shift
from prescriptive.stats.units import Units, intracluster_correlation


@pytest.mark.parametrize("decimals", [0, 6], ids=["tied", "distinct"])
def test_the_shift(decimals):
    rng = np.random.default_rng(0)
    first, second = (rng.exponential(scale, n).round(decimals) for scale, n in ((5, 41), (3, 60)))
    pairs, found = np.subtract.outer(first, second), shift(first, second)
    assert found.estimate == pytest.approx(np.median(pairs))
    if decimals:  # the interval holds the shifts that the test does not reject
        for end in (found.low, found.high):
            assert stats.mannwhitneyu(first - end, second).pvalue == pytest.approx(0.05, abs=0.001)


def test_ranks_show_nothing_where_nothing_can_be_compared():
    assert rank_sum_p_value(np.ones(9), np.ones(7)) == 1
    is_first = np.arange(10) < 5  # who are all censored before the first event
    followed = follow_up(Censored(np.arange(1, 11), ~is_first, 10))
    assert log_rank_p_value(followed, is_first) is None


def test_the_shift_of_a_large_trial_forms_no_pairs():
    y = np.random.default_rng(0).normal(size=(2, 200_000))  # whose pairs would take 320 GB
    assert shift(y[0] + 1, y[1]).estimate == pytest.approx(1, abs=0.015)


def test_the_stratified_log_rank_test_stops_at_the_horizon():
    rng = np.random.default_rng(1)
    arm, strata, died = rng.integers(2, size=(3, 300))
    time = np.ceil(rng.exponential(10 + 4 * arm + 9 * strata))
    found = log_rank_p_value(follow_up(Censored(time, died, 15), strata), arm == 1)
    assert found == pytest.approx(survdiff(time, died * (time <= 15), arm, strata=strata)[1])


@pytest.mark.parametrize("counts", [(0, 50, 0, 70), (11, 126, 0, 126), (56, 70, 48, 80)])
def test_newcombes_interval(counts):
    found = newcombe(wilson(*counts[:2]), wilson(*counts[2:]))
    right = confint_proportions_2indep(*counts, method="newcomb")
    assert (found.low, found.high) == pytest.approx(right)


@pytest.mark.parametrize(("measure", "compare"), [("risk", "ratio"), ("odds", "odds-ratio")])
def test_the_score_test_of_a_ratio(measure, compare):
    score = TwoRisks(measure, (9 / 180, 4 / 60), (180, 60), None)
    right = score_test_proportions_2indep(4, 60, 9, 180, 2.5, compare, correction=False)
    assert score.excess(np.log(2.5)).value == pytest.approx(right.statistic, rel=1e-5)
    assert score.excess(score.limit(1)).value == pytest.approx(-1.95996, abs=1e-4)


def test_the_score_test_of_a_difference_is_farrington_and_mannings():
    (p0, p1), (n0, n1), margin = (0.05, 0.0667), (180, 60), 0.05
    nulls = np.linspace(1e-6, 0.5, 500_001)
    likelihood = sum(
        n * (p * np.log(q) + (1 - p) * np.log1p(-q))
        for n, p, q in ((n0, p0, nulls), (n1, p1, nulls + margin))
    )
    q0, q1 = nulls[likelihood.argmax()] + np.array([0, margin])
    right = (p1 - p0 - margin) / np.sqrt(q0 * (1 - q0) / n0 + q1 * (1 - q1) / n1)
    found = TwoRisks("difference", (p0, p1), (n0, n1), None).excess(margin)
    assert found.value == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize("distribution", ["negative binomial", "Poisson"])
def test_the_regression_of_counts(distribution):
    rng = np.random.default_rng(2)
    design, exposure = sm.add_constant(rng.normal(size=(300, 2))), rng.uniform(0.5, 2, 300)
    means = exposure * np.exp(design @ [0.5, 0.3, -0.2])
    if distribution == "Poisson":  # less spread out than it, even
        events, model = np.round(means), sm.Poisson
    else:
        events, model = 1.0 * rng.poisson(means * rng.gamma(2, 0.5, 300)), sm.NegativeBinomial
    right = model(events, design, exposure=exposure).fit(method="newton", disp=0).params[:3]
    fit = negative_binomial(design, events, exposure, np.ones(300))
    assert fit.distribution == distribution
    assert fit.coefficients == pytest.approx(right, abs=1e-6)


def test_the_intracluster_correlation_is_that_of_the_analysis_of_variance():
    rng, cluster = np.random.default_rng(3), np.repeat(np.arange(20), 15)
    arm = cluster % 2
    y = pd.Series(3 * arm + rng.normal(0, 0.5, 20)[cluster] + rng.normal(size=300))
    means = y.groupby(cluster).mean()
    between, within = (
        15 * means.groupby(means.index % 2).var().mean(),
        y.groupby(cluster).var().mean(),
    )
    found = intracluster_correlation(y.to_numpy(), arm, Units.of(cluster, 300))
    assert found.estimate == pytest.approx((between - within) / (between + 14 * within))
    ratios = [(1 + 14 * end) / (1 - end) for end in (found.high, found.low)]
    assert stats.f.cdf(between / within / np.array(ratios), 18, 280) == pytest.approx(
        [0.025, 0.975]
    )
