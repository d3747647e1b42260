"""An estimate's intervals and tests, against statsmodels and scipy."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import Table2x2

from prescriptive.stats.estimate import Estimate

SAMPLE = np.random.default_rng(0).normal(0.4, size=9)
MEAN = Estimate(SAMPLE.mean(), stats.sem(SAMPLE), df=8)


@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
def test_an_interval_at_any_level(level):
    _, *limits = astuple(MEAN.interval(level))
    assert limits == pytest.approx(stats.ttest_1samp(SAMPLE, 0).confidence_interval(level))


@pytest.mark.parametrize("null", [-0.5, 0, 1])
@pytest.mark.parametrize(
    ("side", "theirs"), [("two_sided", "two-sided"), ("above", "greater"), ("below", "less")]
)
def test_a_test_of_any_null_on_any_side(null, side, theirs):
    expected = stats.ttest_1samp(SAMPLE, null, alternative=theirs).pvalue
    assert MEAN.test(null, side) == pytest.approx(expected)


def test_a_ratio_is_estimated_on_the_log_scale():
    table = Table2x2([[12, 30], [25, 20]])
    ratio = Estimate(table.log_oddsratio, table.log_oddsratio_se, is_ratio=True)
    assert astuple(ratio.interval(0.9)) == pytest.approx(
        (table.oddsratio, *table.oddsratio_confint(0.1))
    )
    assert ratio.test() == pytest.approx(table.oddsratio_pvalue())
    assert ratio.test(0.5) == pytest.approx(table.log_oddsratio_pvalue(math.log(0.5)))


def test_a_difference_of_probabilities_stays_within_its_bounds():
    assert Estimate(0.9, 0.2, largest=1).interval().high == 1
