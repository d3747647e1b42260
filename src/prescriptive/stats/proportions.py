"""Score intervals of a share and of a difference in shares, which hold with no events."""

import math
from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.stats.estimate import Interval
from prescriptive.stats.survival import Z
from prescriptive.stats.units import Units

MOST_CORRELATED = 0.9  # two shares that agree in every cluster are not thereby certain


def wilson(n_events: float, n: float) -> Interval:
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    return Interval(n_events / n, *proportion_confint(n_events, n, method="wilson")).within(0, 1)


def newcombe(first: Interval, second: Interval, correlation: float = 0) -> Interval:
    """Return the first share minus the second, from their Wilson intervals (Newcombe 1998)."""

    def together(one: float, other: float) -> float:
        return math.sqrt(one**2 + other**2 - 2 * correlation * one * other)

    difference = first.estimate - second.estimate
    below = together(first.estimate - first.low, second.high - second.estimate)
    above = together(first.high - first.estimate, second.estimate - second.low)
    return Interval(difference, difference - below, difference + above)


@dataclass(frozen=True)
class WeightedShare:
    """A share among weighted or clustered patients, as if among fewer independent ones."""

    interval: Interval
    influence: Floats  # each unit's part of the error

    @classmethod
    def of(cls, had: Flags, weights: Floats, units: Units) -> "WeightedShare":
        """Follow Korn & Graubard (1998). A patient who is not counted has a weight of 0."""
        from scipy.special import stdtrit  # slow to import

        weights = weights / weights.sum()
        share, pulls = float(weights @ had), units.sums(weights)
        influence = units.sums(weights * (had - share)) / np.sqrt((1 - pulls).clip(1e-9))
        n = 1 / float(weights @ weights)
        if units.are_clusters:
            if (variance := float(influence @ influence)) > 1e-18:
                n = min(n, share * (1 - share) / variance)
            n *= (Z / stdtrit(max(1, 1 / float(pulls @ pulls) - 1), 0.975)) ** 2
        return cls(wilson(min(share, 1) * n, n), influence)

    def minus(self, other: "WeightedShare") -> Interval:
        """A cluster that has both arms moves both shares."""
        lengths = np.linalg.norm(self.influence) * np.linalg.norm(other.influence)
        correlation = float(self.influence @ other.influence / lengths) if lengths > 1e-18 else 0
        return newcombe(self.interval, other.interval, min(correlation, MOST_CORRELATED))
