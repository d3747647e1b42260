"""R's .rds and .rda files, and what each of R's classes means. Nothing in them is run."""

import bz2
import gzip
import lzma
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
import pyarrow

from prescriptive.errors import InputError, example
from prescriptive.formats import limits
from prescriptive.formats.frames import NOT_ONE_VALUE, Code, table_of
from prescriptive.formats.r_objects import RObject, read_objects
from prescriptive.formats.table import Table, chosen_data_set, not_unicode, tidy

SUFFIXES = (".rds", ".rda", ".rdata")
# These may wrap any other class, and say nothing of how the values are stored.
WRAPPERS = ("AsIs", "labelled", "noquote", "avector", "vctrs_vctr", "matrix", "array")
AS_STORED = (
    *("numeric", "double", "integer", "logical", "character", "glue", "haven_labelled"),
    *("ts", "table", "units", "yearmon", "yearqtr"),
)
DURATIONS = ("difftime", "ITime", "Duration")
REMEDIES = {
    "Surv": "In R, save its time and its status as two columns",
    "POSIXlt": "In R, convert it with as.POSIXct()",
    "Period": "In R, convert it with time_length()",
}


def read_r(path: Path, sheet: str | None, encoding: str | None) -> Table:
    with _unpacked(path) as stream:
        content = stream.read(limits.UNPACKED_BYTES + 1)
    limits.check_bytes(path.name, len(content) + 1, unpacked=True)
    objects = read_objects(content, path.stem, encoding)
    frames = {name: each for name, each in objects.items() if "data.frame" in each.classes}
    if not frames:
        raise InputError(f"{path.name} holds no data frame. Save the trial as one.")
    name = chosen_data_set(path.name, frames, None if path.suffix.lower() == ".rds" else sheet)
    table = _table(frames[name], path.name, f"R data frame '{name}'")
    table.note_sheets(frames, name)
    return table


