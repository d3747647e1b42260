"""A table that reads well in the page and keeps its numbers as numbers in CSV."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from prescriptive.errors import percentage
from prescriptive.files import BYTE_ORDER_MARK, csv_text, write_text
from prescriptive.records import shortened
from prescriptive.report.text import Span, brief, p_number, plain

INTERVAL = ("estimate", "low", "high")


@dataclass(frozen=True)
class Figures:
    """A cell that shows several numbers as one text."""

    text: str
    numbers: Sequence[float | None]


def p_cell(p_value: float | None) -> Figures | None:
    return None if p_value is None else Figures(p_number(p_value), [p_value])


def percent(share: float) -> Figures:
    return Figures(percentage(share), [share])


WITHHELD = Figures("withheld", [None])  # under `smallest_count`


def count_cell(n: int | None) -> int | Figures:
    return WITHHELD if n is None else n


def total_count(counts: Collection[int | None]) -> int | None:
    """Add counts up. A total is withheld if any part is, since it would give that part away."""
    return None if None in counts else sum(n or 0 for n in counts)


Cell = Span | int | float | Figures | None


@dataclass
class Grid:
    headers: list[str]
    rows: list[list[Cell]]
    parts: dict[int, Sequence[str]] = field(default_factory=dict)  # what a column's Figures hold

    def add_column(self, header: str, cells: Sequence[Cell], parts: Sequence[str] = ()) -> None:
        if parts:
            self.parts[len(self.headers)] = parts
        self.headers.append(header)
        for row, cell in zip(self.rows, cells, strict=True):
            row.append(cell)

    def add_intervals(self, name: str, cells: Sequence[Cell]) -> None:
        """Add a column of estimates with their intervals, unless it would be empty."""
        if any(cells):
            self.add_column(f"{name} (95% CI)", cells, INTERVAL)

    def without_empty_columns(self) -> "Grid":
        """For a table that is only shown, and so has no ``parts``."""
        kept = [j for j in range(len(self.headers)) if any(r[j] is not None for r in self.rows)]
        return Grid([self.headers[j] for j in kept], [[row[j] for j in kept] for row in self.rows])

    def shown(self) -> list[list[Span]]:
        def text(cell: Cell) -> Span:
            if isinstance(cell, Figures):
                return cell.text
            if isinstance(cell, float):
                return brief(cell)
            return f"{cell:,}" if isinstance(cell, int) else cell or ""

        return [list(map(text, row)) for row in self.rows]

    @cached_property
    def numeric(self) -> list[bool]:
        return [
            not any(isinstance(r[j], Span) for r in self.rows) for j in range(len(self.headers))
        ]

    def save(self, path: Path, mark: str | None, digits: int | None = None) -> None:
        def spread(j: int, cell: Cell) -> list[object]:
            cells: list[object] = [plain(cell) if isinstance(cell, Span) else cell]
            if isinstance(cell, Figures):
                cells = [cell.text] if cell is WITHHELD else list(cell.numbers)
            if digits:
                cells = shortened(cells, digits)
            return cells + [None] * (len(self.parts.get(j, [""])) - len(cells))

        names = [(h, part) for j, h in enumerate(self.headers) for part in self.parts.get(j, [""])]
        header = [f"{name}: {part}" if part else name for name, part in names]
        rows = [[c for j, cell in enumerate(row) for c in spread(j, cell)] for row in self.rows]
        if mark:
            header, rows = [*header, "Data"], [[*row, mark] for row in rows]
        write_text(path, BYTE_ORDER_MARK + csv_text([header, *rows]))
