"""A table's clusters and studies, and the signs of any that no key names."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.formats import limits
from prescriptive.formats.table import Table
from prescriptive.tables.checks.repeats import PATIENT
from prescriptive.tables.checks.times import words_of
from prescriptive.tables.columns import Columns
from prescriptive.tables.joining import id_key
from prescriptive.tables.values import (
    BLANKS,
    DATE,
    NO,
    YES,
    as_text,
    is_among,
    parse_numbers,
    without_blanks,
)
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.baseline_checks import unlike_arms

CLUSTER = re.compile(
    r"clust|site|cent(er|re)|school|class|clinic|practice|hospital|ward|village|house|famil",
    re.IGNORECASE,
)
A_MEASURE = re.compile(
    r"date|\b(dt|dob|count|total|visits|sessions|doses?|attended|attendance|days|weeks|minutes)\b"
)
PERIOD = re.compile(r"period|sequence", re.IGNORECASE)
MOST_PERIODS_AN_ARM = 4
FEWEST_REPEATS = 20  # rows after each value's first; chance hardly gives so many the same arm
MOST_STRAYS = 0.01  # the share of rows with another arm, in a column whose name says nothing
FEWEST_EXPECTED, MOST_MIXED = 8, 0.25  # clusters with several arms, and the share of those found
_STRATUM = (
    "study|trial|protocol|source|cohort|phase|wave|batch|strat(um|a|ification|ified)?|site"
    "|cent(er|re)|clinic|hospital|region|country"
)
_FILLER = (
    "id|n|no|nr|num|number|code|cd|name|label|type|gr|grp|masked|pooled|clinical|geographic|data"
    "|recruit(ing|ment)|rand(omi[sz]ation)?|enrol+(ing|ment)|of|x"
)
# The whole name, since `per_protocol`, `site_reaction` and `days_on_study` are of what came later.
STRATUM = re.compile(rf"({_FILLER})*({_STRATUM})({_STRATUM}|{_FILLER})*|strat(um|a)?(?!eg).*")
# As a yes or no, these say that the patient kept to it, or was admitted.
MAY_BE_A_FLAG = re.compile("protocol|hospital|clinic")


def read_clusters(columns: Columns, name: str) -> pd.Series:
    place = columns.table.place(name, "cluster")
    text = columns.text(place)
    if text.isna().any():
        raise InputError(
            f"{columns.table.describe(place)} has no cluster in row "
            f"{listing(text.index[text.isna()], 5)}. Fill it in, or give those rows a cluster "
            f"under 'blank_means'. {example('blank_means', {name: 'unknown'})}"
        )
    return text.map(id_key).str.casefold()


def seems_a_crossover(table: Table, name: str, arm: pd.Series, clusters: pd.Series) -> bool:
    """Say whether the clusters are subjects, most of whom had several arms in turn."""
    has_periods = any(PERIOD.search(header) for header in table.headers)
    are_subjects = PATIENT.fullmatch(name) or (has_periods and not CLUSTER.search(name))
    are_small = clusters.value_counts().median() <= MOST_PERIODS_AN_ARM * arm.nunique()
    return bool(
        are_subjects and are_small and _n_mixed(_counts(arm, clusters)) > clusters.nunique() / 2
    )


def stray_patients(name: str, arm: pd.Series, clusters: pd.Series) -> list[Caution]:
    """Warn when a few wrong rows may hide that whole clusters were randomized."""
    if not _is_nearly_whole(counts := _counts(arm, clusters)):
        return []
    doubt = (
        f"The arm varies within only {counted(_n_mixed(counts), 'cluster')} of the "
        f"{clusters.nunique():,} in column '{name}', yet for that the trial is analysed as if "
        "patients were randomized within clusters."
    )
    remedy = (
        "If whole clusters were, correct those rows: 'treatment' must be the arm that was "
        "assigned, and 'cluster' no code for unknown."
    )
    return [Caution("clusters", doubt, remedy, "treatment", (name,))]


def _counts(arm: pd.Series, groups: pd.Series | Floats) -> Ints:
    """Count the patients with each group and arm: (n_groups, n_arms)."""
    (rows, held), (columns, arms) = pd.factorize(groups), pd.factorize(arm)
    cells = (rows * len(arms) + columns)[(rows >= 0) & (columns >= 0)]
    return np.bincount(cells, minlength=len(held) * len(arms)).reshape(len(held), len(arms))


def _n_mixed(counts: Ints) -> int:
    return int(((counts > 0).sum(axis=1) > 1).sum())


def _is_nearly_whole(counts: Ints) -> bool:
    """Say whether some groups have several arms, but far fewer than randomizing patients gives."""
    shares = counts.sum(axis=0) / max(1, counts.sum())
    expected = len(counts) - (shares ** counts.sum(axis=1)[:, None]).sum()
    return bool(expected >= FEWEST_EXPECTED and 0 < _n_mixed(counts) <= MOST_MIXED * expected)


def _may_be_clusters(counts: Ints, is_named: bool) -> bool:
    """A column whose name says nothing needs more evidence."""
    if _n_mixed(counts) and not _is_nearly_whole(counts):
        return False
    n_strays = counts.sum() - counts.max(axis=1).sum()
    # As "none" does in a column of doses.
    fills_an_arm = (counts > counts.sum(axis=0) / 2).any()
    if not is_named and (fills_an_arm or n_strays > max(2, MOST_STRAYS * counts.sum())):
        return False
    # A dose, or a finer coding of the arms, has few values in some arm.
    return bool((counts > 0).sum(axis=0).min() >= (2 if is_named else 3))


def _spaced(name: str) -> str:
    return " ".join(words_of(name))


def _measures_something(name: str, cells: pd.Series, arm: pd.Series) -> bool:
    """Say whether a column holds dates, or an amount that the arm decides, such as visits made."""
    text = without_blanks(as_text(cells)).dropna()
    is_called_so = A_MEASURE.search(_spaced(name)) or words_of(name)[:1] in (["n"], ["num"])
    if is_called_so or text.head(20).str.fullmatch(DATE).all():
        return True
    numbers = parse_numbers(text, ".")
    if numbers.hasnans:
        return False
    by_value = arm[numbers.index].groupby(numbers)
    rises_with_the_arm = (by_value.median().diff().dropna() != 0).sum() < arm.nunique()
    # Clusters may be numbered by arm too, but an amount has rare values and is scattered in a file.
    has_rare_values = by_value.size().min() < by_value.size().median() / 3
    is_scattered = (numbers.diff() != 0).sum() > 3 * numbers.nunique()
    return bool(rises_with_the_arm and has_rare_values and is_scattered)


def unnamed_clusters(table: Table, arm: pd.Series) -> list[Caution]:
    """Warn of a column within each of whose values the patients had the same arm."""
    arm = pd.Series(pd.factorize(arm)[0], arm.index).where(arm.notna())  # numbers group faster
    found = {}
    for place, cells in table.cells.loc[arm.index].items():
        name, (codes, values) = table.headers[place], pd.factorize(cells.array)
        if PATIENT.fullmatch(name):  # a patient's visits have a remedy of their own
            continue
        if not 4 <= len(values) <= len(arm) - max(FEWEST_REPEATS, len(arm) / 3):
            continue
        groups = np.where(codes >= 0, codes, np.nan)
        if values.dtype.kind not in "fiu":
            words = np.array([*map(str.strip, values.tolist()), ""], object)
            is_blank = np.array([word.lower() in BLANKS for word in words])
            groups = np.where(is_blank, np.nan, pd.factorize(words)[0])[codes]
        counts = _counts(arm, groups)
        is_named = CLUSTER.search(name) is not None and not A_MEASURE.search(_spaced(name))
        if np.isnan(groups).mean() > 0.1 or not _may_be_clusters(counts, is_named):
            continue
        if is_named or not _measures_something(name, cells, arm):
            found[name] = (is_named, len(counts))
    if not found:
        return []
    name = max(found, key=lambda name: found[name])
    doubt = (
        f"Patients with the same value in column '{name}' of {table.name} had the same arm, with "
        f"few exceptions or none, as if its {found[name][1]:,} values were randomized as clusters. "
        "If so, the intervals are too narrow."
    )
    remedy = f"Name the clusters' column under 'cluster'. {example('cluster', name)}"
    return [Caution("clusters", doubt, remedy, "cluster", (name,))]


def read_studies(columns: Columns, name: str) -> pd.Series:
    place = columns.table.place(name, "study")
    labels, where = columns.labels(place), columns.table.describe(place)
    if labels.isna().any():
        raise InputError(
            f"{where} has no study in row {listing(labels.index[labels.isna()], 5)}. Fill it in, "
            f"or give those rows a study under 'blank_means'. {example('blank_means', {name: 'A'})}"
        )
    if not 2 <= labels.nunique() <= limits.CATEGORIES:
        raise InputError(
            f"'study' must name a column of 2 to {limits.CATEGORIES} studies, and {where} has "
            f"{labels.nunique():,}. Remove the key, or correct it."
        )
    return labels


def unlike_strata(
    table: Table, members: pd.DataFrame, account: CohortAccount, used: Collection[int]
) -> list[Caution]:
    """Compare the arms on the unused columns that are named like a study or a stratum."""
    strata = {}
    for place, name in enumerate(table.headers):
        letters = re.sub(r"[\W\d_]+", "", name.casefold())
        if place not in used and STRATUM.fullmatch(letters):
            values = without_blanks(as_text(table.cells[place].loc[members["row"]]))
            is_flag = MAY_BE_A_FLAG.fullmatch(letters) and is_among(values.dropna(), YES + NO).all()
            if not is_flag and 2 <= values.nunique() <= min(limits.CATEGORIES, len(values) / 4):
                strata[name] = values.set_axis(members.index)
    return unlike_arms(pd.DataFrame(strata, members.index), members, account.first_decision)
