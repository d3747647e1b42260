"""Values of a treatment's column that are no arms: patients never randomized, and misspellings."""

import re
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.tables.checks.column_checks import means_missing
from prescriptive.tables.columns import Columns
from prescriptive.trial.assembly import FEWEST_IN_AN_ARM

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


def check_values_are_arms(columns: Columns, place: int, counts: pd.Series) -> None:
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


def check_spellings(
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
