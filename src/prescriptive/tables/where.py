"""The keys `where` and `among`: the rows that they keep, and what becomes of everyone else.

A condition on something that varies within a patient, such as the visit, picks among their rows. A
patient who has no such row was still assigned, and counts as lost. A condition on something that
does not vary, such as age, chooses the population.
"""

from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

from prescriptive.config.schema import Filter, Where
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, counted
from prescriptive.formats.table import folded
from prescriptive.sequences import distinct
from prescriptive.tables.checks.repeats import named_like_ids
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import (
    conditions_of,
    holds,
    in_words,
    meeting,
    names_in,
    truth_of,
)
from prescriptive.tables.expression import conjuncts
from prescriptive.tables.ids import patients_of
from prescriptive.tables.shaping import Shaper
from prescriptive.tables.values import as_text, without_blanks

NO_ARM, OTHER_ARM = "No treatment recorded", "In an arm outside this comparison"
ANOTHER_ROW = "Another row of the same patient"
MOST_WITH_TWO_ARMS = 0.25  # of those with several rows. Beyond it the rows are periods, not visits


@dataclass
class Rows:
    """What became of each row. `count_people` then leaves one row that stands for each person."""

    left_out: pd.Series  # the reason, or blank for a member of the cohort
    lost: pd.Series  # by the row that stands for a member without an outcome row: the reason
    population: list[str] = field(default_factory=list)  # the conditions that choose it, in words
    visit: list[str] = field(default_factory=list)  # those that pick among a patient's rows
    # Those of the lost who have an outcome, whose value a condition rules out
    set_aside: pd.Index = field(default_factory=lambda: pd.Index([]))

    @property
    def kept(self) -> pd.Index:
        return self.left_out.index[self.left_out.isna()]


def filter_and_derive(shaper: Shaper, analysis: TableKeys, problems: Problems) -> Rows:
    """Apply `where` and `derive`. A fault in a row that a plain column rules out stops nothing."""
    index = shaper.table.cells.index
    rows = Rows(pd.Series(index=index, dtype="str"), pd.Series(dtype="str"))
    conditions = conditions_of(analysis.where)
    later = [each for each in conditions if is_derived(shaper, each)]
    _apply(shaper, analysis, [c for c in conditions if c not in later], rows, problems)
    shaper.derive(rows.kept, index.difference(rows.kept))
    _apply(shaper, analysis, later, rows, problems)
    return rows


def is_derived(shaper: Shaper, condition: Where) -> bool:
    derived = {folded(name) for name in shaper.derived.values()}
    return bool(derived & set(map(folded, names_in(condition))))


def _apply(
    shaper: Shaper, analysis: TableKeys, conditions: list[Where], rows: Rows, problems: Problems
) -> None:
    for condition in conditions:
        with problems.gathering():
            columns = Columns(shaper.table, analysis, rows.kept)
            if isinstance(condition, str):
                truth = truth_of(columns, rows.kept, condition, "where")
            else:
                ((name, values),) = condition.items()
                truth = meeting(columns, name, values, "where")
            rows.left_out = rows.left_out.fillna(_reasons_against(condition, truth))
            shaper.warnings += columns.warnings
            kept = counted(len(rows.kept), "row")
            shaper.sentences.append(f"Kept the {kept} where {in_words(condition)}.")


def not_among(columns: Columns, owner: pd.Series, among: Where) -> pd.Series:
    """Say why each patient whom `among` leaves out is. ``owner`` says whose each row is."""
    reasons = pd.Series(index=owner.unique(), dtype="str")
    for condition in conditions_of(among):
        if isinstance(condition, str):
            truth = truth_of(columns, owner.index, condition, "among")
        else:
            ((name, values),) = condition.items()
            truth = meeting(columns, name, values, "among").astype(float)
            truth = truth.mask(columns.text(columns.table.place(name, "among")).isna())
        by_patient = truth.groupby(owner)
        if n := int((by_patient.min() < by_patient.max()).sum()):
            raise InputError(
                f"'among' chooses patients, but {in_words(condition)} in only some of the rows of "
                f"{counted(n, 'patient')}. Use a column that is the same in all of a patient's "
                "rows, or pick rows with 'where'."
            )
        reasons = reasons.fillna(_reasons_against(condition, by_patient.max()))
    return reasons.dropna()


def _reasons_against(condition: Where, truth: pd.Series) -> pd.Series:
    """Say why each row or patient that does not meet a condition is left out."""
    if isinstance(condition, str):
        if_false = f"Not so that {condition}"
    else:
        ((name, values),) = condition.items()
        if_false = f"{name} is not {' or '.join(values)}"
    reasons = pd.Series(if_false, truth.index[truth != 1], dtype="str")
    return reasons.mask(truth.isna(), f"A blank leaves open whether {in_words(condition)}")


