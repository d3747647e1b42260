"""A table's treatment column as arms, and the probability of assignment to each."""

import re

import numpy as np
import pandas as pd

from prescriptive.config.schema import Arms, groups_of
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.formats import limits
from prescriptive.formats.spelling import folded, tidy
from prescriptive.sequences import distinct
from prescriptive.tables.checks.stray_arms import check_spellings, check_values_are_arms
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import is_among, label_key

MOST_ARMS = 20
CONTROL = re.compile(
    r"placebo|pbo|sham|vehicle|dummy|controls?|ctrl|ctl|comparator|tau|soc|none|untreated"
    r"|(usual|standard|routine|conventional)( (of )?(care|treatment|therapy|practice))?"
    r"|(treatment|care) as usual|no (treatment|intervention|therapy)|wait(ing)? ?list( control)?"
)
INERT = re.compile(r"\b(placebo|sham)\b")
FILLER = re.compile(r"\b(arm|group|condition|the|only|alone)\b|^\d+\b")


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
        check_values_are_arms(columns, place, counts)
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
    check_spellings(columns, place, counts, arm_of)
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
