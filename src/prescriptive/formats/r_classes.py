"""What a column of each of R's classes means. Its stored numbers need not be its values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from prescriptive.errors import InputError
from prescriptive.formats.frames import NOT_ONE_VALUE, Code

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


@dataclass(frozen=True)
class Classed:
    """An object as it was stored, with the attributes that give it its meaning."""

    values: Any
    attributes: Mapping[str, Any]

    @property
    def classes(self) -> list[str]:
        return [str(name) for name in self.attributes.get("class", [])]

    def text(self, attribute: str) -> str | None:
        found = self.attributes.get(attribute)
        return str(found[0]) if isinstance(found, np.ndarray) and len(found) else None


@dataclass(frozen=True)
class Column:
    values: pd.Series
    label: str | None = None
    value_labels: dict[Code, str] = field(default_factory=dict)


def column_of(header: str, stored: Any) -> Column:
    """Read a column by the first of its classes that is known, as R itself would."""
    if not isinstance(stored, Classed):
        return Column(_series(stored))
    classes = [name for name in stored.classes if name not in WRAPPERS] or ["numeric"]
    known = next((name for name in classes if name in READERS or name in AS_STORED), None)
    if known is None:
        remedy = REMEDIES.get(classes[0], "In R, convert it to numbers, text, a factor or a Date")
        raise InputError(
            f"has the R class '{classes[0]}', which cannot be read. {remedy}, or use 'exclude'."
        )
    values = READERS[known](stored) if known in READERS else _series(stored.values)
    return Column(
        _without_missing(values, stored), _label(header, stored, known), _value_labels(stored)
    )


def _vector(values: Any) -> np.ndarray:
    """Return one value a row. A matrix of one column, as scale() gives, counts."""
    if not hasattr(values, "shape") or values.size != len(values) or values.dtype.kind == "c":
        raise InputError(NOT_ONE_VALUE)
    return (values if isinstance(values, np.ndarray) else np.asarray(values)).ravel()


def _series(values: Any) -> pd.Series:
    vector = _vector(values)
    if isinstance(vector, np.ma.MaskedArray):
        return pd.Series(np.ma.filled(vector.astype(float), np.nan))
    return pd.Series(vector)


def _factor(stored: Classed) -> pd.Series:
    levels = np.array([None, *stored.attributes["levels"]], object)  # a level may itself be NA
    codes = _series(stored.values).fillna(0).to_numpy(np.int64)
    return pd.Series(pd.Categorical(levels[codes]))


def _integer64(stored: Classed) -> pd.Series:
    """The package bit64 keeps an integer in the bits of a double, and the least of them is NA."""
    bits = np.ascontiguousarray(np.ma.getdata(_vector(stored.values)), np.float64).view(np.int64)
    return pd.Series(pd.arrays.IntegerArray(bits, bits == np.iinfo(np.int64).min))


def _finite(stored: Classed) -> pd.Series:
    numbers = _series(stored.values)
    return numbers.where(np.isfinite(numbers))  # max() of no dates is -Inf, which R prints as NA


def _dates(stored: Classed) -> pd.Series:
    return pd.to_datetime(_finite(stored), unit="D")


def _times(stored: Classed) -> pd.Series:
    """Return the times on the clock of the column's zone, where the day may not be UTC's."""
    times = pd.to_datetime(_finite(stored), unit="s", utc=True)
    if (zone := stored.text("tzone")) in available_timezones():
        times = times.dt.tz_convert(zone)
    return times.dt.tz_localize(None)


READERS: dict[str, Callable[[Classed], pd.Series]] = {
    "factor": _factor,
    "integer64": _integer64,
    "Date": _dates,
    "POSIXct": _times,
    **dict.fromkeys(DURATIONS, _finite),
}


def _label(header: str, stored: Classed, read_as: str) -> str | None:
    """Return the column's label. That of a length of time gains its unit, which R chose."""
    label = stored.text("label")
    if read_as not in DURATIONS:
        return label
    return f"{label or header} ({stored.text('units') or 'secs'})"


def _value_labels(stored: Classed) -> dict[Code, str]:
    named: Any = stored.attributes.get("labels")
    if not hasattr(named, "coords"):
        return {}
    names = next(iter(named.coords.values())).values.tolist()
    return dict(zip(named.values.tolist(), names, strict=True))


def _without_missing(values: pd.Series, stored: Classed) -> pd.Series:
    """Blank what SPSS declared to be missing, which the package haven keeps."""
    missing = values.isin(list(stored.attributes.get("na_values", [])))
    if "na_range" in stored.attributes:
        missing |= values.between(*stored.attributes["na_range"])
    return values.mask(missing) if missing.any() else values
