"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import islice
from typing import IO

import charset_normalizer
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from prescriptive.errors import InputError, example
from prescriptive.formats import limits
from prescriptive.formats.grid import HEAD, Row, described, filled, find_header, gather
from prescriptive.formats.table import Table, folded, not_unicode, tidy

Opener = Callable[[], IO[bytes]]

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
NARROW, WIDE = ["utf_8", "cp1252"], ["utf_16", "utf_16_be", "utf_16_le", "utf_32"]
FIRST_BYTES = 4096
# A word of another alphabet, or a letter of UTF-8, which as Windows-1252 would split a label.
NOT_WESTERN = re.compile(rb"([\x80-\xff])(?!\1)[\x80-\xff]{3}|\xc3[\xa0-\xbf]")
LARGEST = 200_000_000  # bytes; all columns are held at once


def read_text(
    name: str,
    opener: Opener,
    wanted: Collection[str],
    encoding: str | None = None,
    lenient: bool = False,
    only_wanted: bool = False,
) -> Table:
    """Read with the separator that reveals the most ``wanted`` column names.

    ``lenient`` is for machine-made files with much that is not ours: it forgives stray
    quotes and bytes.
    """
    given, encoding = encoding, _encoding(name, opener, "utf-8" if lenient else encoding)
    errors = "replace" if lenient else "strict"

    def head(separator: str) -> list[Row]:
        rows: list[Row] = []
        with suppress(csv.Error):
            rows.extend(
                islice(filled(_rows(name, opener, encoding, separator, False, errors)), HEAD)
            )
        return rows

    heads = {separator: head(separator) for separator in SEPARATORS}
    headers = {separator: find_header(rows, wanted) for separator, rows in heads.items()}
    separator = max(SEPARATORS, key=lambda separator: headers[separator].score)
    form = f"{encoding} text separated by {SEPARATORS[separator]}"
    table = None
    if lenient and encoding == "utf-8" and heads[separator] and headers[separator].place == 0:
        _, header = heads[separator][0]
        with opener() as stream:
            content = stream.read(LARGEST + 1)
        table = read_regular(
            name, form, content, separator, header, wanted if only_wanted else None
        )
    try:
        if table is None:
            rows = _rows(name, opener, encoding, separator, not lenient, errors)
            table = gather(name, form, rows, wanted, only_wanted)
    except csv.Error as error:
        raise InputError(f"{name}, {error}. Check its quotation marks, or save it again.") from None
    table.point_by_default = separator == ","
    if encoding == "cp1252" and not given:
        table.warnings.append(not_unicode(name))
    return table


def _rows(
    name: str, opener: Opener, encoding: str, separator: str, strict: bool, errors: str
) -> Iterator[Row]:
    with io.TextIOWrapper(
        opener(), encoding.replace("utf-8", "utf-8-sig"), errors, newline=""
    ) as stream:

        def lines() -> Iterator[str]:
            while line := stream.readline(limits.LINE_CHARACTERS):
                if len(line) == limits.LINE_CHARACTERS:
                    raise InputError(
                        f"{name} has a line past the limit of {limits.LINE_CHARACTERS:,} "
                        "characters. Save one row a patient, with only the columns you need."
                    )
                if "\0" in line:
                    raise InputError(f"{name} is not text. Check its extension, or set 'encoding'.")
                yield line.rstrip("\x1a")  # the end-of-file mark of old exports

        reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=strict)
        number = 0
        try:
            for number, cells in enumerate(reader, 1):
                # Empty rows cost time too. A sheet's full height of them is allowed.
                if number > 2 * limits.ROWS + HEAD or len(cells) > limits.COLUMNS:
                    limits.check_shape(name, number, len(cells))
                yield number, cells
        except UnicodeError:
            raise _not_text(name, encoding) from None
        except csv.Error as error:
            raise csv.Error(f"row {number + 1}, cannot be split into cells ({error})") from None


def _encoding(name: str, opener: Opener, given: str | None) -> str:
    """A byte-order mark overrules the encoding that was given."""
    with opener() as stream:
        content = stream.read(FIRST_BYTES if given else -1)
    # Offered UTF-16, the library would read a table with many signs as Chinese.
    head = content[:FIRST_BYTES]
    candidates = WIDE if head.count(b"\0") > head.count(b"\n") / 2 else NARROW
    # Its limit on disorder is for prose, and tables of numbers pass it.
    matches = charset_normalizer.from_bytes(content, threshold=math.inf, cp_isolation=candidates)
    # It may rank Windows-1252 first even for valid UTF-8, which is never so by chance.
    found = next((m for m in matches if "utf_8" in m.could_be_from_charset), matches.best())
    if found and found.encoding == "cp1252" and NOT_WESTERN.search(content):
        found = None
    if found and (found.bom or not given):
        return codecs.lookup(found.encoding).name
    if not given:
        raise _not_text(name, "Unicode or Windows-1252")
    try:
        "a".encode(given)  # refuses a codec that is not for text, too
    except LookupError:
        raise InputError(f"'encoding' names '{given}'. Use one such as cp1250.") from None
    return codecs.lookup(given).name.removesuffix("-sig")


def _not_text(name: str, encoding: str) -> InputError:
    remedy = f"Set 'encoding', or save it as UTF-8. {example('encoding', 'cp1252')}"
    return InputError(f"{name} is not text in {encoding}. {remedy}")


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
        rows = arrow_csv.read_csv(
            io.BytesIO(content),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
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
    limits.check_shape(name, body.num_rows, len(places), is_a_form=keep is not None)
    columns = {k: pd.array(column, dtype="str") for k, column in enumerate(body.columns)}
    cells = pd.DataFrame(columns, np.flatnonzero(~is_header) + 1)
    form = described(form, header_row=1, n_repeated=int(is_header.sum()) - 1)
    return Table(name, [headers[place] for place in places], cells, form)
