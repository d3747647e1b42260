"""What the mean of an outcome is measured in: an amount, or a probability."""

import math
from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Floats


@dataclass(frozen=True)
class Scale:
    """An amount, such as a score or a time. It has no bounds."""

    unit: str | None = None

    bounds = (-math.inf, math.inf)
    factor = 1  # by which a sentence multiplies a mean or a difference
    after_a_mean = ""
    values_note = ""  # under a table of rules' values

    @property
    def after_a_difference(self) -> str:
        return f" {self.unit}" if self.unit else ""

    def decimals(self, spread: float) -> int:
        """Return the decimals of a figure in a sentence."""
        return decimals_for(spread)

    def meaning_of_score(self, comparator: str) -> str:
        return f"The score estimates the benefit over {comparator}."

    def bounds_of_mean(self, y: Floats) -> tuple[float, float]:
        """Return what the mean of ``y`` can be, where ``y`` may be a negated outcome."""
        values = set(np.unique(y).tolist())
        if values in ({0.0, 1.0}, {-1.0, 0.0}):  # a probability in all but name
            return min(values), max(values)
        return self.bounds

    def variance_of_mean(self, mean: float, variance: float, n: int) -> float:
        """Return the variance to use for a group's mean, given the one that its patients show."""
        return variance

    def counts_behind(self, mean: float, n: int) -> list[int]:
        """Return the numbers of patients that a reader could work out from a group's mean."""
        return [n]


@dataclass(frozen=True)
class Probability(Scale):
    bounds = (0, 1)
    factor = 100
    after_a_mean = "%"
    values_note = (
        "Values are probabilities, and differences are risk differences. \u2020 marks an estimate "
        "or limit that weighting carried past what a probability can be. It is cut off there, in "
        "the plot too."
    )

    @property
    def after_a_difference(self) -> str:
        return " percentage points"

    def decimals(self, spread: float) -> int:
        return 1

    def meaning_of_score(self, comparator: str) -> str:
        return "The score only ranks the treatments: it is not a difference in probability."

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

    def counts_behind(self, mean: float, n: int) -> list[int]:
        n_events = round(n * min(abs(mean), 1))
        return [n, n_events, n - n_events]


AMOUNT, PROBABILITY = Scale(), Probability()


def decimals_for(spread: float) -> int:
    """Return enough decimals to show about a hundredth of an outcome's spread."""
    return max(1, 2 - math.floor(math.log10(spread)))
