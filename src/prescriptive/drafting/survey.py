"""What each column of a file holds, as a run would read it."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

import pandas as pd

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError
from prescriptive.formats.reading import read_table
from prescriptive.formats.table import SeveralDataSets, Table, number_text, tidy
from prescriptive.tables.checks import column_checks
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import DATE, NO, YES, as_text, is_among, without_blanks

MOST_CATEGORIES = 12


class Kind(StrEnum):
    NUMBER = "number"
    FLAG = "yes/no"
    CATEGORY = "category"
    DATE = "date"
    TEXT = "text"
    MIXED = "numbers and text"
    EMPTY = "empty"
    UNREADABLE = "unreadable"


@dataclass
class Column:
    place: int
    name: str
    label: str
    kind: Kind
    values: pd.Series  # by file row, and blank where a cell is blank or holds one of `codes`
    n_blank: int
    codes: list[str] = field(default_factory=list)  # that seem to mean missing
    has_leading_zeros: bool = False  # as 006 has, so that its numbers are names
    # The rows whose text stands among numbers. It may be about a patient, so no draft quotes it.
    notes: pd.Index = field(default_factory=lambda: pd.Index([]))
    fault: str = ""  # why it cannot be read

    @property
    def is_number(self) -> bool:
        return self.kind is Kind.NUMBER


@dataclass
class Survey:
    path: Path
    table: Table
    columns: list[Column]

    def column(self, name: str, flag: str) -> Column:
        place = self.table.place(name, flag)
        return next(column for column in self.columns if column.place == place)


def survey_file(path: Path, options: Reading, wanted: Collection[str] = ()) -> Survey:
    """Read the sheet that is named, or has the ``wanted`` columns, or else is the first table."""
    try:
        table = read_table(path, wanted, options)
    except SeveralDataSets as several:
        table = _first_table(path, options, several)
    table.number_repeats()
    reader = Columns(table, options)
    places = [place for place, header in enumerate(table.headers) if header]
    return Survey(path, table, [_surveyed(reader, place) for place in places])


def _first_table(path: Path, options: Reading, several: SeveralDataSets) -> Table:
    for sheet in several.names:
        with suppress(InputError):  # a sheet of notes need not be a table at all
            return read_table(path, (), options.model_copy(update={"sheet": sheet}))
    raise several


def _surveyed(reader: Columns, place: int) -> Column:
    table = reader.table
    values = None if place in table.faults else reader.plain(place)  # which is far quicker
    values = without_blanks(as_text(table.cells[place])) if values is None else values
    label = tidy(table.labels.get(place, ""))
    column = Column(
        place, table.headers[place], label, Kind.EMPTY, values, int(values.isna().sum())
    )
    try:
        if values.count() and reader.is_category(place):
            _as_words(column, reader.labels(place))
        elif values.count():
            _as_numbers(column, reader)
    except InputError as error:
        column.kind, column.fault = Kind.UNREADABLE, error.in_full
    return column


def _as_words(column: Column, labels: pd.Series) -> None:
    levels = pd.Series(labels.dropna().unique())
    column.values = labels
    if levels.head(100).map(DATE.fullmatch).count() > len(levels.head(100)) / 2:
        column.kind = Kind.DATE
    elif len(levels) > max(MOST_CATEGORIES, labels.count() / 2):
        column.kind = Kind.TEXT
    else:
        column.codes = column_checks.null_levels(sorted(levels))
        column.values = labels.mask(labels.isin(column.codes))
        is_flag = is_among(column.values.dropna(), YES + NO).all()
        column.kind = Kind.FLAG if is_flag else Kind.CATEGORY


def _as_numbers(column: Column, reader: Columns) -> None:
    numbers, words = reader.parsed(column.place)
    if len(words):
        are_codes = words.isin(filter(column_checks.is_a_code_word, words.unique()))
        if column_checks.codes_among_words(numbers, words):
            _as_words(column, reader.labels(column.place))
            column.kind = column.kind if column.codes else Kind.MIXED
            return
        # Among a few numbers, a word may be one more level, as "placebo" is among doses.
        are_levels = numbers.nunique() <= MOST_CATEGORIES and not all(
            map(column_checks.means_missing, words.unique())
        )
        if are_levels or not are_codes.all():
            is_mostly_numbers = len(words) < numbers.count() / 4
            column.notes = words.index[~are_codes] if is_mostly_numbers else column.notes
            column.kind, column.values = Kind.MIXED, reader.labels(column.place)
            return
    labelled = reader.table.value_labels.get(column.place, {})
    column.has_leading_zeros = _has_leading_zeros(reader.cells(column.place))
    coded = [] if column.has_leading_zeros else column_checks.far_values(numbers)
    for number in numbers.dropna().unique() if labelled else []:
        label = labelled.get(number_text(number), "")
        if column_checks.MEANS_MISSING.search(label) and number not in coded:
            coded.append(number)
    column.codes = [*map(number_text, coded), *sorted(words.unique())]
    column.values = numbers.mask(numbers.isin(coded))
    column.kind = Kind.FLAG if set(column.values.dropna().unique()) == {0, 1} else Kind.NUMBER


def _has_leading_zeros(cells: pd.Series) -> bool:
    return cells.dtype.kind not in "fiu" and bool(cells.str.fullmatch(r" *0\d+ *").any())
