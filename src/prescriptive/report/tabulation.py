"""A table that reads well in the page and keeps its numbers as numbers in CSV."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from prescriptive.files import Record, csv_text, write_text

INTERVAL = ("estimate", "low", "high")


def signed(text: str) -> str:
    return text.replace("-", "\u2212")


def fixed(value: float, decimals: int) -> str:
    return signed(f"{round(value, decimals) + 0.0:,.{decimals}f}")


def brief(value: float, digits: int = 3) -> str:
    """Return a few significant digits, without an exponent for any everyday size."""
    return signed(
        f"{value:,.0f}" if abs(value) >= 10**digits - 0.5 else f"{value + 0.0:.{digits}g}"
    )


@dataclass(frozen=True)
class Figures:
    """A cell that shows several numbers as one text."""

    text: str
    numbers: Sequence[float | None]


def interval_cell(interval: Record, decimals: int) -> Figures:
    estimate, low, high = (fixed(interval[key], decimals) for key in INTERVAL)
    return Figures(f"{estimate} ({low} to {high})", [interval[key] for key in INTERVAL])


Cell = str | int | float | Figures | None


@dataclass
class Tabulation:
    headers: list[str]
    rows: list[list[Cell]]
    parts: dict[int, Sequence[str]] = field(default_factory=dict)  # what a column's Figures hold

    def shown(self) -> list[list[str]]:
        def text(cell: Cell) -> str:
            if isinstance(cell, Figures):
                return cell.text
            if isinstance(cell, float):
                return brief(cell)
            return f"{cell:,}" if isinstance(cell, int) else cell or ""

        return [list(map(text, row)) for row in self.rows]

    @cached_property
    def numeric(self) -> list[bool]:
        return [not any(isinstance(r[j], str) for r in self.rows) for j in range(len(self.headers))]

    def save(self, path: Path, mark: str | None) -> None:
        def spread(j: int, cell: Cell) -> list[object]:
            cells: list[object] = list(cell.numbers) if isinstance(cell, Figures) else [cell]
            return cells + [None] * (len(self.parts.get(j, [""])) - len(cells))

        names = [(h, part) for j, h in enumerate(self.headers) for part in self.parts.get(j, [""])]
        header = [f"{name}: {part}" if part else name for name, part in names]
        rows = [[c for j, cell in enumerate(row) for c in spread(j, cell)] for row in self.rows]
        if mark:
            header, rows = [*header, "Data"], [[*row, mark] for row in rows]
        write_text(path, csv_text([header, *rows]))
