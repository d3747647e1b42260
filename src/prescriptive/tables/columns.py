"""Give each column a type, and refuse where that would be a guess."""

import re
from collections import Counter
from functools import cached_property

import numpy as np
import pandas as pd

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError, counted, listing
from prescriptive.formats import limits
from prescriptive.formats.spelling import number_text, tidy
from prescriptive.formats.table import Table
from prescriptive.tables.values import (
    DATE,
    NUMBER,
    decimal_marks,
    is_among,
    label_key,
    parse_numbers,
    without_blanks,
)

REPEATED_DIGITS = [int(digit * length) for digit in "789" for length in (2, 3, 4, 5)]  # 77, 999
LIKELY_CODES = {-7, -8, -9, *REPEATED_DIGITS, *(-code for code in REPEATED_DIGITS)}
WITH_UNIT = r"[<>~$€£]? ?-?[0-9][0-9.,]* ?[^0-9]{0,8}"
LONGEST_CATEGORY = 120


class Columns:
    """Typed access to some rows of a table. ``notes`` and ``warnings`` grow as columns are read."""

    def __init__(self, table: Table, options: Reading, rows: pd.Index | None = None) -> None:
        self.table, self._decimal = table, options.decimal
        self._cells = table.cells if rows is None else table.cells.loc[rows]
        self._categorical = table.select(options.categorical, "categorical")
        self._numeric = table.select(options.numeric, "numeric")
        self._codes: dict[int, list[str]] = {}
        declared = options.missing_values
        by_column = declared if isinstance(declared, dict) else {"*": declared}
        for entry, codes in by_column.items():
            if codes:
                for place in table.select([entry], "missing_values"):
                    self._codes.setdefault(place, []).extend(codes)
        self.n_coded: dict[int, int] = {}  # cells that held a declared missing value
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def codes(self, place: int) -> list[str]:
        return self._codes.get(place, [])

    def ids(self, place: int) -> pd.Series:
        """Return text exactly as saved, so that leading zeros stay."""
        return without_blanks(_as_text(self._cells[place]))

    def text(self, place: int) -> pd.Series:
        """Return cells as text, blank where they hold a missing value."""
        return self._without(place, self.codes(place))

    def _without(self, place: int, codes: list[str]) -> pd.Series:
        text, self.n_coded[place] = self.ids(place), 0
        if codes:
            labelled = self.table.value_labels.get(place, {})
            names = {label_key(code) for code in codes}
            coded = is_among(
                text, [*codes, *(c for c in labelled if label_key(labelled[c]) in names)]
            )
            text, self.n_coded[place] = text.mask(coded), int(coded.sum())
        return text

    def labels(self, place: int) -> pd.Series:
        """Return categories under their value labels, with one spelling for each."""
        text, labelled = self.text(place), self.table.value_labels.get(place, {})
        by_code = {label_key(code): label for code, label in labelled.items()}
        shown, spellings = {}, dict[str, Counter[str]]()
        for value, n in text.value_counts().items():
            shown[value] = by_code.get(label_key(value), tidy(value))
            spellings.setdefault(label_key(shown[value]), Counter())[shown[value]] += n
        usual = {}
        for key, counts in spellings.items():
            numeric = re.fullmatch(r"-?[0-9.]+", key)
            usual[key] = key if numeric else min(sorted(counts), key=lambda s: -counts[s])
            if len(counts) > 1 and len(spellings) <= limits.CATEGORIES:
                merged = listing(f"'{spelling}'" for spelling in sorted(counts))
                self.notes.append(f"In {self._where(place)}, {merged} count as '{usual[key]}'.")
        return text.map({value: usual[label_key(s)] for value, s in shown.items()}).astype("str")

    def numbers(self, place: int, remedy: str = "") -> pd.Series:
        """Return a column that must be numbers."""
        numbers, strays = self._parsed(place)
        if len(strays):
            rows = listing(strays.index, most=5)
            raise InputError(
                f"{self._where(place)} holds text where numbers belong{_examples(strays)}, in "
                f"{'row' if len(strays) == 1 else 'rows'} {rows}. Correct the file, or declare "
                f"what means missing under 'missing_values'{remedy}.",
                private=f"The first is '{strays.iloc[0][:40]}'.",
            )
        self._warn_of_codes(place, numbers)
        held = set(map(number_text, numbers.dropna())) if place in self.table.value_labels else ()
        labelled = [
            f"{c} ({t})" for c, t in self.table.value_labels.get(place, {}).items() if c in held
        ]
        if labelled and len(labelled) < len(held):
            self.warnings.append(
                f"{self._where(place, capital=True)} is read as numbers, but has labels for "
                f"{listing(labelled)}. Declare any that means missing under 'missing_values'."
            )
        return numbers

    def is_category(self, place: int) -> bool:
        """Say whether a column is declared as categories, fully labelled, or has no number."""
        if place in self._numeric or place in self._categorical:
            return place not in self._numeric
        if labelled := self.table.value_labels.get(place):
            return bool(is_among(self.text(place).dropna(), labelled).all())
        if self._cells[place].dtype.kind in "fiu":
            return False
        text = self.text(place).dropna()
        return len(text) > 0 and not any(text.str.fullmatch(p).any() for p in NUMBER.values())

    def covariate(self, place: int) -> pd.Series:
        if not self.is_category(place):
            return self.numbers(place, ", or list the column under 'categorical'")
        labels, where = self.labels(place), self._where(place)
        levels, n = labels.dropna().drop_duplicates(), labels.count()
        remedy = "or leave it out with 'exclude'."
        if place not in self._categorical and place not in self.table.value_labels:
            if np.mean([bool(DATE.fullmatch(level)) for level in levels]) > 0.5:
                raise InputError(f"{where} holds dates. Convert it to a number of days, {remedy}")
            if len(levels) > 10 and levels.str.fullmatch(WITH_UNIT).all():
                raise InputError(f"{where} holds numbers with units. Remove the units, {remedy}")
            if len(levels) > max(12, n / 2) or levels.str.len().max() > LONGEST_CATEGORY:
                raise InputError(
                    f"{where} looks like free text or an id: it has {len(levels):,} different "
                    f"values in {counted(n, 'row')}. List it under 'categorical' if those are "
                    f"categories, {remedy}"
                )
        if len(levels) > limits.CATEGORIES:
            raise InputError(
                f"{where} has {len(levels):,} categories, and the limit is {limits.CATEGORIES}. "
                f"Group them, {remedy}"
            )
        return labels

    def _parsed(self, place: int) -> tuple[pd.Series, pd.Series]:
        """Return a column's numbers, and the cells that are neither numbers nor blank."""
        cells = self._cells[place]
        if cells.dtype.kind in "fiu" and not self.codes(place) and not np.isinf(cells).any():
            self.n_coded[place] = 0
            return cells.astype(np.float64), cells.iloc[:0]
        # Codes that are numbers match by value, since 99.000 may be 99 or 99,000.
        codes = pd.Series([label_key(code) for code in self.codes(place)], dtype="str")
        values = parse_numbers(codes, ".")
        text = self._without(place, list(codes[values.isna()]))
        numbers = parse_numbers(text, "." if cells.dtype.kind in "fiu" else self._mark(place, text))
        coded = numbers.isin(values.dropna())
        self.n_coded[place] += int(coded.sum())
        return numbers.mask(coded), text[numbers.isna() & text.notna()]

    def _mark(self, place: int, text: pd.Series) -> str:
        """Return a column's decimal mark, from the config, the column or the rest of the file."""
        if self._decimal:
            return self._decimal
        own = decimal_marks(text)
        marked = text[text.str.contains(r"[.,]", na=False)]
        marked = marked[marked.str.fullmatch(f"{NUMBER['.']}|{NUMBER[',']}")]
        if own == {"."} or marked.empty:
            return "."
        if len(self._file_marks) == 1:
            return next(iter(self._file_marks))
        if (
            self.table.point_by_default
            and not marked.str.contains(",").any()
            and "," not in self._file_marks
        ):
            return "."
        cause = "the file uses both decimal marks" if self._file_marks else "nothing shows which"
        raise InputError(
            f"{self._where(place)} holds '{marked.iloc[0]}' in row {marked.index[0]}. Its mark "
            f"could be a decimal or a thousands separator, and {cause}. Set 'decimal' to \".\" "
            'or ",".'
        )

    @cached_property
    def _file_marks(self) -> set[str]:
        texts = [cells for _, cells in self.table.cells.items() if cells.dtype.kind not in "fiu"]
        return set().union(*map(decimal_marks, texts))

    def _warn_of_codes(self, place: int, numbers: pd.Series) -> None:
        distinct = numbers.dropna().unique()
        suspects = sorted(LIKELY_CODES.intersection(distinct))
        for code in suspects:
            # Codes come in families such as 888 and 999, which must not hide each other.
            rest = distinct[~np.isin(distinct, [c for c in suspects if c < 0 or c >= code > 0])]
            if len(rest) < 2:
                continue
            low, high = rest.min(), rest.max()
            if code < 0 <= low or code > high + (high - low) or code < low - (high - low):
                self.warnings.append(
                    f"{self._where(place, capital=True)} holds {code:g} in "
                    f"{counted(int((numbers == code).sum()), 'row')}, far from its other values. "
                    "If that means missing, declare it under 'missing_values'."
                )

    def _where(self, place: int, capital: bool = False) -> str:
        return f"{'C' if capital else 'c'}olumn '{self.table.headers[place]}' of {self.table.name}"


def _as_text(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind == "f":
        cells = cells.map(number_text, na_action="ignore")
    return cells.astype("str")


def _examples(strays: pd.Series) -> str:
    """Quote short strays such as <5, unless they are so varied that they could be ids."""
    distinct = [value for value in strays.unique() if len(value) <= 8]
    return f" ({listing(map(repr, distinct))})" if 0 < len(distinct) <= 5 else ""
