"""Warnings that censoring may mislead: when it is heavy, or depends on the covariates."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.errors import counted, listing
from prescriptive.trial.cautions import FEW_EVENTS
from prescriptive.trial.censored import Censored, follow_up
from prescriptive.trial.kaplan_meier import KaplanMeier

LEAST_FOLLOWED = 0.2  # the chance of staying uncensored to the horizon
FEWEST_CENSORED = 10  # in an arm, for its censoring to be tested
LEVEL = 0.01  # over all the covariates together


def thin_follow_up(outcome: Censored, arm: Ints, arms: Sequence[Hashable]) -> list[str]:
    time, happened = follow_up(outcome)
    warnings = []
    for a, label in enumerate(arms):
        curve = KaplanMeier.of(time[arm == a], happened[arm == a])
        is_thin = (curve.uncensored < LEAST_FOLLOWED) & (curve.times < outcome.horizon)
        if is_thin.any():
            warnings.append(
                f"Censoring is heavy in arm {label}: the chance of being followed to the horizon "
                f"is {curve.uncensored[is_thin][-1]:.0%}, so a few patients stand for many. "
                f"Consider a 'horizon' of {curve.times[is_thin][0]:g} or less."
            )
        if (n_events := int(curve.events.sum())) < FEW_EVENTS:
            warnings.append(
                f"In arm {label}, only {counted(n_events, 'patient')} had the event by the "
                "horizon. That is too few to tell whom it helps, and intervals may be too narrow."
            )
    return warnings


def dependent_censoring(
    outcome: Censored, arm: Ints, covariates: pd.DataFrame, clusters: Ints | None
) -> list[str]:
    """Test each covariate against the hazard of censoring in each arm, by a log-rank score."""
    from scipy.special import chdtrc  # slow to import, and needed for times only

    time, happened = follow_up(outcome)
    censored = ~happened & (time < outcome.horizon)
    tested = [arm == a for a in np.unique(arm) if censored[arm == a].sum() >= FEWEST_CENSORED]
    if not tested:
        return []
    units = np.arange(len(arm)) if clusters is None else clusters
    expected = np.zeros(len(arm))
    for own in tested:
        expected[own] = _expected_censoring(time[own], happened[own], outcome.horizon)
    p_values = {}
    for name, values in covariates.items():
        columns = _columns(values)
        chi_squares = [
            sum(_chi_square(x[own], censored[own], expected[own], units[own]) for own in tested)
            for x in columns
        ]
        p_values[name] = len(columns) * chdtrc(len(tested), max(chi_squares, default=0))
    found = [n for n, p in p_values.items() if p * len(p_values) < LEVEL and covariates[n].count()]
    if not found:
        return []
    names = listing((f"'{name}'" for name in sorted(found, key=lambda name: p_values[name])), 4)
    return [
        f"Censoring depends on the covariates: within an arm, it varies with {names}. The "
        "estimates assume that it does not, and may be biased if the outcome varies with them too. "
        "An earlier 'horizon' leaves less censoring."
    ]


def _expected_censoring(time: Floats, happened: Flags, horizon: float) -> Floats:
    """Return the hazard of censoring that each patient ran."""
    curve = KaplanMeier.of(time, happened)
    hazard = np.append(0, np.cumsum(curve.censoring_hazard * (curve.times < horizon)))
    return hazard[np.searchsorted(curve.times, time) + ~happened]


def _columns(values: pd.Series) -> Floats:
    """Return a number's ranks, which no outlier can lead, or a flag for each category."""
    if values.dtype.kind in "fiub":
        return values.rank(pct=True).fillna(0.5).to_numpy(float)[None]
    return pd.get_dummies(values).to_numpy(float).T


def _chi_square(x: Floats, censored: Flags, expected: Floats, units: Ints) -> float:
    x = x - np.average(x, weights=expected)
    scores = np.bincount(units, x * (censored - expected))
    # The larger of two variances, since either alone is too small for a rare flag.
    variance = max(expected @ x**2, scores @ scores)
    return float(scores.sum() ** 2 / variance) if variance > 1e-12 else 0.0
