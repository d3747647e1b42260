"""The intracluster correlation, by the analysis of variance within arms."""

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.estimate import Interval
from prescriptive.stats.units import Units


def intracluster_correlation(y: Floats, arm: Ints, units: Units) -> Interval | None:
    """Return it with Searle's 95% interval. Neither is allowed below 0."""
    from scipy.special import fdtri

    n_arms, sizes = arm.max() + 1, units.sums(np.ones(len(y)))
    residuals = y - (np.bincount(arm, y) / np.bincount(arm))[arm]
    means = units.sums(residuals) / sizes
    groups = arm if units.have_one_arm_each(arm) else np.zeros_like(arm)
    df_between = units.count - (groups.max() + 1)
    df_within = len(y) - n_arms - df_between
    within = ((residuals - means[units.of_patient]) ** 2).sum()
    if min(df_between, df_within) < 1 or within <= 1e-12 * (residuals @ residuals):
        return None
    ratio = (sizes @ means**2 / df_between) / (within / df_within)
    own_sizes = np.bincount(groups, sizes[units.of_patient]) / np.bincount(groups)
    usual_size = (len(y) - own_sizes.sum()) / df_between
    ratios = ratio / np.array([1, *fdtri(df_between, df_within, [0.975, 0.025])])
    return Interval(*((ratios - 1) / (ratios - 1 + usual_size))).within(0, 1)
