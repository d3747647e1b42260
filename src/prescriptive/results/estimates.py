"""Estimates with their 95% intervals, and what a trial to confirm a rule would need."""

import operator
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from prescriptive.records import Record


@dataclass(frozen=True)
class Interval:
    estimate: float
    low: float
    high: float

    def negated(self) -> "Interval":
        return Interval(0.0 - self.estimate, 0.0 - self.high, 0.0 - self.low)

    def times(self, factor: float) -> "Interval":
        low, high = sorted([factor * self.low, factor * self.high])
        return Interval(factor * self.estimate, low, high)

    def within(self, least: float, most: float) -> "Interval":
        figures = (self.estimate, self.low, self.high)
        return Interval(*(float(min(max(figure, least), most)) for figure in figures))

    def excludes(self, value: float) -> bool:
        return not self.low <= value <= self.high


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


class PowerCurve(Record):
    gain: float  # over the closest rival. Like all gains here, above 0 is a benefit
    patients: int  # for a power of 80%
    clusters: int | None
    power: list[float]  # at each of the plan's sizes


class Planning(Record):
    rival: str
    departing: float  # the share of patients to whom the rule gives another arm than the rival
    is_hypothetical: bool  # the rule hardly departs, so the detectable gain is for one that does
    detectable_gain: float
    patients_to_confirm: int | None
    sizes: list[int]
    curves: list[PowerCurve]  # for the gain found, or else the detectable one; then smaller gains
