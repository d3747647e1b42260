"""Delimited text as a program writes it, read several times faster than row by row."""

import io
from collections.abc import Collection, Sequence
from functools import reduce

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from prescriptive.formats import limits
from prescriptive.formats.grid import described
from prescriptive.formats.spelling import folded, tidy
from prescriptive.formats.table import Table

LARGEST = 200_000_000  # bytes; all columns are held at once


def read_regular(
    name: str,
    form: str,
    content: bytes,
    separator: str,
    header: Sequence[str],
    keep: Collection[str] | None,
) -> Table | None:
    """Return what `grid.gather` would, or None unless the text is regular.

    That is UTF-8 with ``header`` as its first row, and then full rows that start with a value.
    """
    oddities = [b"\0", b"\x1a", b"\n ", b"\r ", f"{separator} ".encode(), "\n\ufeff".encode()]
    if len(content) > LARGEST or not tidy(header[-1]) or any(odd in content for odd in oddities):
        return None
    names = [str(place) for place in range(len(header))]
    try:
        rows = csv.read_csv(
            io.BytesIO(content),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if not pc.all(pc.match_substring_regex(rows.column(0), "[!-~]")).as_py():
        return None
    matches = (pc.equal(column, cell) for column, cell in zip(rows.columns, header, strict=True))
    is_header = reduce(pc.and_, matches).to_numpy()
    if not is_header[0]:
        return None

    headers = [tidy(cell) for cell in header]
    wanted = {folded(name) for name in (headers if keep is None else keep)}
    places = [place for place, text in enumerate(headers) if folded(text) in wanted]
    body = rows.select(places).filter(pa.array(~is_header))
    limits.check_shape(name, body.num_rows, len(places))
    columns = {k: pd.array(column, dtype="str") for k, column in enumerate(body.columns)}
    cells = pd.DataFrame(columns, np.flatnonzero(~is_header) + 1)
    form = described(form, header_row=1, n_repeated=int(is_header.sum()) - 1)
    return Table(name, [headers[place] for place in places], cells, form)
