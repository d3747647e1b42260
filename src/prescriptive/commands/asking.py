"""Ask for what a draft must not guess: the arm, the outcome, and which way is better."""

import sys
from dataclasses import dataclass

from prescriptive.commands.columns import values_of
from prescriptive.commands.printing import print_rows
from prescriptive.drafting.choices import Given
from prescriptive.drafting.likely import likely_outcomes, likely_treatments
from prescriptive.drafting.survey import Column, Kind, Survey
from prescriptive.errors import InputError, listing
from prescriptive.tables.values import as_text, is_among

DIRECTIONS = ("higher", "lower")


@dataclass(frozen=True)
class Flags:
    treatment: str | None
    outcome: str | None
    better: str | None
    event: str | None


def given_of(survey: Survey, flags: Flags) -> Given:
    if not sys.stdin.isatty():
        _require_all(survey, flags)
    treatment = _column(survey, flags.treatment, "treatment", likely_treatments(survey))
    others = [column for column in likely_outcomes(survey) if column is not treatment]
    outcome = _column(survey, flags.outcome, "outcome", others)
    if treatment is outcome:
        raise InputError(f"--treatment and --outcome both name '{outcome.name}'. Correct one.")
    event = flags.event or _event(outcome)
    subject = f"share with {outcome.name} = {event}" if event else outcome.name
    better = flags.better
    while better not in DIRECTIONS:
        better = _ask(f"Is a higher or a lower {subject} better? [higher/lower]").casefold()
    return Given(treatment, outcome, str(better), event)


def _require_all(survey: Survey, flags: Flags) -> None:
    lacking = []
    for flag, value, likely in (
        ("--treatment", flags.treatment, likely_treatments(survey)),
        ("--outcome", flags.outcome, likely_outcomes(survey)),
    ):
        if not value:
            names = listing((repr(column.name) for column in likely), joined_by="or")
            lacking.append(f"{flag} COLUMN" + (f", perhaps {names}" if likely else ""))
    if not flags.better:
        lacking.append("--better higher, or --better lower")
    if lacking:
        start = "these are never guessed. `prescriptive columns FILE` lists the columns. Add:"
        raise InputError("\n  ".join([start, *lacking]))


def _column(survey: Survey, name: str | None, role: str, likely: list[Column]) -> Column:
    if name:
        return survey.column(name, f"--{role}")
    print(f"Which column is the {role}? These are likely:")
    print_rows([[k, c.name, c.label, values_of(c)] for k, c in enumerate(likely, 1)])
    numbered = {str(k): column for k, column in enumerate(likely, 1)}
    while True:
        answer = _ask("Type a number, or any column's name:")
        try:
            return numbered.get(answer) or survey.column(answer, role)
        except InputError as error:
            print(error)


def _event(outcome: Column) -> str | None:
    """Ask which category is the event, if the outcome is neither a number nor yes or no."""
    if outcome.kind is not Kind.CATEGORY:
        return None
    values = as_text(outcome.values).dropna()
    if values.str.fullmatch(r"-?[0-9.]+").all():
        return None
    held = listing(map(repr, sorted(values.unique())), 20, "or")
    if not sys.stdin.isatty():
        raise InputError(
            f"the outcome '{outcome.name}' holds categories. Name the one that is the event with "
            f"--event: {held}. For an ordered scale, then put 'scale' in place of 'event'."
        )
    while True:
        answer = _ask(f"Which value is the event: {held}?")
        if is_among(values, [answer]).any():
            return answer


def _ask(question: str) -> str:
    try:
        return input(f"{question} ").strip()
    except EOFError:
        raise InputError("no answer was given, and nothing was written.") from None
