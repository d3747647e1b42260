"""Pick the rows that `where` asks for."""

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import visit_in
from prescriptive.config.schema import Filter, Where
from prescriptive.errors import InputError, example, listing
from prescriptive.formats.table import NoSuchColumn
from prescriptive.tables.checks.column_checks import never_holds
from prescriptive.tables.columns import Columns
from prescriptive.tables.expression import columns_in, parse
from prescriptive.tables.interpreter import Interpreter
from prescriptive.tables.values import is_among


def holds(columns: Columns, place: int, values: list[str]) -> pd.Series:
    """Mark the rows with any of these values, each named by its code or its label."""
    return is_among(columns.text(place), values) | is_among(columns.labels(place), values)


def meeting(columns: Columns, name: str, values: list[str], key: str) -> pd.Series:
    place = columns.table.place(name, key)
    absent = [value for value in values if not holds(columns, place, [value]).any()]
    if len(absent) == len(values):
        raise InputError(
            f"'{key}' leaves no row: none has {listing(values)} in "
            f"{columns.table.describe(place)}. "
            "Check the spelling.",
            private=f"It holds {listing(columns.labels(place).dropna().unique(), 12)}.",
        )
    if absent:
        columns.warn(place, never_holds(absent, key))
    rows = holds(columns, place, values)
    if events := {visit_in(value) for value in values if visit_in(value) != value}:
        others = [v for v in columns.text(place)[~rows].dropna().unique() if visit_in(v) in events]
        columns.warn(place, _of_other_arms(name, values, others, key) if others else None)
    return rows


def _of_other_arms(name: str, values: list[str], others: list[str], key: str) -> Caution:
    doubt = f"also holds {listing(map(repr, others))}, REDCap's name for that visit in another arm."
    remedy = f"List every arm's under '{key}'. {example('where', {name: values + others})}"
    return Caution("spelling", doubt, remedy, key, is_decisive=True)


def rows_meeting(columns: Columns, rows: pd.Index, where: Where, key: str) -> pd.Index:
    if isinstance(where, str):
        return rows[truth_of(columns, rows, where, key) == 1]
    for name, values in where.items():
        rows = rows[meeting(columns, name, values, key).loc[rows]]
    return rows


def conditions_of(where: Filter) -> list[Where]:
    """Return each expression, and each column with its values. All must hold."""
    if isinstance(where, list):
        return [condition for each in where for condition in conditions_of(each)]
    return [where] if isinstance(where, str) else [{name: where[name]} for name in where]


def names_in(where: Filter) -> list[str]:
    if isinstance(where, list):
        return [name for each in where for name in names_in(each)]
    if not isinstance(where, str):
        return list(where)
    try:
        return columns_in(parse(where))
    except InputError:  # which is reported when the condition is applied
        return []


def in_words(where: Filter) -> str:
    if isinstance(where, list):
        return " and ".join(map(in_words, where))
    if isinstance(where, str):
        return where
    return " and ".join(f"{name} is {' or '.join(values)}" for name, values in where.items())


def truth_of(columns: Columns, rows: pd.Index, condition: str, key: str) -> pd.Series:
    """Evaluate a condition that picks rows, and so must hold in some."""
    values = evaluated(columns, rows, condition, key)
    if not (values == 1).any():
        raise InputError(f"'{key}' leaves no row: none has {condition}. Check the condition.")
    return values


def evaluated(columns: Columns, rows: pd.Index, condition: str, key: str) -> pd.Series:
    """Return 1 where an expression holds, 0 where it does not, and a blank where it has none."""
    interpreter = Interpreter(columns, rows, key)
    try:
        values = interpreter.column(parse(condition))
        if values.dtype.kind != "f" or not values.dropna().isin([0, 1]).all():
            raise InputError("it must be a comparison, such as week <= 12.")
    except NoSuchColumn:
        raise
    except InputError as error:
        raise error.within(f"'{key}'") from None
    columns.warnings += [each.about(f"'{key}'") for each in interpreter.warnings]
    return values
