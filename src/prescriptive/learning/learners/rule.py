"""A learned rule: one prediction for each arm, of which the best wins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.arrays import TrialArrays, of_arm


def best_arm(predictions: Floats, tolerance: float) -> Ints:
    """Return the best arm for each column of ``predictions``. A tie goes to the later arm."""
    tied = predictions >= predictions.max(axis=0) - tolerance
    from_the_end = tied[::-1].argmax(axis=0)
    return np.asarray(len(predictions) - 1 - from_the_end)


@dataclass(frozen=True)
class Details:
    """What a method finds beside its rule. A fitted learner has each as ``<name>_``."""

    advantages: Floats | None = None  # of the selected covariates
    path: Floats | None = None  # S(0), and the advantage of every step tried
    cutoff: float | None = None
    scores: Floats | None = None  # every covariate's S-score
    n_nonzero: int | None = None
    penalty: float | None = None
    penalties: Floats | None = None
    cv_errors: Floats | None = None
    inclusion: Floats | None = None  # each covariate's probability of changing the effect


NO_DETAILS = Details()


class Threshold(NamedTuple):
    """What a value above ``cut`` adds to each arm's prediction."""

    place: int  # among the rule's own columns
    cut: float
    heights: Floats  # (n_arms,)


@dataclass(frozen=True)
class Rule:
    selected: list[int]  # covariates, in order of entry
    columns: Ints  # the rows of the covariate matrix that code them
    intercepts: Floats  # (n_arms,)
    slopes: Floats  # (n_arms, len(columns))
    tolerance: float
    details: Details = NO_DETAILS
    thresholds: Sequence[Threshold] = ()

    def outcomes(self, used: Floats) -> Floats:
        """Predict each arm's outcome from the rule's own columns: (n_arms, n_patients)."""
        predicted = self.intercepts[:, None] + self.slopes @ used
        for place, cut, heights in self.thresholds:
            predicted += np.outer(heights, used[place] > cut)
        return predicted

    def choose(self, used: Floats) -> Ints:
        return best_arm(self.outcomes(used), self.tolerance)


def rule_from_effects(
    sample: TrialArrays,
    selected: list[int],
    intercepts: Floats,
    slopes: Floats,
    details: Details = NO_DETAILS,
    thresholds: Sequence[Threshold] = (),
) -> Rule:
    """Complete a rule from arm effects that are known only up to a term shared by all arms.

    The shared term is fitted on the selected covariates alone, so that
    predicted outcomes need no column beyond those that decide the arm.
    """
    columns = sample.columns(selected)
    effects = Rule(selected, columns, intercepts, slopes, sample.tolerance, details, thresholds)
    used, weights = sample.x[columns], sample.balancing_weights
    rest = sample.y - of_arm(effects.outcomes(used), sample.arm)
    level = np.average(rest, weights=weights)
    centre, scale = used @ weights / weights.sum(), used.std(axis=1)
    scale[scale == 0] = 1
    roots = np.sqrt(weights)
    design = (used.T - centre) / scale * roots[:, None]
    shared = np.linalg.lstsq(design, (rest - level) * roots, rcond=1e-8)[0] / scale
    return replace(effects, intercepts=intercepts + level - shared @ centre, slopes=slopes + shared)
