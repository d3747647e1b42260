"""An outcome as the estimators take it: its link, its ratios and its regressions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.stats.estimate import Interval
from prescriptive.stats.regression import IDENTITY, Fit, Link, least_squares
from prescriptive.stats.survival import FollowUp, Z


class ByRanks(NamedTuple):
    """An arm against the first, by the ranks of independent patients who count alike."""

    shift: Interval | None = None
    rank_p_value: float | None = None
    log_rank_p_value: float | None = None


class LogScale(NamedTuple):
    """A scale on which the difference of two means is the logarithm of a ratio."""

    of: Callable[[float], float]
    slope: Callable[[float], float]
    limit: float  # means lie between 0 and this


@dataclass(frozen=True)
class Response:
    """The plainest kind: an amount, which has differences and no ratio."""

    y: Floats  # on the outcome's own scale, for the patients who have one

    link: ClassVar[Link] = IDENTITY  # of `fit_means`
    ratio: ClassVar[str | None] = None  # that `fit_ratio` estimates
    ratios_of_means: ClassVar[dict[str, LogScale]] = {}

    @property
    def has_true_model(self) -> bool:
        """Say whether the ratio's regression may be trusted for its own standard errors."""
        return True

    @property
    def ratio_gives_means(self) -> bool:
        """Say whether the regression of the ratio predicts the outcome's mean too."""
        return True

    @property
    def is_stratified(self) -> bool:
        """Say whether the ratio's regression gives each study its own baseline, and not a term."""
        return False

    def among(self, patients: Flags) -> "Response":
        return replace(self, y=self.y[patients])

    def within(self, patients: Flags) -> Floats:
        """Return the numbers of some patients of one arm, as from those patients alone."""
        return self.y[patients]

    def n_events(self, patients: Flags) -> int | None:
        return None

    def n_informative(self, patients: Flags) -> int:
        """Count what a regression's precision rests on, such as the events."""
        return int(patients.sum())

    def is_separated(self, fit: Fit) -> bool:
        """Say whether a regression predicts every outcome, and so estimates nothing."""
        return False

    def fit_means(self, design: Floats, weights: Floats) -> Fit:
        return least_squares(design, self.y, weights)

    def fit_ratio(self, design: Floats, weights: Floats, patients: Flags) -> Fit | None:
        """Fit to some of the patients. The design and the weights are theirs alone."""
        return None

    def by_ranks(self, own: Flags, comparator: Flags) -> ByRanks:
        pair = self.y[own], self.y[comparator]
        return ByRanks(shift=shift(*pair), rank_p_value=rank_sum_p_value(*pair))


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
