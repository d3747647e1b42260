"""Effects in groups that held-out rules form: by predicted benefit, and by the arm picked."""

import numpy as np

from prescriptive.array_types import Flags
from prescriptive.effects.groups import FEWEST_IN_A_MEAN, scored_group
from prescriptive.effects.heterogeneity.quarters import percentile_ranks, quarters_of
from prescriptive.effects.records import Group
from prescriptive.learning.cross_validation import Validation
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.estimate import Interval
from prescriptive.stats.units import variance_of_mean


def benefit_groups(validation: Validation, trial: TrialArrays, seed: int) -> list[Group]:
    """Return the quarters by predicted benefit over the first arm, with doubly robust effects.

    Each patient takes their rank from one round, drawn among those that held them out.
    """
    rng, n = np.random.default_rng([seed, 5]), len(trial.y)
    percentiles, best_ticket = rng.random(n), np.zeros(n)
    for (learned, *_), held_out in zip(validation.regimes, validation.held_out, strict=True):
        first, *others = learned.rule.outcomes(learned.used(trial))
        benefit = (np.max(others, axis=0) - first)[held_out]
        if benefit.std() > learned.rule.tolerance:
            ticket = held_out * rng.random(trial.units.count)[trial.units.of_patient]
            is_drawn = ticket > best_ticket
            percentiles[is_drawn] = percentile_ranks(benefit, rng)[is_drawn[held_out]]
            best_ticket[is_drawn] = ticket[is_drawn]
    times = np.sum(validation.held_out, axis=0)
    totals = sum(
        (each.first_arm_scores for each in validation.repeats), np.zeros((trial.n_arms, n))
    )
    scores = totals / times.clip(1)
    groups = quarters_of(percentiles, times > 0) if best_ticket.any() else [times > 0]
    return [scored_group(scores, members, trial) for members in groups]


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
                effect = total.times(1 / shares[times > 0].mean())
                effects[str(trial.arms[b])] = effect.at_most(trial.scale.largest_difference)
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
    instability = max(0.0, float((votes * (1 - votes)).mean() * variance))
    towards_the_rule = -1 if chosen == 0 else 1
    gains = towards_the_rule * sent * gaps
    return validation.scheme.interval(gains, held_out, trial, instability).times(towards_the_rule)
