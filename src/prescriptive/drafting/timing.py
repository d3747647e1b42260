"""When a column was measured, as its own name and those of its siblings show."""

import re
from collections import Counter
from collections.abc import Mapping
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from prescriptive.drafting.survey import Column
from prescriptive.tables.checks.times import (
    AFTER,
    DAYS_IN,
    LOOKING_BACK,
    NAMELESS,
    TIMELESS,
    words_of,
)

MOST_WAVES = 6  # more are a questionnaire's items
FEWEST_SERIES = 3
# The mark of a visit, as in t_LDL or score.2. The letters left out stand for transformations.
AFFIX = re.compile(r"[ _.][^\W_cilnrz]?\d{0,2}|[^\W_cilnrz]\d{0,2}[ _.]", re.IGNORECASE)


class Timing(Enum):
    BASELINE = "baseline"
    DOUBTFUL = "doubtful"
    LATER = "later"
    UNUSABLE = "unusable"


class Verdict(NamedTuple):
    timing: Timing
    reason: str


NAMED_BASELINE = Verdict(Timing.BASELINE, "The name or label says baseline.")
HISTORY = Verdict(Timing.BASELINE, "The name or label speaks of the patient's history.")
FIXED = Verdict(Timing.BASELINE, "Treatment cannot change it.")
NAMED_LATER = Verdict(Timing.LATER, "The name or label gives a later time.")
RESULT = Verdict(Timing.LATER, "The name or label is that of a result, or of the treatment.")
UNCLEAR = Verdict(Timing.DOUBTFUL, "The name could be of baseline or of a later visit.")

OCCASION = "op|operative|test|treat|treatment|trt|tx|vax|dose|intervention|rand|score"
CHANGE = re.compile("change|chg|pchg|delta|diff|difference|improvement|reduction|gain|loss")
LATER = re.compile(
    "|".join([*AFTER, f"post({OCCASION})", "mid|midline|intra|intraop|eot|eos|during|locf|pod"])
)
BASELINE = re.compile(
    f"baseline|bl|bsl|bas|bline|basval|screening|enrol+ment|entry|pre({OCCASION})"
)
SHORT_BASELINE = {"base", "pre", "initial"}  # which other names have too, as "base excess" does
COMPARING = {"from", "since", "vs", "versus", "pct", "minus"}
ZERO = re.compile(r"[^\W\d][ _.]?0+$|_00+_|\d_0$")  # but not the 0 of "pain_0_10"
PAST = re.compile("prior|previous|prev|history|hx")
OF_A_RESULT = re.compile(
    r"death|died|dead|alive|mortality|surv(ival|ived|time)?|cens(or|ored)?|cnsr|events?|outcome"
    r"|respon(se|der)|relapsed?|remission|recurrences?|drop(out|ped)?|withdr\w+|discontinu\w+"
    r"|complet\w+|complian\w+|adher\w+|attend\w+|sessions|adverse|s?aes?|complications?|los"
    r"|(re)?hospitali[sz]\w+|readmi\w+|pp|protocol|(off|on)(trt|treat|tx)|dose|received|actual"
    r"|lost|success|failure|cured?|satisf\w+|population|rescue|progress\w+|free|quit|abstin\w+"
)
ORDINALS = {"t", "v", "visit", "time", "wave"}  # whose first may be baseline
UNITS = {*DAYS_IN, *ORDINALS, "d", "w", "m", "y", "h", "hr", "hour", "min"}
FIXED_TRAIT = re.compile(
    r"age(grp?|cat|yrs?|group)?|sex|gender|male|female|race(grp)?|ethnic(ity)?|hisp(anic)?|siblings"
    r"|educ(ation)?|marital|married|country|region|(sub)?district|site(id)?|cent(er|re)|clinic"
    r"|strat(um|a)?"
)
FILLER = re.compile(
    r"is|x|n|r|y|of|in|the|id|years?|yrs?|months?|cat|category|group|grp|code|masked|level|status"
    r"|patient|participant|child|mother|father|parent|pooled|study|identifier|bin"
)
A_DATE = re.compile(r"\w*(?<!up)(?<!candi)date|date\w*|dob|dt|datum|fecha")
USUAL_TRAIT = re.compile(
    r"weight|wt(kg)?|height|bmi\w?|smok\w+|diabet\w+|hypertension|stage|size|karnof\w*|ecog|asa"
    r"|income|employ\w+|job|homeless|comorbid\w+|disease|diagnosis|dx|parity|has"
)


def by_name(column: Column) -> Verdict | None:
    """Take the graver of what the name and the label say."""
    found = [verdict for text in (column.name, column.label) if (verdict := _said_by(text))]
    graver = [verdict for verdict in found if verdict.timing is not Timing.BASELINE]
    return next(iter(graver + found), None)


