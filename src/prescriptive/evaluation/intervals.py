"""From patients' scores and their summaries to the record of a rule's value."""

from collections.abc import Hashable, Sequence

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.results.estimates import Evaluation, Interval


def against_arms(rule: Floats, arms: Floats) -> Floats:
    """Stack each patient's score for the rule, and its difference from each arm's."""
    return np.vstack([rule, rule - arms])


def evaluation_of(figures: Floats, labels: Sequence[Hashable], y: Floats) -> Evaluation:
    """Build from rows of (estimate, low, high): the value, then each difference."""
    value, differences = figures[0], figures[1:]
    seen = set(np.unique(y[~np.isnan(y)]).tolist())
    if seen in ({0.0, 1.0}, {-1.0, 0.0}):
        # Weighting can carry a probability past its bounds.
        value, differences = value.clip(min(seen), max(seen)), differences.clip(-1, 1)
    versus = zip(labels, differences.tolist(), strict=True)
    capped = not np.array_equal(np.vstack([value, differences]), figures, equal_nan=True)
    return Evaluation(Interval(*value.tolist()), {a: Interval(*row) for a, row in versus}, capped)
