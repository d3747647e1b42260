"""Warnings that a rule from elsewhere does not fit this trial, or comes from this very one."""

import numpy as np
import pandas as pd

from prescriptive.analysis.prediction import Prediction
from prescriptive.errors import counted
from prescriptive.results.rules import CategoryTerm, DecisionRule, NumberTerm, Term
from prescriptive.tables.values import is_among

MOST_OUTSIDE = 0.25  # the share of patients outside the training range
SCALE = 1.8  # the least factor between two usual units, as of Celsius and Fahrenheit
FEW_DEPARTING = 20  # patients
SAME_PATIENTS = (
    "It seems to have been learned from these same patients, or from some of them. If so, its "
    "value here is in-sample and too optimistic, and confirms nothing."
)
CONVERT = "Convert it under 'derive', and name the result under the rule's 'columns'."


def doubts(rule: DecisionRule, found: Prediction) -> list[str]:
    values = {name: part.values.dropna() for name, part in found.parts.items()}
    warnings = [SAME_PATIENTS] if _has_same_patients(rule.covariates, values) else []
    for term in rule.covariates:
        own = values[term.name]
        if isinstance(term, NumberTerm) and len(own) and _has_other_units(term, own):
            warnings.append(
                f"'{term.name}' seems to be in other units: its mean is {own.mean():.3g} here, and "
                f"was {term.imputed:.3g} where the rule was learned. {CONVERT}"
            )
        if isinstance(term, CategoryTerm) and _is_read_by_codes(term, found):
            warnings.append(
                f"'{term.name}' holds codes, which are taken to mean what they did where the rule "
                "was learned. If they do not, give them their labels under 'recode'."
            )
    for condition in found.one_sided:
        warnings.append(
            f"The condition {condition!r} is the same for every patient, as if a column were in "
            f"other units or spelt otherwise. {CONVERT}"
        )
    for name, blank in found.blanks.items():
        if blank.any():
            taken = "false" if rule.written else "the mean where the rule was learned"
            n = counted(int(blank.sum()), "patient")
            warnings.append(f"{name!r} is blank for {n}, and is taken as {taken}.")
    n_departing = len(found.chosen) - int(np.bincount(found.chosen).max())
    if n_departing == 0:
        warnings.append("It gives everyone the same arm, so it cannot beat every arm.")
    elif n_departing < FEW_DEPARTING:
        warnings.append(
            f"It gives all but {counted(n_departing, 'patient')} the same arm. Its gain rests on "
            "those few, and the interval may be too narrow."
        )
    return warnings + found.columns.warnings


def _has_other_units(term: NumberTerm, values: pd.Series) -> bool:
    low, high = term.range
    if (~values.between(low, high)).mean() > MOST_OUTSIDE:
        return True
    if values.nunique() <= 2:  # a flag that is merely rarer
        return False
    # A skewed measure can double and stay in range, or crowd into one end of it.
    is_larger = values.mean() > SCALE * term.imputed and values.max() > high
    is_smaller = values.mean() < term.imputed / SCALE and values.max() < high
    return bool(low >= 0 and (is_larger or is_smaller)) or 10 * np.ptp(values) < high - low


def _is_read_by_codes(term: CategoryTerm, found: Prediction) -> bool:
    table = found.columns.table
    labels = found.columns.labels(table.place(term.name, "the rule")).dropna()
    return bool(term.codes) and not is_among(labels, term.categories).all()


def _has_same_patients(terms: list[Term], values: dict[str, pd.Series]) -> bool:
    """A saved rule holds no patient, but its means and extremes are as good as a fingerprint."""
    if not terms or any(own.empty for own in values.values()):
        return False
    if all(_has_same_mean(term, values[term.name]) for term in terms):
        return True
    # Where hardly two patients share a value, two trials hardly share an extreme.
    shared = [
        values[term.name].isin([end]).any()
        for term in terms
        if isinstance(term, NumberTerm)
        and values[term.name].nunique() > 0.9 * len(values[term.name])
        for end in term.range
        if end % 1
    ]
    return sum(shared) >= max(2, len(shared) / 2)


def _has_same_mean(term: Term, values: pd.Series) -> bool:
    if isinstance(term, NumberTerm):
        same_range = (values.min(), values.max()) == term.range
        return same_range and bool(np.isclose(values.mean(), term.imputed, rtol=1e-9, atol=1e-12))
    return all(np.isclose((values == c).mean(), share) for c, share in term.imputed.items())
