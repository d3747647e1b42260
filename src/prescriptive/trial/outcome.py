"""What every kind of outcome knows, with the answers of the plainest kind."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple, Self

import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.cautions import Caution
from prescriptive.config.schema import CovarianceKind, Measure, VisitPlan
from prescriptive.config.visit_checks import place_that_counts, times_of
from prescriptive.errors import InputError
from prescriptive.records import Omittable, Record
from prescriptive.stats.ranks import rank_sum_p_value, shift
from prescriptive.stats.records import ByRanks
from prescriptive.stats.regression import IDENTITY, Fit, Link, least_squares
from prescriptive.stats.scales import Logarithm, Restored, Scale

Better = Literal["higher", "lower"]


class Horizon(Record):
    """How a time to an event was cut off and measured, as results.json gives it."""

    event: str  # in words
    horizon: float
    measure: Measure
    competing: Omittable[str] = None


class Schedule(Record):
    """The visits at which an outcome was measured, in order of time."""

    labels: list[str]
    at: int  # the place of the one that counts
    name: str = "visit"  # of what numbered labels count, such as "week"
    covariance: CovarianceKind = "by_arm"

    @classmethod
    def of(cls, plan: VisitPlan, outcome: str | None, name: str) -> "Schedule":
        """``name`` serves unless the config gives one."""
        at = place_that_counts(plan, outcome)
        assert at is not None
        return cls(labels=plan.labels, at=at, name=plan.name or name, covariance=plan.covariance)

    @property
    def times(self) -> list[float] | None:
        """Return the labels as numbers, if all are."""
        return times_of(self.labels)

    @property
    def titles(self) -> list[str]:
        """Return each visit as a sentence names it, such as "week 8"."""
        return [f"{self.name} {label}" for label in self.labels] if self.times else self.labels

    @property
    def counting(self) -> str:
        return self.titles[self.at]

    @property
    def columns(self) -> list[str]:
        """Return the names under which a trial stores each visit's outcome."""
        return [f"outcome at {title}" for title in self.titles]


class Ratio(NamedTuple):
    name: str  # as in results.json
    sign: int  # 1 if a ratio above 1 favours the arm, and otherwise -1
    is_collapsible: bool = False  # so that adjusting it leaves its meaning as it is


@dataclass(frozen=True)
class Observations:
    """The patients who have an outcome, with their arms at one decision."""

    arm: pd.Series
    recorded: pd.DataFrame  # `outcome` as it was read, and the kind's `kept_columns`
    covariates: pd.DataFrame
    clusters: Ints | None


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


