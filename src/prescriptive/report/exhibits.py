"""The folders of figures and tables beside a page."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from prescriptive.files import atomically
from prescriptive.report import canvas
from prescriptive.report.tabulation import Tabulation


@dataclass(frozen=True)
class Exhibits:
    """Saves each figure and table as it goes into the page."""

    figures: Path
    tables: Path
    mark: str | None

    def figure(self, name: str, figure: Figure) -> str:
        return canvas.save(figure, self.figures, name, self.mark and f"{self.mark} data".upper())

    def table(self, name: str, table: Tabulation) -> Tabulation:
        table.save(self.tables / f"{name}.csv", self.mark)
        return table


@contextmanager
def exhibits_beside(page: Path, mark: str | None) -> Iterator[Exhibits]:
    with (
        atomically(page.parent / "figures") as figures,
        atomically(page.parent / "tables") as tables,
    ):
        yield Exhibits(figures, tables, mark)
