"""Outcomes that stand in for ones never observed, and earlier visits that go unused."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, arm_in_words, counted, example, listing
from prescriptive.formats.table import folded, letters_of, number_text
from prescriptive.tables.checks.column_checks import TICKS
from prescriptive.tables.checks.times import visits_in_rows
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import names_in
from prescriptive.tables.shaped import Shaped
from prescriptive.tables.shaping import outcome_source_places
from prescriptive.tables.take import CollapsedOutcome
from prescriptive.tables.values import as_text, is_among, without_blanks
from prescriptive.trial.account import StandIn
from prescriptive.trial.losses import faults_of

IMPUTED = r"\b[lwb]ocf\b|carried[ _-]?forward|^imputed$"
FLAG = re.compile(r"(is|was)?([lwb]ocf|imput(ed|ation)|carried(forward)?)(fl|flag|yn|row|value)?")
# ADaM's DTYPE also marks rows that only sum up observed ones.
OBSERVED = ("average", "mean", "median", "maximum", "minimum", "sum", "copy", "observed", "oc")
MOST_MARKS = 20  # different values in a column that says how each row came about
# Shares of the patients who end at one time: for that to be a visit, and to be the last one.
AT_A_VISIT, AT_THE_LAST_VISIT = 0.2, 0.5
NUMBERED = re.compile(r"(.*?)([0-9]+)([^0-9]*)")
LEAST_CORRELATION = 0.2


class StandIns(NamedTuple):
    found: list[StandIn]
    warnings: list[Caution]


def stand_ins_of(
    shaped: Shaped, sources: list[int], arm: pd.Series, arm_names: Mapping[str, str]
) -> StandIns:
    """``arm`` is that of each row with an outcome, and ``sources`` are the outcome's columns."""
    every, owner = [], arm.index.to_series()
    if shaped.visits:  # a join's `take` has then picked some other column's row
        owner = shaped.visits.owner.loc[arm.index]
    else:
        every = [_carried(taken, arm, arm_names, len(sources) > 1) for taken in shaped.taken]
        every += [StandIns([], [t.with_baseline]) for t in shaped.taken if t.with_baseline]
    every.append(_imputed(shaped, sources, arm, arm_names, owner))
    return StandIns(
        [found for each in every for found in each.found],
        [warning for each in every for warning in each.warnings],
    )


def _counted(what: str, patients: pd.Series, arm: pd.Series) -> StandIn:
    return StandIn(what=what, by_arm={a: int(n) for a, n in patients.groupby(arm).sum().items()})


def _in_words(found: StandIn, arm_names: Mapping[str, str]) -> str:
    each = (f"{n:,} with {arm_in_words(arm_names.get(a, a))}" for a, n in found.by_arm.items())
    n = counted(sum(found.by_arm.values()), "patient")
    return f"{found.what} for {n} ({listing(each, 20)})"


def _carried(
    taken: CollapsedOutcome, arm: pd.Series, arm_names: Mapping[str, str], is_derived: bool
) -> StandIns:
    """Count the patients whose row is that of baseline, or from before the others' last visit."""
    if taken.times is None or not isinstance(taken.how, dict):
        return StandIns([], [])
    ((end, name),) = taken.how.items()
    if end == "first" and (taken.are_dates or is_derived):  # it may be the baseline of a change
        return StandIns([], [])
    times = taken.times.reindex(arm.index)
    usual = times.quantile(0.75, interpolation="higher")
    share_at_usual = (times == usual).mean()
    limit = usual if share_at_usual >= AT_A_VISIT else usual / 2
    at_baseline = (times <= 0) & (usual >= 0)
    is_early = (times < limit) & ~at_baseline & (end == "last")
    early, baseline = f"{name} {number_text(limit)}", "taken from the baseline row"
    if taken.are_dates:
        early, baseline = f"day {number_text(limit)} of their rows", "taken from their first row"
    groups = {f"carried forward from before {early}": is_early, baseline: at_baseline}
    found = [_counted(what, patients, arm) for what, patients in groups.items() if patients.any()]

    # Last visits that only scatter about a planned time are no cause for a warning.
    before_halfway = (times <= usual / 2).groupby(arm)
    are_many = faults_of(before_halfway.sum(), before_halfway.size())
    if not found or not (at_baseline.any() or share_at_usual >= AT_THE_LAST_VISIT or are_many):
        return StandIns(found, [])
    doubt = (
        f"The outcome was {', and '.join(_in_words(each, arm_names) for each in found)}. That "
        "assumes that they did not change afterwards, and misleads if leaving differs by arm."
    )
    remedy = f"To count them as lost, pick the visit with 'where' in place of '{taken.key}'. "
    is_a_visit = share_at_usual >= AT_A_VISIT and usual > 0 and not taken.are_dates
    remedy += example("where", {name: number_text(usual) if is_a_visit else "THE VISIT"})
    remedy += ". For a score, 'visits' uses their earlier rows without that assumption."
    return StandIns(found, [Caution("carried_forward", doubt, remedy, taken.key, (name,))])


