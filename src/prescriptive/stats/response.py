"""An outcome as the estimators take it: its link, its ratios and its regressions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from prescriptive.array_types import Flags, Floats
from prescriptive.stats.estimate import Interval
from prescriptive.stats.ranks import rank_sum_p_value, shift
from prescriptive.stats.regression import IDENTITY, Fit, Link, least_squares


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
