"""Excel workbooks."""

import math
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import IO, Any

from prescriptive.errors import InputError, listing, suggestion
from prescriptive.formats import limits
from prescriptive.formats.grid import HEAD, Row, filled, find_header, gather
from prescriptive.formats.spelling import folded
from prescriptive.formats.table import Table

Sheets = dict[str, Callable[[], Iterable[Iterable[Any]]]]
SHEET_ROWS = 1_048_576


def read_workbook(
    name: str, stream: IO[bytes], wanted: Collection[str], sheet: str | None = None
) -> Table:
    """Read the named sheet, or else the only one that has the wanted columns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
        sheets = _modern(name, stream) if zipfile.is_zipfile(stream) else _legacy(stream)
        if sheet is not None:
            chosen = [title for title in sheets if folded(title) == folded(sheet)]
            if not chosen:
                raise InputError(f"{name} has no 'sheet' '{sheet}'. {suggestion(sheet, sheets)}")
        else:
            heads = {t: list(islice(filled(_rows(name, sheets[t]())), HEAD)) for t in sheets}
            found = {t: find_header(head, wanted).n_wanted for t, head in heads.items() if head}
            chosen = [t for t in found if found[t] == max(found.values())] or list(sheets)[:1]
            if len(chosen) > 1:
                raise InputError(
                    f"{name} has several sheets that could be the table: {listing(chosen)}. "
                    "Name one with the key 'sheet'."
                )
        rows = _rows(name, sheets[chosen[0]]())
        table = gather(name, f"Excel sheet '{chosen[0]}'", rows, wanted)
    table.warnings.clear()  # a sheet does not store the blanks that end a row
    return table


def _modern(name: str, stream: IO[bytes]) -> Sheets:
    import openpyxl

    size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
    limits.check_bytes(name, size, unpacked=True)
    book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly

    def value(cell: Any) -> Any:
        # An id may be a number whose leading zeros are only in its format.
        padded = type(cell.value) is int and re.fullmatch("00+", cell.number_format or "")
        return str(cell.value).zfill(len(cell.number_format)) if padded else cell.value

    return {sheet.title: partial(_values, sheet.iter_rows, value) for sheet in book.worksheets}


def _legacy(stream: IO[bytes]) -> Sheets:
    import xlrd

    stream.seek(0)
    book = xlrd.open_workbook(file_contents=stream.read())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return {sheet.name: partial(_values, sheet.get_rows, value) for sheet in book.sheets()}


def _values(
    rows: Callable[[], Iterable[Any]], value: Callable[[Any], Any]
) -> Iterator[Iterable[Any]]:
    return (map(value, row) for row in rows())


def _rows(name: str, values: Iterable[Iterable[Any]]) -> Iterator[Row]:
    n_cells = 0
    for number, row in enumerate(values, 1):
        cells = ["" if value is None else _text(value) for value in row]
        n_cells += len(cells)
        if number > SHEET_ROWS or n_cells > limits.CELLS:
            limits.check_shape(name, number, math.ceil(n_cells / number))
        yield number, cells


def _text(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    text = repr(value).removesuffix(".0")
    # A fourth decimal shows that the point in a true number is no thousands separator.
    return text + "0" if re.search(r"\.\d{3}$", text) else text
