"""Which columns there is reason to take for baseline. A column without one is doubtful."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from prescriptive.array_types import Ints
from prescriptive.drafting.survey import Column, Kind, Survey
from prescriptive.drafting.timing import (
    FIRST,
    Timing,
    Verdict,
    Verdicts,
    by_family,
    by_name,
    is_named_as_a_date,
    is_usual_at_baseline,
)
from prescriptive.formats import limits
from prescriptive.tables.checks.times import named_for_later
from prescriptive.tables.clusters import CLUSTER
from prescriptive.trial.account import Decision
from prescriptive.trial.baseline_checks import balance_p_values

USUAL = Verdict(Timing.BASELINE, "It is usually recorded at entry, and stands with such columns.")
BETWEEN = Verdict(
    Timing.BASELINE, "Only its place speaks for it: it stands among baseline columns."
)
COMPLETE = Verdict(Timing.BASELINE, "It is filled in even for the patients who have no outcome.")
OF_CLUSTER = Verdict(Timing.BASELINE, "It describes the cluster.")
NO_SIGN = Verdict(Timing.DOUBTFUL, "Nothing shows when it was measured.")
UNBALANCED = Verdict(Timing.DOUBTFUL, "It differs between the arms, as a later measurement may.")
LIKE_OUTCOME = Verdict(Timing.DOUBTFUL, "It follows the outcome so closely that it may be one.")
WARNED = Verdict(Timing.DOUBTFUL, "Its name would draw a warning that it is of a later time.")
VARYING = Verdict(Timing.LATER, "It changes between a patient's rows.")
OF_ARM = Verdict(Timing.UNUSABLE, "It gives the arm away.")
CONSTANT = Verdict(Timing.UNUSABLE, "It is empty, or the same for everyone.")
SPARSE = Verdict(Timing.UNUSABLE, "It is blank for most patients.")
NOT_A_VALUE = Verdict(Timing.UNUSABLE, "It holds dates, ids, free text, or text among numbers.")
COPY = Verdict(Timing.UNUSABLE, "It is another coding of a column that is listed.")

IMBALANCE = 0.002  # the p-value below which a column needs more than a weak sign
CLOSE, SAME = 0.75, 0.97  # rank correlations with the outcome
LONGEST_GAP, MOST_BLANK, FEW_BLANK = 15, 0.6, 0.15
FEWEST_LOST = 10
FEWEST_DAYS = 1000  # since the origin of a package's dates


@dataclass(frozen=True)
class Patients:
    """One row of the file for each patient who has an arm."""

    rows: pd.Index
    treatment: Column
    outcome: Column
    cluster: Column | None
    others: list[Column]  # which have a role too, such as the id
    varying: list[Column]  # between a patient's rows

    def values(self, column: Column) -> pd.Series:
        return column.values if column.values.index.equals(self.rows) else column.values[self.rows]

    @cached_property
    def arm(self) -> Ints:
        return pd.factorize(self.values(self.treatment), use_na_sentinel=False)[0]


def judge_columns(survey: Survey, patients: Patients) -> Verdicts:
    """Return a verdict on each column that has no role, in the file's order."""
    roles = [patients.treatment, patients.outcome, patients.cluster, *patients.others]
    taken = {column.place for column in roles if column}
    columns = [column for column in survey.columns if column.place not in taken]
    named = {column.name: verdict for column in survey.columns if (verdict := by_name(column))}
    family = by_family(survey.columns, patients.outcome, named)
    found = {column.name: VARYING for column in patients.varying}
    for column in columns:
        said = named.get(column.name) or family.get(column.name)
        if verdict := _unusable(column, patients) or found.get(column.name) or said:
            found[column.name] = verdict
    found |= _vetoes([c for c in columns if found.get(c.name, FIRST) == FIRST], found, patients)
    found |= _by_company(survey.columns, columns, found, patients)
    verdicts = {column.name: found.get(column.name, NO_SIGN) for column in columns}
    listed = [column for column in columns if verdicts[column.name].timing is Timing.BASELINE]
    places = [column.place for column in listed]
    table = survey.table
    for warning in named_for_later(table, places, [patients.outcome.place], table.labels):
        verdicts |= dict.fromkeys(warning.columns, WARNED)
    return verdicts | _copies([c for c in listed if verdicts[c.name] != WARNED], patients)


def _unusable(column: Column, patients: Patients) -> Verdict | None:
    (codes, levels), arm = pd.factorize(patients.values(column)), patients.arm
    if len(levels) < 2:
        return CONSTANT
    is_readable = column.kind in (Kind.NUMBER, Kind.FLAG, Kind.CATEGORY)
    if is_named_as_a_date(column) and _could_be_dates(column):
        return NOT_A_VALUE
    if not is_readable or (not column.is_number and len(levels) > limits.CATEGORIES):
        return NOT_A_VALUE
    if len(levels) == len(codes) and is_an_id(column, patients.rows):
        return NOT_A_VALUE
    is_blank = codes < 0
    n_pairs = len(np.unique((codes * (arm.max() + 1) + arm)[~is_blank]))
    determines_or_follows_the_arm = n_pairs in (len(levels), len(np.unique(arm[~is_blank])))
    if len(levels) <= len(codes) / 5 and determines_or_follows_the_arm:
        return OF_ARM
    if is_blank.mean() > MOST_BLANK:
        return SPARSE
    return OF_ARM if (np.bincount(arm, is_blank) / np.bincount(arm)).max() >= 0.95 else None


