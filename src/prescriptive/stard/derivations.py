"""From the raw values of a codebook entry to one number a patient."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.stard.archive import to_numbers
from prescriptive.stard.codebook import OVER_VISITS, WITH_CODES, Entry
from prescriptive.tables.values import is_among

# In order of trial: "high school equivalent" is a GED, and "some college" is no degree.
DEGREES = {
    r"doctor|professional|ph\.?d|\bm\.?d\b": 7,
    r"master": 6,
    r"associate": 4,
    r"\bged\b|equivalen": 3,
    r"\bnone\b|less than|no (degree|diploma)": 1,
    r"high school|some college": 2,
    r"college|bachelor": 5,
}


@dataclass
class Derived:
    values: pd.Series  # by patient
    missing_codes: int
    out_of_range: int
    unreadable: list[str]


def derive(entry: Entry, rows: pd.DataFrame) -> Derived:
    """Apply an entry to rows indexed by patient: one each, or their visits in order.

    A column ``fallback`` holds numbers to use where the raw value gives none.
    """
    ids, rows = rows.index, rows.reset_index(drop=True)
    text = rows.reindex(columns=entry.element).astype("str")
    coded = pd.DataFrame({name: is_among(text[name], entry.missing_codes) for name in text})
    if entry.blank_means == "0":
        text = text.fillna("0")
    text = text.mask(coded)
    numbers = pd.DataFrame({name: _numbers(entry, text[name]) for name in text})
    choice = WITH_CODES.fullmatch(entry.derivation)
    in_words = choice and " of code " not in entry.derivation
    if in_words:
        numbers = text.notna().astype(float).where(text.notna() & ~(numbers < 0))
    unreadable = text.where(numbers.isna()).stack().dropna()

    if entry.derivation == "mean with negatives as 0":
        numbers = numbers.clip(lower=0)
    # The original negative codes can survive where the dictionary lists none.
    signed = entry.valid_min < 0 and entry.derivation in ("as is", "mean", "sum")
    impossible = (numbers < 0) & (not signed)
    if entry.derivation.startswith("mean"):
        impossible |= (numbers < entry.valid_min) | (numbers > entry.valid_max)
    elif entry.structure == "qids01":
        impossible |= numbers > entry.valid_max
    numbers = numbers.mask(impossible)

    if choice:
        wanted = [choice[2]] if in_words else choice[2].split(" or ")
        hits = pd.Series(sum(is_among(text[name], wanted).astype(float) for name in text))
        values = hits.where(numbers.notna().all(axis=1))
    elif entry.derivation == "sum":
        values = numbers.sum(axis=1, skipna=False)
    elif entry.derivation == "qids total":
        values = rows["total"]
    elif entry.derivation == "first minus second":
        values = numbers.iloc[:, 0] - numbers.iloc[:, 1]
    else:
        values = numbers.iloc[:, 0] / (12 if entry.derivation == "divide by 12" else 1)
    if "fallback" in rows:
        values = values.fillna(rows["fallback"])
    values = values.set_axis(ids)
    if entry.derivation in OVER_VISITS:
        values = _over_visits(entry.derivation, values, rows["week"].set_axis(ids))
    outside = (values < entry.valid_min) | (values > entry.valid_max)
    n_impossible = int(impossible.to_numpy().sum() + outside.sum()) + len(unreadable)
    found = sorted({value[:30] for value in unreadable})
    return Derived(values.mask(outside), int(coded.to_numpy().sum()), n_impossible, found)


def _numbers(entry: Entry, text: pd.Series) -> pd.Series:
    numbers = to_numbers(text)
    if entry.derivation != "degree rank":
        return numbers

    def rank(words: str) -> float:
        return next((k for p, k in DEGREES.items() if re.search(p, words.lower())), np.nan)

    return numbers.fillna(text.map(rank, na_action="ignore").astype(float))


def _over_visits(derivation: str, values: pd.Series, weeks: pd.Series) -> pd.Series:
    visits = pd.DataFrame({"value": values.to_numpy(), "week": weeks.to_numpy()}, values.index)
    by_patient = visits.dropna().groupby(level=0)
    if derivation != "slope":
        return by_patient["value"].mean()
    change = by_patient.last() - by_patient.first()
    return (change["value"] / change["week"]).where(change["week"] >= 1 - 1e-9)
