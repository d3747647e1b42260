"""Read the download's data structures, and say what was found in them."""

import io
from collections.abc import Collection, Iterable
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, listing
from prescriptive.formats.delimited import read_text
from prescriptive.formats.reading import WORKBOOKS, readable
from prescriptive.formats.table import Table, folded
from prescriptive.formats.workbook import read_workbook
from prescriptive.stard.design import level_of
from prescriptive.stard.locate import REQUIRED, File, locate
from prescriptive.tables.values import BLANKS

SYNTHETIC_TITLE = "SYNTHETIC archive in the STAR*D layout: no real patients"
KEYS = ("subjectkey", "interview_age", "level", "week", "days_baseline")
TIMING = ("id", "level", "week", "day")
ALIASES = {"sex": ("gender",), "cgi_sii_0_7": ("cgi_i", "cgi_sii")}
LEVELS = ("enrollment", "1", "2", "2A", "3", "4", "followup", "")
UNSCHEDULED = 99  # as a week: some time in weeks 10 to 14


class Archive:
    """``notes`` and ``warnings`` grow as structures are read."""

    def __init__(self, download: Path) -> None:
        self.files = locate(download)
        self.notes: list[str] = []
        self.warnings: list[Caution] = []

    def warn(self, doubt: str, remedy: str = "") -> None:
        self.warnings.append(Caution("download", doubt, remedy))

    def has(self, structure: str) -> bool:
        return structure in self.files

    def table(self, structure: str, wanted: Collection[str]) -> Table:
        files = self.files[structure]
        if len(files) > 1:
            names = listing(file.name for file in files)
            raise InputError(f"the download holds {structure} more than once: {names}. Keep one.")
        return _table(files[0], wanted)

    def read(
        self, structure: str, columns: Collection[str], ids: pd.Index | None = None
    ) -> pd.DataFrame:
        """Return a structure's distinct rows: ``id``, ``level``, ``week``, ``day``, and text.

        Of ``columns``, only those in the file are returned. The index is the file's row.
        """
        columns = [*columns, "update"]
        aliases = [alias for name in columns for alias in ALIASES.get(name, ())]
        table = self.table(structure, [*KEYS, *columns, *aliases])
        timing = self._timing(structure, table)
        if ids is not None:
            timing = timing[ids.unique().get_indexer(timing["id"]) >= 0]
        text, kept = _text(table, timing.index, [*columns, *aliases]), dict(timing)
        for name in columns:
            if spellings := [text[n] for n in (name, *ALIASES.get(name, ())) if n in text]:
                kept.setdefault(name, reduce(pd.Series.fillna, spellings))
        return pd.DataFrame(kept).drop_duplicates()

    def require(self, structure: str, rows: pd.DataFrame, *columns: str) -> None:
        for column in columns:
            if column not in rows or not (rows[column].notna() & (rows[column] != "")).any():
                raise InputError(
                    f"{self.files[structure][0].name.name} has no values in a column '{column}'. "
                    "Download the structure again, with all of its columns."
                )

    def _timing(self, structure: str, table: Table) -> pd.DataFrame:
        """Return whose each row of data is, and when it is from."""
        if not table.has("subjectkey"):
            raise InputError(f"{table.name} has no column 'subjectkey'. Download it again.")
        text = _text(table, table.cells.index, KEYS)
        blank = pd.Series(np.nan, table.cells.index, dtype="str")
        key, age, level, week, day = (text.get(name, blank) for name in KEYS)
        described = (age.notna() & to_numbers(age).isna()) | key.str.contains(" ", na=False)
        described |= key.str.lower() == "subjectkey"
        level = level.fillna("")
        levels = {label: level_of(label) for label in level.unique()}
        timing = pd.DataFrame(
            {
                "id": key,
                "level": level.map(levels).astype("str"),
                "week": to_numbers(week).replace(UNSCHEDULED, np.nan),
                "day": to_numbers(day),
            }
        )[~described]
        self._describe(structure, table, timing, n_descriptions=int(described.sum()))
        return timing[timing["id"].notna()]

    def _describe(
        self, structure: str, table: Table, rows: pd.DataFrame, n_descriptions: int
    ) -> None:
        self.notes.append(
            f"{table.name}: {table.form}, {counted(n_descriptions, 'description line')} skipped, "
            f"{counted(len(rows), 'row')} for {rows['id'].nunique():,} people."
        )
        self.warnings += table.warnings
        if n_anonymous := int(rows["id"].isna().sum()):
            self.warn(f"{table.name}: {counted(n_anonymous, 'row')} without a subjectkey.")
        if len(unknown := rows.loc[~rows["level"].isin(LEVELS), "level"]):
            self.warn(
                f"{table.name} has {counted(len(unknown), 'row')} with a level that is not one of "
                f"STAR*D's ({listing(unknown.str[:12].unique(), 5)}), which belong to no visit."
            )
        if rows.empty and structure in REQUIRED:
            raise InputError(f"{table.name} has no rows of data. Download it again.")


def _text(table: Table, rows: pd.Index, names: Collection[str]) -> dict[str, pd.Series]:
    """Return those of the named columns that are there, whatever the case of their headers."""
    places = {folded(header): place for place, header in enumerate(table.headers)}
    places = {name: places[name] for name in names if name in places}
    cells = table.cells.loc[rows, list(places.values())]
    return {name: _without_blanks(cells[place]) for name, place in places.items()}


def _without_blanks(cells: pd.Series) -> pd.Series:
    """A form's column has many rows and few values, so each value is judged once."""
    places, values = pd.factorize(cells.array)
    words = map(str.strip, values.tolist())
    judged = pd.array([None if word.lower() in BLANKS else word for word in words], "str")
    return pd.Series(judged.take(places, allow_fill=True), cells.index)


def _table(file: File, wanted: Collection[str]) -> Table:
    name = file.name.name
    with readable(name):
        if file.name.suffix.lower() not in WORKBOOKS:
            return read_text(name, file.open, wanted, lenient=True, only_wanted=True)
        with file.open() as stream:
            return read_workbook(name, io.BytesIO(stream.read()), wanted)


def parse_codes(texts: Iterable[str | None]) -> Floats:
    """Parse codes and scores. A comma is a decimal mark, since no value here reaches thousands."""
    with_points = np.array([(text or "").replace(",", ".") for text in texts], object)
    numbers = np.asarray(pd.to_numeric(with_points, errors="coerce"), np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def to_numbers(text: pd.Series) -> pd.Series:
    places, distinct = pd.factorize(text)  # a blank's place is -1, the last
    return pd.Series(parse_codes([*map(str, distinct.tolist()), None])[places], text.index)
