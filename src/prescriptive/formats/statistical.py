"""The files of the statistical packages SAS, Stata and SPSS."""

import io
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from prescriptive.config.schema import Reading
from prescriptive.formats import limits
from prescriptive.formats.frames import Code, table_of
from prescriptive.formats.table import Table, chosen_data_set, not_unicode

READERS = {
    ".sas7bdat": ("SAS data set", "read_sas7bdat"),
    ".xpt": ("SAS transport file", "read_xport"),
    ".dta": ("Stata file", "read_dta"),
    ".sav": ("SPSS file", "read_sav"),
    ".zsav": ("SPSS file", "read_sav"),
}
RECORD = 80  # bytes, in a transport file
MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8) +HEADER RECORD!{7}")
# Date formats that the reader leaves as numbers: where each count starts, and its unit.
SAS_DAYS = (
    r"(MONYY|YYMON|MMYY|YYMM|YYQ|DDMMYY|MMDDYY|WORDDAT|WEEKDAT|JULIAN|DATE|[BE]8601DA|NLDATE)"
    r"[A-Z]?[\d.]*$"
)
DATE_FORMATS = {
    SAS_DAYS: ("1960-01-01", "D", 1),
    r"%-?tm": ("1960-01", "M", 1),
    r"%-?tq": ("1960-01", "M", 3),
    r"%-?th": ("1960-01", "M", 6),
    r"%-?tw": ("1960-01-01", "D", 365.25 / 52),
    r"%-?t?d": ("1960-01-01", "D", 1),
    r"MOYR|QYR|WKYR": ("1582-10-14", "D", 1 / 86_400),
}


def read_statistical(path: Path, options: Reading) -> Table:
    """Read with variable and value labels. Values declared missing come back blank."""
    import pyreadstat

    form, function = READERS[path.suffix.lower()]
    read, member, warnings = getattr(pyreadstat, function), None, []
    if function == "read_xport":
        members = _members(path.read_bytes())
        sheet = chosen_data_set(path.name, members, options.sheet if len(members) > 1 else None)
        member, form = members[sheet], f"{form}, data set {sheet}"

    def source() -> str | io.BytesIO:
        return str(path) if member is None else io.BytesIO(member)

    try:
        frame, meta = _read(path.name, read, source, options.encoding)
    except UnicodeDecodeError:
        if options.encoding:
            raise
        frame, meta = _read(path.name, read, source, "cp1252")
        warnings.append(not_unicode(path.name))
    for name, column in frame.items():
        if column.dtype.kind in "fi":
            if meta.readstat_variable_types.get(name) == "float":
                frame[name] = column.astype(np.float32)
            if dates := _as_dates(column, meta.original_variable_types.get(name) or ""):
                frame[name] = pd.Series(dates, frame.index)
    value_labels = dict(meta.variable_value_labels)
    if options.catalog:
        limits.check_file(Path(options.catalog))
        _, catalog = pyreadstat.read_sas7bcat(options.catalog, encoding=options.encoding)
        formats = meta.original_variable_types | meta.variable_to_label
        value_labels = from_catalog(formats, catalog.value_labels) | value_labels
    table = table_of(path.name, form, frame, meta.column_names_to_labels, value_labels)
    table.warnings += warnings
    if member is not None:
        table.note_sheets(members, sheet)
    return table


def _read(
    name: str, read: Callable[..., Any], source: Callable[[], object], encoding: str | None
) -> tuple[pd.DataFrame, Any]:
    encoding = "iso-8859-1" if encoding and encoding.lower() == "latin-1" else encoding
    _, meta = read(source(), metadataonly=True, encoding=encoding)
    limits.check_shape(name, meta.number_rows or 0, meta.number_columns)
    # A transport file does not state its length.
    most = min(limits.ROWS, limits.CELLS // max(1, meta.number_columns))
    return read(source(), encoding=encoding, row_limit=0 if meta.number_rows else most + 1)


def _members(content: bytes) -> dict[str, bytes]:
    """Return each data set of a transport file, as a file of its own."""
    headers = [match for match in MEMBER.finditer(content) if match.start() % RECORD == 0]
    if not headers:
        raise ValueError("no data set")
    starts, members = [match.start() for match in headers], {}
    for header, end in zip(headers, [*starts[1:], len(content)], strict=True):
        at = header.start() + 2 * RECORD + 8
        name = content[at : at + (8 if header[1] == b"ER" else 32)].decode("latin-1").strip()
        members[name] = content[: starts[0]] + content[header.start() : end]
    return members


def from_catalog(
    formats: Mapping[str, str | None], catalog: Mapping[str, Mapping[Code, str]]
) -> dict[str, Mapping[Code, str]]:
    """Return each variable's value labels. `sexf8.` in the data is `SEXF` in the catalog."""

    def bare(name: str | None) -> str:
        return re.sub(r"[\d.]*$", "", (name or "").strip().upper())

    known = {bare(name): labels for name, labels in catalog.items() if bare(name)}
    return {name: known[bare(used)] for name, used in formats.items() if bare(used) in known}


def _as_dates(column: pd.Series, display: str) -> list[str]:
    """Return a column as dates if its format says that it holds them, and otherwise nothing."""
    for pattern, (origin, unit, factor) in DATE_FORMATS.items():
        if re.match(pattern, display, re.IGNORECASE):
            counts = np.floor(column.fillna(0).to_numpy() * factor).astype(np.int64)
            dates = np.datetime64(origin) + counts.astype(f"timedelta64[{unit}]")
            return np.where(column.isna(), "", dates.astype("datetime64[D]").astype(str)).tolist()
    return []
