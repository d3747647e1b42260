"""Estimates with their 95% intervals."""

from collections.abc import Hashable
from dataclasses import dataclass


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

    def negated(self) -> "Evaluation":
        return Evaluation(self.value.negated(), {a: d.negated() for a, d in self.versus.items()})

    def beats_every_arm(self) -> bool:
        """Say whether every difference is clearly above 0, where higher is better."""
        return all(difference.low > 0 for difference in self.versus.values())
