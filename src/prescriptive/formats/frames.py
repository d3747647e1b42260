"""From a data frame whose columns have types and labels to a table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prescriptive.formats import limits
from prescriptive.formats.spelling import number_text, tidy
from prescriptive.formats.table import Table

NOT_ONE_VALUE = "holds lists, records or bytes. Make it one value a row, or use 'exclude'."
LARGEST_EXACT = 2**53  # whole number in a float
Code = str | float  # a stored value that has a label


def table_of(
    name: str,
    form: str,
    frame: pd.DataFrame,
    labels: Mapping[str, str | None],
    value_labels: Mapping[str, Mapping[Code, str]],
) -> Table:
    limits.check_shape(name, *frame.shape)
    table = Table(name, [tidy(str(header)) for header in frame.columns], pd.DataFrame(), form)
    columns = {}
    for j, (header, column) in enumerate(frame.reset_index(drop=True).items()):
        kind = pd.api.types.infer_dtype(column, skipna=True)
        if kind in ("mixed", "unknown-array", "bytes"):
            table.faults[j] = NOT_ONE_VALUE
            column = pd.Series(np.nan, column.index)
        elif kind == "categorical":
            table.types[j] = "category"
        elif kind == "string":
            table.types[j] = "text"
        columns[j] = _plain(column.astype(float) if kind == "decimal" else column)
        if label := labels.get(header):
            table.labels[j] = tidy(label)
        if value_labels.get(header):
            table.value_labels[j] = {code_text(c): tidy(t) for c, t in value_labels[header].items()}
    cells = pd.DataFrame(columns).set_axis(pd.RangeIndex(1, len(frame) + 1))
    table.cells = cells[(cells.notna() & (cells != "")).any(axis=1)]
    table.n_empty_rows = len(frame) - len(table.cells)
    return table


def _plain(column: pd.Series) -> pd.Series:
    """Return numbers as they are, and anything else, dates included, as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        words = pd.array([*map(str, column.cat.categories.astype(object)), ""], "str")
        return pd.Series(words.take(column.cat.codes.to_numpy()))  # a blank's code is -1
    if isinstance(column.dtype, pd.StringDtype):
        return column.fillna("").astype("str")
    is_whole = column.dtype.kind in "iu"
    are_long_ids = is_whole and not column.dropna().between(-LARGEST_EXACT, LARGEST_EXACT).all()
    if column.dtype.kind not in "fiu" or are_long_ids:
        return column.astype(object).map(str, na_action="ignore").fillna("").astype("str")
    if column.dtype == np.float32:  # the -99.9 that was typed, and not -99.90000153
        return pd.Series(column.to_numpy().astype(str).astype(float))
    return column if isinstance(column.dtype, np.dtype) else column.astype(float)


def code_text(code: Code) -> str:
    return tidy(code) if isinstance(code, str) else number_text(float(code))
