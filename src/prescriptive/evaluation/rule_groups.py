"""The effect among the patients whom a learner's rules send to each arm, without seeing them."""

import numpy as np

from prescriptive.array_types import Flags
from prescriptive.evaluation.groups import FEWEST_IN_A_MEAN
from prescriptive.evaluation.intervals import variance_of_mean
from prescriptive.evaluation.validated import Validation
from prescriptive.results.estimates import Interval
from prescriptive.results.heterogeneity import Group
from prescriptive.trial.arrays import TrialArrays


def rule_groups(validation: Validation, trial: TrialArrays) -> list[Group]:
    """Return a group for each arm of the first decision. Its size is a mean over the repeats.

    The final rule's own groups would not do: it chose them because their effects look good.
    """
    held_out = np.array([each.patients for each in validation.repeats])
    choices = np.array([each.first_choices for each in validation.repeats])
    times, groups = held_out.sum(axis=0), []
    for a, arm in enumerate(trial.arms):
        sent = held_out & (choices == a)
        shares = sent.sum(axis=0) / times.clip(1)
        counts = (trial.received & trial.observed) @ shares
        effects = {}
        for b in range(1, trial.n_arms):
            if min(counts[0], counts[b]) >= FEWEST_IN_A_MEAN:
                total = _total_effect(validation, trial, sent, a, b)
                effects[str(trial.arms[b])] = _bounded(
                    total.times(1 / shares[times > 0].mean()), trial
                )
        groups.append(Group(n=round(shares.sum()), effects=effects, label=str(arm)))
    return groups


def _total_effect(
    validation: Validation, trial: TrialArrays, sent: Flags, chosen: int, arm: int
) -> Interval:
    """Return the group's effect times its share of the patients. With two arms, that is a gain."""
    held_out = np.array([each.patients for each in validation.repeats])
    gaps = np.array([r.first_arm_scores[arm] - r.first_arm_scores[0] for r in validation.repeats])
    votes = validation.votes.reshape(trial.n_arms, -1, len(trial.y))[chosen].sum(axis=0)
    variance = np.mean([variance_of_mean(gap, trial.units) for gap in gaps])
    wavering = max(0.0, float((votes * (1 - votes)).mean() * variance))
    towards_the_rule = -1 if chosen == 0 else 1
    gains = towards_the_rule * sent * gaps
    return validation.scheme.interval(gains, held_out, trial, wavering).times(towards_the_rule)


def _bounded(difference: Interval, trial: TrialArrays) -> Interval:
    low, high = trial.scale.bounds
    return difference.within(low - high, high - low)