class Outcome(Record):
    label: str
    better: Better
    source: str
    unit: str | None = None  # for a time to an event, that of the time
    event: str | None = None  # in words, where the source says which value is the event
    as_in_paper: bool = False  # STAR*D's outcome, as Fan, Lu & Song define it
    is_named: bool = False  # by the analyst, so that the label says all

    @property
    def sign(self) -> int:
        """Return the factor that makes higher outcomes better."""
        return -1 if self.better == "lower" else 1

    @property
    def scale(self) -> Scale:
        return Scale(self.unit)

    @property
    def mean_text(self) -> str:
        """Return what the outcome's mean is, in words."""
        return "mean outcome"

    @property
    def mean_heading(self) -> str:
        """Return the same for a narrow column."""
        return "mean"

    @property
    def comparatives(self) -> tuple[str, str]:
        """Return the words for a mean that is below another, and for one that is above it."""
        return "lower", "higher"

    @property
    def ratio(self) -> Ratio | None:
        """Return the ratio that subgroups are compared on, if this kind has one."""
        return None

    @property
    def ratio_names(self) -> list[str]:
        """Return all its ratios, with first the one that a table of outcomes gives."""
        return [self.ratio.name] if self.ratio else []

    def ratio_title(self, name: str) -> str:
        return f"{name} ratio"

    @property
    def has_quartiles(self) -> bool:
        """Say whether it is an amount, which has quartiles and a standardized difference."""
        return False

    @property
    def rank_test(self) -> str | None:
        """Return the name of the test by ranks that papers give for this kind, if there is one."""
        return None

    @property
    def failure(self) -> float | None:
        """Return the bad one of two values, if this kind has just two."""
        return None

    @property
    def has_two_values(self) -> bool:
        return self.failure is not None

    @property
    def ratio_notes(self) -> list[str]:
        """Return what a reader must know to read the ratios."""
        return []

    @property
    def notes(self) -> list[str]:
        return []

    @property
    def methods_text(self) -> list[str]:
        """Return what a paper's methods must say of this kind."""
        return []

    @property
    def effects_text(self) -> str:
        """Return what the plain effects are, for a paper's methods."""
        return "Effects are differences in means."

    @property
    def adjustment_text(self) -> str:
        return "by linear regression on main effects"

    @property
    def rules_text(self) -> str:
        """Return what the methods must say of the number that rules are learned from."""
        return ""

    @property
    def survival(self) -> Horizon | None:
        return None

    @property
    def schedule(self) -> Schedule | None:
        return None

    @property
    def absence_text(self) -> str:
        """Return why a patient whose outcome is not known is left out."""
        return "No outcome"

    def as_measured(self) -> Self:
        """Return the outcome as a clinician would speak of it. Its numbers stay as they are."""
        return self

    def named(self, label: str | None, unit: str | None) -> Self:
        names = {"label": label or self.label, "unit": unit or self.unit, "is_named": bool(label)}
        return self.model_copy(update=names)

    def kept_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return what the trial must keep of the outcome's part, besides one number a patient."""
        return frame[[]]

    def is_known(self, frame: pd.DataFrame) -> pd.Series:
        """Mark the patients, in the outcome's part, of whom enough is known to analyse them."""
        return frame["outcome"].notna()

    def as_observed(self, recorded: pd.DataFrame) -> pd.Series:
        """Return the outcome that an arm's plain figures are of, with blanks."""
        return recorded["outcome"]

    def fitted_to(self, patients: Observations) -> tuple[Self, pd.DataFrame]:
        """Return the outcome with what these patients show of it, and any more columns to keep."""
        return self, patients.recorded[[]]

    @property
    def allows_for_censoring(self) -> bool:
        """Say whether its numbers allow for censoring that depends on the covariates."""
        return False

    def numbers(self, patients: Observations) -> pd.Series:
        """Return the number that stands for each patient's outcome."""
        y = patients.recorded["outcome"]
        if y.nunique() < 2:
            raise InputError("every patient has the same outcome. Check 'outcome' and 'event'.")
        return y

    def response(self, recorded: pd.DataFrame) -> Response:
        return Response(recorded["outcome"].to_numpy(float))

    def plain_response(self, recorded: pd.DataFrame) -> Response:
        """Return the same as other software would have it, with no covariate's help."""
        return self.response(recorded)

    def cautions(self, patients: Observations) -> list[Caution]:
        return []

    def what_happened(self, recorded: pd.DataFrame) -> pd.Series:
        """Return the part of the outcome that a column measured too late would give away."""
        return recorded["outcome"]

    @property
    def is_in_categories(self) -> bool:
        """Say whether `tally` counts the categories of an ordered scale."""
        return False

    def tally(self, recorded: pd.DataFrame) -> dict[str, int]:
        """Count patients by what became of them, if this kind has such classes."""
        return {}

    def totals(self, recorded: pd.DataFrame) -> dict[str, float]:
        """Return the sums that some patients' mean is the ratio of, if it is one."""
        return {}


class Amount(Outcome):
    """A measurement, or its natural logarithm."""

    is_logged: bool = False
    negates: Omittable[str] = None  # the label of a score, if the outcome is minus that score
    is_restored: Omittable[bool] = None  # to that score, in words

    def as_measured(self) -> Self:
        if not self.negates or self.is_named:
            return self
        return self.model_copy(update={"label": self.negates, "is_restored": True})

    @property
    def comparatives(self) -> tuple[str, str]:
        return ("higher", "lower") if self.is_restored else super().comparatives

    @property
    def scale(self) -> Scale:
        if self.is_restored:
            return Restored(self.unit)
        return Logarithm(self.unit) if self.is_logged else super().scale

    @property
    def mean_text(self) -> str:
        if self.is_restored:
            return "mean score"
        return "geometric mean" if self.is_logged else super().mean_text

    @property
    def mean_heading(self) -> str:
        return "geometric mean" if self.is_logged else super().mean_heading

    @property
    def ratio(self) -> Ratio | None:
        return Ratio("geometric", self.sign, is_collapsible=True) if self.is_logged else None

    def ratio_title(self, name: str) -> str:
        return "geometric mean ratio"

    @property
    def has_quartiles(self) -> bool:
        return True

    @property
    def effects_text(self) -> str:
        if not self.is_logged:
            return super().effects_text
        return (
            "The outcome was replaced by its natural logarithm. Effects are differences in its "
            "means, and are shown as ratios of geometric means."
        )


class Continuous(Amount):
    kind: Literal["continuous"] = "continuous"

    @property
    def rank_test(self) -> str:
        return "Wilcoxon's rank-sum test"
