"""The keys that say what kind an outcome is, and what each needs or rules out."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import (
    AfterValidator,
    Field,
    Strict,
)

from prescriptive.config.values import Number, Positive, Section, Text, Texts, repeated
from prescriptive.errors import example, listing
from prescriptive.sequences import distinct

if TYPE_CHECKING:
    from prescriptive.config.schema import Analysis


REDCAP_ARM = re.compile(r"(?<=.)(_arm_[0-9]+| \(Arm [0-9]+: .*\))$")
MOST_VISITS = 30
OrderedScale = Annotated[list[Text] | dict[Text, Number], Field(min_length=2)]
Measure = Literal["restricted_mean", "event_free"]
Exposure = Positive | Annotated[str, Strict(), Field(min_length=1)]  # a number, or else a column
MarginMeasure = Literal["difference", "risk", "odds", "hazard", "rate", "geometric"]
GivenMargin = Positive | Annotated[dict[MarginMeasure, Positive], Field(min_length=1, max_length=1)]
CovarianceKind = Literal["by_arm", "common"]
CensoringKind = Literal["by_covariates", "independent"]
ONE_OF = ("event", "scale", "survival", "exposure", "log")


def visit_in(event: str) -> str:
    """Return a visit's name without the arm, which REDCap adds to it."""
    return REDCAP_ARM.sub("", event)


def _as_visits(events: list[str]) -> list[str]:
    visits = list(map(visit_in, events))
    return visits if visits == events else list(dict.fromkeys(visits))


class Survival(Section):
    status: Text | None = None
    event: Annotated[Texts, Field(min_length=1)] | None = None
    competing: Texts | None = None  # an empty list says that there is none
    horizon: Annotated[float, Field(gt=0, allow_inf_nan=False)]
    measure: Measure = "restricted_mean"
    censoring: CensoringKind = "by_covariates"


class VisitPlan(Section):
    """A long table's `column` and its `values`, a wide one's `columns`, or STAR*D's weeks."""

    column: Text | None = None
    values: Annotated[Texts, AfterValidator(_as_visits)] = []
    at: Annotated[Text, AfterValidator(visit_in)] | None = None
    columns: dict[Text, Text] = {}  # by visit
    name: Text | None = None
    covariance: CovarianceKind = "by_arm"

    @property
    def labels(self) -> list[str]:
        return self.values or list(self.columns)


class OutcomeKeys(Section):
    """With none of the keys after `better`, the values say if it is an amount or an event."""

    outcome: Text | None = None
    better: Literal["higher", "lower", "neither"] | None = None
    event: Text | None = None
    scale: OrderedScale | None = None
    survival: Survival | None = None
    visits: VisitPlan | None = None
    exposure: Exposure | None = None
    log: bool = False

    @property
    def outcome_columns(self) -> dict[str, str]:
        """Return the outcome's column and those that go with it, by the key that names each."""
        named = {
            "outcome": self.outcome,
            "survival.status": self.survival and self.survival.status,
            "exposure": self.exposure,
        }
        return {key: name for key, name in named.items() if isinstance(name, str)}

    @property
    def visit_column(self) -> str | None:
        """Return the column that says which visit a row is, if the table has a row for each."""
        return self.visits.column if self.visits else None

    @property
    def columns_by_visit(self) -> dict[str, str]:
        return self.visits.columns if self.visits else {}

    @property
    def measured_columns(self) -> list[str]:
        """Return every column that the outcome is read from."""
        return distinct([*self.outcome_columns.values(), *self.columns_by_visit.values()])


def faults_of_kind(analysis: "Analysis") -> Iterator[str]:
    given = [key for key in ONE_OF if getattr(analysis, key) not in (None, False)]
    if given == ["event", "survival"]:
        yield "'event' beside 'survival' is not supported. Move it under 'survival'."
    elif len(given) > 1:
        yield (
            f"'{given[-1]}' with '{given[0]}' is not supported: an outcome has one kind. Remove "
            "one."
        )
    if analysis.log and analysis.worthwhile:
        yield (
            "'worthwhile' with 'log' is not supported, since effects are then ratios. Remove it, "
            "and read the interval of the ratio."
        )
    if analysis.exposure and analysis.second_stage:
        yield "'exposure' with 'second_stage' is not supported. Analyse one decision at a time."
    if scale := analysis.scale:
        yield from repeated("scale", scale)
        if isinstance(scale, dict) and len(set(scale.values())) < 2:
            yield "'scale' gives every category the same worth. Change one."
    if analysis.survival:
        yield from _of_survival(analysis, analysis.survival)
    if analysis.visits:
        yield from repeated("visits", analysis.visits.labels)
        yield from repeated("visits.columns", analysis.visits.columns.values())
        yield from _of_visits(analysis, analysis.visits)


