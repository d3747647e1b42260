"""The value of an expression in each row.

A blank in gives a blank out, unless the answer would be the same whatever the blank stood for.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats
from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, listing
from prescriptive.formats.table import number_text
from prescriptive.tables.columns import Columns
from prescriptive.tables.expression import Column, Expression, Operation, columns_in
from prescriptive.tables.values import NUMBER, label_key, parse_numbers

# Each takes an array of shape (n_operands, n_rows).
ARITHMETIC: dict[str, Callable[[Floats], object]] = {
    "+": lambda x: x[0] + x[1],
    "-": lambda x: x[0] - x[1],
    "*": lambda x: x[0] * x[1],
    "/": lambda x: x[0] / x[1],
    "**": lambda x: x[0] ** x[1],
    "negative": lambda x: 0 - x[0],
    "<": lambda x: (x[0] < x[1]) & ~_is_equal(x[0], x[1]),
    ">": lambda x: (x[0] > x[1]) & ~_is_equal(x[0], x[1]),
    "<=": lambda x: (x[0] < x[1]) | _is_equal(x[0], x[1]),
    ">=": lambda x: (x[0] > x[1]) | _is_equal(x[0], x[1]),
    "not": lambda x: x[0] == 0,
    "abs": lambda x: np.abs(x[0]),
    "exp": lambda x: np.exp(x[0]),
    "log": lambda x: np.log(x[0]),
    "log10": lambda x: np.log10(x[0]),
    "sqrt": lambda x: np.sqrt(x[0]),
    "round": lambda x: _rounded(*x),
    "min": lambda x: x.min(axis=0),
    "max": lambda x: x.max(axis=0),
    "mean": lambda x: x.mean(axis=0),
    "sum": lambda x: x.sum(axis=0),
}
QUOTED_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)")
DATE_FORMS = ("ISO8601", "%d%b%Y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%d.%m.%Y")
# A hyphen after a letter, as in "day-7", is no sign.
PARTS = (
    r"^(?P<before>(?:[^0-9]*?[^0-9\w])??|[^0-9]*?)(?P<number>"
    r"[-+\u2212]?(?:[0-9]+(?:[., ][0-9]+)*|[.,][0-9]+))(?P<after>[^0-9]*(?:[a-zA-Z][23])?)$"
)


def _is_equal(first: Floats, second: Floats) -> np.ndarray:
    """Allow for binary fractions, in which 5.3 - 4.8 falls short of 0.5."""
    return np.isclose(first, second, rtol=1e-12, atol=0)


def _rounded(numbers: Floats, decimals: Floats | float = 0) -> Floats:
    """Round halves away from 0, as spreadsheets do, although 1.005 is stored a little short."""
    factor = 10.0 ** np.trunc(decimals)
    return np.sign(numbers) * np.floor(np.abs(numbers) * factor * (1 + 1e-15) + 0.5) / factor


def _any(truths: Floats) -> Floats:
    """Return `or` of the rows: true if one is, and otherwise blank if one is."""
    is_blank = np.isnan(truths)
    is_true = (~is_blank & (truths != 0)).any(axis=0)
    return np.where(is_true, 1.0, np.where(is_blank.any(axis=0), np.nan, 0.0))


def _all(truths: Floats) -> Floats:
    """Return `and` of the rows: false if one is, and otherwise blank if one is."""
    return np.where(
        (truths == 0).any(axis=0), 0.0, np.where(np.isnan(truths).any(axis=0), np.nan, 1.0)
    )


class Interpreter:
    def __init__(self, columns: Columns, rows: pd.Index, key: str = "derive") -> None:
        self._columns, self._rows, self._key = columns, rows, key
        self._undefined = np.zeros(len(rows), np.bool_)
        self._needed = np.ones(len(rows), np.bool_)  # the rows that take the present branch
        self.warnings: list[Caution] = []  # their subject is the expression

    def column(self, expression: Expression) -> pd.Series:
        if self._is_text(expression):
            return self._texts(expression)
        numbers = self._numbers(expression)
        if n := int((self._undefined & np.isnan(numbers)).sum()):
            doubt = (
                f"has no value in {counted(n, 'row')}, as after dividing by 0 or taking the log of "
                "0. Those count as blank."
            )
            self.warnings.append(Caution("undefined_value", doubt))
        return pd.Series(numbers, self._rows)

    def _place(self, column: Column) -> int:
        return self._columns.table.place(column.name, self._key)

    def _is_text(self, expression: Expression) -> bool:
        if isinstance(expression, Column):
            return self._columns.is_category(self._place(expression))
        if isinstance(expression, Operation) and expression.name == "if_else":
            return any(map(self._is_text, expression.operands[1:]))
        return isinstance(expression, str)

    def _texts(self, expression: Expression) -> pd.Series:
        if isinstance(expression, str):
            return pd.Series(expression or None, self._rows, dtype="str")
        if isinstance(expression, Column) and self._is_text(expression):
            return self._columns.categories(self._place(expression))
        if isinstance(expression, Operation) and self._is_text(expression):
            condition, yes, no = expression.operands
            holds = self._numbers(condition)
            return self._texts(yes).where(holds != 0, self._texts(no)).mask(np.isnan(holds))
        numbers = pd.Series(self._numbers(expression), self._rows)
        return numbers.map(number_text, na_action="ignore").astype("str")

    def _numbers(self, expression: Expression) -> Floats:
        if isinstance(expression, str) and not QUOTED_NUMBER.fullmatch(expression):
            raise InputError(f"the text '{expression}' stands where a number belongs.")
        if isinstance(expression, float | str):
            return np.full(len(self._rows), float(expression))
        if isinstance(expression, Column):
            return self._numbers_of(self._place(expression))
        name, operands = expression.name, expression.operands
        if name in ("==", "in"):
            return self._is_among(*operands)
        if name == "!=":
            return 1 - self._is_among(*operands)
        if name == "is_blank":
            return self._is_blank(*operands)
        if name == "number":
            return self._number_in(*operands)
        if name == "days_between":
            start, end = map(self.dates, operands)
            return (end - start).dt.days.to_numpy(float)
        if name == "if_else":
            holds = self._numbers(operands[0])
            yes = self._numbers_where(operands[1], np.nan_to_num(holds) != 0)
            return np.where(holds == 0, self._numbers_where(operands[2], holds == 0), yes)
        x = np.array([self._numbers(operand) for operand in operands])
        if name == "mean_known":
            return pd.DataFrame(x).mean().to_numpy()
        if name == "or":
            return _any(x)
        if name == "and":
            return _all(x)
        with np.errstate(all="ignore"):
            result = np.asarray(ARITHMETIC[name](x), np.float64)
        blank = np.isnan(x).any(axis=0)
        undefined = ~blank & ~np.isfinite(result)
        if undefined.any() and not columns_in(expression):
            raise InputError(f"its '{name}' gives a number that is too large, or none.")
        self._undefined |= undefined
        return np.where(blank | undefined, np.nan, result)

    def _numbers_where(self, expression: Expression, needed: Flags) -> Floats:
        """Return a branch of if_else. The rows that do not take it may hold text in its columns."""
        outer, self._needed = self._needed, self._needed & needed
        numbers, self._needed = self._numbers(expression), outer
        return np.where(needed, numbers, np.nan)

    def _numbers_of(self, place: int) -> Floats:
        if not self._needed.all():  # words are no fault in rows that take the other branch
            numbers, words = self._columns.parsed(place)
            if len(words) and words.index.intersection(self._rows[self._needed]).empty:
                return numbers.to_numpy()
        return self._columns.numbers(place).to_numpy()

    def _number_in(self, expression: Expression) -> Floats:
        if not isinstance(expression, Column):
            raise InputError("number takes one column in its brackets.")
        numbers, warnings = _numbers_in_text(self._columns, self._place(expression))
        self.warnings += warnings
        return numbers.to_numpy()

    def _is_blank(self, expression: Expression) -> Floats:
        if isinstance(expression, Column):
            return self._columns.text(self._place(expression)).isna().to_numpy(float)
        return self._texts(expression).isna().to_numpy(float)

    def _is_among(self, value: Expression, *others: Expression) -> Floats:
        if not any(map(self._is_text, [value, *others])):
            first, *rest = map(self._numbers, [value, *others])
            is_blank = np.isnan(first) | np.isnan(rest)
            return _any(np.where(is_blank, np.nan, _is_equal(first, np.array(rest))))
        spellings = self._spellings(value)
        truths = []
        for other in others:
            its = self._spellings(other)
            matches = np.any([own == each for own in spellings for each in its], axis=0)
            if isinstance(other, str | float) and isinstance(value, Column) and not matches.any():
                doubt = f"compares '{value.name}' with {other!r}, which it never holds."
                self.warnings.append(
                    Caution("spelling", doubt, "Check the spelling.", columns=(value.name,))
                )
            truths.append(np.where(spellings[0].isna() | its[0].isna(), np.nan, matches))
        return _any(np.array(truths))

    def _spellings(self, expression: Expression) -> list[pd.Series]:
        """Return a value as text, and a labelled column as its labels and its codes."""
        if isinstance(expression, Column) and self._has_words(place := self._place(expression)):
            texts = [self._columns.labels(place), self._columns.text(place)]
        else:
            texts = [self._texts(expression)]
        return [
            text.map({v: label_key(v) for v in text.dropna().unique()}).astype("str")
            for text in texts
        ]

    def _has_words(self, place: int) -> bool:
        """Say whether a column has value labels, or words among its numbers."""
        if place in self._columns.table.value_labels:
            return True
        return not self._columns.is_category(place) and len(self._columns.parsed(place)[1]) > 0

    def dates(self, expression: Expression) -> pd.Series:
        if isinstance(expression, Column):
            name, text = f"'{expression.name}'", self._columns.text(self._place(expression))
        else:
            name, text = "a date in it", self._texts(expression)
        whole = text.where(text.str.len() >= 8).str.replace(r"[T ]\d\d?:\d\d.*", "", regex=True)
        dates = pd.Series(pd.NaT, self._rows, dtype="datetime64[us]")
        for form in DATE_FORMS:
            dates = dates.fillna(pd.to_datetime(whole, format=form, errors="coerce"))
        if len(unread := text[dates.isna() & text.notna()]):
            raise InputError(
                f"{name} is not a whole, unambiguous date in row {listing(unread.index, 5)}. Write "
                "dates as 2021-03-31.",
                private=f"The first is '{unread.iloc[0][:40]}'.",
            )
        return dates


def _numbers_in_text(columns: Columns, place: int) -> tuple[pd.Series, list[Caution]]:
    """Return the numbers, and warnings whose subject is the expression."""
    if columns.cells(place).dtype.kind in "fiu":
        return columns.numbers(place), []
    name, text = columns.table.headers[place], columns.text(place)
    parts = text.astype(object).str.extract(PARTS).astype("str")
    after_a_letter = parts["before"].str.contains(r"[^\W\d]$", na=False)
    digits = parts["number"].mask(after_a_letter, parts["number"].str.lstrip("-."))
    digits = digits.mask(text.str.fullmatch(NUMBER["."], na=False), text)  # as in 1e-3
    numbers = parse_numbers(digits, columns.decimal_mark(place, digits))
    if len(unread := text[numbers.isna() & text.str.contains("[0-9]", na=False)]):
        raise InputError(
            f"'{name}' does not hold one plain number in row {listing(unread.index, 5)}. Give each "
            "such value a number under 'recode'.",
            private=f"The first is '{unread.iloc[0][:40]}'.",
        )

    warnings = []
    if n := int((numbers.isna() & text.notna()).sum()):
        doubt = f"is blank in {counted(n, 'row')} where '{name}' has words and no number."
        remedy = "Give those a number under 'recode', or declare them under 'missing_values'."
        warnings.append(Caution("undefined_value", doubt, remedy, "recode", (name,)))
    words = (parts["before"] + parts["after"]).dropna().str.casefold()
    units = sorted(set(words.str.replace(r"[\s.()-]+", "", regex=True)) - {""})
    # "day", "days" and "d" are one unit, but "m" and "mm", or "mg" and "mg/kg", are not.
    are_alike = len({_usual(unit) for unit in units}) <= 1
    if not are_alike or words.str.contains("[<>\u2264\u2265]").any():
        quoted = listing(map(repr, units))
        doubt = f"takes the numbers of '{name}' as alike, though they come with {quoted}."
        remedy = "Convert them with if_else, or give the odd values a number under 'recode'."
        warnings.append(Caution("mixed_units", doubt, remedy, "recode", (name,)))
    return numbers, warnings


def _usual(unit: str) -> str:
    short = {"d": "day", "h": "hour", "hr": "hour", "wk": "week", "w": "week", "mo": "month"}
    short |= {"min": "minute", "y": "year", "yr": "year"}
    singular = unit.removesuffix("s") if len(unit) > 2 else unit
    return short.get(singular, singular)
