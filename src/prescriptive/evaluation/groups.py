"""The effect of treatment within groups of patients. These describe, and test nothing."""

import numpy as np
from scipy.special import stdtrit

from prescriptive.array_types import Flags, Floats
from prescriptive.evaluation.heterogeneity import prognosis
from prescriptive.evaluation.validated import Validation
from prescriptive.results.estimates import Interval
from prescriptive.results.heterogeneity import ArmMean, Group
from prescriptive.trial.arrays import TrialArrays

FEWEST_IN_A_MEAN = 5


def group_of(sample: TrialArrays, members: Flags, binary: bool, label: str | None = None) -> Group:
    """Return each arm's mean among some patients, weighted as if all had had that arm."""
    means = {}
    for arm, received in zip(sample.arms, sample.received, strict=True):
        own = members & received
        if own.sum() >= FEWEST_IN_A_MEAN:
            means[str(arm)] = _arm_mean(sample.y[own], sample.balancing_weights[own], binary)
    first, *others = map(str, sample.arms)
    effects = {a: difference(means[a], means[first]) for a in others if {a, first} <= set(means)}
    return Group(n=int(members.sum()), effects=effects, means=means, label=label)


def _arm_mean(y: Floats, weights: Floats, binary: bool) -> ArmMean:
    n, shares = len(y), weights / weights.sum()
    mean = shares @ y
    variance = shares**2 @ (y - mean) ** 2 * n / (n - 1)
    if binary:  # a group with no events is not thereby certain (Agresti and Caffo)
        rate = (n * abs(mean) + 1) / (n + 2)
        variance = max(variance, rate * (1 - rate) / (n + 2))
    return ArmMean(n=n, mean=mean, error=np.sqrt(variance))


def difference(first: ArmMean, second: ArmMean) -> Interval:
    """Return the first mean minus the second, with Welch's interval."""
    variance = first.error**2 + second.error**2
    spread = sum(each.error**4 / (each.n - 1) for each in (first, second))
    return _interval(first.mean - second.mean, variance**0.5, variance**2 / spread if spread else 1)


def _interval(estimate: float, error: float, freedom: float) -> Interval:
    margin = float(stdtrit(freedom, 0.975) * error)
    return Interval(float(estimate), float(estimate - margin), float(estimate + margin))


def risk_groups(sample: TrialArrays, binary: bool) -> list[Group]:
    """Return the quarters from the best prognosis to the worst (Kent et al. 2020)."""
    return [group_of(sample, members, binary) for members in _quarters(-prognosis(sample))]


def benefit_groups(validation: Validation, trial: TrialArrays) -> list[Group]:
    """Return the quarters by predicted benefit over the first arm, with doubly robust effects.

    A patient's prediction comes only from the splits that held them out.
    """
    predicted = np.zeros(len(trial.y))
    for (learned, *_), held_out in zip(validation.regimes, validation.held_out, strict=True):
        first, *others = learned.rule.outcomes(learned.used(trial))
        benefit = np.max(others, axis=0) - first
        # A split's average effect moves against that of the patients whom it held out.
        if benefit.std() > learned.rule.tolerance:
            predicted += held_out * (benefit - benefit.mean())
    times = np.sum(validation.held_out, axis=0)
    seen = times > 0
    scores = sum(validation.first_arm_scores, np.zeros_like(trial.chances))[:, seen] / times[seen]
    groups = []
    for members in _quarters(predicted[seen] / times[seen]):
        n, effects = int(members.sum()), {}
        for arm, own in zip(trial.arms[1:], scores[1:, members] - scores[0, members], strict=True):
            if n >= 2 * FEWEST_IN_A_MEAN:
                effects[str(arm)] = _interval(own.mean(), own.std(ddof=1) / np.sqrt(n), n - 1)
        groups.append(Group(n=n, effects=effects))
    return groups


def _quarters(values: Floats) -> list[Flags]:
    """Mark each quarter, from the least up. Equal values stay together, so there may be fewer."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    middles = np.cumsum(counts) - counts / 2  # of each value's ranks
    quarter = (4 * middles / len(values)).astype(np.int64)[places]
    return [quarter == k for k in np.unique(quarter)]
