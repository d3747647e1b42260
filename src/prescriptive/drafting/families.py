"""When a column was measured, as the names of its siblings show."""

import re
from collections import Counter
from collections.abc import Mapping

from prescriptive.drafting.survey import Column
from prescriptive.drafting.timing import (
    NAMED_BASELINE,
    NAMED_LATER,
    ORDINALS,
    SHORT_BASELINE,
    UNCLEAR,
    Timing,
    Verdict,
    is_a_change,
    stem_of,
)
from prescriptive.tables.checks.later_names import NAMELESS, words_of

FIRST = Verdict(Timing.BASELINE, "It seems to be the first of a measurement that was repeated.")
REPEAT = Verdict(Timing.LATER, "It repeats a measurement of an earlier time.")
MOST_WAVES = 6  # more are a questionnaire's items
FEWEST_SERIES = 3
VISIT_NUMBER = re.compile(rf"\d+$|(?:(?<![a-z])(?:{'|'.join(sorted(ORDINALS))})[ _.]?)\d+")
# The mark of a visit, as in t_LDL or score.2. The letters left out stand for transformations.
AFFIX = re.compile(r"[ _.][^\W_cilnrz]?\d{0,2}|[^\W_cilnrz]\d{0,2}[ _.]", re.IGNORECASE)

Verdicts = dict[str, Verdict]


def by_family(columns: list[Column], outcome: Column, named: Mapping[str, Verdict]) -> Verdicts:
    """``named`` is what the columns' own names say. An earlier sign outranks a later one."""
    names, found = [column.name for column in columns], Verdicts()
    for verdicts in (
        _by_stem(columns, named),
        _by_affix(names, outcome.name),
        _by_final_zero(names, outcome.name),
        _by_number(names, outcome.name, NAMED_BASELINE in named.values()),
    ):
        found = verdicts | found
    return found


def baseline_of(outcome: Column, baseline: list[Column]) -> Column | None:
    """Return the column among ``baseline`` that measures what the outcome does."""
    stem = stem_of(outcome.name)
    for column in baseline:
        affix = outcome.name.replace(column.name, "", 1)
        if (stem and stem_of(column.name) == stem) or AFFIX.fullmatch(affix):
            return column
    generic = (["base"], ["baseline"], ["basval"], ["pre"], ["pretest"])
    return next((column for column in baseline if words_of(column.name) in generic), None)


def _by_stem(columns: list[Column], named: Mapping[str, Verdict]) -> Verdicts:
    """Judge `pain` by `pain_baseline` or `pain_week4`, and `pre_pain` by any of its kind."""
    families: dict[tuple[str, ...], list[str]] = {}
    for column in columns:
        if not is_a_change(column):
            families.setdefault(stem_of(column.name), []).append(column.name)
    found = Verdicts()
    for stem, names in families.items():
        if len(names) < 2 or not stem:
            continue
        baseline = [
            name
            for name in names
            if named.get(name) == NAMED_BASELINE or words_of(name)[0] in SHORT_BASELINE
        ]
        if baseline:
            found |= dict.fromkeys(names, REPEAT) | dict.fromkeys(baseline, NAMED_BASELINE)
        elif any(named.get(name) == NAMED_LATER for name in names):
            first = names[0]
            found |= {first: FIRST} if tuple(words_of(first)) == stem else {}
    return found


def _by_affix(names: list[str], outcome: str) -> Verdicts:
    """Judge `LDL` and `HDL` by an outcome `t_LDL` that has `t_HDL` beside it."""
    for name in names:
        before, is_within, after = outcome.partition(name)
        if is_within and not (before and after) and AFFIX.fullmatch(before + after):
            plain = [each for each in names if before + each + after in names]
            marked = [each for each in names if each.startswith(before) and each.endswith(after)]
            if len(plain) >= 2 or after[-1:].isdecimal():
                return dict.fromkeys(plain, FIRST) | dict.fromkeys(marked, REPEAT)
    return {}


def _by_final_zero(names: list[str], outcome: str) -> Verdicts:
    """Judge `cd40` and `cd80` by an outcome `cd420`, which is CD4 at 20."""
    found = Verdicts()
    stems = [
        name[:-1] for name in names if re.search(r"\D[1-9]0$", name) and name[:-1] not in names
    ]
    if any(re.fullmatch(rf"{re.escape(stem)}\d\d+", outcome) for stem in stems):
        for stem in stems:
            if later := [name for name in names if re.fullmatch(rf"{re.escape(stem)}\d\d+", name)]:
                found |= dict.fromkeys(later, REPEAT) | {f"{stem}0": FIRST}
    return found


def _by_number(names: list[str], outcome: str, names_its_baseline: bool) -> Verdicts:
    """Judge series such as `pain1` and `pain2`. A file that names its baseline has no other."""
    series: dict[tuple[str, str], dict[int, str]] = {}
    for name in names:
        if match := VISIT_NUMBER.search(name.lower()):
            start = name[: match.end()].rstrip("0123456789")
            if start.casefold().strip(" _.") not in NAMELESS:
                number = int(name[len(start) : match.end()])
                series.setdefault((start, name[match.end() :]), {})[number] = name
    repeated = [own for own in series.values() if len(own) > 1]
    patterns = Counter(tuple(sorted(own)[:2]) for own in repeated if len(own) <= MOST_WAVES)
    of_outcome = [sorted(own) for own in repeated if outcome in own.values()]
    # A first visit that has the outcome is no baseline.
    may_start_at_1 = not names_its_baseline and all(own.get(1) != outcome for own in repeated)
    found = Verdicts()
    if may_start_at_1 and patterns[1, 2] >= FEWEST_SERIES:
        found = {own[1]: FIRST for own in series.values() if list(own) == [1]}
    for own in repeated:
        first, second, *_ = sorted(own)
        n_alike = patterns[first, second]
        if sorted(own) in of_outcome or (n_alike >= FEWEST_SERIES and len(own) <= MOST_WAVES):
            is_baseline = (first, second) == (1, 2) and n_alike > 1 and may_start_at_1
            found |= dict.fromkeys(own.values(), REPEAT)
            found[own[first]] = FIRST if is_baseline else UNCLEAR
    return found
