"""Tables from data frames whose columns have types and labels, and from Parquet files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from prescriptive.formats import limits
from prescriptive.formats.table import Table, number_text, tidy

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
            table.value_labels[j] = {
                _code_text(c): tidy(t) for c, t in value_labels[header].items()
            }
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


def _code_text(code: Code) -> str:
    return tidy(code) if isinstance(code, str) else number_text(float(code))


def read_parquet(path: Path) -> Table:
    file = pq.ParquetFile(path)
    meta = file.metadata
    limits.check_shape(path.name, meta.num_rows, meta.num_columns)
    size = sum(meta.row_group(k).total_byte_size for k in range(meta.num_row_groups))
    limits.check_bytes(path.name, size, unpacked=True)
    # Text stays dictionary-coded, since one long value repeated could fill the memory.
    text = [field.name for field in file.schema_arrow if _is_text(field.type)]
    columns = pq.ParquetFile(path, read_dictionary=text).read()
    frame = columns.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    counts = [frame[name].value_counts() for name in text if frame[name].dtype == "category"]
    size = sum(len(value) * n for column in counts for value, n in column.items())
    limits.check_bytes(path.name, size, unpacked=True)
    frame = frame.drop(columns=frame.filter(regex=r"^__index_level_\d+__$").columns)
    described = (file.schema_arrow.pandas_metadata or {}).get("columns", [])
    categories = {each["field_name"] for each in described if each["pandas_type"] == "categorical"}
    categories |= {field.name for field in file.schema_arrow if pa.types.is_dictionary(field.type)}
    types = {name: "str" for name in text if name in frame} | {
        name: "category" for name in categories if name in frame
    }
    return table_of(path.name, "Parquet file", frame.astype(types), {}, {})


def _is_text(kind: pa.DataType) -> bool:
    return "string" in str(kind) and not pa.types.is_nested(kind)
