"""Columns that say nothing new: copies of another, and totals of others."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.cautions import Caution
from prescriptive.errors import listing
from prescriptive.trial.account import Redundancy

UNEXPLAINED = 1e-4  # share of a column's variance; enough to allow for rounding
SPARE_PATIENTS = 20  # beyond the number of columns, so that chance cannot give an exact fit
WINDOW = 400  # the most columns searched together for a total
FEWEST_UNUSUAL = 5  # patients off a column's commonest value; fewer can agree by chance


def redundancies(covariates: pd.DataFrame) -> list[Redundancy]:
    """Name each copy, and each total. A rule may use either side, so neither is dropped."""
    found, originals = [], dict[bytes, str]()
    for name, column in covariates.items():
        if not varies(column):
            continue
        original = originals.setdefault(_pattern(column), name)
        if original != name:
            sentence = f"'{name}' is a copy of '{original}', up to its scale or coding."
            found.append(Redundancy(names=[name, original], sentence=sentence))
    numbers = covariates[list(originals.values())].select_dtypes("number")
    for total, parts, is_sum in _totals(numbers):
        quoted = listing(f"'{part}'" for part in parts)
        relation = "is the total of" if is_sum else "can be computed from"
        if len(parts) == 1:
            relation, quoted = "is a copy of", f"{quoted}, up to its scale or coding"
        found.append(Redundancy(names=[total, *parts], sentence=f"'{total}' {relation} {quoted}."))
    return found


def leaks(covariates: pd.DataFrame, arm: pd.Series, outcome: pd.Series) -> list[Caution]:
    """Warn of covariates that give away the arm or the outcome."""
    doubts: dict[tuple[str, ...], str] = {}
    copied = {_pattern(arm): "the treatment", _pattern(outcome): "the outcome"}
    for name, column in covariates.items():
        if varies(column) and (role := copied.get(_pattern(column))):
            doubts[(name,)] = f"Covariate '{name}' is a copy of {role}."
    numbers = covariates.select_dtypes("number").assign(**{"": outcome})  # no column is nameless
    for total, parts, _ in [] if doubts else _totals(numbers, only_last=True):
        names = tuple(name for name in [total, *parts] if name)
        doubts[names] = f"The outcome can be computed from {listing(map(repr, names))}."
    remedy = "A covariate must be known before treatment: check that, and see 'exclude'."
    return [
        Caution("after_treatment", doubt, remedy, "exclude", names)
        for names, doubt in doubts.items()
    ]


def varies(column: pd.Series) -> bool:
    places, _ = pd.factorize(column)
    counts = np.bincount(places[places >= 0], minlength=1)
    return bool(counts.sum() - counts.max() >= FEWEST_UNUSUAL)


def _pattern(column: pd.Series) -> bytes:
    """Return what stays the same when categories are renamed, or a number is rescaled."""
    places, values = pd.factorize(column)
    if column.dtype.kind != "f" or len(values) <= 2:
        return places.tobytes()
    scaled = (column.to_numpy() - values[0]) / (values[1] - values[0])
    return np.nan_to_num(scaled.round(6) + 0.0, nan=np.inf).tobytes()


def _totals(numbers: pd.DataFrame, only_last: bool = False) -> list[tuple[str, list[str], bool]]:
    """Return each exact linear relation: a column, its parts, and whether it is their plain sum."""
    x, names = numbers.to_numpy(float).T, list(numbers)
    found: dict[frozenset[int], tuple[str, list[str], bool]] = {}
    for window in _windows(np.isnan(x[:-1] if only_last else x)):
        places = [*window, len(x) - 1] if only_last else list(window)
        own = x[places]
        for weights in _relations(own[:, ~np.isnan(own).any(axis=0)]):
            members = [places[k] for k in np.flatnonzero(weights)]
            if only_last and len(x) - 1 not in members:
                continue
            weights = weights[weights != 0]
            # A total is the one member whose sign differs from the others'.
            alone = [
                k for k, w in enumerate(weights) if (np.sign(weights) == np.sign(w)).sum() == 1
            ]
            total = alone[-1] if alone else len(members) - 1
            is_sum = bool(alone) and np.allclose(np.abs(weights), abs(weights[total]), rtol=0.01)
            parts = [names[j] for j in members if j != members[total]]
            found.setdefault(frozenset(members), (names[members[total]], parts, is_sum))
    return list(found.values())


def _windows(blank: np.ndarray) -> Iterator[range]:
    """Yield overlapping runs of columns, each as long as its complete rows can bear."""
    first = 0
    while first < len(blank):
        n_complete = (~np.logical_or.accumulate(blank[first : first + WINDOW])).sum(axis=1)
        length = int((n_complete > np.arange(len(n_complete)) + SPARE_PATIENTS).sum())
        if length:
            yield range(first, first + length)
        if first + length == len(blank):
            return
        first += max(1, length // 2)


def _relations(x: Floats) -> Iterator[Floats]:
    """Yield weights under which the rows of x add up to a constant, by Gram-Schmidt."""
    if x.shape[1] < len(x) + SPARE_PATIENTS - 1:
        return
    unusual = (x != np.median(x, axis=1, keepdims=True)).sum(axis=1)
    centred = x - x.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1)
    usable = np.flatnonzero(unusual >= FEWEST_UNUSUAL)
    z = centred[usable] / lengths[usable, None]
    gram = z @ z.T
    basis = np.zeros((len(z), len(z)))  # each orthonormal direction, as weights on the rows
    for k in range(len(z)):
        weights = -(basis @ gram[k]) @ basis
        weights[k] += 1
        unexplained = weights @ gram @ weights
        if unexplained > UNEXPLAINED:
            basis[k] = weights / np.sqrt(unexplained)
            continue
        relation = np.zeros(len(x))
        relation[usable] = np.where(np.abs(weights) > 0.02, weights / lengths[usable], 0)
        yield relation
