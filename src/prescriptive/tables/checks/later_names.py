"""A check for baseline columns whose names or labels place them after treatment began."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from prescriptive.cautions import Caution
from prescriptive.errors import example, listing
from prescriptive.formats.table import Table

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
