"""Give each column a type, and refuse where that would be a guess."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Reading
from prescriptive.errors import InputError, Problems, counted, example, listing
from prescriptive.formats import limits
from prescriptive.formats.table import Origin, Table, folded, number_text, tidy
from prescriptive.formats.workbook import UNSAVED
from prescriptive.tables.checks import column_checks
from prescriptive.tables.checks.free_text import MOST_SHARING, is_a_note
from prescriptive.tables.values import (
    DATE,
    NUMBER,
    are_with_units,
    as_text,
    decimal_marks,
    is_among,
    label_key,
    parse_numbers,
    plain_numbers,
    without_blanks,
)

WITH_UNIT = r"[<>~$€£]? ?-?[0-9][0-9.,]* ?[^0-9]{0,8}"
LONGEST_CATEGORY = 120
MOST_CODES = 20  # whole numbers in a column of the type text, for them to be categories
SHEET_ERRORS = [UNSAVED, "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"]


Keys = TypeVar("Keys", bound=Reading)


class Columns:
    """Typed access to some rows of a table. ``notes`` and ``warnings`` grow as columns are read."""

    def __init__(self, table: Table, options: Reading, rows: pd.Index | None = None) -> None:
        self.table, self._decimal = table, options.decimal
        self._rows = None if rows is None or rows.equals(table.cells.index) else rows
        self._plain: dict[int, tuple[object, pd.Series | None]] = {}  # with the cells that gave it
        self._categorical = table.select(options.categorical, "categorical")
        self._numeric = table.select(options.numeric, "numeric")
        self._codes = _by_place(table, options.missing_values, "missing_values")
        self._kept = _by_place(table, options.not_missing, "not_missing")
        self._marks: dict[int, set[str]] = {}  # of each file, by its identity
        self.n_coded: dict[int, int] = {}  # cells that held a declared missing value
        self.notes: list[str] = []
        self.warnings: list[Caution] = []

    def cells(self, place: int) -> pd.Series:
        if place in self.table.failures:
            raise self.table.failures[place]
        if place in self.table.faults:
            raise InputError(f"{self._where(place)} {self.table.faults[place]}")
        self.warn(place, self.table.doubts.get(place))
        self.warnings += self.table.unsummarized.get(place, [])
        cells = self.table.cells[place]
        return cells if self._rows is None else cells.loc[self._rows]

    def codes(self, place: int) -> list[str]:
        """Return what is declared to mean missing."""
        kept = set(map(label_key, self.kept(place)))
        return [code for code in self._codes.get(place, []) if label_key(code) not in kept]

    def kept(self, place: int) -> list[str]:
        """Return what is declared not to mean missing."""
        return self._kept.get(place, [])

    def is_declared(self, place: int) -> bool:
        return place in self._numeric or place in self._categorical

    def warn(self, place: int, warning: Caution | None) -> None:
        if warning:
            self.warnings.append(warning.about(self._where(place), self.table.headers[place]))

    def ids(self, place: int) -> pd.Series:
        """Return text exactly as saved, so that leading zeros stay."""
        return without_blanks(as_text(self.cells(place)), self.kept(place))

    def text(self, place: int) -> pd.Series:
        """Return cells as text, blank where they hold a missing value."""
        return self._without(place, self._codes_to_blank(place))

    def _codes_to_blank(self, place: int) -> list[str]:
        return [] if place in self.table.n_coded else self.codes(place)

    def _without(self, place: int, codes: list[str]) -> pd.Series:
        text, self.n_coded[place] = self.ids(place), self.table.n_coded.get(place, 0)
        if codes:
            labelled = self.table.value_labels.get(place, {})
            names = {label_key(code) for code in codes}
            coded = is_among(
                text, [*codes, *(c for c in labelled if label_key(labelled[c]) in names)]
            )
            text, self.n_coded[place] = text.mask(coded), int(coded.sum())
        if len(errors := text[text.isin(SHEET_ERRORS)]):
            what = "formulas with no saved value" if errors.iloc[0] == UNSAVED else errors.iloc[0]
            declared = {self.table.headers[place]: sorted(errors.unique())}
            raise InputError(
                f"{self._where(place)} holds {what} in {counted(len(errors), 'row')} "
                f"({listing(errors.index, 5)}). Correct and save it in the spreadsheet, or declare "
                f"those cells missing. {example('missing_values', declared)}"
            )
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
            is_shared = counts.total() > MOST_SHARING or not is_a_note(usual[key])
            if len(counts) > 1 and len(spellings) <= limits.CATEGORIES and is_shared:
                merged = listing(f"'{spelling}'" for spelling in sorted(counts))
                self.notes.append(f"In {self._where(place)}, {merged} count as '{usual[key]}'.")
        return text.map({value: usual[label_key(s)] for value, s in shown.items()}).astype("str")

    def numbers(self, place: int, remedy: str = "") -> pd.Series:
        """Return a column that must be numbers."""
        numbers, strays = self.parsed(place)
        name = self.table.headers[place]
        if len(strays) > len(numbers) / 10 and are_with_units(strays):
            raise InputError(f"{self._where(place)} holds numbers with units. {_number_hint(name)}")
        if len(strays) and strays.str.fullmatch(DATE).all() and numbers.isna().all():
            raise InputError(
                f"{self._where(place)} holds dates where numbers belong. Make a number of them "
                "under 'derive', with days_between(start, end)."
            )
        if len(strays) and len(beyond := strays[column_checks.are_limits(strays)]):
            raise InputError(self._beyond_limits(place, beyond, strays.drop(beyond.index)))
        if len(strays) and (codes := column_checks.codes_among_words(numbers, strays)):
            raise InputError(
                f"{self._where(place)} holds words, but also {listing(codes)} in "
                f"{counted(numbers.count(), 'row')} ({listing(numbers.dropna().index, 5)}). If "
                "that means missing, declare it under 'missing_values'. If not, give it a word "
                f"under 'recode'{remedy}. {example('missing_values', {name: codes})}"
            )
        if len(strays):
            rows, quotable = listing(strays.index, most=5), _quotable(strays)
            quoted = f" ({listing(map(repr, quotable))})" if quotable else ""
            raise InputError(
                f"{self._where(place)} holds text where numbers belong{quoted}, in "
                f"{'row' if len(strays) == 1 else 'rows'} {rows}. Correct the file, give each a "
                "number under 'recode', or declare what means missing under 'missing_values'"
                f"{remedy}. {example('missing_values', {name: quotable or ['THE TEXT']})}",
                private=f"The first in '{name}' is '{strays.iloc[0][:40]}'.",
            )
        undeclared = self.undeclared(place, numbers)
        if not self.origin(place).is_derived and place not in self.table.unsummarized:
            self.warn(place, column_checks.far_codes(name, undeclared))
        if labels := self.table.value_labels.get(place):
            held = set(map(number_text, undeclared.dropna().unique()))
            self.warn(place, column_checks.labelled_codes(name, held, labels))
        cells = self.cells(place)
        may_list = cells.dtype.kind not in "fiu" and cells.str.contains(",", regex=False).any()
        if may_list and place not in self._numeric:
            self.warn(place, column_checks.ticked_boxes(name, self.ids(place)[numbers.notna()]))
        return numbers

    def undeclared(self, place: int, numbers: pd.Series) -> pd.Series:
        """Return a column's numbers but for those that `not_missing` vouches for."""
        if kept := self.kept(place):
            return numbers[~numbers.isin(parse_numbers(pd.Series(kept, dtype="str"), "."))]
        return numbers

    def _beyond_limits(self, place: int, beyond: pd.Series, others: pd.Series) -> str:
        """Such a result is known to be low or high, so declaring it missing would bias the rest."""
        name = self.table.headers[place]
        values = {text: column_checks.usual_value(text) for text in beyond.unique()[:MOST_CODES]}
        message = (
            f"{self._where(place)} holds text where numbers belong ({listing(map(repr, values))}), "
            f"in {counted(len(beyond), 'row')} ({listing(beyond.index, 5)}). Those are results "
            "beyond a limit of measurement, and not missing ones. Give each a number under "
            f"'recode', such as half of a lower limit. {example('recode', {name: values})}"
        )
        if len(others):
            declared = example("missing_values", {name: _quotable(others) or ["THE TEXT"]})
            message += f"\nIt holds other text in row {listing(others.index, 5)}. {declared}"
        return message

    def has_numbers(self, place: int) -> bool:
        if self.cells(place).dtype.kind in "fiu" or self.plain(place) is not None:
            return True
        text = self.text(place).dropna()
        if text.empty or re.fullmatch(NUMBER["."], text.iloc[0]):  # which usually settles it
            return True
        return any(text.drop_duplicates().str.fullmatch(each).any() for each in NUMBER.values())

    def is_category(self, place: int) -> bool:
        """Say whether a column is declared or stored as categories, labelled, or has no number."""
        if self.is_declared(place):
            return place not in self._numeric
        if labelled := self.table.value_labels.get(place):
            return bool(is_among(self.text(place).dropna(), labelled).all())
        stored_as = self.table.types.get(place)
        if stored_as == "category":
            return True
        if stored_as == "text":
            codes = self.text(place).dropna().drop_duplicates()
            are_few = 0 < len(codes) <= MOST_CODES or codes.str.match(r"0\d").any()
            if are_few and codes.str.fullmatch(r"\d+").all():
                return True
        return not self.has_numbers(place)

    def categories(self, place: int) -> pd.Series:
        """Return labels, with a warning of any that may mean something else."""
        labels, name = self.labels(place), self.table.headers[place]
        levels, kept = list(labels.dropna().unique()), set(map(folded, self.kept(place)))
        self.warn(
            place, column_checks.null_category(name, [v for v in levels if folded(v) not in kept])
        )
        if "na" not in kept | set(map(folded, self.codes(place))):
            self.warn(place, column_checks.na_among_codes(name, as_text(self.cells(place)), levels))
        for label, codes in self.shared_labels(place).items():
            apart = example("recode", {name: {code: f"{label} {code}" for code in codes}})
            doubt = f"has the one label '{label}' for the codes {listing(codes)}, which are pooled."
            remedy = f"Name them under 'recode', alike or apart. {apart}"
            self.warn(place, Caution("shared_label", doubt, remedy, "recode"))
        return labels

    def shared_labels(self, place: int) -> dict[str, list[str]]:
        """Return each label that several of the codes in use have."""
        labelled = self.table.value_labels.get(place, {})
        held = set(map(label_key, self.text(place).dropna().unique())) if labelled else set()
        by_label: dict[str, list[str]] = {}
        for code, label in labelled.items():
            if label_key(code) in held:
                by_label.setdefault(label_key(label), []).append(code)
        return {labelled[codes[0]]: codes for codes in by_label.values() if len(codes) > 1}

    def covariate(self, place: int) -> pd.Series:
        name = self.table.headers[place]
        if self.is_category(place):
            values = self.categories(place)
            self._check_categories(place, values)
        else:
            values = self.numbers(place, ", or list the column under 'categorical'")
            if (
                self.table.types.get(place) == "text"
                and not self.is_declared(place)
                and values.count()
            ):
                doubt = "is stored as text, but is read as numbers."
                remedy = f"List it under 'numeric' or 'categorical'. {example('numeric', [name])}"
                self.warn(place, Caution("column_type", doubt, remedy, "numeric"))
        if values.nunique() == 1:
            self.warn(place, column_checks.flag_or_blank(name, self.text(place)))
        return values

    def _check_categories(self, place: int, labels: pd.Series) -> None:
        where, name = self._where(place), self.table.headers[place]
        levels, n = labels.dropna().drop_duplicates(), labels.count()
        remedy = f"or leave it out with 'exclude'. {example('exclude', [name])}"
        is_settled = self.is_declared(place) or place in self.table.value_labels
        if len(levels) and not is_settled and self.table.types.get(place) != "category":
            if np.mean([bool(DATE.fullmatch(level)) for level in levels]) > 0.5:
                raise InputError(
                    f"{where} holds dates. Make it a number with days_between under 'derive', list "
                    f"it under 'categorical', {remedy}"
                )
            if (
                len(levels) > 10
                and levels.str.fullmatch(WITH_UNIT).all()
                and not self.has_numbers(place)
            ):
                raise InputError(
                    f"{where} holds numbers with units. Read them with 'number' under 'derive', "
                    f"{remedy}"
                )
            if len(levels) > max(12, n / 2) or levels.str.len().max() > LONGEST_CATEGORY:
                raise InputError(
                    f"{where} looks like free text or an id: it has {len(levels):,} different "
                    f"values in {counted(n, 'row')}. List it under 'categorical' if those are "
                    f"categories, {remedy}"
                )
            self.warn(place, column_checks.one_unit(name, list(levels)))
        if len(levels) > limits.CATEGORIES:
            raise InputError(
                f"{where} has {len(levels):,} categories, and the limit is {limits.CATEGORIES}. "
                f"Group them, {remedy}"
            )

    def parsed(self, place: int) -> tuple[pd.Series, pd.Series]:
        """Return a column's numbers, and the cells that are neither numbers nor blank."""
        cells, declared = self.cells(place), self._codes_to_blank(place)
        if cells.dtype.kind in "fiu" and not declared and not np.isinf(cells).any():
            self.n_coded[place] = self.table.n_coded.get(place, 0)
            return cells.astype(np.float64), cells.iloc[:0]
        if (plain := self.plain(place)) is not None:
            self.n_coded[place] = self.table.n_coded.get(place, 0)
            return plain, cells.iloc[:0]
        # Codes that are numbers match by value, since 99.000 may be 99 or 99,000.
        codes = pd.Series([label_key(code) for code in declared], dtype="str")
        values = parse_numbers(codes, ".")
        text = self._without(place, list(codes[values.isna()]))
        numbers = parse_numbers(
            text, "." if cells.dtype.kind in "fiu" else self.decimal_mark(place, text)
        )
        coded = numbers.isin(values.dropna())
        self.n_coded[place] += int(coded.sum())
        return numbers.mask(coded), text[numbers.isna() & text.notna()]

    def plain(self, place: int) -> pd.Series | None:
        """Return a column of text as numbers, if no key and no notation bears on it."""
        cells = self.cells(place)
        has_keys = (
            self._codes_to_blank(place) or self.kept(place) or self.origin(place).decimal == ","
        )
        if has_keys or cells.dtype.kind in "fiu":
            return None
        whole = self.table.cells[place].array
        if place not in self._plain or self._plain[place][0] is not whole:
            self._plain[place] = whole, plain_numbers(cells)
        return self._plain[place][1]

    def decimal_mark(self, place: int, text: pd.Series) -> str:
        """Return a column's decimal mark, from the config, the column or the rest of the file."""
        origin = self.origin(place)
        if origin.decimal:
            return origin.decimal
        marked = text[text.str.contains(r"[.,]", na=False)]
        if marked.empty or (own := decimal_marks(marked)) == {"."}:
            return "."
        marked = marked[marked.str.fullmatch(f"{NUMBER['.']}|{NUMBER[',']}")]
        if marked.empty:
            return "."
        file_marks = self._file_marks(origin.file) | own
        if len(file_marks) == 1:
            return next(iter(file_marks))
        if (
            origin.file.point_by_default
            and not marked.str.contains(",").any()
            and "," not in file_marks
        ):
            return "."
        if boxes := column_checks.ticked_boxes(self.table.headers[place], text):
            raise InputError(f"{self._where(place)} {boxes.text}")
        cause = "the file uses both decimal marks" if file_marks else "nothing shows which"
        raise InputError(
            f"{self._where(place)} holds '{marked.iloc[0]}' in row {marked.index[0]}. Its mark "
            f"could be a decimal or a thousands separator, and {cause}. Set 'decimal' to \".\" "
            f'or ",". {example("decimal", ",")}'
        )

    def origin(self, place: int) -> Origin:
        return self.table.origins.get(place) or Origin(
            self._where(place), self.table, self._decimal
        )

    def _file_marks(self, file: Table) -> set[str]:
        if id(file) not in self._marks:
            own = [cells for place, cells in file.cells.items() if place not in file.origins]
            texts = [cells for cells in own if cells.dtype.kind not in "fiu"]
            # A list of ticked boxes says nothing of how the file's numbers are written.
            texts = [t for t in texts if not column_checks.ticked_boxes("", without_blanks(t))]
            self._marks[id(file)] = set().union(*map(decimal_marks, texts))
        return self._marks[id(file)]

    def _where(self, place: int) -> str:
        return self.table.describe(place)


