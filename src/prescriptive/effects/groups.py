"""The effect of treatment within groups of patients. These describe, and test nothing."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from prescriptive.array_types import Flags, Floats
from prescriptive.effects.records import FEWEST_IN_A_MEAN, ArmMean, ArmTotal, Group
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.contrasts import Mean
from prescriptive.stats.estimate import Estimate, FewEvents, Interval
from prescriptive.stats.scales import Scale
from prescriptive.stats.units import FEWEST_CLUSTERS_IN_AN_ARM, variance_of_mean
from prescriptive.trial.analysis_set import AnalysisSet

FEW_LOST = 10  # so few fit their weights poorly, and only half of what those explain is trusted
ENOUGH_EVENTS = 15  # in each arm, for Wald's interval to hold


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
    influence *= np.sqrt(1 - _explained_by_weights(sample, own, weights * (values - mean)))
    variance = sample.scale.variance_of_mean(mean, float(influence @ influence), n)
    n_units = max(2.0, 1 / float(shares @ shares))  # fewer, where they are unequal in weight
    return Mean(mean, variance, n_units - 1, influence, shares > 0, 1 / float(weights @ weights))


def _explained_by_weights(sample: TrialArrays, own: Flags, parts: Floats) -> float:
    """Return the share of a mean's variance that fitting its weights removes.

    Fitted weights also correct for whom chance happened to remove (Robins, Rotnitzky and Zhao,
    1994). This takes the part along the fitted log odds, for a whole arm of independent patients.
    """
    is_an_arm = (sample.received == own).all(axis=1).any()
    if sample.chances_seen is None or sample.units.are_clusters or not is_an_arm or not parts.any():
        return 0
    at_risk = own & (sample.chances_seen < 1)
    root = np.sqrt(1 - sample.chances_seen[at_risk])
    scores = np.column_stack([root, root * logit(sample.chances_seen[at_risk])])
    explained = scores @ np.linalg.lstsq(scores, root * parts[at_risk], rcond=1e-9)[0]
    n_lost = (1 / sample.chances_seen[at_risk] - 1).sum()
    return float(explained @ explained / (parts @ parts) * n_lost / (n_lost + FEW_LOST))


def allowing_for_few_events(
    difference: Estimate, plain_error: float, own: Mean, other: Mean, scale: Scale
) -> Estimate:
    """Add the score interval where an arm has few events. ``difference`` may be adjusted."""
    means, sizes = (own, other), np.array([own.n_effective, other.n_effective])
    burden = scale.burden(np.average([mean.estimate for mean in means], weights=sizes))
    if burden is None:
        return difference
    burdens = np.array([burden.direction * (m.estimate - burden.origin) for m in means]).clip(0)
    spreads = (burdens * (1 - burdens / (burden.largest or np.inf))).clip(0)
    # What one event adds is learned from both arms, and from one typical event besides.
    n_events = sizes @ spreads / burden.one_event
    shown = sum(m.n_effective**2 * float(m.influence @ m.influence) for m in means)
    one_event = (shown / burden.one_event + burden.one_event) / (n_events + 1)
    if (sizes * burdens).min() >= ENOUGH_EVENTS * one_event:
        return difference
    if n_events < 1e-9:  # the arms show no variance at all, so the score interval stands alone
        difference, plain_error = replace(difference, se=0), 0
    of_arms = one_event / sizes * (min(difference.se / plain_error, 1) ** 2 if plain_error else 1)
    few = FewEvents(
        tuple(burdens.tolist()), tuple(of_arms.tolist()), burden.largest, burden.direction
    )
    return replace(difference, few_events=few)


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
    difference = Estimate(one.estimate - other.estimate, error, one.welch_df(other))
    return allowing_for_few_events(difference, error, one, other, sample.scale).interval()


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
