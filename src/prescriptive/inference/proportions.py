"""Score intervals of a share and of a difference in shares, which hold with no events."""

import math

from prescriptive.inference.estimate import Interval
from prescriptive.inference.survival_curves import Z


def wilson(n_events: int, n: int) -> Interval:
    centre = (n_events + Z**2 / 2) / (n + Z**2)
    margin = Z * math.sqrt(n_events * (n - n_events) / n + Z**2 / 4) / (n + Z**2)
    return Interval(n_events / n, centre - margin, centre + margin).within(0, 1)


def newcombe(first: Interval, second: Interval) -> Interval:
    """Return the first share minus the second, from their Wilson intervals (Newcombe 1998)."""
    difference = first.estimate - second.estimate
    below = math.hypot(first.estimate - first.low, second.high - second.estimate)
    above = math.hypot(first.high - first.estimate, second.estimate - second.low)
    return Interval(difference, difference - below, difference + above)