def _number_hint(name: str) -> str:
    derived = example("derive", {"amount": f"number(`{name}`)"})
    return f"Read them with 'number' under 'derive', and use that column. {derived}"


def naming_known_columns(table: Table, keys: Keys, problems: Problems) -> Keys:
    """Return the keys without entries that name no column, so that those hide no other problem."""
    changes: dict[str, object] = {}
    for key in ("categorical", "numeric"):
        changes[key] = known_entries(table, getattr(keys, key), key, problems)
    for key in ("missing_values", "not_missing"):
        if isinstance(declared := getattr(keys, key), dict):
            named = [entry for entry, values in declared.items() if values]
            known = known_entries(table, named, key, problems)
            changes[key] = {entry: declared[entry] for entry in known}
    return keys.model_copy(update=changes)


def known_entries(table: Table, entries: list[str], key: str, problems: Problems) -> list[str]:
    known = []
    for entry in entries:
        with problems.gathering():
            if entry != "*":
                table.select([entry], key)
            known.append(entry)
    return known


def _by_place(
    table: Table, declared: list[str] | Mapping[str, list[str]], key: str
) -> dict[int, list[str]]:
    by_column = declared if isinstance(declared, Mapping) else {"*": declared}
    found: dict[int, list[str]] = {}
    for entry, values in by_column.items():
        if not values:
            continue
        places = range(len(table.headers)) if entry == "*" else table.select([entry], key)
        for place in places:
            found.setdefault(place, []).extend(values)
    return found


def _quotable(strays: pd.Series) -> list[str]:
    """Return short strays such as <5, unless they are so varied that they could be ids."""
    distinct = [value for value in strays.unique() if len(value) <= 8]
    return distinct if len(distinct) <= 5 else []
