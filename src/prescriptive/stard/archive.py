"""Read the download's data structures, and say what was found in them."""

import io
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.errors import InputError, counted, listing
from prescriptive.formats.delimited import read_text
from prescriptive.formats.reading import WORKBOOKS, readable
from prescriptive.formats.spelling import folded
from prescriptive.formats.table import Table
from prescriptive.formats.workbook import read_workbook
from prescriptive.stard.design import level_of
from prescriptive.stard.locate import REQUIRED, File, locate
from prescriptive.tables.values import without_blanks

SYNTHETIC_TITLE = "SYNTHETIC archive in the STAR*D layout: no real patients"
KEYS = ("subjectkey", "interview_age", "level", "week", "days_baseline")
ALIASES = {"sex": ("gender",), "cgi_sii_0_7": ("cgi_i", "cgi_sii")}
LEVELS = ("enrollment", "1", "2", "2A", "3", "4", "followup", "")
UNSCHEDULED = 99  # as a week: some time in weeks 10 to 14


class Archive:
    def __init__(self, download: Path) -> None:
        self.files = locate(download)
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def has(self, structure: str) -> bool:
        return structure in self.files

    def table(self, structure: str, wanted: Collection[str]) -> Table:
        files = self.files[structure]
        if len(files) > 1:
            names = listing(file.name for file in files)
            raise InputError(f"the download holds {structure} more than once: {names}. Keep one.")
        return _table(files[0], wanted)

    def read(self, structure: str, columns: Collection[str]) -> pd.DataFrame:
        """Return a structure's distinct rows: ``id``, ``level``, ``week``, ``day``, and text.

        Of ``columns``, only those in the file are returned. The index is the file's row.
        """
        aliases = [alias for name in columns for alias in ALIASES.get(name, ())]
        table = self.table(structure, [*KEYS, *columns, *aliases])
        if not table.has("subjectkey"):
            raise InputError(f"{table.name} has no column 'subjectkey'. Download it again.")
        text = {
            folded(header): without_blanks(table.cells[j]) for j, header in enumerate(table.headers)
        }
        for name in columns:
            for alias in filter(text.__contains__, ALIASES.get(name, ())):
                text[name] = text[name].fillna(text[alias]) if name in text else text[alias]
        blank = pd.Series(np.nan, table.cells.index, dtype="str")
        key, age, level, week, day = (text.get(name, blank) for name in KEYS)
        described = (age.notna() & to_numbers(age).isna()) | key.str.contains(" ", na=False)
        described |= key.str.lower() == "subjectkey"
        level = level.fillna("")
        timing = {
            "id": key,
            "level": level.map({label: level_of(label) for label in level.unique()}).astype("str"),
            "week": to_numbers(week).replace(UNSCHEDULED, np.nan),
            "day": to_numbers(day),
        }
        rows = pd.DataFrame(timing | {name: text[name] for name in columns if name in text})
        rows = rows[~described]
        self._describe(structure, table, rows, n_descriptions=int(described.sum()))
        return rows[rows["id"].notna()].drop_duplicates()

    def require(self, structure: str, rows: pd.DataFrame, *columns: str) -> None:
        for column in columns:
            if column not in rows or not (rows[column].notna() & (rows[column] != "")).any():
                raise InputError(
                    f"{self.files[structure][0].name.name} has no values in a column '{column}'. "
                    "Download the structure again, with all of its columns."
                )

    def _describe(
        self, structure: str, table: Table, rows: pd.DataFrame, n_descriptions: int
    ) -> None:
        self.notes.append(
            f"{table.name}: {table.form}, {counted(n_descriptions, 'description line')} skipped, "
            f"{counted(len(rows), 'row')} for {rows['id'].nunique():,} people."
        )
        self.warnings += table.warnings
        if n_anonymous := int(rows["id"].isna().sum()):
            self.warnings.append(
                f"{table.name}: {counted(n_anonymous, 'row')} without a subjectkey."
            )
        if len(unknown := rows.loc[~rows["level"].isin(LEVELS), "level"]):
            self.warnings.append(
                f"{table.name} has {counted(len(unknown), 'row')} with a level that is not one of "
                f"STAR*D's ({listing(unknown.str[:12].unique(), 5)}), which belong to no visit."
            )
        if rows.empty and structure in REQUIRED:
            raise InputError(f"{table.name} has no rows of data. Download it again.")


def _table(file: File, wanted: Collection[str]) -> Table:
    name = file.name.name
    with readable(name):
        if file.name.suffix.lower() not in WORKBOOKS:
            return read_text(name, file.open, wanted, lenient=True)
        with file.open() as stream:
            return read_workbook(name, io.BytesIO(stream.read()), wanted)


def to_numbers(text: pd.Series) -> pd.Series:
    """Parse codes and scores. A comma is a decimal mark, since no value here reaches thousands."""
    codes, distinct = pd.factorize(text)
    numbers = pd.to_numeric(distinct.astype("str").str.replace(",", "."), errors="coerce")
    values = np.append(np.asarray(numbers, np.float64), np.nan)[codes]
    return pd.Series(np.where(np.isfinite(values), values, np.nan), text.index)
