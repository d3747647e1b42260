"""A table with a row for each visit: whose each row is, and which visit."""

from dataclasses import dataclass, replace

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import VisitPlan, visit_in
from prescriptive.config.schema import Reading
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.formats.table import Table
from prescriptive.tables.checks.times import numbered_out_of_order, respelt
from prescriptive.tables.columns import Columns
from prescriptive.tables.ids import patients_of
from prescriptive.tables.shaping import Shaper
from prescriptive.tables.values import BASELINE, is_among, label_key
from prescriptive.tables.where import ANOTHER_ROW, Rows

MOST_LISTED = 12  # other values of the visits' column. Many more could be dates
FIRST_LOOK = 200  # rows, in which a column that changes nearly always shows it
FILLED_IN_LATER = Caution(
    "after_treatment",
    "is filled in only on rows that follow a patient's first visit, so it may not have been known "
    "before treatment.",
    "If so, list it under 'exclude'.",
    "exclude",
)


@dataclass(frozen=True)
class VisitRows:
    table: Table  # with every row as it was
    owner: pd.Series  # by row: the patient's first row, which stands for them
    visit: pd.Series  # by each row of a listed visit: its place in the list


def gather_visits(shaper: Shaper, analysis: TableKeys, plan: VisitPlan, rows: Rows) -> VisitRows:
    """Leave the shaper with one row for each patient, and return the rows of their visits."""
    table = shaper.table
    patients = patients_of(table, analysis, rows.left_out.isna()).dropna()
    patients = patients.drop(rows.lost.index, errors="ignore")  # whose one row is of no visit
    owner = patients.index.to_series().groupby(patients).transform("first")
    columns = Columns(table, analysis, owner.index)
    place = table.place(str(plan.column), "visits.column")
    labels = columns.labels(place)
    labels = labels.replace({event: visit_in(event) for event in labels.dropna().unique()})
    visit = _visit_of_each_row(columns, place, labels, plan, bool(analysis.where))
    if doubt := numbered_out_of_order(table, visit.map(dict(enumerate(plan.values))), plan.values):
        columns.warnings.append(doubt)
    unlisted = list(labels.drop(visit.index).dropna().unique())
    columns.warn(place, respelt(table.headers[place], unlisted, plan.values))
    rows.left_out[owner.index[owner != owner.index]] = ANOTHER_ROW
    shaper.warnings += columns.warnings
    others = labels.drop(visit.index)
    # A patient whom a join did not match has a row with neither a visit nor an outcome.
    outcomes = table.cells.loc[others.index, table.places_of(str(analysis.outcome))]
    others = others[others.notna() | (outcomes.notna() & (outcomes != "")).any(axis=1)]
    shaper.sentences.append(_in_words(table.headers[place], plan, len(visit), others))

    is_visit = pd.Series(owner.index.isin(visit.index), owner.index)
    follows_a_visit = is_visit.groupby(owner).cumsum() - is_visit > 0
    is_baseline = labels.isin(filter(BASELINE.search, labels.dropna().unique()))
    shaper.table = one_row_each(table, analysis, owner, follows_a_visit & ~is_baseline)
    return VisitRows(table, owner, visit)


def _visit_of_each_row(
    columns: Columns, place: int, labels: pd.Series, plan: VisitPlan, has_where: bool
) -> pd.Series:
    codes, where = columns.text(place), columns.table.describe(place)
    visit, absent = pd.Series(-1, labels.index), []
    for k, value in enumerate(plan.values):
        holds = is_among(codes, [value]) | is_among(labels, [value])
        if (earlier := visit[holds].max()) >= 0:
            raise InputError(
                f"'visits.values' has both '{plan.values[earlier]}' and '{value}', which are one "
                f"value of {where}. Remove one."
            )
        visit[holds] = k
        absent += [] if holds.any() else [repr(value)]
    if absent:
        among = ", among the rows that 'where' keeps" if has_where else ""
        raise InputError(
            f"'visits.values' names {listing(absent)}, which {where} never holds{among}. Correct "
            "the list.",
            private=f"It holds {listing(labels.dropna().unique(), MOST_LISTED)}.",
        )
    return visit[visit >= 0]


def _in_words(name: str, plan: VisitPlan, n_rows: int, others: pd.Series) -> str:
    sentence = (
        f"Took as visits the {counted(n_rows, 'row')} where {name} is "
        f"{listing(plan.values, len(plan.values), 'or')}"
    )
    if others.empty:
        return f"{sentence}."
    sentence += f", and left out {counted(len(others), 'row')} of other visits"
    counts = others.fillna("blank").value_counts(sort=False)
    if len(counts) > MOST_LISTED:
        return f"{sentence}."
    each = (f"{n:,} where it is {value}" for value, n in counts.items())
    return f"{sentence}: {listing(each, MOST_LISTED)}."


def one_row_each(
    table: Table, keys: Reading, owner: pd.Series, is_later: pd.Series | None = None
) -> Table:
    """Return a copy in which each patient's first row has any value that one of their rows has.

    A column that changes between a patient's rows cannot be used in it. ``is_later`` marks the
    rows that follow a patient's first visit.
    """
    merged = replace(
        table,
        cells=table.cells.copy(),
        faults=dict(table.faults),
        failures=dict(table.failures),
        doubts=dict(table.doubts),
    )
    firsts = owner.index.get_indexer(owner)
    for place, cells in table.cells.loc[owner.index].items():
        codes = pd.factorize(cells)[0]
        differing = owner[owner.isin(owner[codes != codes[firsts]])]
        if differing.empty or place in table.faults or place in table.failures:
            continue
        try:
            values = _values(table, keys, place, differing.index[:FIRST_LOOK])
            if not _change_in(values, owner):
                values = _values(table, keys, place, differing.index)
        except InputError as error:  # which matters only if the column is used
            merged.failures[place] = error
            continue
        if fault := _change_in(values, owner):
            merged.faults[place] = fault
            continue
        sources = values.index.to_series().groupby(owner).first()
        merged.cells.loc[sources.index, place] = cells.loc[sources].to_numpy()
        if is_later is not None and is_later.loc[sources].sum() > 0.5 * owner.nunique():
            merged.doubts[place] = FILLED_IN_LATER
    return merged


def _values(table: Table, keys: Reading, place: int, rows: pd.Index) -> pd.Series:
    """Return the cells that are not blank, spelt so that equal values are equal."""
    text = Columns(table, keys, rows).text(place).dropna()
    return text.map({value: label_key(value) for value in text.unique()})


def _change_in(values: pd.Series, owner: pd.Series) -> str | None:
    """Say where a patient has two values, if one does."""
    owner = owner.loc[values.index]
    changed = owner[values != values.groupby(owner).transform("first")]
    if changed.empty:
        return None
    first = owner.index[owner == changed.iloc[0]][0]
    joined = {"by": "YOUR_ID_COLUMN", "where": {"YOUR_VISIT_COLUMN": "BASELINE"}, "prefix": "at_0_"}
    return (
        f"changes between rows {first} and {changed.index[0]}, which are of one patient. With "
        "'visits', only the outcome may. Leave the column out, or bring its value at baseline "
        f"with a join. {example('join', [joined])}"
    )
