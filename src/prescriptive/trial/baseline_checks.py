"""Checks of the baseline columns: arms that differ beyond chance, copies and totals."""

from collections.abc import Collection, Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.cautions import Caution
from prescriptive.errors import listing
from prescriptive.stats.units import Units
from prescriptive.trial.account import Decision, Redundancy
from prescriptive.trial.parts import cluster_numbers, propensity_column

LEVEL = 0.002  # for all the columns together. The covariates and the strata each have this much
CAUSES = (
    "If it was measured after treatment began, list it under 'exclude'. If the probabilities of "
    "assignment differed between studies or strata, name their column under 'study', or give the "
    "probabilities under 'propensity'. If the arms were not randomized, write 'propensity: "
    "estimated'."
)
UNEXPLAINED = 1e-4  # share of a column's variance; enough to allow for rounding
SPARE_PATIENTS = 20  # beyond the number of columns, so that chance cannot give an exact fit
WINDOW = 400  # the most columns searched together for a total
FEWEST_UNUSUAL = 5  # patients off a column's commonest value; fewer can agree by chance


def unlike_arms(
    columns: pd.DataFrame, people: pd.DataFrame, decision: Decision, known: Collection[str] = ()
) -> list[Caution]:
    """``people`` are the cohort's rows. Columns that are ``known`` to be doubtful are not named."""
    if decision.propensity == "estimated" or columns.empty:
        return []
    p_values = balance_p_values(columns, people, decision)
    found = [n for n, p in p_values.items() if p * len(p_values) < LEVEL and n not in known]
    if not found:
        return []
    names = tuple(sorted(found, key=lambda name: p_values[name]))
    doubt = (
        f"The arms differ in {listing(map(repr, names), 4)} by far more than chance allows, which "
        "puts every answer in doubt. Either that was measured after treatment began, or the "
        "probabilities of assignment differed between studies or strata, or the arms were not "
        "randomized."
    )
    return [Caution("unlike_arms", doubt, CAUSES, "study", names)]


def balance_p_values(
    columns: pd.DataFrame, people: pd.DataFrame, decision: Decision
) -> dict[str, float]:
    """Test each column for a difference between the arms."""
    received = np.array([people["arm"] == arm for arm in decision.arms])
    probabilities = _probabilities(people, decision, received)
    arms = [1] if len(received) == 2 else list(range(len(received)))
    studies = pd.factorize(people.get("study", pd.Series("", people.index)))[0]
    units = Units.of(cluster_numbers(people), len(people))
    is_whole = units.have_one_arm_each(received.argmax(axis=0))
    p_values = {}
    for name, values in columns.items():
        x = _centred(values, studies)
        z = max(_largest_z(x, received[a], probabilities[a], units, is_whole) for a in arms)
        p_values[str(name)] = 2 * NormalDist().cdf(-z) * max(1, len(x)) * len(arms)
    return p_values


def _probabilities(people: pd.DataFrame, decision: Decision, received: np.ndarray) -> Floats:
    if decision.propensity in ("given", "acceptability"):
        return people[[propensity_column(0, arm) for arm in decision.arms]].to_numpy(float).T
    studies = people.get("study", pd.Series("", people.index)).to_numpy()
    return pd.DataFrame(1.0 * received.T).groupby(studies).transform("mean").to_numpy().T


def _centred(values: pd.Series, studies: Ints) -> Floats:
    """Return a number's ranks, which no outlier can lead, or a flag for each category."""
    is_known = values.notna().to_numpy()
    if values.dtype.kind in "fiub":
        x = np.nan_to_num(values.rank().to_numpy(float))[None]
    else:
        x = pd.get_dummies(values, drop_first=values.nunique() == 2).to_numpy(float).T
    members = (studies == np.arange(studies.max() + 1)[:, None]) & is_known
    means = x @ members.T / members.sum(axis=1).clip(1)
    return (x - means[:, studies]) * is_known


def _largest_z(
    x: Floats, received: np.ndarray, probability: Floats, units: Units, is_whole: bool
) -> float:
    scores = units.sums(x * (received - probability))
    spread = x * np.sqrt(probability * (1 - probability))
    expected = (units.sums(spread) if is_whole else spread) ** 2
    # The larger of two variances, since either alone is too small for a rare category.
    variances = np.maximum(expected.sum(axis=1), (scores**2).sum(axis=1))
    return float((np.abs(scores.sum(axis=1)) / np.sqrt(variances + 1e-12)).max(initial=0))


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
