"""A table's time to an event: the time, and whether the event happened then."""

import re
from typing import NamedTuple

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import Survival
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.tables.checks import column_checks
from prescriptive.tables.checks.free_text import published
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import holds
from prescriptive.tables.outcome import OutcomeColumn
from prescriptive.tables.values import NO, YES, is_among

UNITS = re.compile(r"(hours|days|weeks|months|years)", re.IGNORECASE)
# With such a name, a 1 may mean either: CENS is 1 for a death in some published trials.
EITHER_WAY = re.compile(r"cens|cnsr|alive|liv|surv|free|lost|complet", re.IGNORECASE)
FATAL = re.compile(
    r"\b(died|dead|death|deceased|expired|fatal|transplant\w*|killed)\b", re.IGNORECASE
)
DENIED = re.compile(r"\b(no|not|non|without|free|alive)\b", re.IGNORECASE)
CENSORED = re.compile(
    r"censor|alive|living|surviv|lost|ltfu|withdr|drop|ongoing|complet|end of|moved|emigrat|free"
    r"|^(0|n|false|none)$|^not?\b",
    re.IGNORECASE,
)
UNKNOWN = re.compile(r"unknown|missing|not (known|recorded|available)", re.IGNORECASE)
MOST_AT_THE_END = 0.5  # the share of events at the very last time
MANY_TIMELESS = 0.05  # the share of all patients who are censored with a time that is blank or 0


class Read(NamedTuple):
    frame: pd.DataFrame
    unit: str | None  # if the column's name gives one
    event: str  # in words
    competing: str | None


def read_times(column: OutcomeColumn, keys: Survival) -> Read:
    columns, table, place = column.columns, column.table, column.place
    status = table.place(str(keys.status), "survival.status")
    time = _times(columns, place)
    happened = _happened(columns, status, keys.event or _usual_event(columns, status))
    competed = _competed(columns, status, keys.competing, happened)
    labels = columns.labels(status)
    _check_censored_have_times(columns, place, time[labels.notna()], happened)
    _warn_if_reversed(columns, status, time[labels.notna()], happened)
    units = {unit.lower() for unit in UNITS.findall(f"{column.keys.outcome} {column.label}")}

    def in_words(rows: pd.Series) -> str:
        return f"{table.headers[status]} = {' or '.join(sorted(labels[rows].unique()))}"

    frame = pd.DataFrame({"outcome": time, "happened": happened.astype(float)})
    if competed.any():
        frame["competed"] = competed.astype(float)
    return Read(
        frame.where(time.notna() & labels.notna(), axis=0),
        unit=units.pop() if len(units) == 1 else None,
        event=in_words(happened),
        competing=in_words(competed) if competed.any() else None,
    )


def _times(columns: Columns, place: int) -> pd.Series:
    where = columns.table.describe(place)
    time = columns.numbers(place)
    if len(negative := time[time < 0]):
        raise InputError(
            f"{where} holds a negative time in {counted(len(negative), 'row')} "
            f"({listing(negative.index, 5)}). Correct the file, or declare a code for an unknown "
            "time under 'missing_values'.",
            private=f"The first is {negative.iloc[0]:g}.",
        )
    return time


def _usual_event(columns: Columns, place: int) -> list[str]:
    """Return the value that means the event, where convention leaves no doubt."""
    name, labels = columns.table.headers[place], columns.labels(place).dropna()
    if name.upper() == "CNSR":  # ADaM's, in which other numbers are reasons for censoring
        return ["0"]
    if is_among(labels, YES + NO).all() and not EITHER_WAY.search(name):
        return list(labels[is_among(labels, YES)].unique()) or ["1"]
    raise InputError(
        f"nothing says which value of {columns.table.describe(place)} is the event. Name it with "
        f"'event' under 'survival'. {example('event', 'THE VALUE')}",
        private=f"It holds {listing(sorted(labels.unique()))}.",
    )


def _happened(columns: Columns, place: int, events: list[str]) -> pd.Series:
    if ticks := column_checks.flag_or_blank(columns.table.headers[place], columns.text(place)):
        raise InputError(f"the status, {columns.table.describe(place)}, {ticks.text}")
    remedy = "Name the value that means that the event happened."
    return _with_status(columns, place, events, "survival.event", remedy)


