"""An outcome's value at each visit, from a row or from a column for each."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from prescriptive.config.outcome_keys import VisitPlan
from prescriptive.config.sections import TableKeys
from prescriptive.effects.records import Schedule
from prescriptive.errors import InputError, Problems, counted, example, listing
from prescriptive.tables.checks.amounts import UnitColumns
from prescriptive.tables.checks.stand_ins import stand_ins_of
from prescriptive.tables.checks.times import named_out_of_order
from prescriptive.tables.columns import Columns
from prescriptive.tables.outcome import OutcomeColumn, provenance_of
from prescriptive.tables.shaped import Shaped
from prescriptive.tables.take import Collapse
from prescriptive.tables.visit_rows import VisitRows
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.outcome import Outcome
from prescriptive.trial.parts import Part, rows_column

PLAIN_NAMES = ("week", "month", "day", "year", "visit")  # within a column's, such as AVISITN
Reader = Callable[[Columns, int], pd.Series]  # of the values in the column at that place


def cells_of(column: OutcomeColumn) -> tuple[Columns, list[int]]:
    """Return the rows, and the places of the columns, that hold the outcome at any visit."""
    table, keys, visits = column.table, column.keys, column.shaped.visits
    places = [table.place(name, "visits.columns") for name in keys.measured_columns]
    return Columns(
        table, keys, visits.visit.index if visits else pd.Index(column.members["row"])
    ), places


class _Read(NamedTuple):
    frame: pd.DataFrame  # by the row that stands for a patient
    owner: pd.Series  # that row, for each row that gave an outcome
    columns: Columns
    source: str
    provenance: list[str]


def read_visits(
    column: OutcomeColumn, values: Reader, outcome_of: Callable[[Schedule, str], Outcome]
) -> Part[OutcomeAccount]:
    """``outcome_of`` makes the outcome from its schedule and its source."""
    shaped, members, analysis, plan = column.shaped, column.members, column.keys, column.keys.visits
    assert plan
    name = plan.column or "visit"
    name = next((word for word in PLAIN_NAMES if word in name.casefold()), name)
    schedule, rows = Schedule.of(plan, analysis.outcome, name), pd.Index(members["row"])
    if shaped.visits:
        read = _from_rows(shaped.visits, analysis, schedule, rows, values)
    else:
        read = _from_columns(shaped, plan, schedule, rows, values)
    frame = read.frame.reindex(rows).set_axis(members.index)
    frame.insert(0, "outcome", frame[schedule.columns[schedule.at]])
    outcome = outcome_of(schedule, read.source)
    arm = read.owner.map(members["arm"].set_axis(rows))
    stand_ins = stand_ins_of(shaped, column.sources, arm, column.arm_names)
    units = UnitColumns(column.table, read.owner.index).doubts(column.sources, is_outcome=True)
    account = OutcomeAccount(
        outcome=outcome,
        blank=int((~outcome.is_known(frame)).sum()),
        missing_codes=read.columns.n_coded[column.place],
        provenance=provenance_of(shaped) + read.provenance,
        stand_ins=stand_ins.found,
        notes=read.columns.notes,
        warnings=named_out_of_order(plan.labels)
        + read.columns.warnings
        + units
        + stand_ins.warnings,
    )
    return Part(frame, account)


def _from_columns(
    shaped: Shaped, plan: VisitPlan, schedule: Schedule, rows: pd.Index, values: Reader
) -> _Read:
    table, problems, frame = shaped.shaper.table, Problems(), pd.DataFrame(index=rows)
    columns = Columns(table, shaped.analysis, rows)
    for stored, name in zip(schedule.columns, plan.columns.values(), strict=True):
        with problems.gathering():
            frame[stored] = values(columns, table.place(name, "visits.columns"))
    problems.raise_any()
    names = listing(map(repr, plan.columns.values()), len(plan.columns))
    owner = frame.dropna(how="all").index.to_series()
    return _Read(frame, owner, columns, f"columns {names} of {table.name}", [])


def _from_rows(
    visits: VisitRows, analysis: TableKeys, schedule: Schedule, patients: pd.Index, values: Reader
) -> _Read:
    table = visits.table
    listed = pd.DataFrame({"owner": visits.owner, "visit": visits.visit}, visits.visit.index)
    listed = listed[listed["owner"].isin(patients)]
    several = listed[listed.duplicated(keep=False)]
    titles = several["visit"].map(dict(enumerate(schedule.titles))).astype("str")
    repeated = "the patient of row " + several["owner"].astype("str") + " at " + titles
    how, provenance = "first", []
    if len(repeated):
        taking = _taking(visits, analysis, schedule, repeated)
        provenance = [f"Of a patient's rows at one visit, the outcome used {taking.in_words}."]
        if taking.summary:
            how = taking.summary
        else:
            kept = taking.apply(Columns(table, analysis, repeated.index), (), ())
            listed = listed.drop(repeated.index.difference(kept))

    columns, place = Columns(table, analysis, listed.index), table.place(str(analysis.outcome), "")
    if len(repeated):
        n_visits = counted(repeated.nunique(), "visit")
        columns.notes.append(f"'take' made one outcome of each of {n_visits} with several rows.")
    used = listed.assign(y=values(columns, place), row=listed.index.astype("str")).dropna()
    by_visit, every = used.groupby(["owner", "visit"]), range(len(schedule.labels))
    y = by_visit["y"].agg(how).unstack().reindex(columns=every).set_axis(schedule.columns, axis=1)
    numbers = by_visit["row"].first() if how == "first" else by_visit["row"].agg(" ".join)
    names = [rows_column(title) for title in schedule.titles]
    numbers = numbers.unstack().reindex(columns=every).set_axis(names, axis=1)
    return _Read(y.join(numbers), used["owner"], columns, table.describe(place), provenance)


def _taking(
    visits: VisitRows, analysis: TableKeys, schedule: Schedule, repeated: pd.Series
) -> Collapse:
    """Return how one row is made of a visit's several, which `take` must say."""
    if analysis.take:
        return Collapse(analysis.take, repeated, "take")
    rows = repeated.index[repeated == repeated.iloc[0]]
    title = schedule.titles[visits.visit[rows[0]]]
    n_others = repeated.nunique() - 1
    others = f", and {counted(n_others, 'other visit')} had several too" if n_others else ""
    raise InputError(
        f"rows {listing(rows, 5)} of {visits.table.name} are all of one patient at {title}"
        f"{others}. Leave out the extra rows with 'where', or say which to keep with 'take'. "
        + example("take", {"last": "YOUR_DATE_COLUMN"})
    )
