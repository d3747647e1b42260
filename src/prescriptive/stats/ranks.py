"""Comparisons of two arms by ranks: Wilcoxon's test, its shift, and the log-rank test."""

import math

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.stats.cox import FollowUp
from prescriptive.stats.estimate import Estimate, Interval
from prescriptive.stats.survival_curves import KaplanMeier, Z


def rank_sum_p_value(first: Floats, second: Floats) -> float:
    """Return Wilcoxon's, by the normal approximation, allowing for ties and for continuity."""
    _, places, tied = np.unique(np.append(first, second), return_inverse=True, return_counts=True)
    ranks, m, n = (np.cumsum(tied) - (tied - 1) / 2)[places], len(first), len(places)
    excess = abs(ranks[:m].sum() - m * (n + 1) / 2)
    variance = m * (n - m) / (n - 1) * ranks.var()
    return Estimate(max(0, excess - 0.5), math.sqrt(variance)).test()


def shift(first: Floats, second: Floats) -> Interval | None:
    """Return Hodges and Lehmann's median of all differences, with Moses's 95% interval."""
    first, second = np.sort(first), np.sort(second)
    n_pairs = len(first) * len(second)
    k = math.floor(n_pairs / 2 + 0.5 - Z * math.sqrt(n_pairs * (len(first) + len(second) + 1) / 12))
    if k < 1:
        return None
    places = ((n_pairs + 1) // 2, n_pairs // 2 + 1, k, n_pairs + 1 - k)
    below, above, low, high = (_smallest_difference(first, second, place) for place in places)
    return Interval((below + above) / 2, low, high)


def _smallest_difference(first: Floats, second: Floats, k: int) -> float:
    """Return the k-th of first minus second, by bisection, without forming all the pairs."""

    def n_up_to(difference: float) -> int:
        return int(np.searchsorted(first, second + difference, side="right").sum())

    width = first[-1] - first[0] + second[-1] - second[0]
    low, high = first[0] - second[-1] - width, first[-1] - second[0] + width
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if n_up_to(middle) >= k else (middle, high)
    nearest = np.searchsorted(first, second + high, side="right") - 1
    return float((first[nearest] - second)[nearest >= 0].max())


def log_rank_p_value(followed: FollowUp, is_first: Flags) -> float | None:
    """Return that of two groups, within the strata. A competing event counts as censoring."""
    excess = variance = 0.0
    for stratum in np.unique(followed.strata):
        within = followed.strata == stratum
        both = KaplanMeier.of(followed.time[within], followed.happened[within])
        own = within & is_first
        at_risk = KaplanMeier.of(followed.time[own], followed.happened[own]).at_risk_at(both.times)
        share = at_risk / both.at_risk
        spared = (both.at_risk - both.events) / np.maximum(both.at_risk - 1, 1)
        excess += followed.happened[own].sum() - both.events @ share
        variance += both.events @ (share * (1 - share) * spared)
    return Estimate(excess, math.sqrt(variance)).test() if variance > 0 else None
