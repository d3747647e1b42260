"""The effect of treatment within groups of patients. These describe, and test nothing."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from prescriptive.array_types import Flags, Floats
from prescriptive.evaluation.intervals import variance_of_mean
from prescriptive.results.estimates import Interval
from prescriptive.results.heterogeneity import ArmMean, Group
from prescriptive.trial.arrays import TrialArrays
from prescriptive.trial.units import FEWEST_CLUSTERS_IN_AN_ARM

FEWEST_IN_A_MEAN = 5


def group_of(sample: TrialArrays, members: Flags, label: str | None = None) -> Group:
    """Return each arm's mean among some patients, weighted as if all had had that arm."""
    in_arm = {}
    for arm, own in zip(sample.arms, sample.received & members, strict=True):
        if own.sum() >= FEWEST_IN_A_MEAN and sample.units.holding(own).sum() >= 2:
            in_arm[str(arm)] = own
    means = {arm: _arm_mean(sample, own) for arm, own in in_arm.items()}
    first, *others = map(str, sample.arms)
    effects = {
        arm: contrast(sample, in_arm[arm], in_arm[first])
        for arm in others
        if arm in means and first in means
    }
    return Group(n=int(members.sum()), effects=effects, means=means, label=label)


class _Mean(NamedTuple):
    estimate: float
    variance: float
    freedom: float
    errors: Floats  # each unit's part of the error


def _mean(sample: TrialArrays, own: Flags) -> _Mean:
    n, weights = int(own.sum()), sample.balancing_weights * own
    weights /= weights.sum()
    mean, shares = float(weights @ sample.y), sample.units.sums(weights)
    # Residuals are too small by each unit's pull on the mean (Bell and McCaffrey).
    pull = shares if sample.units.are_clusters else 1 / n
    errors = sample.units.sums(weights * (sample.y - mean)) / np.sqrt(1 - pull)
    variance = sample.scale.variance_of_mean(mean, float(errors @ errors), n)
    n_units = max(2.0, 1 / float(shares @ shares)) if sample.units.are_clusters else n
    return _Mean(mean, variance, n_units - 1, errors)


def _arm_mean(sample: TrialArrays, own: Flags) -> ArmMean:
    mean = _mean(sample, own)
    return ArmMean(n=int(own.sum()), mean=mean.estimate, error=np.sqrt(mean.variance))


def contrast(sample: TrialArrays, first: Flags, second: Flags) -> Interval:
    """Return the first patients' mean minus the second's, with Welch's interval over the units."""
    one, other = _mean(sample, first), _mean(sample, second)
    variance = one.variance + other.variance
    spread = one.variance**2 / one.freedom + other.variance**2 / other.freedom
    freedom = variance**2 / spread if spread else 1
    if (sample.units.holding(first) & sample.units.holding(second)).any():
        variance -= 2 * float(one.errors @ other.errors)  # such a cluster moves both means
        freedom = min(freedom, max(one.freedom, other.freedom))
    return _interval(one.estimate - other.estimate, np.sqrt(max(variance, 0)), freedom)


def _interval(estimate: float, error: float, freedom: float) -> Interval:
    margin = float(stdtrit(freedom, 0.975) * error)
    return Interval(float(estimate), float(estimate - margin), float(estimate + margin))


def scored_group(scores: Floats, members: Flags, trial: TrialArrays) -> Group:
    """Return a group's effects from doubly robust scores, of shape (n_arms, n_patients)."""
    units, effects = trial.units.among(members), {}
    counts = (trial.received & trial.observed & members).sum(axis=1)
    for a in range(1, trial.n_arms):
        fewer = min(counts[a], counts[0])
        if fewer >= FEWEST_IN_A_MEAN and units.count >= FEWEST_CLUSTERS_IN_AN_ARM:
            own = scores[a, members] - scores[0, members]
            # The smaller arm dominates the variance.
            freedom = min(units.count, fewer) - 1
            error = np.sqrt(variance_of_mean(own, units))
            effects[str(trial.arms[a])] = _interval(own.mean(), error, freedom)
    return Group(n=int(members.sum()), effects=effects)
