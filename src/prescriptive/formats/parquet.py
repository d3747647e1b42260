"""Parquet files."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from prescriptive.formats import limits
from prescriptive.formats.frames import table_of
from prescriptive.formats.table import Table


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
