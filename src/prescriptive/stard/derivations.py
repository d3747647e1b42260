"""From the raw values of a codebook entry to one number a patient."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats
from prescriptive.stard.archive import parse_codes
from prescriptive.stard.codebook import OVER_VISITS, WITH_CODES, Entry
from prescriptive.tables.values import label_key

# In order of trial, since "some graduate school" is no master's, and "some college" no degree.
DEGREES = {
    r"^other": np.nan,
    r"master.* (or|and) (higher|above|more|doctor)": 6,
    r"(some|part).* (post-?)?graduate|graduate.*(no|without).* degree|graduate (work|stud)": 5,
    r"doctor|professional|ph\.?d|\bm\.?d\b": 7,
    r"master|graduate school|post-?graduate": 6,
    r"associate": 4,
    r"(some|part).* (college|university)|(college|university).*(no|without).* degree": 2,
    r"diploma ?(or|/) ?ged|high school ?(or|/) ?ged": 2,
    r"\bged\b|equivalen": 3,
    r"\bnone\b|less than|\bunder\b|no (degree|diploma)": 1,
    r"(some|part).* high school|(eighth|8th) grade": 1,
    r"high school": 2,
    r"college|bachelor|university": 5,
}
# The data dictionary's codes, which are not in order of schooling. 14 is "other".
DEGREE_CODES = {
    1: 1,
    2: 1,
    10: 1,
    15: 1,
    3: 2,
    4: 2,
    11: 2,
    5: 4,
    6: 5,
    7: 5,
    9: 5,
    12: 5,
    8: 6,
    13: 6,
}


@dataclass
class Derived:
    values: pd.Series  # by patient
    missing_codes: int
    out_of_range: int
    unreadable: list[str]


@dataclass(frozen=True)
class Element:
    """One raw column, cleaned. Its few distinct texts are judged once, and looked up by row."""

    numbers: Floats
    hits: Flags  # the rows that hold what an indicator or a count looks for
    n_coded: int
    n_impossible: int
    unreadable: list[str]


def derive(entry: Entry, rows: pd.DataFrame) -> Derived:
    """Apply an entry to rows indexed by patient: one each, or their visits in order.

    A column ``fallback`` holds numbers to use where the raw value gives none.
    """
    blank = pd.Series(np.nan, rows.index)
    elements = [_cleaned(entry, rows.get(name, blank)) for name in entry.element]
    combined = _combined(entry, elements, rows)
    if "fallback" in rows:
        combined = np.where(np.isnan(combined), rows["fallback"], combined)
    values = pd.Series(combined, rows.index)
    if entry.derivation in OVER_VISITS:
        values = _over_visits(entry.derivation, values, rows["week"])
    derived = values.to_numpy()
    outside = (derived < entry.valid_min) | (derived > entry.valid_max)
    return Derived(
        values=pd.Series(np.where(outside, np.nan, derived), values.index),
        missing_codes=sum(element.n_coded for element in elements),
        out_of_range=sum(element.n_impossible for element in elements) + int(outside.sum()),
        unreadable=sorted({text[:30] for element in elements for text in element.unreadable}),
    )


def _cleaned(entry: Entry, cells: pd.Series) -> Element:
    places, found = pd.factorize(cells)  # a blank's place is -1, the last
    found = found.tolist()
    missing_codes = {label_key(code) for code in entry.missing_codes}
    coded = np.array([label_key(str(text)) in missing_codes for text in found] + [False])
    texts = [None if is_code else str(text) for text, is_code in zip(found, coded, strict=False)]
    texts.append("0" if entry.blank_means == "0" else None)
    is_filled = np.array([text is not None for text in texts])

    numbers = _numbers(entry, texts)
    sought: list[str] = []
    if choice := WITH_CODES.fullmatch(entry.derivation):
        if " of code " in entry.derivation:
            sought = choice[2].split(" or ")
        else:  # any words are an answer
            sought = [choice[2]]
            numbers = np.where(is_filled & ~(numbers < 0), 1.0, np.nan)
    keys = {label_key(text) for text in sought}
    hits = np.array([text is not None and label_key(text) in keys for text in texts])
    unreadable = is_filled & np.isnan(numbers)
    if entry.derivation.startswith("degree rank"):
        is_other = np.array([label_key(text or "").startswith(("14", "other")) for text in texts])
        unreadable, coded = unreadable & ~is_other, coded | is_other
    if entry.derivation == "mean with negatives as 0":
        numbers = numbers.clip(min=0)
    impossible = _is_impossible(entry, numbers)
    return Element(
        numbers=np.where(impossible, np.nan, numbers)[places],
        hits=hits[places],
        n_coded=int(coded[places].sum()),
        n_impossible=int((impossible | unreadable)[places].sum()),
        unreadable=[str(texts[place]) for place in np.unique(places) if unreadable[place]],
    )


def _numbers(entry: Entry, texts: list[str | None]) -> Floats:
    numbers = parse_codes(texts)
    if entry.derivation == "degree rank by the dictionary's codes":
        numbers = np.array([DEGREE_CODES.get(code, np.nan) for code in numbers.tolist()], float)
    if entry.derivation.startswith("degree rank"):
        for k, text in enumerate(texts):
            if text is not None and np.isnan(numbers[k]):
                ranks = (rank for words, rank in DEGREES.items() if re.search(words, text.lower()))
                numbers[k] = next(ranks, np.nan)
    return numbers


def _is_impossible(entry: Entry, numbers: Floats) -> Flags:
    # The original negative codes can survive where the dictionary lists none.
    may_be_negative = entry.valid_min < 0 and entry.derivation in ("as is", "mean", "sum")
    impossible = np.zeros(len(numbers), np.bool_) if may_be_negative else numbers < 0
    if entry.derivation.startswith("mean"):
        impossible |= (numbers < entry.valid_min) | (numbers > entry.valid_max)
    elif entry.structure == "qids01":
        impossible |= numbers > entry.valid_max
    return impossible


def _combined(entry: Entry, elements: list[Element], rows: pd.DataFrame) -> Floats:
    numbers = np.array([element.numbers for element in elements])
    if WITH_CODES.fullmatch(entry.derivation):
        n_hits = np.sum([element.hits for element in elements], axis=0)
        return np.where(np.isnan(numbers).any(axis=0), np.nan, n_hits)
    if entry.derivation == "sum":
        return numbers.sum(axis=0)
    if entry.derivation == "qids total":
        return rows["total"].to_numpy(float)
    if entry.derivation == "first minus second":
        return numbers[0] - numbers[1]
    if entry.derivation == "divide by 12":
        return numbers[0] / 12
    return numbers[0]


def _over_visits(derivation: str, values: pd.Series, weeks: pd.Series) -> pd.Series:
    visits = pd.DataFrame({"value": values.to_numpy(), "week": weeks.to_numpy()}, values.index)
    by_patient = visits.dropna().groupby(level=0)
    if derivation != "slope":
        return by_patient["value"].mean()
    change = by_patient.last() - by_patient.first()
    return (change["value"] / change["week"]).where(change["week"] >= 1 - 1e-9)
