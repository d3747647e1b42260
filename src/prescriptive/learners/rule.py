"""A learned rule: one linear prediction for each arm, of which the best wins."""

from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.trial.arrays import TrialArrays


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


NO_DETAILS = Details()


@dataclass(frozen=True)
class Rule:
    selected: list[int]  # covariates, in order of entry
    columns: Ints  # the rows of the covariate matrix that code them
    intercepts: Floats  # (n_arms,)
    slopes: Floats  # (n_arms, len(columns))
    tolerance: float
    details: Details = NO_DETAILS

    def outcomes(self, used: Floats) -> Floats:
        """Predict each arm's outcome from the rule's own columns: (n_arms, n_patients)."""
        return self.intercepts[:, None] + self.slopes @ used

    def choose(self, used: Floats) -> Ints:
        return best_arm(self.outcomes(used), self.tolerance)


def rule_from_effects(
    sample: TrialArrays,
    selected: list[int],
    intercepts: Floats,
    slopes: Floats,
    details: Details = NO_DETAILS,
) -> Rule:
    """Complete a rule from arm effects that are known only up to a term shared by all arms.

    The shared term is fitted on the selected covariates alone, so that
    predicted outcomes need no column beyond those that decide the arm.
    """
    columns = sample.columns(selected)
    used = sample.x[columns]
    rest = sample.y - intercepts[sample.arm] - np.einsum("ij,ji->i", slopes[sample.arm], used)
    centre, scale = used.mean(axis=1), used.std(axis=1)
    scale[scale == 0] = 1
    shared = np.linalg.lstsq((used.T - centre) / scale, rest - rest.mean(), rcond=1e-8)[0] / scale
    intercepts = intercepts + rest.mean() - shared @ centre
    return Rule(selected, columns, intercepts, slopes + shared, sample.tolerance, details)
