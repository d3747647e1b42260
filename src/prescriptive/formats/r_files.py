"""R's .rds and .rda files. Nothing in them is run."""

import bz2
import gzip
import lzma
from pathlib import Path
from typing import IO

import pandas as pd
import pyarrow

from prescriptive.errors import InputError
from prescriptive.formats import limits
from prescriptive.formats.frames import table_of
from prescriptive.formats.r_classes import Column, column_of
from prescriptive.formats.r_objects import RObject, read_objects
from prescriptive.formats.spelling import tidy
from prescriptive.formats.table import Table, chosen_data_set, not_unicode

SUFFIXES = (".rds", ".rda", ".rdata")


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
            columns[str(place)] = column_of(header, stored)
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
