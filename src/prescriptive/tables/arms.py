"""A table's treatment column as arms, and the probability of assignment to each."""

import re
from collections.abc import Collection, Iterable, Mapping
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Arms, groups_of
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.formats import limits
from prescriptive.formats.table import Table, folded, tidy
from prescriptive.sequences import distinct
from prescriptive.tables.checks.column_checks import means_missing
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import as_text, is_among, label_key, without_blanks
from prescriptive.trial.assembly import FEWEST_IN_AN_ARM
from prescriptive.trial.decisions import options_after

MOST_ARMS = 20
CONTROL = re.compile(
    r"placebo|pbo|sham|vehicle|dummy|controls?|ctrl|ctl|comparator|tau|soc|none|untreated"
    r"|(usual|standard|routine|conventional)( (of )?(care|treatment|therapy|practice))?"
    r"|(treatment|care) as usual|no (treatment|intervention|therapy)|wait(ing)? ?list( control)?"
)
INERT = re.compile(r"\b(placebo|sham)\b")
FILLER = re.compile(r"\b(arm|group|condition|the|only|alone)\b|^\d+\b")
NEVER_RANDOMIZED = re.compile(
    r"scr(ee)?n\w*[ _-]*fail|fail\w*[ _-]*screen|notassgn|(in|not[ _-]*)eligible"
    r"|\b(not|never|un)[ _-]*(randomi|assigned|allocated|enrol)",
    re.IGNORECASE,
)
PERHAPS_NO_ARM = re.compile(
    r"exclu|drop(ped)?[ _-]*out|run[ _-]*in\b|screen(ed|ing)? (out|only)|not[ _-]*treated|nottrt"
    r"|non[ _-]*randomi|no[ _-]*consent|unplanned|pending|^sf$",
    re.IGNORECASE,
)
ALIKE = 0.8  # the share of letters that a misspelling has in common with its arm
RECEIVED = re.compile(
    r"^tr(t|t\d\d|tseq)an?$|^act_?arm|actual|rec(ei?v|vd|'d)|as[ _.]?treated|given|taken|administ"
    r"|delivered",
    re.IGNORECASE,
)
ASSIGNED = re.compile(
    r"^tr(t|t\d\d)pn?$|^rand|[ _.]rand|assign|alloc|planned|intend|intent"
    r"|^((study|arm|group|grp|treat(ment)?|trt|tx)[ _.]?)*m?itt"
    r"([ _.]?(arm|group|grp|trt|tx|treat\w*))*$",
    re.IGNORECASE,
)
AN_ARM = re.compile(
    r"(study[ _.]?)?(arm(cd)?|group|grp|treat(ment)?|trt|tx)([ _.]?(arm|group))?", re.IGNORECASE
)
NO_ARM = re.compile(
    r"strat|site|date|time|block|fl$|flag|seq|order|\bid\b|_id|num|_no$", re.IGNORECASE
)
MOST_VALUES = 25
SPARE_CODES = 2  # beyond the treatment's own values, as for screen failures
MOST_DIFFERING = 0.5  # of the share that would differ if the columns were unrelated


def read_arms(
    columns: Columns, place: int, wanted: Arms | None
) -> tuple[pd.Series, dict[str, str]]:
    """Return each row's arm, blank outside the comparison, and the arm that each name means."""
    where = columns.table.describe(place)
    found, labels = _told_apart(columns, place, wanted)
    counts = found.value_counts()
    present = {label_key(label): label for label in sorted(counts.index, key=_natural_order)}
    codes = {label_key(c): label for c, label in labels.items()}
    if len(present) > (limits.CATEGORIES if wanted else MOST_ARMS):
        raise InputError(
            f"{where} has {len(present):,} different values, too many to be arms. Check "
            "'treatment', or name the arms under 'arms'."
        )
    if wanted is None:
        _check_values_are_arms(columns, place, counts)
    arm_of, meanings = dict[str, str](), dict[str, str]()
    for name, members in groups_of(wanted or list(present.values())).items():
        for member in members:
            key = label_key(member)
            key = key if key in present else label_key(codes.get(key, member))
            if key not in present:
                held = listing(
                    (f"{a} ({counted(counts[a], 'patient')})" for a in present.values()), 20
                )
                raise InputError(
                    f"'arms' names {member}, but {where} holds {held}. Choose among these in "
                    f"config.yaml. {example('arms', list(present.values())[:2])}"
                )
            is_respelt = isinstance(wanted, dict) and arm_of.get(present[key]) == tidy(name)
            if present[key] in arm_of and not is_respelt:
                raise InputError(f"'arms' names {present[key]} twice. Keep one.")
            # A name is shown as the config spells it, unless it is a number or has a label.
            as_typed = isinstance(wanted, dict) or not (codes or re.fullmatch(r"-?[0-9.]+", key))
            shown = tidy(name) if as_typed else present[key]
            arm_of[present[key]] = shown
            meanings[label_key(name)] = shown
    if len(set(arm_of.values())) < 2:
        raise InputError(f"{where} holds fewer than two arms. Check 'treatment'.")
    _check_spellings(columns, place, counts, arm_of)
    aliases = {code: arm_of[label] for code, label in codes.items() if label in arm_of}
    aliases |= {label_key(label): arm for label, arm in arm_of.items()}
    for spelling, arm in aliases.items():
        meanings.setdefault(spelling, arm)
    return found.map(arm_of).astype("str"), meanings