def _of_survival(analysis: "Analysis", survival: Survival) -> Iterator[str]:
    if analysis.second_stage:
        yield (
            "'survival' with 'second_stage' is not supported, since censoring would depend on the "
            "second arm. Analyse one decision at a time."
        )
    if analysis.table and not survival.status:
        yield "'survival' needs 'status': the column that says who had the event."


def _of_visits(analysis: "Analysis", plan: VisitPlan) -> Iterator[str]:
    yield from _of_combinations(analysis)
    if fault := _of_form(analysis, plan):
        yield fault
        return
    if len(plan.labels) < 2:
        yield "'visits' must list two or more visits after baseline. For one, remove the key."
    if len(plan.labels) > MOST_VISITS:
        yield (
            f"'visits' lists {len(plan.labels):,} visits, and the limit is {MOST_VISITS}. Keep the "
            "main ones, or group them under 'derive' and average each group with 'take: mean'."
        )
        return
    times = times_of(plan.labels)
    if times and times != sorted(set(times)):
        yield f"'visits' must be in order of time, but lists {listing(plan.labels, 12)}. Sort them."
    if analysis.stard and (times is None or min(times) <= 0):
        yield "'visits.values' of STAR*D are weeks of the level, above 0, as in [2, 4, 6, 9, 12]."
    if place_that_counts(plan, analysis.outcome) is not None:
        return
    if not plan.columns:
        yield f"'visits.at' is {plan.at}, which is not among 'visits.values'. Correct it."
    elif analysis.outcome:
        yield (
            f"'outcome' names '{analysis.outcome}', but must be the one of 'visits.columns' that "
            f"counts: {listing(map(repr, plan.columns.values()), joined_by='or')}."
            + (" It must agree with 'visits.at', which may be left out." if plan.at else "")
        )


def place_that_counts(plan: VisitPlan, outcome: str | None) -> int | None:
    """Return the place of the visit that counts, or None if the keys name none."""
    places = [k for k, label in enumerate(plan.labels) if not plan.at or _is_same(label, plan.at)]
    if names := list(plan.columns.values()):
        places = [k for k in places if names[k].casefold() == str(outcome).casefold()]
    return places[-1] if places else None


def _of_form(analysis: "Analysis", plan: VisitPlan) -> str | None:
    if analysis.stard:
        if plan.column or plan.columns or not plan.values:
            weeks = example("visits", {"values": [2, 4, 6, 9, 12]})
            return f"'visits' of STAR*D needs 'values', and takes no column. {weeks}"
        return None
    is_long = plan.column and plan.values and not plan.columns
    is_wide = plan.columns and not plan.column and not plan.values
    if not (is_long or is_wide):
        return (
            "'visits' needs either 'column' and 'values', for a table with a row for each visit, "
            "or 'columns', for one with a column for each."
        )
    if is_long and not analysis.id:
        return "'visits.column' needs 'id', to tell whose each row is. Name the patients' column."
    return None


def _of_combinations(analysis: "Analysis") -> Iterator[str]:
    for key in ONE_OF:
        if key not in ("log", "event") and getattr(analysis, key) is not None:
            yield (
                f"'visits' with '{key}' is not supported: visits are for an amount or a binary "
                "outcome. Remove one of them."
            )
    if analysis.second_stage:
        yield "'visits' with 'second_stage' is not supported. Analyse one decision at a time."
    if analysis.propensity == "estimated":
        yield (
            "'visits' with 'propensity: estimated' is not supported. For arms that were not "
            "randomized, analyse one visit."
        )
    if analysis.missing_outcomes == "failure":
        yield (
            "'visits' with 'missing_outcomes: failure' is not supported, since the earlier visits "
            "stand in for those who left. Remove 'missing_outcomes'."
        )
    if analysis.stard and analysis.stard.week is not None:
        yield "'visits' with 'stard.week' is not supported. Name that week under 'visits.at'."


def times_of(labels: list[str]) -> list[float] | None:
    """Return the labels as numbers, if all are."""
    are_numbers = all(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label) for label in labels)
    return list(map(float, labels)) if are_numbers else None


def _is_same(label: str, other: str) -> bool:
    times = times_of([label, other])
    return times[0] == times[1] if times else label.casefold() == other.casefold()
