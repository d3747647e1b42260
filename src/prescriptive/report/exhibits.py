"""The folders of figures and tables beside a page."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from prescriptive.files import atomically
from prescriptive.parallel import Forks
from prescriptive.report import canvas
from prescriptive.report.grid import Grid


class Picture:
    """A saved figure. As text, it is an address that needs no network."""

    def __init__(self, svg: Path, saving: Forks) -> None:
        self._svg, self._saving = svg, saving

    def __str__(self) -> str:
        self._saving.wait()
        return f"data:image/svg+xml;base64,{base64.b64encode(self._svg.read_bytes()).decode()}"


@dataclass(frozen=True)
class Exhibits:
    """Saves each figure and table as it goes into the page."""

    figures: Path
    tables: Path
    mark: str | None
    saving: Forks
    suffix: str = ""  # of every file's name

    def with_suffix(self, suffix: str) -> "Exhibits":
        return replace(self, suffix=suffix)

    def figure(self, name: str, figure: Figure) -> Picture:
        warning = f"{self.mark} data".upper() if self.mark else None
        svg = self.figures / f"{name}{self.suffix}.svg"
        self.saving.start(partial(canvas.save, figure, svg, warning))
        return Picture(svg, self.saving)

    def table(self, name: str, table: Grid) -> Grid:
        table.save(self.tables / f"{name}{self.suffix}.csv", self.mark)
        return table


@contextmanager
def exhibits_beside(page: Path, mark: str | None) -> Iterator[Exhibits]:
    with (
        atomically(page.parent / "figures") as figures,
        atomically(page.parent / "tables") as tables,
        Forks() as saving,
    ):
        yield Exhibits(figures, tables, mark, saving)