def is_usual_at_baseline(column: Column) -> bool:
    return _has(USUAL_TRAIT, words_of(f"{column.name} {column.label}"))


def is_named_as_a_date(column: Column) -> bool:
    """Spreadsheets and statistical packages store a date as a number of days."""
    return _has(A_DATE, words_of(f"{column.name} {column.label}")) and column.values.nunique() > 2


def _is_a_change(column: Column) -> bool:
    return _has(CHANGE, words_of(f"{column.name} {column.label}"))


def _stem_of(name: str) -> tuple[str, ...]:
    """Return the words that say what was measured, and not when."""
    words = words_of(name)
    of_time = {k for k, _ in _times(words)} | {k + 1 for k, _ in _times(words)}
    words = [
        word
        for k, word in enumerate(words)
        if not (k in of_time or word in SHORT_BASELINE)
        and not (BASELINE.fullmatch(word) or LATER.fullmatch(word) or CHANGE.fullmatch(word))
    ]
    is_numbered = len(words) == len(words_of(name)) and len(words) > 1 and words[-1].isdecimal()
    return tuple(words[:-1] if is_numbered else words)


def _said_by(text: str) -> Verdict | None:
    words = words_of(TIMELESS.sub(" ", re.sub("(?i)(pre|post)[ _.-]?(?=menopaus)", "", text)))
    words += [first + second for first, second in pairwise(words) if first == "pre"]
    if _has(LATER, words) or _has(CHANGE, words):
        return NAMED_LATER
    times = _times(words)
    is_after_the_start = any(number > _first_of(words[k : k + 2]) for k, number in times)
    if _has(BASELINE, words):
        is_numbered = any(BASELINE.fullmatch(a) and b.isdecimal() for a, b in pairwise(words))
        is_unclear = is_numbered or is_after_the_start or COMPARING.intersection(words)
        return UNCLEAR if is_unclear else NAMED_BASELINE
    if is_after_the_start:
        return UNCLEAR if LOOKING_BACK.intersection(words) else NAMED_LATER
    if any(number for _, number in times):
        return None  # a first visit, which its siblings may explain
    if times or ZERO.search(text) or (words and words[-1] in SHORT_BASELINE):
        return UNCLEAR if COMPARING.intersection(words) else NAMED_BASELINE
    if _has(PAST, words):
        return HISTORY
    if _has(OF_A_RESULT, words) or words in (["status"], ["time"]):
        return RESULT
    meaningful = [word for word in words if not FILLER.fullmatch(word)]
    return FIXED if meaningful and all(map(FIXED_TRAIT.fullmatch, meaningful)) else None


def _times(words: list[str]) -> list[tuple[int, int]]:
    """Return where each time such as "week 4" or "24 h" starts, and its number."""
    found = []
    for k, pair in enumerate(pairwise(words)):
        for unit, number in (pair, pair[::-1]):
            if number.isdecimal() and (unit in UNITS or unit.removesuffix("s") in UNITS - {"m"}):
                found.append((k, int(number)))
    return found


def _first_of(time: list[str]) -> int:
    """Return the highest number that this unit of time may have at baseline."""
    return 1 if ORDINALS.intersection(time) else 0


def _has(pattern: re.Pattern[str], words: list[str]) -> bool:
    return any(map(pattern.fullmatch, words))


FIRST = Verdict(Timing.BASELINE, "It seems to be the first of a measurement that was repeated.")
REPEAT = Verdict(Timing.LATER, "It repeats a measurement of an earlier time.")
VISIT_NUMBER = re.compile(rf"\d+$|(?:(?<![a-z])(?:{'|'.join(sorted(ORDINALS))})[ _.]?)\d+")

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
    stem = _stem_of(outcome.name)
    for column in baseline:
        affix = outcome.name.replace(column.name, "", 1)
        if (stem and _stem_of(column.name) == stem) or AFFIX.fullmatch(affix):
            return column
    generic = (["base"], ["baseline"], ["basval"], ["pre"], ["pretest"])
    return next((column for column in baseline if words_of(column.name) in generic), None)


def _by_stem(columns: list[Column], named: Mapping[str, Verdict]) -> Verdicts:
    """Judge `pain` by `pain_baseline` or `pain_week4`, and `pre_pain` by any of its kind."""
    families: dict[tuple[str, ...], list[str]] = {}
    for column in columns:
        if not _is_a_change(column):
            families.setdefault(_stem_of(column.name), []).append(column.name)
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
    known = set(names)
    for name in names:
        before, is_within, after = outcome.partition(name)
        if is_within and not (before and after) and AFFIX.fullmatch(before + after):
            plain = [each for each in names if before + each + after in known]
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
