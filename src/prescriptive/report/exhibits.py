"""Save a document's figures and tables as files of their own."""

from functools import partial
from pathlib import Path

from prescriptive.files import atomically
from prescriptive.parallel import process_map
from prescriptive.report.document import Document, Figure
from prescriptive.report.figures import canvas


def save_exhibits(document: Document, folder: Path) -> None:
    with atomically(folder / "figures") as figures, atomically(folder / "tables") as tables:
        save_tables(document, tables)
        drawn = [block for block in document.walk() if isinstance(block, Figure)]
        process_map(partial(_save, folder=figures, mark=document.mark), drawn)


def save_tables(document: Document, folder: Path) -> None:
    for name, grid in document.tables.items():
        grid.save(folder / f"{name}.csv", document.mark, document.digits)


def _save(figure: Figure, folder: Path, mark: str | None) -> None:
    warning = f"{mark} data".upper() if mark else None
    files = [folder / f"{figure.name}.{form}" for form in ("png", "svg")]
    canvas.save(figure.draw(), files, warning)
    if figure.draw_narrow:  # which only a phone's page shows
        canvas.save(figure.draw_narrow(), [folder / f"{figure.name}_narrow.svg"], warning)
