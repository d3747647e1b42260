"""Tell from names when a column was measured, which names the visits, and their order."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import combinations
from operator import ge
from typing import NamedTuple

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import MOST_VISITS, times_of
from prescriptive.config.schema import Filter
from prescriptive.errors import InputError, example, listing
from prescriptive.formats.table import Table, letters_of
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import names_in
from prescriptive.tables.values import BASELINE, VISIT, as_text, parse_numbers

DAYS_IN = {"day": 1, "week": 7, "wk": 7, "month": 30, "mo": 30, "mth": 30, "year": 365, "yr": 365}
SHORT = {"d": 1, "w": 7, "m": 30, "y": 365, "visit": 1, "v": 1, "t": 1, "time": 1, "wave": 1}
BEFORE = {"baseline", "base", "bl", "pre", "screening", "entry", "initial", "randomization"}
AFTER = {"post", "fu", "followup", "after", "end", "final", "exit", "endline", "el", "discharge"}
# With one of these, a time is one that the patient looks back on.
LOOKING_BACK = {
    "past",
    "prior",
    "previous",
    "last",
    "before",
    "ago",
    "history",
    "hx",
    "per",
    "minus",
}
# Baseline traits whose names only look like times.
TIMELESS = re.compile(r"t[12]d|menopaus|bronchodil|(pre|post)[\W_]?bd|prandial", re.IGNORECASE)
NAMELESS = {"x", "v", "q", "var", "item", "col", "column", "feature", "cov"}
LATE = 1e9
FIRST_LATER_DAY = 2  # day 1 is often that of the first dose
VISIT_NUMBER = re.compile(
    r"a?visit(n|no|nr|num|number|dy|order)|awtarget|(study)?(day|week|month)s?"
)
MOST_SUGGESTED = 12
UNITS_IN_DAYS = {
    **dict.fromkeys(["min", "minute"], 1 / 1440),
    **dict.fromkeys(["h", "hr", "hour"], 1 / 24),
    **dict.fromkeys(["d", "day"], 1),
    **dict.fromkeys(["w", "wk", "week"], 7),
    **dict.fromkeys(["mo", "mth", "month"], 30.4),
    **dict.fromkeys(["y", "yr", "year"], 365.25),
}


class Timed(NamedTuple):
    stem: tuple[str, ...]  # the name's other words
    time: float | None  # comparable within a stem
    is_plain: bool = False  # as "week 4" is, it is later even with no sibling to compare it to


def named_for_later(
    table: Table, used: Iterable[int], outcome: Iterable[int], labels: Mapping[int, str]
) -> list[Caution]:
    """``used`` are the columns that count as known at baseline, and ``outcome`` the outcome's."""
    timed = [_timed(header) for header in table.headers]
    earliest: dict[tuple[str, ...], float] = {}
    for each in timed:
        earliest[each.stem] = min(earliest.get(each.stem, LATE), each.time or 0)
    numbered = _numbered_like(table, outcome)

    def seems_later(place: int) -> bool:
        label = labels.get(place, "")
        if set(words_of(label)) & (BEFORE | LOOKING_BACK):
            return False
        own = timed[place]
        follows_a_sibling = bool(own.stem) and (own.time or 0) > earliest[own.stem]
        return own.is_plain or follows_a_sibling or place in numbered or _timed(label).is_plain

    names = tuple(table.headers[place] for place in used if seems_later(place))
    if not names:
        return []
    doubt = (
        f"{listing(map(repr, names), 6)} {'is' if len(names) == 1 else 'are'} named for a time "
        "after treatment began, but used as if known before it. A rule or an adjustment that rests "
        "on a later measurement is invalid."
    )
    remedy = (
        "Leave out what was measured later. Mark what was not with the word 'baseline' under "
        f"'labels'. {example('exclude', names[:6])}"
    )
    return [Caution("later_name", doubt, remedy, "exclude", names)]


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"follow[\W_]*up", "followup", spaced))


def _timed(name: str) -> Timed:
    """Part a name into the time that it mentions, if any, and the rest."""
    words = words_of(name)
    if set(words) & LOOKING_BACK or re.search(r"[ _(]-\d", name) or TIMELESS.search(name):
        return Timed(tuple(words), None)
    for k, word in enumerate(words):
        if word in BEFORE:
            return Timed((*words[:k], *words[k + 1 :]), 0)
    for k in range(len(words) - 1):
        is_unit_first = words[k + 1].isdecimal()
        unit, number = words[k : k + 2] if is_unit_first else (words[k + 1], words[k])
        unit = unit.removesuffix("s") if len(unit) > 2 else unit
        if number.isdecimal() and unit in DAYS_IN | SHORT:
            days = int(number) * (DAYS_IN | SHORT)[unit]
            names_a_visit = is_unit_first or words[k - 1 : k] == ["at"]
            is_plain = (
                names_a_visit and unit in DAYS_IN and days >= FIRST_LATER_DAY and len(number) < 4
            )
            return Timed((*words[:k], *words[k + 2 :]), days, is_plain)
    for k, word in enumerate(words):
        if word in AFTER:
            return Timed((*words[:k], *words[k + 1 :]), LATE, word == "followup")
    return Timed(tuple(words), None)


def _numbered_like(table: Table, outcome: Iterable[int]) -> set[int]:
    """Return all but the first of a series such as score_1, score_2, if the outcome is in it."""
    series: dict[str, dict[int, int]] = {}
    for place, header in enumerate(table.headers):
        match = re.fullmatch(r"(.+?)[ _.](\d+)", header.casefold())
        if match and match[1] not in NAMELESS:
            series.setdefault(match[1], {})[place] = int(match[2])
    of_outcome = set(outcome)
    return {
        place
        for numbers in series.values()
        if of_outcome & numbers.keys()
        for place, number in numbers.items()
        if number > min(numbers.values())
    }


class Moment(NamedTuple):
    """What a visit's name says of its time. Only moments with the same words can be compared."""

    words: tuple[str, ...]
    numbers: tuple[float, ...]  # in days, if there is one with a unit

    @classmethod
    def of(cls, label: str) -> "Moment":
        numbers = tuple(map(float, re.findall(r"(?:(?<!\S)-)?[0-9]+(?:\.[0-9]+)?", label)))
        words = re.findall(r"[^\W\d_]+", label.casefold())
        units = [word for word in words if word.removesuffix("s") in UNITS_IN_DAYS]
        if len(units) == len(numbers) == 1:
            words.remove(units[0])
            numbers = (numbers[0] * UNITS_IN_DAYS[units[0].removesuffix("s")],)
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