def _told_apart(
    columns: Columns, place: int, wanted: Arms | None
) -> tuple[pd.Series, dict[str, str]]:
    """Return each row's treatment and each code's label, keeping apart codes that `arms` does."""
    labels = dict(columns.table.value_labels.get(place, {}))
    if wanted is None:
        return columns.categories(place), labels
    found, text = columns.labels(place), columns.text(place)
    named = {label_key(member) for members in groups_of(wanted).values() for member in members}
    for label, codes in columns.shared_labels(place).items():
        chosen = [code for code in codes if label_key(code) in named]
        for code in codes:
            if chosen and chosen != [code]:
                labels[code] = f"{label} {code}"
                found = found.mask(is_among(text, [code]), labels[code])
    return found, labels


def _natural_order(label: str) -> tuple[float, str]:
    """Put numbers first, by value, and then words."""
    is_number = re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label)
    return (float(label) if is_number else np.inf), label.casefold()


def given_propensities(given: dict[str, pd.Series], meanings: dict[str, str]) -> pd.DataFrame:
    """Return each arm's probability among the arms compared. One may be left to be the rest."""
    arms = distinct(meanings.values())
    propensities = {}
    for name, probability in given.items():
        if label_key(name) not in meanings:
            raise InputError(f"'propensity' names {name}, but the arms are {listing(arms)}.")
        propensities[meanings[label_key(name)]] = probability
    unnamed = [arm for arm in arms if arm not in propensities]
    if len(unnamed) > 1:
        raise InputError(
            f"'propensity' lacks {listing(unnamed)}. Give every arm's, or all but one."
        )
    if unnamed:
        propensities[unnamed[0]] = 1 - sum(propensities.values())
    frame = pd.DataFrame(propensities)[arms]
    total = frame.sum(axis=1)
    bad = frame.index[~(frame > 0).all(axis=1) | (total > 1.02)]
    if len(bad):
        raise InputError(
            f"'propensity' is blank or impossible for {counted(len(bad), 'patient')}. Each arm's "
            "probability must be above 0, and together they cannot pass 1.",
            private=f"See {listing(bad, 5)}.",
        )
    return frame.div(total, axis=0)


def second_propensities(
    given: dict[str, pd.Series], meanings: dict[str, str], first: pd.Series, second: pd.Series
) -> pd.DataFrame:
    """Return each second arm's probability among the options after a patient's first arm."""
    arms, parts = distinct(meanings.values()), []
    for arm, options in options_after(first, second, arms).items():
        rows = first.index[first == arm]
        closed = [key for key, each in meanings.items() if each not in options]
        if len(options) > 1:
            own = {name: p[rows] for name, p in given.items() if label_key(name) not in closed}
            open_meanings = {key: each for key, each in meanings.items() if key not in closed}
            parts.append(given_propensities(own, open_meanings))
    return pd.concat([pd.DataFrame(columns=arms, dtype=float), *parts])


def control_among(names: dict[str, str]) -> str | None:
    """Return the one arm whose name is a control's, or else the one that mentions a placebo.

    A name that only contains such a word, as "tight control" does, is not enough.
    """
    words = {arm: _words(name) for arm, name in names.items()}
    named = [arm for arm in names if CONTROL.fullmatch(words[arm])]
    found = named or [arm for arm in names if INERT.search(words[arm])]
    return found[0] if len(found) == 1 else None


def _words(name: str) -> str:
    spaced = re.sub(r"[\W_]+", " ", folded(name)).strip()
    return " ".join(FILLER.sub(" ", spaced).split())


def _check_values_are_arms(columns: Columns, place: int, counts: pd.Series) -> None:
    """Doubt a value that would be compared as a treatment, only because no key names the arms."""
    certain = [value for value in counts.index if NEVER_RANDOMIZED.search(value)]
    possible = [v for v in counts.index if PERHAPS_NO_ARM.search(v) or means_missing(v)]
    arms = sorted(value for value in counts.index if value not in certain + possible)
    if len(arms) < 2 or len(arms) == len(counts):
        return
    held = listing(f"'{v}' ({counted(counts[v], 'patient')})" for v in certain or possible)
    remedy = f"Name the arms to compare under 'arms'. {example('arms', arms)}"
    if certain:
        raise InputError(
            f"{columns.table.describe(place)} holds {held}, which would be compared as a "
            f"treatment. {remedy}"
        )
    doubt = f"holds {held}, which is compared as a treatment, but may not be one."
    columns.warn(place, Caution("not_an_arm", doubt, remedy, "arms"))