def _could_be_dates(column: Column) -> bool:
    """An age "at the date of consent" is no date."""
    return not column.is_number or bool(column.values.abs().median() > FEWEST_DAYS)


def is_an_id(column: Column, rows: pd.Index) -> bool:
    """Say whether every row has its own whole number or word, and the numbers are no measure."""
    values = column.values.loc[rows]
    if values.hasnans or not values.is_unique:
        return False
    if not column.is_number:
        return column.kind in (Kind.TEXT, Kind.CATEGORY, Kind.MIXED)
    is_named = column.name.casefold().endswith("id")
    return bool((values % 1 == 0).all() and (is_named or values.is_monotonic_increasing))


def _determines(first: pd.Series, second: pd.Series) -> bool:
    return bool(second.groupby(first).nunique().max() == 1)


def _vetoes(columns: list[Column], found: Verdicts, patients: Patients) -> Verdicts:
    """Doubt the columns that behave like results, unless their own names vouch for them."""
    people = pd.DataFrame({"arm": patients.values(patients.treatment).astype("str")})
    if patients.cluster:
        people["cluster"] = patients.values(patients.cluster)
    decision = Decision(arms=sorted(people["arm"].unique()), propensity="share")
    values = pd.DataFrame(
        {column.name: patients.values(column) for column in columns}, people.index
    )
    of_values = balance_p_values(values, people, decision)
    of_blanks = balance_p_values(values.isna(), people, decision)
    outcome, vetoes = patients.values(patients.outcome).rank(), {}
    for name in values:
        both = pd.DataFrame({"outcome": outcome, "own": values[name].rank()})
        if min(of_values[name], of_blanks[name]) < IMBALANCE:
            vetoes[name] = UNBALANCED
        elif abs(both.corr().iloc[0, 1]) > (SAME if name in found else CLOSE):
            vetoes[name] = LIKE_OUTCOME
    return vetoes


def _by_company(
    everything: list[Column], columns: list[Column], found: Verdicts, patients: Patients
) -> Verdicts:
    """Judge the columns that have no sign of their own by their place, or by their blanks."""
    unknown = [column for column in columns if column.name not in found]
    names = [column.name.casefold() for column in everything]
    in_order = sum(first < second for first, second in pairwise(names))
    if len(names) >= 10 and in_order >= 0.85 * (len(names) - 1):  # where place says nothing
        verdicts = _by_completeness(unknown, patients)
    else:
        verdicts = _by_place(everything, {column.name for column in unknown}, found, patients)
    if patients.cluster:
        clusters = patients.values(patients.cluster)
        for column in unknown:
            if CLUSTER.match(column.name) and _determines(clusters, patients.values(column)):
                verdicts[column.name] = OF_CLUSTER
    return verdicts


def _by_completeness(columns: list[Column], patients: Patients) -> Verdicts:
    if patients.values(patients.outcome).isna().sum() < FEWEST_LOST:
        return {}
    return {c.name: COMPLETE for c in columns if patients.values(c).isna().mean() <= 0.01}


def _by_place(
    everything: list[Column], unknown: set[str], found: Verdicts, patients: Patients
) -> Verdicts:
    """Files list baseline columns together, and before the results."""
    verdicts, waiting = {}, list[Column]()
    follows_baseline = precedes_results = True
    for column in everything:
        verdict = found.get(column.name)
        is_in_place = column.name in unknown and (follows_baseline or precedes_results)
        if is_in_place and is_usual_at_baseline(column):
            verdict = verdicts[column.name] = USUAL
        is_baseline = verdict is not None and verdict.timing is Timing.BASELINE
        closes_the_opening = column is patients.treatment and precedes_results
        if (is_baseline or closes_the_opening) and follows_baseline and len(waiting) <= LONGEST_GAP:
            filled = [c for c in waiting if patients.values(c).isna().mean() <= FEW_BLANK]
            verdicts |= {each.name: BETWEEN for each in filled}
        if is_baseline:
            follows_baseline, waiting = True, []
        elif column is patients.treatment or verdict == OF_ARM:
            follows_baseline, waiting = False, []
        elif column is patients.outcome or (verdict and verdict.timing is not Timing.UNUSABLE):
            follows_baseline, precedes_results, waiting = False, False, []
        elif column.name in unknown:
            waiting.append(column)
    return verdicts


def _copies(columns: list[Column], patients: Patients) -> Verdicts:
    """Of several codings of the same categories, keep the first."""
    seen, copies = set(), {}
    for column in columns:
        codes, levels = pd.factorize(patients.values(column))
        if len(levels) <= len(codes) / 5 and codes.tobytes() in seen:
            copies[column.name] = COPY
        seen.add(codes.tobytes())
    return copies
