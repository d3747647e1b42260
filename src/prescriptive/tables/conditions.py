"""Pick the rows that `where` asks for."""

import pandas as pd

from prescriptive.errors import InputError, listing
from prescriptive.tables.columns import Columns
from prescriptive.tables.suspicions import never_holds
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
    return holds(columns, place, values)
