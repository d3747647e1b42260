"""The effect of treatment within groups of patients. These describe, and test nothing."""

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.effects.records import ArmMean, ArmTotal, Group
from prescriptive.inference.contrasts import Mean
from prescriptive.inference.estimate import Estimate, Interval
from prescriptive.inference.units import FEWEST_CLUSTERS_IN_AN_ARM, variance_of_mean
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.arrays import TrialArrays

FEWEST_IN_A_MEAN = 5


def group_of(sample: TrialArrays, members: Flags, label: str | None = None) -> Group:
    """Return each arm's mean among some patients, weighted as if all had had that arm."""
    in_arm = {str(sample.arms[a]): own for a, own in large_enough(sample, members).items()}
    means = {arm: arm_mean(mean_of(sample, own), own) for arm, own in in_arm.items()}
    first, *others = map(str, sample.arms)
    effects = {
        arm: contrast(sample, in_arm[arm], in_arm[first])
        for arm in others
        if arm in means and first in means
    }
    totals = totals_of(sample, members)
    return Group(n=int(members.sum()), effects=effects, means=means, label=label, totals=totals)


def large_enough(sample: TrialArrays, members: Flags) -> dict[int, Flags]:
    """Mark the members in each arm that has enough of them for a mean."""
    return {
        a: own
        for a, own in enumerate(sample.received & members)
        if own.sum() >= FEWEST_IN_A_MEAN and sample.units.holding(own).sum() >= 2
    }


def mean_of(sample: TrialArrays, own: Flags, y: Floats | None = None) -> Mean:
    """Return some patients' mean. ``y`` may replace their outcomes."""
    values = sample.y.copy()
    if y is not None:
        values[own] = y
    n, weights = int(own.sum()), sample.balancing_weights * own
    weights /= weights.sum()
    mean, shares = float(weights @ values), sample.units.sums(weights)
    # Residuals are too small by each unit's pull on the mean (Bell and McCaffrey).
    influence = sample.units.sums(weights * (values - mean)) / np.sqrt(1 - shares)
    variance = sample.scale.variance_of_mean(mean, float(influence @ influence), n)
    n_units = max(2.0, 1 / float(shares @ shares))  # fewer, where they are unequal in weight
    return Mean(mean, variance, n_units - 1, influence, shares > 0)


def arm_mean(mean: Mean, own: Flags) -> ArmMean:
    return ArmMean(n=int(own.sum()), mean=mean.estimate, error=np.sqrt(mean.variance))


def totals_of(sample: TrialArrays, members: Flags) -> list[ArmTotal]:
    return [
        ArmTotal(n=int(own.sum()), total=float(sample.y[own].sum()))
        for own in sample.received & members
    ]


def contrast(sample: TrialArrays, first: Flags, second: Flags) -> Interval:
    """Return the first patients' mean minus the second's, with Welch's interval over the units."""
    one, other = mean_of(sample, first), mean_of(sample, second)
    # A cluster with both arms moves both means.
    variance = one.variance + other.variance - 2 * float(one.influence @ other.influence)
    error = np.sqrt(max(variance, 0))
    return Estimate(one.estimate - other.estimate, error, one.welch_df(other)).interval()


def scored_group(scores: Floats, members: Flags, trial: TrialArrays) -> Group:
    """Return a group's effects from doubly robust scores, of shape (n_arms, n_patients)."""
    units, effects = trial.units.among(members), {}
    counts = (trial.received & trial.observed & members).sum(axis=1)
    for a in range(1, trial.n_arms):
        fewer = min(counts[a], counts[0])
        if fewer >= FEWEST_IN_A_MEAN and units.count >= FEWEST_CLUSTERS_IN_AN_ARM:
            own = scores[a, members] - scores[0, members]
            # The smaller arm dominates the variance.
            df = min(units.count, fewer) - 1
            error = np.sqrt(variance_of_mean(own, units))
            effects[str(trial.arms[a])] = Estimate(own.mean(), error, df).interval()
    return Group(n=int(members.sum()), effects=effects)


def groups_on_own_scale(groups: list[Group], analysed: AnalysisSet) -> list[Group]:
    return groups if analysed.sign > 0 else [group.negated() for group in groups]