def _imputed(
    shaped: Shaped,
    sources: list[int],
    arm: pd.Series,
    arm_names: Mapping[str, str],
    owner: pd.Series,
) -> StandIns:
    analysis = shaped.analysis
    for name, marks, condition in _marks_of_imputation(shaped, sources, arm.index):
        what = f"imputed in the file ({name} is {listing(sorted(marks.unique()), 4, 'or')})"
        is_marked = marks.reindex(arm.index).notna().groupby(owner).any()
        found = _counted(what, is_marked, arm.groupby(owner).first())
        conditioned = names_in(analysis.where)
        conditioned += [keys.prefix + n for keys in analysis.join for n in names_in(keys.where)]
        if folded(name) in map(folded, conditioned):  # so the analyst knows of it
            return StandIns([found], [])
        doubt = f"The outcome was {_in_words(found, arm_names)}, but is analysed as if observed."
        remedy = (
            f"To count them as lost, add to 'where' the condition {condition}. Any condition on "
            f"'{name}' settles this."
        )
        return StandIns([found], [Caution("carried_forward", doubt, remedy, "where", (name,))])
    return StandIns([], [])


def _marks_of_imputation(
    shaped: Shaped, sources: list[int], rows: pd.Index
) -> Iterator[tuple[str, pd.Series, str]]:
    """Yield each such column's name, its cells in the marked rows, and a condition against them."""
    table = shaped.outcome_table
    origin = Columns(table, shaped.analysis).origin
    files = [origin(place).file for place in sources if place not in shaped.shaper.derived]
    for place, name in enumerate(table.headers):
        if place in sources or not any(origin(place).file is file for file in files):
            continue
        cells, is_dtype = table.cells[place], letters_of(name).endswith("dtype")
        is_flag = _names_a_flag(name, shaped.analysis)
        if not (is_dtype or is_flag or _mentions_imputation(cells)):
            continue
        text = without_blanks(as_text(cells.loc[rows])).dropna()
        is_marked = text.str.contains(IMPUTED, case=False)
        if is_flag:
            is_marked |= is_among(text, TICKS)
        if is_dtype:
            is_marked = ~is_among(text, OBSERVED)
        if len(marks := text[is_marked]):
            condition = (
                f"is_blank(`{name}`)" if is_marked.all() else f"`{name}` != '{marks.iloc[0]}'"
            )
            yield name, marks, condition


def _mentions_imputation(cells: pd.Series) -> bool:
    if cells.dtype.kind in "fiu":
        return False
    _, values = pd.factorize(cells.array)
    return len(values) <= MOST_MARKS and any(re.search(IMPUTED, v, re.I) for v in values.tolist())


def _names_a_flag(name: str, analysis: TableKeys) -> bool:
    """`imputed` and `score_locf` are flags of the outcome `score`, and `age_imputed` is not."""
    subjects = ["", str(analysis.outcome), "outcome", *(keys.prefix for keys in analysis.join)]
    return any(FLAG.fullmatch(letters_of(name).replace(letters_of(s), "", 1)) for s in subjects)


def unused_visits(shaped: Shaped, y: pd.Series) -> str | None:
    """Return the key that would use them. ``y`` is each member's outcome, by row."""
    table, analysis = shaped.shaper.table, shaped.analysis
    if y.notna().all() or analysis.second_stage or analysis.propensity == "estimated":
        return None
    in_place = ", in place of the condition on that column."
    sources = set(outcome_source_places(table, analysis))
    for joined in reversed(shaped.joint.joins):
        if joined.unused_visits and sources & set(joined.places):
            return joined.unused_visits + in_place
    if shaped.rows.visit and (key := visits_in_rows(Columns(table, analysis), analysis.where)):
        return key + in_place
    return _in_columns(shaped, y)


def _in_columns(shaped: Shaped, y: pd.Series) -> str | None:
    """Look for columns such as score_4 beside the outcome score_8."""
    table, name = shaped.shaper.table, str(shaped.analysis.outcome)
    if not (own := NUMBERED.fullmatch(folded(name))):
        return None
    columns, earlier = Columns(table, shaped.analysis, y.index), {}
    at_baseline = set(map(folded, shaped.analysis.covariates or []))
    for place, header in enumerate(table.headers):
        other = NUMBERED.fullmatch(folded(header))
        if not other or other.group(1, 3) != own.group(1, 3) or other[0] in at_baseline:
            continue
        with suppress(InputError):
            if 0 < int(other[2]) < int(own[2]) and _foretells(columns.numbers(place), y):
                earlier[int(other[2])] = header
    by_visit = dict(sorted(earlier.items())) | {int(own[2]): name}
    return example("visits", {"columns": by_visit}) if earlier else None


def _foretells(values: pd.Series, y: pd.Series) -> bool:
    both = values.notna() & y.notna()
    varies = values[both].nunique() > 2 and y[both].nunique() > 2
    return bool(varies and values[y.isna()].notna().any() and values.corr(y) > LEAST_CORRELATION)
