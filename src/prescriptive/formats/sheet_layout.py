"""What a sheet shows beside its values: merged cells, hidden rows and formulas without a value."""

import posixpath
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import IO, NamedTuple
from xml.etree import ElementTree

from prescriptive.formats.grid import Row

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


def layout_of(stream: IO[bytes], title: str) -> Layout:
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


def as_shown(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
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


def with_one_header(head: list[Row], layout: Layout) -> list[Row]:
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
