"""The page that lists the analyses."""

from pathlib import Path

from prescriptive.errors import InputError
from prescriptive.files import Record, read_record
from prescriptive.report.html import write_page


def write_index(path: Path, current: dict[str, bool]) -> None:
    """List each analysis, and say of any whose report is not up to date that it is not."""
    entries = [
        {"name": name, "current": fresh, "results": _results(path.parent / name)}
        for name, fresh in current.items()
    ]
    write_page(path, "index.html", entries=entries)


def _results(folder: Path) -> Record | None:
    try:
        return read_record(folder / "results.json") if (folder / "report.html").exists() else None
    except InputError:
        return None
