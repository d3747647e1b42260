"""A check that the arms do not differ at baseline by far more than randomization allows."""

from collections.abc import Collection
from statistics import NormalDist

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.cautions import Caution
from prescriptive.errors import listing
from prescriptive.stats.units import Units
from prescriptive.trial.account import Decision
from prescriptive.trial.parts import cluster_numbers, propensity_column

LEVEL = 0.002  # for all the columns together. The covariates and the strata each have this much
CAUSES = (
    "If it was measured after treatment began, list it under 'exclude'. If the probabilities of "
    "assignment differed between studies or strata, name their column under 'study', or give the "
    "probabilities under 'propensity'. If the arms were not randomized, write 'propensity: "
    "estimated'."
)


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
    studies = people.get("study", pd.Series("", people.index))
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


def _centred(values: pd.Series, studies: pd.Series) -> Floats:
    """Return a number's ranks, which no outlier can lead, or a flag for each category."""
    if values.dtype.kind in "fiub":
        frame = values.rank().to_frame()
    else:
        frame = pd.get_dummies(values, dtype=float, drop_first=values.nunique() == 2)
        frame = frame.mask(values.isna(), axis=0)
    means = frame.groupby(studies).transform("mean") if studies.nunique() > 1 else frame.mean()
    return np.nan_to_num((frame - means).to_numpy(float).T)


def _largest_z(
    x: Floats, received: np.ndarray, probability: Floats, units: Units, is_whole: bool
) -> float:
    scores = units.sums(x * (received - probability))
    spread = x * np.sqrt(probability * (1 - probability))
    expected = (units.sums(spread) if is_whole else spread) ** 2
    # The larger of two variances, since either alone is too small for a rare category.
    variances = np.maximum(expected.sum(axis=1), (scores**2).sum(axis=1))
    return float((np.abs(scores.sum(axis=1)) / np.sqrt(variances + 1e-12)).max(initial=0))
