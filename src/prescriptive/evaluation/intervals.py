"""From patients' scores and their summaries to the record of a rule's value."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy.special import stdtrit

from prescriptive.array_types import Floats
from prescriptive.results.estimates import Evaluation, Interval
from prescriptive.trial.arrays import TrialArrays
from prescriptive.trial.units import Units


def against_arms(rule: Floats, arms: Floats) -> Floats:
    """Stack each patient's score for the rule, and its difference from each arm's."""
    return np.vstack([rule, rule - arms])


def variance_of_mean(scores: Floats, units: Units) -> float:
    """Return J / (J - 1) x the sum of the J units' squared departures from the mean, over n^2."""
    departures = units.sums(scores - scores.mean())
    return float(departures @ departures * units.count / (units.count - 1) / len(scores) ** 2)


def degrees_of_freedom(trial: TrialArrays) -> float:
    units = trial.units
    if not units.are_clusters:  # the smallest arm dominates the variance
        return min(int(decision.counts.min()) for decision in trial.decisions) - 1
    return units.count - 2 if units.have_one_arm_each(trial.arm) else units.count - 1


def evaluation_of(figures: Floats, labels: Sequence[Hashable], trial: TrialArrays) -> Evaluation:
    """Build from rows of (estimate, low, high): the value, then each difference."""
    value, differences = figures[0], figures[1:]
    # Weighting can carry a probability past its bounds.
    least, most = trial.scale.bounds_of_mean(trial.y[trial.observed])
    value, differences = value.clip(least, most), differences.clip(least - most, most - least)
    versus = zip(labels, differences.tolist(), strict=True)
    capped = not np.array_equal(np.vstack([value, differences]), figures, equal_nan=True)
    return Evaluation(Interval(*value.tolist()), {a: Interval(*row) for a, row in versus}, capped)


def value_by_scores(rule: Floats, arms: Floats, trial: TrialArrays) -> Evaluation:
    """Return the value of a rule that none of these patients had a part in."""
    quantile, figures = stdtrit(degrees_of_freedom(trial), 0.975), []
    for scores in against_arms(rule, arms):
        margin = quantile * np.sqrt(variance_of_mean(scores, trial.units))
        figures.append([scores.mean(), scores.mean() - margin, scores.mean() + margin])
    return evaluation_of(np.array(figures), trial.arms, trial)
