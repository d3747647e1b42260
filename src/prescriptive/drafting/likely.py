"""The columns that may be the treatment or the outcome, for the user to choose among."""

import re

from prescriptive.drafting.survey import Column, Kind, Survey
from prescriptive.drafting.timing import Timing, by_name
from prescriptive.tables.arms import MOST_ARMS, control_among
from prescriptive.tables.checks.repeats import PATIENT

TREATMENT = re.compile(
    r"(?<![a-z])(arms?|rx|tx|gr|grp)(?![a-z])|treat|trt|group|therapy|interven|alloc|random|condition",
    re.IGNORECASE,
)
OUTCOME = re.compile("outcome|primary|endpoint|change|response", re.IGNORECASE)
MOST_SHOWN = 8


def likely_treatments(survey: Survey) -> list[Column]:
    def likelihood(column: Column) -> int:
        has_control = control_among({v: str(v) for v in column.values.dropna().unique()})
        is_named = TREATMENT.search(f"{column.name} {column.label}")
        return 2 * bool(is_named) + 3 * bool(has_control) + (not column.values.hasnans)

    few = [column for column in survey.columns if 2 <= column.values.nunique() <= MOST_ARMS]
    likely = [column for column in few if likelihood(column) >= 2]
    return sorted(likely or few, key=likelihood, reverse=True)[:MOST_SHOWN]


def likely_outcomes(survey: Survey) -> list[Column]:
    def likelihood(column: Column) -> tuple[bool, bool, int]:
        verdict = by_name(column)
        is_later = verdict is not None and verdict.timing is Timing.LATER
        return bool(OUTCOME.search(f"{column.name} {column.label}")), is_later, column.place

    possible = [
        column
        for column in survey.columns
        if column.kind in (Kind.NUMBER, Kind.FLAG, Kind.CATEGORY)
        and not (PATIENT.fullmatch(column.name) or TREATMENT.fullmatch(column.name))
        and not ((verdict := by_name(column)) and verdict.timing is Timing.BASELINE)
    ]
    return sorted(possible, key=likelihood, reverse=True)[:MOST_SHOWN]
