"""A learned rule: one linear prediction for each arm, of which the best wins."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.learners.sample import Sample


def best_arm(predictions: Floats, tolerance: float) -> Ints:
    """Return the best arm for each column of ``predictions``. A tie goes to the later arm."""
    tied = predictions >= predictions.max(axis=0) - tolerance
    return np.asarray(len(predictions) - 1 - tied[::-1].argmax(axis=0))


@dataclass(frozen=True)
class Rule:
    selected: list[int]  # covariates, in order of entry
    columns: Ints  # the rows of the covariate matrix that code them
    intercepts: Floats  # (n_arms,)
    slopes: Floats  # (n_arms, len(columns))
    tolerance: float
    details: dict[str, Any] = field(default_factory=dict)  # the method's own fitted results

    def outcomes(self, used: Floats) -> Floats:
        """Predict each arm's outcome from the rule's own columns: (n_arms, n_patients)."""
        return self.intercepts[:, None] + self.slopes @ used

    def choose(self, used: Floats) -> Ints:
        return best_arm(self.outcomes(used), self.tolerance)


def rule_from_effects(
    sample: Sample, selected: list[int], intercepts: Floats, slopes: Floats, **details: Any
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
