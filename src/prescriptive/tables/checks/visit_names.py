"""Tell which column names the visits, and their order in time."""

import re
from contextlib import suppress
from itertools import combinations
from operator import ge
from typing import NamedTuple

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import MOST_VISITS, times_of
from prescriptive.config.schema import Filter
from prescriptive.errors import InputError, example, listing
from prescriptive.formats.spelling import letters_of
from prescriptive.formats.table import Table
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import names_in
from prescriptive.tables.values import BASELINE, VISIT, as_text, parse_numbers

VISIT_NUMBER = re.compile(
    r"a?visit(n|no|nr|num|number|dy|order)|awtarget|(study)?(day|week|month)s?"
)
MOST_SUGGESTED = 12
DAYS_IN = {
    **dict.fromkeys(["min", "minute"], 1 / 1440),
    **dict.fromkeys(["h", "hr", "hour"], 1 / 24),
    **dict.fromkeys(["d", "day"], 1),
    **dict.fromkeys(["w", "wk", "week"], 7),
    **dict.fromkeys(["mo", "mth", "month"], 30.4),
    **dict.fromkeys(["y", "yr", "year"], 365.25),
}


class Moment(NamedTuple):
    """What a visit's name says of its time. Only moments with the same words can be compared."""

    words: tuple[str, ...]
    numbers: tuple[float, ...]  # in days, if there is one with a unit

    @classmethod
    def of(cls, label: str) -> "Moment":
        numbers = tuple(map(float, re.findall(r"(?:(?<!\S)-)?[0-9]+(?:\.[0-9]+)?", label)))
        words = re.findall(r"[^\W\d_]+", label.casefold())
        units = [word for word in words if word.removesuffix("s") in DAYS_IN]
        if len(units) == len(numbers) == 1:
            words.remove(units[0])
            numbers = (numbers[0] * DAYS_IN[units[0].removesuffix("s")],)
        return cls(tuple(words), numbers)

    def is_after(self, other: "Moment") -> bool:
        is_alike = self.words == other.words and len(self.numbers) == len(other.numbers)
        return is_alike and self != other and all(map(ge, self.numbers, other.numbers))


def visits_in_rows(columns: Columns, where: Filter, prefix: str = "") -> str | None:
    """Return the key that would follow the patients over that column, if there is one."""
    for name in filter(VISIT.search, names_in(where)):
        with suppress(InputError):  # which is reported where the condition is applied
            labels = columns.labels(columns.table.place(name, "where")).dropna().unique()
            later = [label for label in labels if not BASELINE.search(label)]
            if 2 <= len(later) <= MOST_VISITS:
                return example("visits", {"column": prefix + name, "values": _suggested(later)})
    return None


def _suggested(labels: list[str]) -> list[str] | list[float]:
    times = times_of(labels)
    if not times or len(labels) > MOST_SUGGESTED:
        return ["THE FIRST VISIT", "THE NEXT"]
    return [int(time) if time % 1 == 0 else time for time in sorted(times)]


def in_order_of_time(table: Table, visits: pd.Series, patients: pd.Series) -> list[str]:
    """Order the visits by a column that numbers them, or else by their names and the rows."""
    labels = list(visits.unique())
    if numbered := _numbered(table, visits):
        return numbered[1]
    places = visits.groupby(patients).cumcount()
    by_rows = places.groupby(visits).max().add(places.groupby(visits).mean() / len(labels))
    labels.sort(key=lambda label: by_rows[label])
    # Those whose names can be compared change places among themselves.
    alike: dict[tuple[str, ...], list[str]] = {}
    for label in sorted(labels, key=Moment.of):
        alike.setdefault(Moment.of(label).words, []).append(label)
    return [alike[Moment.of(label).words].pop(0) for label in labels]


def respelt(name: str, others: list[str], listed: list[str]) -> Caution | None:
    """Notice a visit that is left out under another name, as `Wk 8` is beside `Week 8`."""
    moments = {Moment.of(label): label for label in listed if Moment.of(label).numbers}
    meant = {other: moments[Moment.of(other)] for other in others if Moment.of(other) in moments}
    if not meant:
        return None
    doubt = f"also holds {listing(map(repr, meant))}, whose rows are left out."
    remedy = f"If that is a listed visit, say so under 'recode'. {example('recode', {name: meant})}"
    return Caution("spelling", doubt, remedy, "recode", is_decisive=True)


def named_out_of_order(listed: list[str]) -> list[Caution]:
    for earlier, later in combinations(listed, 2):
        if Moment.of(earlier).is_after(Moment.of(later)):
            doubt = f"'visits' must be in order of time, but lists '{earlier}' before '{later}'."
            return [
                Caution("visit_order", doubt, "Sort them, since the last one counts.", "visits")
            ]
    return []


def numbered_out_of_order(table: Table, visits: pd.Series, listed: list[str]) -> Caution | None:
    """``visits`` has each row's entry of ``listed``."""
    name, in_order = _numbered(table, visits) or ("", listed)
    if in_order == listed or named_out_of_order(listed):
        return None
    doubt = f"Column '{name}' puts the visits in another order than 'visits.values' does."
    remedy = f"Sort them, since the last one counts. {example('values', in_order)}"
    return Caution("visit_order", doubt, remedy, "visits.values", (name,))


def _numbered(table: Table, visits: pd.Series) -> tuple[str, list[str]] | None:
    """Return a column that has one number for each visit, and the visits in its order."""
    for place, name in enumerate(table.headers):
        if VISIT_NUMBER.fullmatch(letters_of(name)):
            numbers = parse_numbers(as_text(table.cells[place].loc[visits.index]), ".")
            by_visit = numbers.groupby(visits)
            if (by_visit.nunique() == 1).all() and by_visit.first().is_unique:
                return name, list(by_visit.first().sort_values(kind="stable").index)
    return None
