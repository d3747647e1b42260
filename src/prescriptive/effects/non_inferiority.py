"""Whether an arm is no worse than the first by more than a margin."""

import math

from prescriptive.effects.records import ArmMean, Effect, NonInferiority
from prescriptive.stats.scales import PROBABILITY
from prescriptive.trial.margin import Margin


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
    from prescriptive.stats.score_test import TwoRisks, risk_given  # slow to import

    found, estimate = by_the_interval(effect, margin), effect.estimates.get(margin.measure)
    risk = risk_given(comparator.mean, margin.measure, estimate.value) if estimate else own.mean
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
