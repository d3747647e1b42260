"""Excel workbooks, with their merged cells, hidden rows and formulas."""

import math
import posixpath
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice, pairwise
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from prescriptive.cautions import Caution
from prescriptive.errors import counted, listing
from prescriptive.formats import limits
from prescriptive.formats.grid import HEAD, Row, filled, find_header, gather
from prescriptive.formats.table import Table, chosen_data_set, folded

SHEET_ROWS = 1_048_576
UNSAVED = "#UNSAVED FORMULA"  # stands in such a cell, as Excel's own errors do


class Block(NamedTuple):
    """Merged cells. Rows count from 1 and columns from 0, as in ``Row``."""

    rows: range
    columns: range


@dataclass
class Layout:
    merged: list[Block] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    unsaved: dict[int, list[int]] = field(default_factory=dict)  # columns, by row


class Sheet(NamedTuple):
    values: Callable[[], Iterable[Iterable[Any]]]
    layout: Callable[[], Layout]


Sheets = dict[str, Sheet]


def read_workbook(
    name: str,
    stream: IO[bytes],
    wanted: Collection[str],
    sheet: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read the named sheet, or else the only one that has the wanted columns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
        sheets = _modern(name, stream) if zipfile.is_zipfile(stream) else _legacy(stream)
        heads = {t: list(islice(filled(_rows(name, sheets[t].values())), HEAD)) for t in sheets}
        headers = {title: find_header(head, wanted) for title, head in heads.items() if head}
        most = max((header.n_wanted for header in headers.values()), default=0)
        likeliest = [title for title, header in headers.items() if header.n_wanted == most]
        title = chosen_data_set(name, sheets if sheet else likeliest or list(sheets)[:1], sheet)
        layout = sheets[title].layout()
        rows = _as_shown(_rows(name, sheets[title].values(), decimal), layout)
        head = _with_one_header(list(islice(rows, HEAD)), layout)
        table = gather(name, f"Excel sheet '{title}'", chain(head, rows), wanted)
    table.note_sheets(sheets, title)
    table.warnings.clear()  # a sheet does not store the blanks that end a row
    for other, header in headers.items():
        if other != title:
            _, names = heads[other][header.place]
            table.elsewhere |= dict.fromkeys(map(folded, names), other)
    if hidden := sorted(layout.hidden.intersection(table.cells.index)):
        doubt = (
            f"{name} has {counted(len(hidden), 'hidden row')} in the sheet '{title}', read "
            "like the others."
        )
        remedy = "To leave such rows out, delete them, or mark them in a column and use 'where'."
        where = f"See row {listing(hidden, 5)}."
        table.warnings.append(Caution("doubtful_rows", doubt, remedy, "where", private=where))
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

    return {
        sheet.title: Sheet(
            partial(_values, sheet.iter_rows, value), partial(_layout_of, stream, sheet.title)
        )
        for sheet in book.worksheets
    }


def _legacy(stream: IO[bytes]) -> Sheets:
    import xlrd

    stream.seek(0)
    book = xlrd.open_workbook(file_contents=stream.read(), formatting_info=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def layout(sheet: Any) -> Layout:
        merged = [
            Block(range(r0 + 1, r1 + 1), range(c0, c1)) for r0, r1, c0, c1 in sheet.merged_cells
        ]
        return Layout(merged, {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden})

    return {
        sheet.name: Sheet(partial(_values, sheet.get_rows, value), partial(layout, sheet))
        for sheet in book.sheets()
    }


def _values(
    rows: Callable[[], Iterable[Any]], value: Callable[[Any], Any]
) -> Iterator[Iterable[Any]]:
    return (map(value, row) for row in rows())


def _rows(name: str, values: Iterable[Iterable[Any]], decimal: str | None = None) -> Iterator[Row]:
    n_cells = 0
    for number, row in enumerate(values, 1):
        cells = ["" if value is None else _text(value, decimal) for value in row]
        n_cells += len(cells)
        if number > SHEET_ROWS or n_cells > limits.CELLS:
            limits.check_shape(name, number, math.ceil(n_cells / number))
        yield number, cells


def _text(value: Any, decimal: str | None) -> str:
    if not isinstance(value, float):
        return str(value)
    text = repr(value).removesuffix(".0")
    if decimal:  # which the sheet's numbers in text are then read with
        return text.replace(".", decimal)
    # A fourth decimal shows that the point in a true number is no thousands separator.
    return text + "0" if re.search(r"\.\d{3}$", text) else text


def _layout_of(stream: IO[bytes], title: str) -> Layout:
    """Read it from the XML, since openpyxl gives it only by holding the whole workbook."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    layout, number = Layout(), 0
    with zipfile.ZipFile(stream) as book, book.open(_part(book, title)) as sheet:
        for _, element in ElementTree.iterparse(sheet):
            if element.tag.endswith("}row"):
                number = int(element.get("r", number + 1))
                if element.get("hidden") in ("1", "true"):
                    layout.hidden.add(number)
                for place, cell in enumerate(element):
                    is_formula = cell.find("{*}f") is not None
                    if is_formula and not cell.findtext("{*}v") and cell.get("t", "n") == "n":
                        column = (
                            coordinate_to_tuple(name)[1] - 1 if (name := cell.get("r")) else place
                        )
                        layout.unsaved.setdefault(number, []).append(column)
                element.clear()
            elif element.tag.endswith("}mergeCell"):
                left, top, right, bottom = range_boundaries(element.get("ref"))
                layout.merged.append(Block(range(top, bottom + 1), range(left - 1, right)))
    return layout


def _part(book: zipfile.ZipFile, title: str) -> str:
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).findall(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == title)
    link = next(value for name, value in sheet.attrib.items() if name.endswith("}id"))
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _as_shown(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    """Give each row of a merged block the block's value, and mark unsaved formulas."""
    starting: dict[int, list[Block]] = {}
    for block in layout.merged:
        starting.setdefault(block.rows.start, []).append(block)
    carried: dict[int, tuple[range, str]] = {}  # by column: the open block's rows and value
    for number, given in rows:
        cells = dict(enumerate(given))
        cells |= dict.fromkeys(layout.unsaved.get(number, []), UNSAVED)
        for block in starting.get(number, []):
            carried[block.columns.start] = block.rows, cells.get(block.columns.start, "")
        cells |= {column: value for column, (own, value) in carried.items() if number in own}
        yield number, [cells.get(column, "") for column in range(max(cells, default=-1) + 1)]


def _with_one_header(head: list[Row], layout: Layout) -> list[Row]:
    """Join a header of two rows, whose upper cells are merged across the lower.

    A lower name that is repeated gets the upper one before it, as in "Week 12 score".
    """
    for k, ((number, upper), (below, lower)) in enumerate(pairwise(head)):
        spans = [b.columns for b in layout.merged if b.rows.start == number and len(b.columns) > 1]
        is_title = sum(1 for cell in upper if cell.strip()) == 1 and bool(upper[0].strip())
        if not spans or is_title or below != number + 1:
            if len(upper) > 2 and all(cell.strip() for cell in upper):  # a plain header came first
                break
            continue
        width = max(len(upper), len(lower))
        tops, names = ([*cells, *[""] * (width - len(cells))] for cells in (upper, lower))
        for span in spans:
            for column in range(span.start, min(span.stop, width)):
                tops[column] = upper[span.start]
        joined = []
        for top, name in zip(tops, names, strict=True):
            is_repeated = names.count(name) > 1 and top != name
            joined.append(f"{top} {name}".strip() if is_repeated or not name else name)
        return [*head[:k], (below, joined), *head[k + 2 :]]
    return head