def count_people(shaper: Shaper, analysis: TableKeys, rows: Rows, of_visit: set[int]) -> None:
    """Give each person whose rows all went one row again: as lost, or as outside the population.

    The columns ``of_visit`` describe the outcome's own visit, in a table that was joined.
    """
    table, is_kept = shaper.table, rows.left_out.isna()
    treatment = table.place(str(analysis.treatment), "treatment")
    arm = without_blanks(as_text(table.cells[treatment])).str.casefold()
    patients = _patients(shaper, analysis, is_kept, arm)
    is_gone = ~is_kept.groupby(patients).transform("any")
    outcome = {table.place(name, "outcome") for name in analysis.measured_columns}
    outside = _outside_population(shaper, analysis, rows, patients, outcome | of_visit)
    standing = _fullest_rows(table.cells[is_gone], arm.notna(), patients)
    reasons = patients[standing].map(outside).astype("str")
    if _with_two_arms(arm, patients) > MOST_WITH_TWO_ARMS:  # so their arm in that row is unknown
        reasons = reasons.fillna(rows.left_out[standing])
    reasons[reasons.isna() & arm[standing].isna()] = NO_ARM
    reasons[reasons.isna() & ~arm[standing].isin(arm[is_kept].unique())] = OTHER_ARM
    rows.left_out[~is_kept] = ANOTHER_ROW
    rows.left_out[standing] = reasons
    lost = standing[reasons.isna()]
    conditions = " and ".join(rows.visit) or in_words(analysis.where)
    rows.lost = pd.Series(f"No outcome where {conditions}", lost, dtype="str")
    if not patients.duplicated().any():
        values = as_text(table.cells[table.place(str(analysis.outcome), "outcome")][lost])
        rows.set_aside = without_blanks(values).dropna().index
    for place in outcome if len(lost) else []:
        table.cells[place] = table.cells[place].mask(table.cells.index.isin(lost))


def _fullest_rows(cells: pd.DataFrame, has_arm: pd.Series, patients: pd.Series) -> pd.Index:
    """Return the row with most values of each person, and one with an arm if they have any."""
    n_values = (cells.notna() & (cells != "")).to_numpy().sum(axis=1)
    fullness = cells.shape[1] * has_arm[cells.index] + n_values
    return cells.index[cells.index.isin(fullness.groupby(patients).idxmax())]


def _patients(shaper: Shaper, analysis: TableKeys, is_kept: pd.Series, arm: pd.Series) -> pd.Series:
    """Return a text that is equal in the rows of one person, as far as the table shows."""
    table, every = shaper.table, pd.Series(True, is_kept.index)
    own = "row " + is_kept.index.to_series().astype("str")
    if analysis.id:
        return patients_of(table, analysis, every).fillna(own)
    named = named_like_ids(table)
    for place in distinct([*named, *range(len(table.headers))]):
        cells, name = table.cells[place], table.headers[place]
        most_people = len(cells) - 1 if place in named else 0.75 * len(cells)
        if not name or not is_kept.sum() <= cells.nunique() <= most_people:
            continue
        ids = patients_of(table, analysis.model_copy(update={"id": name}), every).fillna(own)
        may_differ = MOST_WITH_TWO_ARMS if place in named else 0
        if (
            ids.duplicated().any()
            and ids[is_kept].is_unique
            and _with_two_arms(arm, ids) <= may_differ
        ):
            shaper.sentences.append(f"Column '{name}' was taken to say whose each row is.")
            return ids
    return own


def _with_two_arms(arm: pd.Series, patients: pd.Series) -> float:
    """Return the share of those with several rows whose arm differs between them."""
    several = patients.duplicated(keep=False)
    return float((arm[several].groupby(patients).nunique() > 1).mean()) if several.any() else 0


def _outside_population(
    shaper: Shaper, analysis: TableKeys, rows: Rows, patients: pd.Series, of_outcome: set[int]
) -> pd.Series:
    """Return the reason for each person whom a condition on the population rules out."""
    reasons = pd.Series(dtype="str")
    for part in sorted(_parts(analysis.where), key=lambda part: is_derived(shaper, part)):
        remaining = patients[~patients.isin(reasons.index)]
        truth = _truth(shaper, analysis, part, remaining.index)
        places = {place for name in names_in(part) for place in shaper.table.places_of(name)}
        if truth is None or places & of_outcome or _picks_among_rows(truth == 1, remaining):
            rows.visit.append(in_words(part))
        elif len(found := _reasons_against(part, truth.groupby(remaining).max())):
            rows.population.append(in_words(part))
            reasons = pd.concat([reasons, found])
    return reasons


def _parts(where: Filter) -> list[Where]:
    parts: list[Where] = []
    for condition in conditions_of(where):
        parts += conjuncts(condition) if isinstance(condition, str) else [condition]
    return parts


def _truth(shaper: Shaper, analysis: TableKeys, part: Where, rows: pd.Index) -> pd.Series | None:
    """Return None for a condition that can be read only in the rows that the others keep."""
    columns = Columns(shaper.table, analysis, rows)
    with suppress(InputError):
        if isinstance(part, str):
            return truth_of(columns, rows, part, "where")
        ((name, values),) = part.items()
        return holds(columns, shaper.table.place(name, "where"), values).astype(float)
    return None


def _picks_among_rows(meets: pd.Series, patients: pd.Series) -> bool:
    """Say whether a condition parts a patient's rows more often than it takes or leaves them all.

    So an age that passes a limit during a few patients' follow-up still chooses a population.
    """
    shares = meets[patients.duplicated(keep=False)].groupby(patients).mean()
    n_parted = shares.between(0, 1, inclusive="neither").sum()
    return bool(n_parted and n_parted >= min((shares == 1).sum(), (shares == 0).sum()))
