"""R's .rds and .rda files. Nothing in them is run."""

import bz2
import gzip
import lzma
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from prescriptive.errors import InputError
from prescriptive.formats import data_sets, limits
from prescriptive.formats.frames import Code, table_of
from prescriptive.formats.table import Table

SUFFIXES = (".rds", ".rda", ".rdata")


def read_r(path: Path, sheet: str | None, encoding: str | None) -> Table:
    import rdata

    is_single = path.suffix.lower() == ".rds"
    with _unpacked(path) as stream:
        content = stream.read(limits.UNPACKED_BYTES + 1)
    limits.check_bytes(path.name, len(content) + 1, unpacked=True)
    builders = dict(rdata.conversion.DEFAULT_CLASS_MAP) | BUILDERS
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes that add nothing here, such as a tibble's
        parsed = rdata.parser.parse_data(content, extension=".rds" if is_single else ".rda")
        found = rdata.conversion.convert(parsed, builders, default_encoding=encoding or "utf-8")
    objects = {path.stem: found} if is_single else found
    frames = {str(name): each for name, each in objects.items() if isinstance(each, Frame)}
    if not frames:
        raise InputError(f"{path.name} holds no data frame. Save the trial as one.")
    name = data_sets.chosen(path.name, frames, None if is_single else sheet)
    return frames[name].table(path.name, f"R data frame '{name}'")


def _unpacked(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as stream:
        start = stream.read(6)
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(path)
    if start.startswith(b"BZh"):
        return bz2.open(path)
    return lzma.open(path) if start.startswith(b"\xfd7zXZ") else path.open("rb")


class Labelled:
    """A column, with any levels, and the labels that the packages haven and Hmisc give it."""

    def __init__(self, values: Any, attributes: Mapping[str, Any]) -> None:
        if "levels" in attributes:
            levels = np.array([None, *attributes["levels"]], object)  # a level may itself be NA
            values = pd.Categorical(levels[np.ma.filled(values, 0).astype(np.int64)])
        self.values = _series(values)
        self.label = str(attributes["label"][0]) if "label" in attributes else None
        self.value_labels: dict[Code, str] = {}
        named: Any = attributes.get("labels")
        if hasattr(named, "coords"):
            names = next(iter(named.coords.values())).values.tolist()
            self.value_labels = dict(zip(named.values.tolist(), names, strict=True))
        missing = self.values.isin(list(attributes.get("na_values", [])))
        if "na_range" in attributes:
            missing |= self.values.between(*attributes["na_range"])
        self.values = self.values.mask(missing) if missing.any() else self.values


class Frame:
    def __init__(self, columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> None:
        self._columns = {str(name): column for name, column in columns.items()}

    def table(self, name: str, form: str) -> Table:
        columns = {
            header: column if isinstance(column, Labelled) else Labelled(column, {})
            for header, column in self._columns.items()
        }
        frame = pd.DataFrame({header: column.values for header, column in columns.items()})
        labels = {header: column.label for header, column in columns.items()}
        return table_of(name, form, frame, labels, {h: c.value_labels for h, c in columns.items()})


def _series(values: Any) -> pd.Series:
    if isinstance(values, Frame) or (not isinstance(values, list) and np.ndim(values) != 1):
        return pd.Series([[]], dtype=object)  # which `table_of` marks as unusable
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(np.ma.filled(values.astype(float), np.nan))
    return pd.Series(values if isinstance(values, list | pd.Categorical) else np.asarray(values))


def _dates(values: Any, attributes: Mapping[str, Any]) -> Any:
    return pd.to_datetime(_series(values), unit="D").to_numpy()


def _times(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Return the times on the clock of the column's zone, where the day may not be UTC's."""
    times = pd.to_datetime(_series(values), unit="s", utc=True)
    zone = str(attributes.get("tzone", [""])[0])
    if zone in available_timezones():
        times = times.dt.tz_convert(zone)
    return times.dt.tz_localize(None).to_numpy()


BUILDERS = {
    "data.frame": Frame,
    "ordered": Labelled,
    "Date": _dates,
    "POSIXct": _times,
    **dict.fromkeys(["factor", "haven_labelled", "haven_labelled_spss", "labelled"], Labelled),
}
