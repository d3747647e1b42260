"""Sizes far above any real trial, past which a file is refused before it fills the memory."""

from pathlib import Path

from prescriptive.errors import InputError

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
LINE_CHARACTERS = 2_000_000
ROWS = 1_000_000
ROWS_OF_A_FORM = 2_000_000  # of a download, which has dozens for each patient
COLUMNS = 20_000
CELLS = 60_000_000
CATEGORIES = 100


def check_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"there is no file {path}. Check the path, which starts at this folder.")
    check_bytes(path.name, path.stat().st_size)


def check_bytes(name: str, size: int, unpacked: bool = False, kept: str = "columns") -> None:
    most = UNPACKED_BYTES if unpacked else FILE_BYTES
    if size > most:
        raise InputError(
            f"{name} {'unpacks to' if unpacked else 'holds'} {size / 1e6:,.0f} MB, and the limit "
            f"is {most / 1e6:,.0f} MB. Save only the {kept} that the analysis needs."
        )


def check_shape(name: str, rows: int, columns: int, is_a_form: bool = False) -> None:
    of_rows = rows, ROWS_OF_A_FORM if is_a_form else ROWS, "rows"
    sizes = (columns, COLUMNS, "columns"), of_rows, (rows * columns, CELLS, "cells")
    for size, most, unit in sizes:
        if size > most:
            raise InputError(
                f"{name} is past the limit of {most:,} {unit}. Save one row a patient, with only "
                "the columns that the analysis needs."
            )
