"""What every kind of outcome must know. Other code asks this, and never which kind it has."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

import pandas as pd
from pydantic import BeforeValidator, SerializeAsAny

from prescriptive.array_types import Ints
from prescriptive.cautions import Caution
from prescriptive.errors import InputError
from prescriptive.records import Omittable, Record
from prescriptive.stats.response import Response
from prescriptive.stats.scales import Scale

if TYPE_CHECKING:
    from prescriptive.effects.descriptions import Curves, Histogram, OutcomeDescription
    from prescriptive.effects.records import OutcomeEffects
    from prescriptive.tables.outcome import OutcomeColumn
    from prescriptive.trial.account import OutcomeAccount
    from prescriptive.trial.analysis_set import AnalysisSet
    from prescriptive.trial.parts import Part


Better = Literal["higher", "lower", "neither"]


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


class Outcome(Record):
    """A kind of outcome is a subclass in the package `outcomes`. The defaults suit an amount."""

    kind: str
    label: str
    better: Better
    source: str
    unit: str | None = None  # for a time to an event, that of the time
    event: str | None = None  # in words, where the source says which value is the event
    as_in_paper: bool = False  # STAR*D's outcome, as Fan, Lu & Song define it
    is_restored: Omittable[bool] = None  # in a report, to the score that the analysis negated
    is_named: bool = False  # by the analyst, so that the label says all

    # Its reading.

    @classmethod
    def claims(cls, column: "OutcomeColumn") -> bool:
        """Say whether the config, or else the values, make a table's outcome one of this kind."""
        return False

    @classmethod
    def read(cls, column: "OutcomeColumn") -> "Part[OutcomeAccount]":
        raise NotImplementedError

    @property
    def sign(self) -> int:
        """Return the factor that makes higher outcomes better."""
        return -1 if self.better == "lower" else 1

    @property
    def direction_text(self) -> str:
        if self.better == "neither":
            return "Neither direction counts as better."
        return f"{self.better.capitalize()} is better."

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
    def absence_text(self) -> str:
        """Return why a patient whose outcome is not known is left out."""
        return "No outcome"

    def as_measured(self) -> Self | None:
        """Return the score that this outcome is minus, if a report is to show that instead."""
        return None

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

    def as_at_baseline(self, values: pd.Series) -> pd.Series:
        """Return the column under `at_baseline` as the outcome itself is analysed."""
        return values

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

    def needs_covariates(self, has_losses: bool) -> bool:
        """Say whether covariates could correct its average effect."""
        return has_losses and not self.allows_for_losses

    @property
    def allows_for_losses(self) -> bool:
        """Say whether its own model allows for missing outcomes, so that none is weighted for."""
        return False

    def copies_among(self, baseline: pd.DataFrame, recorded: pd.DataFrame) -> list[Caution]:
        """Warn of baseline columns that copy one of its `kept_columns`."""
        return []

    def subgroup_response(self, analysed: "AnalysisSet") -> Response:
        return self.response(analysed.recorded.dropna(subset="outcome"))

    def modelled_effects(
        self, analysed: "AnalysisSet", adjusters: list[str], assigned: pd.DataFrame | None
    ) -> "OutcomeEffects | None":
        """Return the average effects, if they are not from regressions on its `response`.

        Only the main outcome gets everyone who was ``assigned``.
        """
        return None

    def describe(self, analysed: "AnalysisSet", described: "OutcomeDescription") -> None:
        """Add what only this kind has to the figures that all kinds have."""

    def curves_among(self, recorded: pd.DataFrame) -> "Curves":
        """Return some patients' curves by arm, if this kind is drawn so."""
        return {}

    def counts_by_arm(self, recorded: pd.DataFrame) -> dict[str, int]:
        """Return the counts of one arm's patients that `check` prints."""
        return self.tally(recorded)

    def values_behind_quantiles(self, recorded: pd.DataFrame) -> pd.Series:
        return self.as_observed(recorded)

    def values_behind_means(self, recorded: pd.DataFrame) -> pd.Series:
        """Return what a reader could solve an arm's mean and standard deviation for."""
        return self.what_happened(recorded)

    @property
    def when(self) -> str:
        """Return such words as " at week 8", if the outcome was measured at other times too."""
        return ""

    @property
    def quantity_text(self) -> str:
        """Return what an arm's figure is, beside the label in a table of outcomes."""
        unit = f", {self.scale.unit}" if self.scale.unit else ""
        return self.mean_heading + self.when + unit

    @property
    def compares_medians(self) -> bool:
        """Say whether a table of outcomes gives medians and their shift, where it is skewed."""
        return False

    @property
    def losses_text(self) -> str:
        """Return why many missing outcomes matter."""
        return "Those who remain may differ from those who were assigned."

    @property
    def observed_text(self) -> str:
        """Return whom an arm's plain figures are of, if that is not all who were analysed."""
        return ""

    @property
    def model_name(self) -> str:
        """Return what its own model is called, if the effects are from one."""
        return ""

    @property
    def model_text(self) -> str:
        """Return what the first screen must say of a model that the effects are from."""
        return ""

    def schedule_text(self, is_main: bool) -> list[str]:
        """Return what the methods say of when it was measured."""
        return []

    @property
    def advice_scope(self) -> str:
        """Return words that limit the advice that either arm will do."""
        return ""

    @property
    def totals_text(self) -> str:
        """Return what a reader must know of the `totals`."""
        return ""

    def histogram(self, analysed: "AnalysisSet", low: float, high: float) -> "Histogram | None":
        return None


def kinds() -> list[type[Outcome]]:
    # The kinds use the readers and the estimators, and so are loaded after them.
    from prescriptive.outcomes.registry import KINDS

    return KINDS


def _as_its_kind(stored: object) -> object:
    if not isinstance(stored, dict):
        return stored
    by_name = {kind.model_fields["kind"].default: kind for kind in kinds()}
    return by_name.get(stored.get("kind"), Outcome).model_validate(stored)


AnyOutcome = Annotated[SerializeAsAny[Outcome], BeforeValidator(_as_its_kind)]
