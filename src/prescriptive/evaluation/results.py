"""Estimates with their 95% intervals."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Floats


@dataclass(frozen=True)
class Interval:
    estimate: float
    low: float
    high: float

    def negated(self) -> "Interval":
        return Interval(0.0 - self.estimate, 0.0 - self.high, 0.0 - self.low)


@dataclass(frozen=True)
class Evaluation:
    """A rule's value, and for each arm the rule's value minus that arm's."""

    value: Interval
    versus: dict[Hashable, Interval]

    @classmethod
    def of(cls, figures: Floats, labels: Sequence[Hashable], y: Floats) -> "Evaluation":
        """Build from rows of (estimate, low, high): the value, then each difference."""
        value, differences = figures[0], figures[1:]
        seen = set(np.unique(y[~np.isnan(y)]).tolist())
        if seen in ({0.0, 1.0}, {-1.0, 0.0}):
            # Weighting can carry a probability past its bounds.
            value, differences = value.clip(min(seen), max(seen)), differences.clip(-1, 1)
        versus = zip(labels, differences.tolist(), strict=True)
        return cls(Interval(*value.tolist()), {label: Interval(*row) for label, row in versus})

    def negated(self) -> "Evaluation":
        return Evaluation(self.value.negated(), {a: d.negated() for a, d in self.versus.items()})

    def beats_every_arm(self) -> bool:
        """Say whether every difference is clearly above 0, where higher is better."""
        return all(difference.low > 0 for difference in self.versus.values())


def against_arms(rule: Floats, arms: Floats) -> Floats:
    """Stack each patient's score for the rule, and its difference from each arm's."""
    return np.vstack([rule, rule - arms])
