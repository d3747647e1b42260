"""R's .rds and .rda files. Nothing in them is run."""

import bz2
import gzip
import lzma
import warnings
from collections import Counter
from pathlib import Path
from typing import IO, Any

import pandas as pd

from prescriptive.errors import InputError
from prescriptive.formats import data_sets, limits
from prescriptive.formats.frames import table_of
from prescriptive.formats.r_classes import Classed, Column, column_of
from prescriptive.formats.table import Table

SUFFIXES = (".rds", ".rda", ".rdata")


def read_r(path: Path, sheet: str | None, encoding: str | None) -> Table:
    import rdata

    is_single = path.suffix.lower() == ".rds"
    with _unpacked(path) as stream:
        content = stream.read(limits.UNPACKED_BYTES + 1)
    limits.check_bytes(path.name, len(content) + 1, unpacked=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects that are no data, such as a data.table's
        parsed = rdata.parser.parse_data(content, extension=".rds" if is_single else ".rda")
        found = rdata.conversion.convert(parsed, _AsStored(), default_encoding=encoding or "utf-8")
    objects = {path.stem: found} if is_single else found
    frames = {str(name): each for name, each in objects.items() if _is_frame(each)}
    if not frames:
        raise InputError(f"{path.name} holds no data frame. Save the trial as one.")
    name = data_sets.chosen(path.name, frames, None if is_single else sheet)
    return _table(frames[name], path.name, f"R data frame '{name}'")


def _unpacked(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as stream:
        start = stream.read(6)
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(path)
    if start.startswith(b"BZh"):
        return bz2.open(path)
    return lzma.open(path) if start.startswith(b"\xfd7zXZ") else path.open("rb")


class _AsStored(dict[str, object]):
    """Stands for the reader's classes, since it takes any that it lacks for bare numbers."""

    def get(self, name: str, default: Any = None, /) -> Any:
        return Classed


def _is_frame(found: object) -> bool:
    return isinstance(found, Classed) and "data.frame" in found.classes


def _table(frame: Classed, name: str, form: str) -> Table:
    headers = Counter(map(str, frame.attributes["names"]))
    columns: dict[str, Column] = {}
    faults: dict[int, str] = {}
    for place, (header, stored) in enumerate(frame.values.items()):
        try:
            if headers[header] > 1:
                raise InputError("is the name of two columns. Rename one.")
            columns[str(header)] = column_of(str(header), stored)
        except InputError as fault:  # which matters only if the column is used
            columns[str(header)], faults[place] = Column(pd.Series(dtype=float)), str(fault)
    table = table_of(
        name,
        form,
        pd.DataFrame({header: column.values for header, column in columns.items()}),
        {header: column.label for header, column in columns.items()},
        {header: column.value_labels for header, column in columns.items()},
    )
    table.faults |= faults
    return table
