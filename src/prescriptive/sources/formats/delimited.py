"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from itertools import islice
from typing import IO

from prescriptive.errors import InputError
from prescriptive.sources.formats import limits
from prescriptive.sources.formats.grid import HEAD, Row, filled, find_header, gather
from prescriptive.sources.formats.regular_text import LARGEST, read_regular
from prescriptive.sources.formats.table import Table, not_unicode

Opener = Callable[[], IO[bytes]]

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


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
    given, encoding = encoding, _encoding(name, opener, encoding, lenient)

    def head(separator: str) -> list[Row]:
        rows: list[Row] = []
        with suppress(csv.Error):
            rows.extend(islice(filled(_rows(name, opener, encoding, separator, False)), HEAD))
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
            rows = _rows(name, opener, encoding, separator, strict=not lenient)
            table = gather(name, form, rows, wanted, only_wanted)
    except csv.Error as error:
        raise InputError(f"{name}, {error}. Check its quotation marks, or save it again.") from None
    table.point_by_default = separator == ","
    if encoding == "cp1252" and not (given or lenient):
        _refuse_mixed(name, opener)
        table.warnings.append(not_unicode(name))
    return table


def _refuse_mixed(name: str, opener: Opener) -> None:
    """Refuse UTF-8 with stray bytes, which as Windows-1252 would split a label in two."""
    with opener() as stream:
        while block := stream.read(1 << 20):
            if re.search(rb"\xc3[\xa0-\xbf]", block):  # a small accented letter
                raise InputError(
                    f"{name} seems to mix UTF-8 with another encoding. Save it again as UTF-8, "
                    "or set 'encoding'."
                )


def _rows(name: str, opener: Opener, encoding: str, separator: str, strict: bool) -> Iterator[Row]:
    with io.TextIOWrapper(opener(), encoding.replace("utf-8", "utf-8-sig"), newline="") as stream:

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
        except csv.Error as error:
            raise csv.Error(f"row {number + 1}, cannot be split into cells ({error})") from None


def _encoding(name: str, opener: Opener, given: str | None, lenient: bool) -> str:
    with opener() as stream:
        start = stream.read(4096)
    candidates = [encoding for mark, encoding in MARKS.items() if start.startswith(mark)][:1]
    if not candidates and given:
        try:
            "a".encode(given)  # refuses a codec that is not for text, too
        except LookupError:
            raise InputError(f"'encoding' names '{given}'. Use one such as cp1250.") from None
        candidates = [codecs.lookup(given).name.removesuffix("-sig")]
    if not candidates and start.count(0) > len(start) / 4:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    usual = ["utf-8", "cp1252", "latin-1"] if lenient else ["utf-8", "cp1252"]
    for encoding in candidates or usual:
        decoder = codecs.getincrementaldecoder(encoding)()
        with suppress(UnicodeError), opener() as stream:
            while block := stream.read(1 << 20):
                decoder.decode(block)
            decoder.decode(b"", final=True)
            return encoding
    tried = candidates[0] if candidates else "UTF-8 or Windows-1252"
    raise InputError(f"{name} is not text in {tried}. Set 'encoding', or save it as UTF-8.")
