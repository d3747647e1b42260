"""Whether an arm is no worse than the first by more than a margin.

Two risks also get the score test (Farrington and Manning 1990). Unlike Wald's, it takes the
variance at the margin, and so holds with few events and unequal arms.
"""

import math
from dataclasses import dataclass

from scipy.optimize import brentq, minimize_scalar
from scipy.special import xlogy

from prescriptive.effects.records import ArmMean, Effect, NonInferiority
from prescriptive.stats.estimate import Estimate
from prescriptive.stats.scales import PROBABILITY
from prescriptive.trial.margin import Margin

TINY = 1e-9
FURTHEST = 15  # of a log ratio


def by_the_interval(effect: Effect, margin: Margin) -> NonInferiority:
    found = NonInferiority(margin=margin.size, measure=margin.measure)
    if estimate := effect.estimates.get(margin.measure):
        found.shown = margin.is_cleared_by(estimate.interval())
        found.worst = margin.worst_of(estimate.interval())
        found.p_value = estimate.test(margin.limit, margin.good_side)
    return found


def of_two_risks(
    effect: Effect, margin: Margin, comparator: ArmMean, own: ArmMean
) -> NonInferiority:
    """Require the score test too, since with few events the interval alone claims too much."""

    found, estimate = by_the_interval(effect, margin), effect.estimates.get(margin.measure)
    risk = _risk_given(comparator.mean, margin.measure, estimate.value) if estimate else own.mean
    # Clusters and weights make patients worth fewer, and adjustment makes them worth more.
    error = effect.estimates["difference"].se
    worth = (_plain_variance(comparator) + _plain_variance(own)) / error**2 if error else 1
    score = TwoRisks(
        margin.measure,
        (comparator.mean, min(max(risk, 0), 1)),
        (worth * comparator.n, worth * own.n),
        effect.estimates["difference"].df,
    )
    limit = math.log(margin.limit) if margin.is_ratio else margin.limit
    p_value = score.excess(limit).test(0, margin.good_side)
    worst = score.limit(-1 if margin.good_side == "above" else 1)
    if worst is None:
        return found.model_copy(update={"shown": False, "worst": None, "p_value": p_value})
    worst = math.exp(worst) if margin.is_ratio else worst
    if found.worst is None or margin.is_worse(worst, found.worst):
        found.worst = worst
    found.shown = margin.is_worse(margin.limit, found.worst)
    found.p_value = max(p_value, found.p_value or 0)
    return found


def _plain_variance(arm: ArmMean) -> float:
    return PROBABILITY.variance_of_mean(arm.mean, arm.mean * (1 - arm.mean) / (arm.n - 1), arm.n)


def _risk_given(comparator: float, measure: str, effect: float) -> float:
    """Return an arm's risk. ``effect`` is a difference, or the logarithm of a ratio."""
    if measure == "difference":
        return comparator + effect
    scaled = comparator * math.exp(effect)
    return scaled if measure == "risk" else scaled / (1 - comparator + scaled)


@dataclass(frozen=True)
class TwoRisks:
    """Each pair is of the comparator, and then of the arm."""

    measure: str  # "difference", "risk" or "odds"
    risks: tuple[float, float]
    sizes: tuple[float, float]  # in independent patients
    df: float | None

    def excess(self, effect: float) -> Estimate:
        """Return by how many standard errors the data lie above an effect."""
        lowest = max(0, _risk_given(0, self.measure, -effect))
        highest = min(1, _risk_given(1, self.measure, -effect))

        def under_the_null(comparator: float) -> list[tuple[float, float, float]]:
            nulls = comparator, _risk_given(comparator, self.measure, effect)
            inside = (min(max(null, TINY), 1 - TINY) for null in nulls)
            return list(zip(self.sizes, self.risks, inside, strict=True))

        def deviance(comparator: float) -> float:
            arms = under_the_null(comparator)
            return float(-sum(n * (xlogy(p, q) + xlogy(1 - p, 1 - q)) for n, p, q in arms))

        likeliest = minimize_scalar(deviance, bounds=(lowest, highest), options={"xatol": TINY}).x
        pearson = sum(n * (p - q) ** 2 / (q * (1 - q)) for n, p, q in under_the_null(likeliest))
        side = self.risks[1] - _risk_given(self.risks[0], self.measure, effect)
        return Estimate(math.copysign(math.sqrt(pearson), side), 1, self.df)

    def limit(self, direction: int) -> float | None:
        """Return the upper end of the 95% interval for 1, and the lower for -1, if it has one."""
        quantile = Estimate(0, 1, self.df).interval().high
        end = 1 - TINY if self.measure == "difference" else FURTHEST

        def beyond(effect: float) -> float:
            return -direction * self.excess(effect).value - quantile

        if beyond(direction * end) < 0:
            return None
        return float(brentq(beyond, -end, end, xtol=1e-7))
