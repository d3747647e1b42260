"""Estimates with their 95% intervals."""

import operator
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field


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
    # Whether a figure for a binary outcome was cut off at what a probability can be.
    capped: Annotated[bool, Field(exclude_if=operator.not_)] = False

    def negated(self) -> "Evaluation":
        versus = {arm: difference.negated() for arm, difference in self.versus.items()}
        return Evaluation(self.value.negated(), versus, self.capped)

    def beats_every_arm(self) -> bool:
        """Say whether every difference is clearly above 0, where higher is better."""
        return all(difference.low > 0 for difference in self.versus.values())
