"""From rows of text, as in a CSV file or a sheet, to a header and columns."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, listing
from prescriptive.formats import limits
from prescriptive.formats.table import Table, folded, tidy

HEAD = 50  # rows among which the header is sought
BATCH_CELLS = 500_000

Row = tuple[int, Sequence[str]]  # its number in the file, and its cells


def filled(rows: Iterable[Row], empty: list[int] | None = None) -> Iterator[Row]:
    """Yield the rows with something in them, and add the numbers of the others to ``empty``."""
    for number, cells in rows:
        if any(map(str.strip, cells)):
            yield number, cells
        elif empty is not None:
            empty.append(number)


class Header(NamedTuple):
    """A row, and how much it looks like the header."""

    n_wanted: int
    n_cells: int  # counted up to 3, which is enough to tell a header from a title
    place: int

    @property
    def score(self) -> tuple[int, int]:
        return self.n_wanted, self.n_cells


def find_header(head: list[Row], wanted: Collection[str]) -> Header:
    """Return the first row with the most wanted names, or else the most cells."""
    names = {folded(name) for name in wanted}
    candidates = []
    for place, (_, cells) in enumerate(head):
        n_wanted = len(names.intersection(map(folded, set(cells[: limits.COLUMNS]))))
        n_cells = sum(1 for cell in cells if cell.strip())
        candidates.append(Header(n_wanted, min(n_cells, 3), place))
    return max(candidates, key=lambda header: header.score, default=Header(0, 0, 0))


def described(form: str, header_row: int, n_repeated: int) -> str:
    form += f", header in row {header_row}"
    return f"{form}, {counted(n_repeated, 'repeated header')} skipped" if n_repeated else form


def gather(
    name: str, form: str, rows: Iterable[Row], wanted: Collection[str], only_wanted: bool = False
) -> Table:
    """Skip titles, empty rows and repeated headers, and keep every other cell as text."""
    empty: list[int] = []
    rows = filled(rows, empty)
    head = list(islice(rows, HEAD))
    if not head:
        raise InputError(f"{name} is empty. Save the table again, with a header row.")
    start = find_header(head, wanted).place
    header_row, header = head[start]
    limits.check_shape(name, 0, len(header))
    width, headers = len(header), [tidy(cell) for cell in header]
    names = {folded(name) for name in wanted}
    keep = [j for j in range(width) if not only_wanted or folded(headers[j]) in names]
    named = max(j for j in range(width) if headers[j]) + 1

    numbers, short, repeated = [], [], 0
    batch: list[Sequence[str]] = []
    chunks: list[list[pa.Array]] = [[] for _ in keep]

    def flush() -> None:
        by_row = pa.array(batch, pa.large_list(pa.large_string()))
        for chunk, j in zip(chunks, keep, strict=True):
            chunk.append(pc.list_element(by_row, j))
        batch.clear()

    for number, cells in chain(head[start + 1 :], rows):
        if cells[0].lstrip("\ufeff") == header[0] and list(cells[1:]) == list(header[1:]):
            repeated += 1
            continue
        if len(cells) > named and any(map(str.strip, cells[named:])):
            raise InputError(
                f"{name}, row {number}, has more cells than the header in row {header_row} has "
                "names. Name every column, and put quotes around values that hold the separator."
            )
        if len(cells) < width:
            if len(cells) < named:
                short.append(number)
            cells = [*cells, *[""] * (width - len(cells))]
        numbers.append(number)
        batch.append(cells)
        if len(batch) * width >= BATCH_CELLS:
            limits.check_shape(name, len(numbers), len(keep), is_a_form=only_wanted)
            flush()
    limits.check_shape(name, len(numbers), len(keep), is_a_form=only_wanted)
    flush()

    columns = {k: pd.array(pa.chunked_array(chunk), dtype="str") for k, chunk in enumerate(chunks)}
    form = described(form, header_row, repeated)
    table = Table(name, [headers[j] for j in keep], pd.DataFrame(columns, numbers), form)
    table.n_empty_rows = sum(number > header_row for number in empty)
    if short:
        doubt = (
            f"{name} has {counted(len(short), 'row')} shorter than the header. The absent cells "
            "count as blank."
        )
        remedy, where = "Check that the file is whole.", f"See row {listing(short, 5)}."
        table.warnings.append(Caution("doubtful_rows", doubt, remedy, private=where))
    return table