def _unpacked(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as stream:
        start = stream.read(6)
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(path)
    if start.startswith(b"BZh"):
        return bz2.open(path)
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        return pyarrow.input_stream(path, compression="zstd")
    return lzma.open(path) if start.startswith(b"\xfd7zXZ") else path.open("rb")


def _table(frame: RObject, name: str, form: str) -> Table:
    warnings = []
    if any(isinstance(header, bytes) for header in frame.vector("names")):
        warnings.append(not_unicode(name))
    headers = [
        header.decode("cp1252", errors="replace") if isinstance(header, bytes) else str(header)
        for header in frame.vector("names")
    ]
    columns: dict[str, Column] = {}  # by place, since two may have one name
    faults: dict[int, str] = {}
    for place, (header, stored) in enumerate(zip(headers, frame.values, strict=True)):
        try:
            columns[str(place)] = _column_of(header, stored)
        except InputError as fault:  # which matters only if the column is used
            columns[str(place)], faults[place] = Column(pd.Series(dtype=float)), str(fault)
    table = table_of(
        name,
        form,
        pd.DataFrame({place: column.values for place, column in columns.items()}),
        {place: column.label for place, column in columns.items()},
        {place: column.value_labels for place, column in columns.items()},
    )
    table.headers = list(map(tidy, headers))
    table.faults |= faults
    table.warnings += warnings
    return table


@dataclass(frozen=True)
class Column:
    values: pd.Series
    label: str | None = None
    value_labels: dict[Code, str] = field(default_factory=dict)


def _column_of(header: str, stored: RObject) -> Column:
    """Read a column by the first of its classes that is known, as R itself would."""
    classes = [name for name in stored.classes if name not in WRAPPERS] or ["numeric"]
    known = next((name for name in classes if name in READERS or name in AS_STORED), None)
    if known is None:
        remedy = REMEDIES.get(classes[0], "In R, convert it to numbers, text, a factor or a Date")
        raise InputError(
            f"has the R class '{classes[0]}', which cannot be read. {remedy}, or use 'exclude'."
        )
    # A matrix of one column, as scale() gives, has one value a row too.
    if not isinstance(stored.values, np.ndarray) or math.prod(stored.vector("dim")[1:]) != 1:
        raise InputError(NOT_ONE_VALUE)
    if _has_undecoded_text(stored):
        raise InputError(f"holds text in an unknown encoding. {example('encoding', 'cp1252')}")
    try:
        values = _without_missing(READERS.get(known, _series)(stored), stored)
    except (ArithmeticError, IndexError, TypeError, ValueError):
        raise InputError(
            f"holds a value that its R class, '{known}', cannot have here, such as a date out of "
            "range. In R, make that value NA, or use 'exclude'."
        ) from None
    return Column(values, _label(header, stored, known), _value_labels(stored))


def _has_undecoded_text(stored: RObject) -> bool:
    texts = [*stored.vector("levels"), *_named_codes(stored).vector("names")]
    if stored.values.dtype == object:
        texts += set(stored.values)
    return any(isinstance(text, bytes) for text in texts)


def _series(stored: RObject) -> pd.Series:
    if isinstance(stored.values, np.ma.MaskedArray):
        return pd.Series(np.ma.filled(stored.values.astype(float), np.nan))
    return pd.Series(stored.values)


def _factor(stored: RObject) -> pd.Series:
    # A level may itself be NA, and two may be alike.
    places, levels = pd.factorize(np.array([None, *stored.vector("levels")], object))
    codes = _series(stored).fillna(0).to_numpy(np.int64)
    return pd.Series(pd.Categorical.from_codes(places[codes], levels))


def _integer64(stored: RObject) -> pd.Series:
    """The package bit64 keeps an integer in the bits of a double, and the least of them is NA."""
    bits = stored.values.view(np.int64)
    return pd.Series(pd.arrays.IntegerArray(bits, bits == np.iinfo(np.int64).min))


def _finite(stored: RObject) -> pd.Series:
    numbers = _series(stored)
    return numbers.where(np.isfinite(numbers))  # max() of no dates is -Inf, which R prints as NA


def _dates(stored: RObject) -> pd.Series:
    return pd.to_datetime(_finite(stored), unit="D")


def _times(stored: RObject) -> pd.Series:
    """Return the times on the clock of the column's zone, where the day may not be UTC's."""
    # In microseconds, which reach the year 9999 that databases write for an open end.
    microseconds = (1e6 * _finite(stored)).round().to_numpy()
    times = pd.Series(microseconds.astype("datetime64[us]")).dt.tz_localize("UTC")
    if (zone := stored.text("tzone")) in available_timezones():
        times = times.dt.tz_convert(zone)
    return times.dt.tz_localize(None)


READERS: dict[str, Callable[[RObject], pd.Series]] = {
    "factor": _factor,
    "integer64": _integer64,
    "Date": _dates,
    "POSIXct": _times,
    **dict.fromkeys(DURATIONS, _finite),
}


def _label(header: str, stored: RObject, read_as: str) -> str | None:
    """Return the column's label. That of a length of time gains its unit, which R chose."""
    label = stored.text("label")
    if read_as not in DURATIONS:
        return label
    return f"{label or header} ({stored.text('units') or 'secs'})"


def _named_codes(stored: RObject) -> RObject:
    """Return the value labels as the package haven stores them, or else as foreign does."""
    return stored.attributes.get("labels") or stored.attributes.get("value.labels", RObject())


def _value_labels(stored: RObject) -> dict[Code, str]:
    """Return the label of each code. A label of NA, which is blank anyway, is passed over."""
    named = _named_codes(stored)
    codes = named.values.tolist() if isinstance(named.values, np.ndarray) else []
    pairs = zip(codes, named.vector("names"), strict=False)
    return {code: label for code, label in pairs if pd.notna(code) and label}


def _without_missing(values: pd.Series, stored: RObject) -> pd.Series:
    """Blank what SPSS declared to be missing, which the package haven keeps."""
    missing = values.isin(stored.vector("na_values"))
    if "na_range" in stored.attributes:
        missing |= values.between(*stored.vector("na_range"))
    return values.mask(missing) if missing.any() else values
