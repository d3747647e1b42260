"""What the mean of an outcome is measured in: an amount, a probability or a rank."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from prescriptive.array_types import Floats


class Burden(NamedTuple):
    """How events move a mean away from what it would be without any."""

    origin: float
    direction: int
    one_event: float  # how far it typically moves its own patient's number
    largest: float | None


@dataclass(frozen=True)
class Scale:
    """An amount, such as a score or a time. It has no bounds."""

    unit: str | None = None

    bounds = (-math.inf, math.inf)
    factor = 1  # by which a sentence multiplies a mean or a difference
    after_a_mean = ""
    ratios: ClassVar[tuple[str, ...]] = ()  # those that a difference is the logarithm of

    def name_of(self, label: str) -> str:
        """Return what the analysed number is called, given the outcome's label."""
        return label

    @property
    def analysed_unit(self) -> str | None:
        return self.unit

    def geometric_mean(self, mean: float) -> float | None:
        return None

    @property
    def after_a_difference(self) -> str:
        return f" {self.unit}" if self.unit else ""

    @property
    def largest_difference(self) -> float:
        low, high = self.bounds
        return high - low

    @property
    def units_note(self) -> str:
        """Return what a table's figures are in."""
        return f"Outcomes and differences are in {self.unit}." if self.unit else ""

    def decimals(self, spread: float) -> int:
        """Return enough decimals to show about a hundredth of an outcome's spread."""
        return max(1, 2 - math.floor(math.log10(spread or 1)))

    def number_needed(self, difference: float) -> int | None:
        """Return the number needed to treat, if the scale has one."""
        return None

    def chance_of_doing_better(self, benefit: float) -> float | None:
        """Return that of a patient of one arm against one of another, if the scale gives it."""
        return None

    def bounds_of_mean(self, y: Floats) -> tuple[float, float]:
        """Return what the mean of ``y`` can be, where ``y`` may be a negated outcome."""
        values = set(np.unique(y).tolist())
        if values in ({0.0, 1.0}, {-1.0, 0.0}):  # a probability in all but name
            return min(values), max(values)
        return self.bounds

    def variance_of_mean(self, mean: float, variance: float, n: int) -> float:
        """Return the variance to use for a group's mean: at least that of one event."""
        burden = self.burden(mean)
        return max(variance, (burden.one_event / n) ** 2) if burden else variance

    def burden(self, mean: float) -> Burden | None:
        """Return what events do to means near this one, if the scale is made of events."""
        return None

    def counts_behind(self, mean: float, n: int) -> list[int]:
        """Return the numbers of patients that a reader could work out from a group's mean."""
        return [n]


@dataclass(frozen=True)
class Probability(Scale):
    bounds = (0, 1)
    factor = 100
    after_a_mean = "%"

    @property
    def after_a_difference(self) -> str:
        return " percentage points"

    @property
    def units_note(self) -> str:
        return "Outcomes are percentages, and differences are in percentage points."

    def decimals(self, spread: float) -> int:
        """A rate of a few percent or less gets more. Its variance is about the rate itself."""
        return max(1, 1 - math.floor(math.log10(25 * spread**2))) if spread else 1

    def number_needed(self, difference: float) -> int:
        return math.ceil(round(1 / abs(difference), 9))

    def bounds_of_mean(self, y: Floats) -> tuple[float, float]:
        return (0, 1) if y.mean() > 0 else (-1, 0)

    def variance_of_mean(self, mean: float, variance: float, n: int) -> float:
        """A group with few events is not thereby certain: add one of each (Agresti and Caffo)."""
        rate = min(abs(mean), 1)
        worth: float = n  # in independent patients, of whom censoring and clusters leave fewer
        if 1e-9 < rate < 1 - 1e-9 and variance > 0:
            worth = min(n, rate * (1 - rate) / variance + 1)
        rate = (worth * rate + 1) / (worth + 2)
        return max(variance, rate * (1 - rate) / (worth + 2))

    def burden(self, mean: float) -> Burden:
        """Whichever is rarer counts as the event. A probability may have been negated."""
        origin = min(max(round(mean), -1), 1)
        return Burden(origin, -1 if origin == 1 or (origin == 0 and mean < 0) else 1, 1, 1)

    def counts_behind(self, mean: float, n: int) -> list[int]:
        n_events = round(n * min(abs(mean), 1))
        return [n, n_events, n - n_events]


@dataclass(frozen=True)
class Logarithm(Scale):
    """The natural logarithm of an amount, whose own unit is ``unit``."""

    ratios = ("geometric",)

    def name_of(self, label: str) -> str:
        return f"natural logarithm of {label}"

    @property
    def analysed_unit(self) -> str:
        return "natural logarithm"

    def geometric_mean(self, mean: float) -> float:
        return math.exp(mean)

    @property
    def after_a_difference(self) -> str:
        return " log units"

    @property
    def units_note(self) -> str:
        return (
            "Means are geometric. Differences are of natural logarithms, on which 0.1 is about 10%."
        )


AMOUNT, PROBABILITY = Scale(), Probability()