def _with_status(
    columns: Columns, place: int, values: list[str], key: str, remedy: str
) -> pd.Series:
    """Mark the rows with any of a key's values. Warn if some never occur, and refuse if none."""
    absent = [f"'{value}'" for value in values if not holds(columns, place, [value]).any()]
    if values and len(absent) == len(values):
        raise InputError(
            f"'{key}' names {listing(absent)}, which {columns.table.describe(place)} "
            f"never holds. {remedy}",
            private=f"It holds {listing(sorted(columns.labels(place).dropna().unique()))}.",
        )
    if absent:
        columns.warn(place, column_checks.never_holds(absent, key))
    return holds(columns, place, values)


def _competed(
    columns: Columns, place: int, competing: list[str] | None, happened: pd.Series
) -> pd.Series:
    """Mark the competing events, and warn if a value that counts as censored may be one."""
    name, labels = columns.table.headers[place], columns.labels(place)
    if_absent = "Name the value that rules the event out, or remove the key."
    competed = _with_status(columns, place, competing or [], "survival.competing", if_absent)
    if (competed & happened).any():
        both = listing(map(repr, sorted(labels[competed & happened].unique())))
        raise InputError(f"'survival' has {both} under both 'event' and 'competing'. Remove one.")

    others = sorted(labels[~happened & ~competed].dropna().unique())
    fatal = [each for each in others if FATAL.search(each) and not DENIED.search(each)]
    unknown = [each for each in others if UNKNOWN.search(each)]
    doubtful = fatal if competing != [] else []
    if competing is None and len(others) > 1 and name.upper() != "CNSR":
        doubtful = fatal or [o for o in others if not CENSORED.search(o) and o not in unknown]
    if doubtful:
        doubt = (
            f"also holds {listing(map(repr, published(labels, others)))}, which count as censored. "
            "If one is a competing event, the results describe a world in which it cannot happen."
        )
        remedy = (
            "List such a value under 'competing', or write 'competing: []' if there is none. "
            "Declare one that means unknown under 'missing_values'. "
            + example("competing", published(labels, doubtful))
        )
        columns.warn(place, Caution("censored_competing", doubt, remedy, "survival.competing"))
    elif unknown:
        doubt = f"holds {listing(map(repr, published(labels, unknown)))}, which counts as censored."
        remedy = "If the patient was not followed until their time, see 'missing_values'."
        columns.warn(place, Caution("other_outcomes", doubt, remedy, "missing_values"))
    return competed


def _check_censored_have_times(
    columns: Columns, place: int, time: pd.Series, happened: pd.Series
) -> None:
    """Notice a time that was written down only when the event happened."""
    timeless, had_event = time.isna() | (time == 0), happened[time.index]
    of_censored = timeless[~had_event]
    if timeless.all() or of_censored.sum() < max(5, MANY_TIMELESS * len(time)):
        return
    doubt = (
        f"is blank or 0 for {of_censored.sum():,} of the {len(of_censored):,} patients without the "
        "event. Without them, the event looks commoner than it was."
    )
    remedy = (
        "Each needs the time at which their follow-up ended: give it with if_else under 'derive'."
    )
    if not columns.origin(place).is_derived:
        filled = example("blank_means", {columns.table.headers[place]: "THE LAST TIME"})
        remedy += f" If it was the same for all, 'recode' a 0 or fill the blanks. {filled}"
    if of_censored.all():
        raise InputError(f"the time, {columns.table.describe(place)}, {doubt} {remedy}")
    if of_censored.mean() > max(0.25, 3 * timeless[had_event].mean()):
        columns.warn(place, Caution("censored_without_time", doubt, remedy, "derive"))


def _warn_if_reversed(columns: Columns, place: int, time: pd.Series, happened: pd.Series) -> None:
    if columns.table.headers[place].upper() == "CNSR":
        seems_reversed = not happened[holds(columns, place, ["0"])].all()
        doubt = "is 0 for the event in ADaM, but here 0 is censored."
    else:
        at_the_end = happened[time.index][time == time.max()]
        are_many = at_the_end.sum() >= max(10, MOST_AT_THE_END * happened.sum())
        seems_reversed = are_many and at_the_end.mean() > 0.9
        doubt = "has most events at the last time, as if censoring were read as the event."
    if seems_reversed:
        remedy = "Check 'event' under 'survival'."
        columns.warn(place, Caution("reversed_status", doubt, remedy, "survival.event"))
