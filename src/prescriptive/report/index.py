"""The page that lists the analyses."""

from dataclasses import dataclass
from pathlib import Path

from prescriptive.errors import InputError
from prescriptive.report.html import write_page
from prescriptive.results.summary import Results


@dataclass(frozen=True)
class Entry:
    name: str
    current: bool
    results: Results | None


def write_index(path: Path, current: dict[str, bool]) -> None:
    """List each analysis, and say of any whose report is not up to date that it is not."""
    entries = [Entry(name, fresh, _results(path.parent / name)) for name, fresh in current.items()]
    write_page(path, "index.html", entries=entries)


def _results(folder: Path) -> Results | None:
    try:
        return Results.load(folder / "results.json") if (folder / "report.html").exists() else None
    except InputError:
        return None
