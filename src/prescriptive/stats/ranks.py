"""Comparisons of two arms by ranks: Wilcoxon's test, its shift, and the log-rank test."""

import math

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.stats.cox import FollowUp
from prescriptive.stats.estimate import Interval
from prescriptive.stats.survival_curves import Z


def rank_sum_p_value(first: Floats, second: Floats) -> float:
    """Return Wilcoxon's, by the normal approximation, allowing for ties and for continuity."""
    from scipy.stats import mannwhitneyu  # slow to import

    is_all_tied = np.ptp(np.append(first, second)) == 0
    return 1.0 if is_all_tied else float(mannwhitneyu(first, second, method="asymptotic").pvalue)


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
    from statsmodels.duration.survfunc import survdiff  # slow to import

    try:
        return float(
            survdiff(followed.time, followed.happened, is_first, strata=followed.strata)[1]
        )
    except np.linalg.LinAlgError:  # no event happened while both groups were at risk
        return None
