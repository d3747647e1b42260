"""Find a download's files in a folder or a zip, at any depth. Nothing is unpacked to disk."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from prescriptive.errors import InputError, listing
from prescriptive.formats import limits

REQUIRED = ("el01", "ivra01", "qids01")
SUFFIXES = (".txt", ".tsv", ".csv", ".xlsx", ".xls")


@dataclass(frozen=True)
class File:
    path: Path
    member: str | None = None  # its name inside the zip at ``path``

    @property
    def name(self) -> PurePosixPath:
        return PurePosixPath((self.member or self.path.as_posix()).replace("\\", "/"))

    def open(self) -> IO[bytes]:
        if self.member is None:
            limits.check_file(self.path)
            return self.path.open("rb")
        with zipfile.ZipFile(self.path) as archive:
            limits.check_bytes(self.name.name, archive.getinfo(self.member).file_size, True)
            return archive.open(self.member)


def locate(download: Path) -> dict[str, list[File]]:
    """Return the tables under ``download`` by their lower-case names without extension."""
    if not download.exists():
        raise InputError(
            f"'stard.archive' names {download}, which does not exist. Give the folder or zip of "
            "the download, or 'synthetic'."
        )
    paths = sorted(download.rglob("*")) if download.is_dir() else [download]
    found = _by_name(File(path) for path in paths if path.is_file())
    if not any(name in found for name in REQUIRED):  # else any zip is what was unpacked here
        zips = [path for path in paths if path.suffix.lower() == ".zip" and path.name[0] != "."]
        found |= _by_name(member for path in zips for member in _members(path))
    if "el01" not in found and {"el", "dm"} <= set(found):
        raise InputError(
            f"{download} looks like the older STAR*D release (EL.csv, DM.csv), which is not "
            "supported. Use the download from the NIMH Data Archive, collection 2148."
        )
    if absent := [f"{name}.txt" for name in REQUIRED if name not in found]:
        raise InputError(
            f"{download} lacks {listing(absent)}. Point 'stard.archive' at the whole download."
        )
    return found


def _by_name(files: Iterator[File]) -> dict[str, list[File]]:
    found: dict[str, list[File]] = {}
    for file in files:
        if file.name.suffix.lower() in SUFFIXES and not file.name.name.startswith((".", "~$")):
            # A spreadsheet may save el01.txt as el01.txt.csv.
            found.setdefault(file.name.name.lower().split(".")[0], []).append(file)
    return found


def _members(path: Path) -> list[File]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, OSError):
        raise InputError(f"{path} is not a whole zip file. Download or unpack it again.") from None
    limits.check_bytes(path.name, sum(member.file_size for member in members), True, "files")
    return [File(path, member.filename) for member in members if not member.is_dir()]
