"""An estimate with its standard error, from which any interval or test follows.

An arm that happens to have few events also shows little variance, so Wald's interval flatters it.
A score interval takes the variance that the difference would have if it were the value in question.
"""

import math
from dataclasses import dataclass
from typing import Literal

Side = Literal["two_sided", "above", "below"]
# Of the arms' means, of a function of those, a regression's coefficient, or from its predictions.
# With visits: the mixed model's own, or a regression's on the outcomes that it has completed.
Estimator = Literal["means", "delta", "regression", "standardization", "mixed_model", "imputation"]
Errors = Literal["robust", "clustered", "model", "kenward_roger", "jackknife"]


@dataclass(frozen=True)
class FewEvents:
    """Each pair is of the arm, and then of the arm that it is set against."""

    burdens: tuple[float, float]  # how far its events have moved each mean, such as a risk
    one_event: tuple[float, float]  # the variance of each mean, for each unit of burden
    largest: float | None  # that a burden can be
    direction: int  # 1 if the arm's events raise the difference, and otherwise -1

    def variance(self, shift: float) -> float:
        """Return the variance if the true difference were the estimate plus ``shift``."""
        (own, other), (a, b) = self.burdens, self.one_event
        gap = own - other + self.direction * shift
        # The likeliest burdens with that gap, as for two Poisson counts, solve a quadratic.
        half = ((b * own + a * other) / (a + b) - gap) / 2
        other = half + math.sqrt(max(half**2 + a * other * gap / (a + b), 0))
        return a * self._spread(other + gap) + b * self._spread(other)

    def _spread(self, burden: float) -> float:
        return max(burden * (1 - burden / self.largest) if self.largest else burden, 0)

    def reach(self, quantile: float, side: int) -> float:
        """Return how far the score interval's end lies above the estimate (1), or below it (-1)."""
        reach = quantile**2 * sum(self.one_event) + quantile * math.sqrt(self.variance(0))
        for _ in range(100):
            last, reach = reach, quantile * math.sqrt(self.variance(side * reach))
            if abs(reach - last) <= 1e-10 * last:
                break
        return reach


@dataclass(frozen=True)
class Interval:
    estimate: float
    low: float
    high: float

    def negated(self) -> "Interval":
        return Interval(0.0 - self.estimate, 0.0 - self.high, 0.0 - self.low)

    def times(self, factor: float) -> "Interval":
        low, high = sorted([factor * self.low, factor * self.high])
        return Interval(factor * self.estimate, low, high)

    def exponentiated(self) -> "Interval":
        return Interval(math.exp(self.estimate), math.exp(self.low), math.exp(self.high))

    def within(self, least: float, most: float) -> "Interval":
        figures = (self.estimate, self.low, self.high)
        return Interval(*(float(min(max(figure, least), most)) for figure in figures))

    def at_most(self, size: float) -> "Interval":
        """Cut a difference off at the largest that it can be, on either side of 0."""
        return self.within(-size, size)

    def excludes(self, value: float) -> bool:
        return not self.low <= value <= self.high


@dataclass(frozen=True)
class Method:
    """How an estimate was made. A report's methods are written from these."""

    estimator: Estimator
    errors: Errors
    n: int  # the patients whose outcomes it rests on
    is_weighted: bool = False
    is_stratified: bool = False  # by the study
    stand_ins: tuple[str, ...] = ()  # what took the place of missing values
    covariance: str | None = None  # of a patient's visits
    is_by_arm: bool = False  # each arm had a covariance of its own
    n_refits: int | None = None  # of a jackknife
    distribution: str | None = None  # that a regression of counts took them to have


@dataclass(frozen=True)
class Estimate:
    """A value whose error, over ``se``, has Student's distribution with ``df`` degrees of freedom.

    For a ratio, ``value`` and ``se`` are of its logarithm. Intervals and nulls are of the ratio.
    """

    value: float
    se: float
    df: float | None = None  # None for the normal distribution
    is_ratio: bool = False
    largest: float | None = None  # that a difference can be, as 1 is for two probabilities
    method: Method | None = None
    few_events: FewEvents | None = None  # which widens each end to the score interval's

    def interval(self, level: float = 0.95) -> Interval:
        from scipy.special import stdtrit  # which the index, a reader of records, does without

        quantile = float(stdtrit(self._df, (1 + level) / 2))
        below = above = quantile * self.se
        if few := self.few_events:
            below, above = (max(above, few.reach(quantile, side)) for side in (-1, 1))
        figures = [float(self.value), float(self.value - below), float(self.value + above)]
        if self.is_ratio:
            return Interval(*map(math.exp, figures))
        interval = Interval(*figures)
        return interval.at_most(self.largest) if self.largest else interval

    def test(self, null: float | None = None, side: Side = "two_sided") -> float:
        """Return the p-value against the truth's being on ``side`` of ``null``, or of no effect."""
        from scipy.special import stdtr

        excess = self.value
        if null is not None:
            excess -= math.log(null) if self.is_ratio else null
        evidence = {"two_sided": abs(excess), "above": excess, "below": -excess}[side]
        se = self.se
        if self.few_events:
            se = max(se, math.sqrt(self.few_events.variance(-excess)))
        if se == 0:
            return float(evidence <= 0)
        tail = float(stdtr(self._df, -evidence / se))
        return 2 * tail if side == "two_sided" else tail

    @property
    def _df(self) -> float:
        return math.inf if self.df is None else self.df
