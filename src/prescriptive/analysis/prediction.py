"""A saved rule's predictions for the rows of a table."""

from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.errors import InputError, listing
from prescriptive.results.rules import CategoryTerm, NumberTerm, Term
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import label_key


@dataclass(frozen=True)
class Contribution:
    """What one covariate adds to each patient's predictions."""

    effect: Floats  # (n_patients, n_arms)
    blank: Flags
    out_of_range: Flags


def contribution(term: Term, columns: Columns, place: int, arms: list[str]) -> Contribution:
    if isinstance(term, NumberTerm):
        return _of_number(term, columns.numbers(place).to_numpy(), arms)
    return _of_category(term, columns, place, arms)


def _of_number(term: NumberTerm, values: Floats, arms: list[str]) -> Contribution:
    blank = np.isnan(values)
    low, high = term.range
    filled = np.where(blank, term.imputed, values)
    effect = np.outer(filled, [term.slopes[arm] for arm in arms])
    for threshold in term.thresholds or []:
        effect += np.outer(filled > threshold.above, [threshold.adds[arm] for arm in arms])
    return Contribution(effect, blank, (values < low) | (values > high))


def _of_category(term: CategoryTerm, columns: Columns, place: int, arms: list[str]) -> Contribution:
    known = {label_key(category): category for category in term.categories}
    coded = {label_key(code): known.get(label_key(label)) for code, label in term.codes.items()}
    meanings = coded | known
    labels = columns.labels(place)
    values = labels.map(lambda label: meanings.get(label_key(label)), na_action="ignore")
    if len(unknown := labels[values.isna() & labels.notna()]):
        raise InputError(
            f"column '{term.name}' of {columns.table.name} holds "
            f"{listing(map(repr, unknown.unique()))} (first in row {unknown.index[0]}), but the "
            f"rule knows only {listing(map(repr, term.categories), 30)}. Recode it, or blank it."
        )
    blank = labels.isna().to_numpy()
    effect = np.zeros((len(labels), len(arms)))
    for category, share in term.imputed.items():
        slopes = [term.slopes[arm][category] for arm in arms]
        effect += np.outer(np.where(blank, share, values == category), slopes)
    return Contribution(effect, blank, np.zeros_like(blank))
