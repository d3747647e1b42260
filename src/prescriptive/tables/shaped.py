"""A table after its appending, joins, recoding, derivation, `where` and `take`."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, counted
from prescriptive.formats.reading import Files
from prescriptive.formats.table import NoSuchColumn, Table, folded
from prescriptive.tables.appending import appended
from prescriptive.tables.checks.repeats import CROSSOVER, check_one_copy
from prescriptive.tables.columns import Columns, naming_known_columns
from prescriptive.tables.conditions import names_in
from prescriptive.tables.filling import blank_unfilled_forms, fill_down
from prescriptive.tables.ids import patients_of
from prescriptive.tables.joining import Joined, join
from prescriptive.tables.shaping import Shaper, outcome_source_places
from prescriptive.tables.take import Collapse, CollapsedOutcome, arms_differ
from prescriptive.tables.visit_rows import VisitRows, gather_visits
from prescriptive.tables.where import ANOTHER_ROW, Rows, count_people, filter_and_derive


@dataclass(frozen=True)
class Joint:
    """The table with its appended rows and joined columns."""

    table: Table
    sentences: list[str]  # on each step
    joins: list[Joined]
    n_rows: int  # before a join of visits repeated any


@dataclass(frozen=True)
class Shaped:
    shaper: Shaper
    analysis: TableKeys  # without entries that name no column
    rows: Rows
    taking: Collapse | None
    taken: list[CollapsedOutcome]  # by the joins, and by the analysis's own `take`
    joint: Joint
    visits: VisitRows | None  # if the table has a row for each

    @property
    def outcome_table(self) -> Table:
        return self.visits.table if self.visits else self.shaper.table


def read_joined(analysis: TableKeys, problems: Problems, files: Files) -> Joint:
    wanted = _wanted(analysis)
    table = files.read(Path(analysis.table), wanted, analysis)
    if table.cells.empty:
        raise InputError(f"{table.name} has a header but no patients. Check the file.")
    table.number_repeats()
    blank_unfilled_forms(table)
    sentences = fill_down(table, analysis.fill_down, analysis, "fill_down", analysis.id)
    if analysis.append:
        table, of_appending = appended(table, analysis, wanted, files)
        sentences += of_appending
    joins, n_rows = [], len(table.cells)
    for keys in analysis.join:
        with problems.gathering():
            joins.append(join(table, analysis, keys, wanted, files))
    if len(joins) < len(analysis.join):
        problems.overlook(NoSuchColumn)
    named = set(map(folded, [*wanted, *analysis.exclude]))
    for place, others in table.repeats.items():
        if folded(table.headers[place]) in named and not named & set(map(folded, others)):
            table.doubts[place] = table.repeated_header(place)
    return Joint(table, sentences + [each.sentence for each in joins], joins, n_rows)


def shape_table(analysis: TableKeys, problems: Problems, files: Files) -> Shaped:
    joint = read_joined(analysis, problems, files)
    table, shaper = joint.table, Shaper(joint.table, analysis, problems)
    analysis = naming_known_columns(table, analysis, problems)
    shaper.sentences += joint.sentences
    shaper.clean()
    rows = filter_and_derive(shaper, analysis, problems)
    try:
        check_one_copy(table, rows.kept)
    except InputError as error:  # all else that is found would follow from it
        problems.add(error)
        problems.raise_any()
    sources = outcome_source_places(table, analysis)
    if analysis.where:
        # A baseline's join may feed the outcome too, so the visit's is taken to be the last.
        picking = [j for j in joint.joins if j.picks_rows and set(sources) & set(j.places)]
        with suppress(InputError):  # a column that is absent or unreadable is reported later
            count_people(shaper, analysis, rows, set(picking[-1].places) if picking else set())
    taken = [each.taken for each in joint.joins if each.taken]
    taking = visits = None
    try:
        if analysis.visits and analysis.visits.column:  # `take` then picks within each visit
            visits = gather_visits(shaper, analysis, analysis.visits, rows)
        elif analysis.take:
            taking = Collapse(
                analysis.take, patients_of(table, analysis, rows.left_out.isna()).dropna(), "take"
            )
            taken += filter(None, [_apply_take(shaper, analysis, rows, taking, sources)])
    except InputError as error:  # without it, every repeated id would be blamed too
        problems.add(error)
        problems.raise_any()
    return Shaped(shaper, analysis, rows, taking, taken, joint, visits)


def _apply_take(
    shaper: Shaper, analysis: TableKeys, rows: Rows, taking: Collapse, sources: list[int]
) -> CollapsedOutcome | None:
    table, patients = shaper.table, taking.groups
    columns = Columns(table, analysis, patients.index)
    treatment = table.place(str(analysis.treatment), "treatment")
    is_mixed = arms_differ(columns, treatment, patients)
    taken = taking.of_outcome(columns, sources)
    kept = summarize_or_pick(taking, table, analysis)
    if is_mixed and isinstance(analysis.take, dict) and "last" in analysis.take:
        doubt = "differs between a patient's rows, and the last one's arm was taken."
        remedy = f"The arm must be the one that was assigned. {CROSSOVER}"
        columns.warn(treatment, Caution("taken_rows", doubt, remedy, "cluster"))
    shaper.warnings += columns.warnings
    rows.left_out[patients.index.difference(kept)] = ANOTHER_ROW
    n_lost = len(rows.lost)
    shaper.sentences.append(
        f"Took {taking.in_words} for each patient, which made {len(kept) - n_lost:,} of "
        f"{counted(len(patients) - n_lost, 'row')}."
    )
    return taken


def summarize_or_pick(taking: Collapse, table: Table, analysis: TableKeys) -> pd.Index:
    names = [analysis.id, analysis.study, analysis.cluster]
    names += [decision.treatment for decision in analysis.decisions]
    kinds = [place for name in names if name for place in table.places_of(name)]
    measured = [place for name in analysis.measured_columns for place in table.places_of(name)]
    keys = naming_known_columns(table, analysis, Problems())
    return taking.apply(Columns(table, keys, taking.groups.index), kinds, measured)


def _wanted(analysis: TableKeys) -> list[str]:
    """Return the columns that the config names, which reveal a file's header row and sheet."""
    named = [analysis.id, analysis.treatment, *analysis.measured_columns, analysis.visit_column]
    named += [*(analysis.covariates or []), analysis.cluster, analysis.study, *analysis.fill_down]
    named += analysis.take.values() if isinstance(analysis.take, dict) else []
    named += [entry for entries in analysis.baseline_entries.values() for entry in entries]
    named += names_in(analysis.among)
    named += [*names_in(analysis.where), *(name for keys in analysis.join for name in keys.pairs)]
    named += [name for source in analysis.derive.values() for name in names_in(source)]
    return [name for name in named if name]
