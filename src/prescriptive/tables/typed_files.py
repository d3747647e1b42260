"""Files whose columns have types and labels: SAS, Stata, SPSS and Parquet."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from prescriptive.tables import limits
from prescriptive.tables.table import Table, tidy
from prescriptive.tables.values import number_text

READERS = {
    ".sas7bdat": ("SAS data set", "read_sas7bdat"),
    ".xpt": ("SAS transport file", "read_xport"),
    ".dta": ("Stata file", "read_dta"),
    ".sav": ("SPSS file", "read_sav"),
    ".zsav": ("SPSS file", "read_sav"),
}


def read_statistical(path: Path, encoding: str | None, catalog: str | None) -> Table:
    """Read with variable and value labels. Values declared missing come back blank."""
    import pyreadstat

    form, function = READERS[path.suffix.lower()]
    read = getattr(pyreadstat, function)
    _, meta = read(str(path), metadataonly=True, encoding=encoding)
    limits.check_shape(path.name, meta.number_rows or 0, meta.number_columns)
    # A transport file does not state its length.
    most = min(limits.ROWS, limits.CELLS // max(1, meta.number_columns))
    frame, meta = read(str(path), encoding=encoding, row_limit=0 if meta.number_rows else most + 1)
    value_labels = meta.variable_value_labels
    if catalog:
        limits.check_file(Path(catalog))
        formats = pyreadstat.read_sas7bcat(catalog, encoding=encoding)[1].value_labels
        value_labels = {name: formats.get(f, {}) for name, f in meta.variable_to_label.items()}
    return _table(path.name, form, frame, meta.column_names_to_labels, value_labels)


def read_parquet(path: Path) -> Table:
    file = pq.ParquetFile(path)
    meta = file.metadata
    limits.check_shape(path.name, meta.num_rows, meta.num_columns)
    size = sum(meta.row_group(k).total_byte_size for k in range(meta.num_row_groups))
    limits.check_bytes(path.name, size, unpacked=True)
    # Text stays dictionary-coded, since one long value repeated could fill the memory.
    text = [field.name for field in file.schema_arrow if "string" in str(field.type)]
    columns = pq.ParquetFile(path, read_dictionary=text).read()
    frame = columns.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    value_labels = {}
    for column in (file.schema_arrow.pandas_metadata or {}).get("columns", []):
        name = column["field_name"]
        if column["pandas_type"] == "categorical" and name not in text:
            value_labels[name] = {code: _code(code) for code in frame[name].dropna().unique()}
    counts = [frame[name].value_counts() for name in text if frame[name].dtype == "category"]
    size = sum(len(value) * n for column in counts for value, n in column.items())
    limits.check_bytes(path.name, size, unpacked=True)
    frame = frame.drop(columns=frame.filter(regex=r"^__index_level_\d+__$").columns)
    return _table(path.name, "Parquet file", frame, {}, value_labels)


def _table(
    name: str,
    form: str,
    frame: pd.DataFrame,
    labels: dict[str, str | None],
    value_labels: dict[str, dict[Any, str]],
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
            table.value_labels[j] = {_code(c): tidy(t) for c, t in value_labels[header].items()}
    return table


def _plain(column: pd.Series) -> pd.Series:
    """Return numbers as they are, and anything else, dates included, as text."""
    if column.dtype.kind in "fiu":
        return column
    return column.astype(object).map(str, na_action="ignore").fillna("").astype("str")


def _code(code: Any) -> str:
    return tidy(code) if isinstance(code, str) else number_text(float(code))
