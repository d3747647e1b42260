"""Censoring that depends on the covariates: seeing it, and strata within which it hardly does.

Each arm is cut by its patients' hazard of being censored. Its figure is then the mean of the
strata's own Kaplan-Meier figures, weighted by their sizes (Murray & Tsiatis 1996).
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.stats.dependence import Losses
from prescriptive.stats.ridge import coded, standardized
from prescriptive.stats.survival import FollowUp, KaplanMeier, cox

LEVEL = 0.05  # over all the covariates together
JOINING = 0.05  # for each further covariate, once censoring is seen to depend on one
FEWEST_CENSORED = 10  # in an arm, for its censoring to be tested
CENSORED_PER_COVARIATE = 5
PATIENTS_PER_STRATUM, FEWEST_IN_A_STRATUM, MOST_STRATA = 30, 10, 20
# The share still without an event when a stratum's follow-up ends, times the share of time left.
MOST_UNSEEN = 0.05


def censoring_depends_on(
    followed: FollowUp, cells: Ints, covariates: pd.DataFrame, clusters: Ints | None
) -> list[str]:
    """Name the covariates that bear on censoring within the ``cells``, the clearest first."""
    tested = _with_enough_censored(followed, cells)
    if not tested or covariates.empty:
        return []
    expected = np.zeros(len(cells))
    for own in tested:
        expected[own] = _expected_censoring(followed.among(own))
    units = np.arange(len(cells)) if clusters is None else clusters
    losses = Losses(tested, followed.censored - expected, expected, units)
    p_values = {}
    for name, values in covariates.items():
        if len(columns := _ranked(values)):
            p_values[name] = len(columns) * losses.p_values(columns).min()
    if min(p_values.values(), default=1) * len(p_values) >= LEVEL:
        return []
    most = sum(followed.censored[own].sum() for own in tested) // len(tested)
    joining = min(JOINING, 0.5 / len(p_values))  # or many covariates would fill it with noise
    found = sorted(
        (name for name in p_values if p_values[name] < joining), key=p_values.__getitem__
    )
    return found[: most // CENSORED_PER_COVARIATE]


def censoring_strata(followed: FollowUp, cells: Ints, covariates: pd.DataFrame) -> Ints:
    """Number strata within the ``cells``, in each of which the hazard of censoring is alike."""
    x, strata = standardized(coded(covariates)), np.zeros(len(cells), np.int64)
    for own in _with_enough_censored(followed, cells):
        cell = followed.among(own)
        design = np.column_stack([np.ones(own.sum()), x[own]])
        fit = cox(design, replace(cell, happened=cell.censored), np.ones(own.sum()))
        strata[own] = _merged(_cut(design @ fit.coefficients), cell)
    return np.unique(cells * MOST_STRATA + strata, return_inverse=True)[1]


def _with_enough_censored(followed: FollowUp, cells: Ints) -> list[Flags]:
    each = [cells == cell for cell in np.unique(cells)]
    return [own for own in each if followed.censored[own].sum() >= FEWEST_CENSORED]


def _expected_censoring(followed: FollowUp) -> Floats:
    """Return the hazard of censoring that each patient ran."""
    curve = KaplanMeier.of(followed.time, followed.ended)
    hazard = np.append(0, np.cumsum(curve.censoring_hazard * (curve.times < followed.horizon)))
    return hazard[np.searchsorted(curve.times, followed.time) + ~followed.ended]


def _ranked(values: pd.Series) -> Floats:
    """Return a number's ranks, which no outlier can lead, or a flag for each category."""
    if values.dtype.kind in "fiub":
        return np.asarray(values.rank(pct=True).fillna(0.5), np.float64)[None]
    return np.asarray(pd.get_dummies(values), np.float64).T


def _cut(log_hazards: Floats) -> Ints:
    """Cut halfway between equal sizes and equal widths, so that a gap tends to get a cut."""
    log_hazards = log_hazards.round(9)
    n_strata = int(np.clip(len(log_hazards) // PATIENTS_PER_STRATUM, 2, MOST_STRATA))
    along = (log_hazards - log_hazards.min()) / (np.ptp(log_hazards) or 1)
    ranks = pd.Series(log_hazards).rank(pct=True).to_numpy()
    return np.asarray(((along + ranks) / 2 * n_strata).astype(np.int64).clip(max=n_strata - 1))


def _merged(strata: Ints, followed: FollowUp) -> Ints:
    """Join each stratum that cannot give a figure to the next that is less often censored."""
    strata, present = strata.copy(), np.unique(strata)
    for lower, higher in reversed(list(pairwise(present))):
        if not _gives_a_figure(followed.among(strata == higher)):
            strata[strata == higher] = lower
    while len(present := np.unique(strata)) > 1:
        if _gives_a_figure(followed.among(strata == present[0])):
            break
        strata[strata == present[0]] = present[1]
    return strata


def _gives_a_figure(followed: FollowUp) -> bool:
    curve = KaplanMeier.of(followed.time, followed.ended)
    unseen = curve.event_free[-1] * (1 - curve.times[-1] / followed.horizon)
    return bool(len(followed.time) >= FEWEST_IN_A_STRATUM and unseen <= MOST_UNSEEN)
