"""The effect of treatment within groups of patients. These describe, and test nothing."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from prescriptive.array_types import Flags, Floats
from prescriptive.evaluation.heterogeneity import prognosis
from prescriptive.evaluation.intervals import variance_of_mean
from prescriptive.evaluation.validated import Validation
from prescriptive.results.estimates import Interval
from prescriptive.results.heterogeneity import ArmMean, Group
from prescriptive.trial.arrays import TrialArrays
from prescriptive.trial.units import FEWEST_CLUSTERS_IN_AN_ARM

FEWEST_IN_A_MEAN = 5


def group_of(sample: TrialArrays, members: Flags, binary: bool, label: str | None = None) -> Group:
    """Return each arm's mean among some patients, weighted as if all had had that arm."""
    in_arm = {}
    for arm, own in zip(sample.arms, sample.received & members, strict=True):
        if own.sum() >= FEWEST_IN_A_MEAN and sample.units.holding(own).sum() >= 2:
            in_arm[str(arm)] = own
    means = {arm: _arm_mean(sample, own, binary) for arm, own in in_arm.items()}
    first, *others = map(str, sample.arms)
    effects = {
        arm: contrast(sample, in_arm[arm], in_arm[first], binary)
        for arm in others
        if arm in means and first in means
    }
    return Group(n=int(members.sum()), effects=effects, means=means, label=label)


class _Mean(NamedTuple):
    estimate: float
    variance: float
    freedom: float
    errors: Floats  # each unit's part of the error


def _mean(sample: TrialArrays, own: Flags, binary: bool) -> _Mean:
    n, weights = int(own.sum()), sample.balancing_weights * own
    weights /= weights.sum()
    mean, shares = float(weights @ sample.y), sample.units.sums(weights)
    # Residuals are too small by each unit's pull on the mean (Bell and McCaffrey).
    pull = shares if sample.units.are_clusters else 1 / n
    errors = sample.units.sums(weights * (sample.y - mean)) / np.sqrt(1 - pull)
    variance = float(errors @ errors)
    if binary:
        variance = max(variance, _least_variance(min(abs(mean), 1), variance, n))
    n_units = max(2.0, 1 / float(shares @ shares)) if sample.units.are_clusters else n
    return _Mean(mean, variance, n_units - 1, errors)


def _least_variance(rate: float, variance: float, n: int) -> float:
    """A group with few events is not thereby certain: add one of each (Agresti and Caffo)."""
    worth: float = n  # in independent patients, of whom censoring and clusters leave fewer
    if 1e-9 < rate < 1 - 1e-9 and variance > 0:
        worth = min(n, rate * (1 - rate) / variance + 1)
    rate = (worth * rate + 1) / (worth + 2)
    return rate * (1 - rate) / (worth + 2)


def _arm_mean(sample: TrialArrays, own: Flags, binary: bool) -> ArmMean:
    mean = _mean(sample, own, binary)
    return ArmMean(n=int(own.sum()), mean=mean.estimate, error=np.sqrt(mean.variance))


def contrast(sample: TrialArrays, first: Flags, second: Flags, binary: bool) -> Interval:
    """Return the first patients' mean minus the second's, with Welch's interval over the units."""
    one, other = _mean(sample, first, binary), _mean(sample, second, binary)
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
        units = trial.units.among(seen).among(members)
        for arm, own in zip(trial.arms[1:], scores[1:, members] - scores[0, members], strict=True):
            if n >= 2 * FEWEST_IN_A_MEAN and units.count >= FEWEST_CLUSTERS_IN_AN_ARM:
                error = np.sqrt(variance_of_mean(own, units))
                effects[str(arm)] = _interval(own.mean(), error, units.count - 1)
        groups.append(Group(n=n, effects=effects))
    return groups


def _quarters(values: Floats) -> list[Flags]:
    """Mark each quarter, from the least up. Equal values stay together, so there may be fewer."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    middles = np.cumsum(counts) - counts / 2  # of each value's ranks
    quarter = (4 * middles / len(values)).astype(np.int64)[places]
    return [quarter == k for k in np.unique(quarter)]
