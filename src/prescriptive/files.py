"""Writing files whole or not at all, and recognizing them by their contents."""

import csv
import hashlib
import io
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

BYTE_ORDER_MARK = "\ufeff"  # without it, Excel reads a CSV file in a local code page


class Folder(Protocol):
    """Files by name: a folder's path, or the files that a job's rule names."""

    def __truediv__(self, name: str, /) -> Path: ...


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a hidden path for a file or folder, and move it into place once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for leftover in path.parent.glob(f".{path.name}.*.partial"):
        _remove(leftover)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        if path.is_dir():
            _remove(path)
        partial.replace(path)
    finally:
        _remove(partial)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with atomically(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which no text can be taken by a spreadsheet for a formula."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    """Return the SHA-256 of each file, and of each visible file in a folder."""
    found = {}
    for path in paths:
        for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
            if file.is_file():
                with file.open("rb") as stream:
                    found[file.as_posix()] = hashlib.file_digest(stream, "sha256").hexdigest()
    return found


def fingerprint(*texts: str) -> str:
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()
