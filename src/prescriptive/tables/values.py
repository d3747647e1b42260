"""What a cell's text means: a blank, a number in either notation, a date or a label."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from prescriptive.formats.table import folded, number_text

YES, NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")
BLANKS = ("", "na", "n/a", ".", "#n/a", "nan")
VISIT = re.compile("visit|week|wk|month|day|time|wave|event", re.IGNORECASE)  # a column's name
BASELINE = re.compile(r"base|screen|enrol|rand|^(pre|bl)\b|^-|(^|[^\d.])0+$", re.I)  # of a visit
# Closing punctuation, gaps that part no two numbers, hyphens within words, and a word's zeros.
NO_MEANING = re.compile(
    r"[ .,;:]+$|(?<=[^\W\d_])[ _.]*0+(?=\d)|(?<!\d)[ _]+|[ _]+(?!\d)"
    r"|(?<=[^\W\d_])-(?=[^\W\d_])"
)
_SPACES = " '\u00a0\u202f\u2019"  # between thousands, in either notation


def _number_pattern(decimal: str, thousands: str) -> str:
    whole = f"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+|[0-9]+"
    digits = f"(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return f"[-+\u2212]?(?:{digits})(?:[eE][-+]?[0-9]+)?"


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_THOUSANDS = {".": f"[,{_SPACES}]", ",": f"[.{_SPACES}]"}
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]+)?")
MAYBE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}|\d\d?:\d\d"
    rf"|\d\d?[- ]?{_MONTH}[- ,]*\d\d(?:\d\d)?|{_MONTH}\.? \d\d?,? \d{{4}}|\d+ days"
    rf"|{_MONTH}[-/ ']?(?:\d\d){{1,2}}|(?:19|20)\d\d[-/ ]?(?:{_MONTH}|[mqw]\d\d?)"
    r"|(?:19|20)\d\d[-/](?:0[1-9]|1[0-2])|\d\d?/(?:19|20)\d\d)(?:[ T:].*)?",
    re.IGNORECASE,
)


def label_key(label: str) -> str:
    """Return what is equal in 1, 1.0 and "1", in "Yes" and "yes.", or in "Week 8" and "week08"."""
    text = folded(label)
    if match := re.fullmatch(r"\+?(-?)0*([0-9]+)(?:[.,]0*)?", text):
        return match[1] + match[2]
    if re.fullmatch(r"[-+]?[0-9]*[.,][0-9]+", text):
        return number_text(float(text.replace(",", ".")))
    return NO_MEANING.sub("", text) or text


def is_among(text: pd.Series, labels: Iterable[str]) -> pd.Series:
    keys = {label_key(label) for label in labels}
    return text.isin([value for value in text.dropna().unique() if label_key(value) in keys])


def as_text(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind == "f":
        places, numbers = pd.factorize(cells)
        spellings = pd.array(list(map(number_text, numbers.tolist())), "str")
        return pd.Series(spellings.take(places, allow_fill=True), cells.index, name=cells.name)
    return cells.astype("str")


def without_blanks(text: pd.Series, but: Iterable[str] = ()) -> pd.Series:
    text, kept = text.str.strip(), set(map(folded, but))
    is_blank = text.str.lower().isin([blank for blank in BLANKS if blank not in kept])
    return text.mask(is_blank) if is_blank.any() else text


def parse_numbers(text: pd.Series, decimal: str) -> pd.Series:
    """Return the numbers that cells spell with this decimal mark, and NaN for other cells."""
    places, spellings = pd.factorize(text)
    numbers = np.full(len(spellings) + 1, np.nan)  # the last is for a blank, whose place is -1
    if len(spellings):
        is_valid = spellings.str.fullmatch(NUMBER[decimal])
        plain = spellings[is_valid].str.replace(_THOUSANDS[decimal], "", regex=True)
        plain = plain.str.replace(",", ".").str.replace("\u2212", "-")
        numbers[np.flatnonzero(is_valid)] = np.array(plain.tolist(), np.float64)
    return pd.Series(np.where(np.isfinite(numbers), numbers, np.nan)[places], text.index)


def plain_numbers(text: pd.Series) -> pd.Series | None:
    """Return a column of numbers that can be read in one way only, or None for any other.

    Most columns are such, and this is many times quicker than weighing the notations.
    """
    places, spellings = pd.factorize(text.array)
    words = spellings.to_numpy(object).tolist()
    if not all(word in ("", "NA") or PLAIN_NUMBER.fullmatch(word) for word in words):
        return None
    fractions = [word for word in words if "." in word]
    if fractions and all(map(MAYBE_THOUSANDS.fullmatch, fractions)):
        return None
    numbers = np.array(
        [np.nan if word in ("", "NA") else word for word in [*words, ""]], np.float64
    )
    return pd.Series(numbers[places], text.index)  # a blank's place is -1


def decimal_marks(text: pd.Series) -> set[str]:
    """Return the decimal marks that some cell can only be read with."""
    text = text[text.str.contains(r"[.,]", na=False)].drop_duplicates().str.strip()
    if text.empty:
        return set()
    point, comma = (text.str.fullmatch(NUMBER[mark]) for mark in ".,")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def are_with_units(text: pd.Series) -> bool:
    """Say whether every cell is a number and a short word, such as "7 days"."""
    return bool(text.str.fullmatch(r"-?[0-9]+(?:[.,][0-9]+)? ?[^0-9.,:-][^0-9]{0,11}").all())
