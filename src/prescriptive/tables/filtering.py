"""Apply `where` to a table's rows, and record why each one that fails it is left out."""

from dataclasses import dataclass, field

import pandas as pd

from prescriptive.config.schema import Where
from prescriptive.config.sections import TableKeys
from prescriptive.errors import Problems, counted
from prescriptive.formats.spelling import folded
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import conditions_of, in_words, meeting, names_in, truth_of
from prescriptive.tables.shaping import Shaper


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
            rows.left_out = rows.left_out.fillna(reasons_against(condition, truth))
            shaper.warnings += columns.warnings
            kept = counted(len(rows.kept), "row")
            shaper.sentences.append(f"Kept the {kept} where {in_words(condition)}.")


def reasons_against(condition: Where, truth: pd.Series) -> pd.Series:
    """Say why each row or patient that does not meet a condition is left out."""
    if isinstance(condition, str):
        if_false = f"Not so that {condition}"
    else:
        ((name, values),) = condition.items()
        if_false = f"{name} is not {' or '.join(values)}"
    reasons = pd.Series(if_false, truth.index[truth != 1], dtype="str")
    return reasons.mask(truth.isna(), f"A blank leaves open whether {in_words(condition)}")