def _check_spellings(
    columns: Columns, place: int, counts: pd.Series, arm_of: Mapping[str, str]
) -> None:
    """Doubt a value that is nearly an arm's name, whether it would be an arm or be left out."""
    for value, n in counts.items():
        is_rare = n < FEWEST_IN_AN_ARM
        commoner = [each for each in arm_of if counts[each] > n]
        meant = _meant(value, commoner, is_rare)
        if meant is None or arm_of.get(value) == arm_of[meant]:
            continue
        doubt = f"holds '{value}' ({counted(n, 'patient')}), which may be '{meant}' misspelt."
        matched = example("recode", {columns.table.headers[place]: {value: meant}})
        if is_rare and value in arm_of:
            raise InputError(
                f"{columns.table.describe(place)} {doubt} If so, match it under 'recode'. If not, "
                f"it is too small to compare: leave it out of 'arms'. {matched}"
            )
        fate = "It is compared as an arm of its own." if value in arm_of else "It is left out."
        remedy = f"Under 'recode', match it to that arm or give it another name. {matched}"
        columns.warn(
            place, Caution("spelling", f"{doubt} {fate}", remedy, "recode", is_decisive=True)
        )


def _meant(value: str, arms: Iterable[str], is_rare: bool) -> str | None:
    """Return the one arm that differs only in punctuation or, for a rare value, in a letter."""

    def bare(text: str) -> str:
        return re.sub(r"[\s.,;:_'\"*]|(?<=\w)-(?=\w)", "", text.casefold())

    def is_alike(arm: str) -> bool:
        if re.findall(r"\d+", arm) != re.findall(r"\d+", value):  # another dose is another arm
            return False
        likeness = SequenceMatcher(None, bare(value), bare(arm)).ratio()
        return likeness == 1 or (is_rare and likeness >= ALIKE)

    alike = [arm for arm in arms if is_alike(arm)]
    return alike[0] if len(alike) == 1 else None


def arm_received(table: Table, sources: Collection[int], arm: pd.Series) -> list[Caution]:
    """``arm`` is made of the columns ``sources``, and is blank for a patient who has none."""
    names = [table.headers[place] for place in sources]
    if any(ASSIGNED.search(name) and not RECEIVED.search(name) for name in names):
        return []
    is_called_received = any(map(RECEIVED.search, names))
    n_treatments = max(table.cells[place].nunique() for place in sources)
    period = re.search(r"(?i)^trt(\d\d)", names[0])
    others = [
        place
        for pattern in (ASSIGNED.search, *([AN_ARM.fullmatch] if is_called_received else []))
        for place, name in enumerate(table.headers)
        if place not in sources
        and pattern(name)
        and not RECEIVED.search(name)
        and not NO_ARM.search(name)
    ]
    for place in others:
        other = table.headers[place]
        its_period = re.search(r"(?i)^trt(\d\d)", other)
        if period and its_period and period[1] != its_period[1]:
            continue
        values = without_blanks(as_text(table.cells[place].loc[arm.index]))
        n = _n_differing(arm, values, n_treatments)
        if n == 0:
            return []
        if n is not None:
            doubt = (
                f"The arms are those of column '{names[0]}', which differs from '{other}' for "
                f"{counted(n, 'patient')}. If '{other}' is the arm that was assigned, this "
                "compares the treatments as received, and randomization does not protect it."
            )
            remedy = (
                "Name the assigned arm under 'treatment'. For an analysis as treated, write "
                f"'propensity: estimated'. {example('treatment', other)}"
            )
            return [Caution("arm_received", doubt, remedy, "treatment", (names[0], other))]
    return []


def _n_differing(arm: pd.Series, other: pd.Series, n_treatments: int) -> int | None:
    """Count the patients whose arm is not the one that another column gives, if it gives one."""
    if not 2 <= other.nunique() <= MOST_VALUES:
        return None
    spellings = {label_key(label): label for label in arm.dropna().unique()}
    meanings = {value: spellings.get(label_key(value)) for value in other.dropna().unique()}
    is_spelt_alike = set(meanings.values()) >= set(spellings.values())
    if not is_spelt_alike and other.nunique() > n_treatments + SPARE_CODES:
        return None  # a score, each of whose many values can be given some arm
    if not is_spelt_alike:  # as with codes: each value means the arm that most of its patients had
        counts = pd.crosstab(other, arm.fillna(""))
        meanings = counts.idxmax(axis=1).replace("", None).to_dict()
    meant = other.map(meanings).dropna()
    if meant.nunique() < len(spellings):
        return None
    n = int((arm[meant.index] != meant).sum())
    if_unrelated = len(meant) - meant.value_counts().max()
    return n if n <= MOST_DIFFERING * if_unrelated else None
