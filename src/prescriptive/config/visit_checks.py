"""The forms that `visits` may take, and the keys that it cannot be used with."""

import re
from collections.abc import Iterator

from prescriptive.config.schema import MOST_VISITS, Analysis, VisitPlan
from prescriptive.errors import example, listing

FOR_AN_AMOUNT = "the mixed model is for an amount, such as a score. Remove one of them."


def faults_of_visits(analysis: Analysis, plan: VisitPlan) -> Iterator[str]:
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


def _of_form(analysis: Analysis, plan: VisitPlan) -> str | None:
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


def _of_combinations(analysis: Analysis) -> Iterator[str]:
    for key in ("event", "scale", "survival", "exposure"):
        if getattr(analysis, key) is not None:
            yield f"'visits' with '{key}' is not supported: {FOR_AN_AMOUNT}"
    if analysis.second_stage:
        yield "'visits' with 'second_stage' is not supported. Analyse one decision at a time."
    if analysis.propensity == "estimated":
        yield (
            "'visits' with 'propensity: estimated' is not supported. For arms that were not "
            "randomized, analyse one visit."
        )
    if analysis.missing_outcomes == "failure":
        yield (
            "'visits' with 'missing_outcomes: failure' is not supported, since the mixed model "
            "allows for those who left. Remove 'missing_outcomes'."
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
