"""From a data frame whose columns have types and labels to a table."""

from collections.abc import Mapping

import pandas as pd

from prescriptive.formats import limits
from prescriptive.formats.spelling import number_text, tidy
from prescriptive.formats.table import Table

Code = str | float  # a stored value that has a label


def table_of(
    name: str,
    form: str,
    frame: pd.DataFrame,
    labels: dict[str, str | None],
    value_labels: Mapping[str, Mapping[Code, str]],
) -> Table:
    limits.check_shape(name, *frame.shape)
    names = list(frame.columns)
    cells = pd.DataFrame({j: _plain(frame.iloc[:, j]) for j in range(len(names))})
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    cells = cells[(cells.notna() & (cells != "")).any(axis=1)]
    table = Table(name, [tidy(str(header)) for header in names], cells, form)
    table.n_empty_rows = len(frame) - len(cells)
    for j, header in enumerate(names):
        if label := labels.get(header):
            table.labels[j] = tidy(label)
        if value_labels.get(header):
            table.value_labels[j] = {code_text(c): tidy(t) for c, t in value_labels[header].items()}
    return table


def _plain(column: pd.Series) -> pd.Series:
    """Return numbers as they are, and anything else, dates included, as text."""
    if column.dtype.kind in "fiu":
        return column
    return column.astype(object).map(str, na_action="ignore").fillna("").astype("str")


def code_text(code: Code) -> str:
    return tidy(code) if isinstance(code, str) else number_text(float(code))
