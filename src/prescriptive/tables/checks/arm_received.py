"""A check for a treatment column that holds the arm received, beside another with that assigned."""

import re
from collections.abc import Collection

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import counted, example
from prescriptive.formats.table import Table
from prescriptive.tables.values import as_text, label_key, without_blanks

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
