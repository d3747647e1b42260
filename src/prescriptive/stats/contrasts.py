"""Estimates of arms against the first, with all that an interval or a joint test needs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import fdtrc

from prescriptive.array_types import Flags, Floats
from prescriptive.stats.estimate import Estimate, Method


@dataclass(frozen=True)
class Mean:
    estimate: float
    variance: float
    df: float
    influence: Floats  # each unit's part of the error
    units: Flags  # those that it is of
    n_effective: float  # the patients of equal weight who would give as precise a mean

    def welch_df(self, other: "Mean") -> float:
        """Return Welch's degrees of freedom for the difference."""
        spread = self.variance**2 / self.df + other.variance**2 / other.df
        df = (self.variance + other.variance) ** 2 / spread if spread else 1
        if (self.units & other.units).any():
            return min(df, max(self.df, other.df))
        return df


@dataclass(frozen=True)
class Contrasts:
    arms: list[int]  # those that have an estimate. The arrays follow this order
    values: Floats
    influence: Floats  # each unit's part of each error: (n_arms, n_units)
    spare: Floats  # covariance that is no unit's own, as from a model or an allowance
    df: Floats
    method: Method

    @classmethod
    def of_means(cls, means: Mapping[int, Mean], n_units: int, method: Method) -> "Contrasts":
        arms = [a for a in means if a > 0] if 0 in means else []
        spare = {a: max(0, m.variance - m.influence @ m.influence) for a, m in means.items()}
        return cls(
            arms,
            np.array([means[a].estimate - means[0].estimate for a in arms]),
            np.array([means[a].influence - means[0].influence for a in arms]).reshape(-1, n_units),
            np.diag([spare[a] for a in arms]) + spare.get(0, 0.0),
            np.array([means[a].welch_df(means[0]) for a in arms]),
            method,
        )

    @property
    def covariance(self) -> Floats:
        return self.influence @ self.influence.T + self.spare

    def only(self, arms: Sequence[int]) -> "Contrasts":
        kept = np.isin(self.arms, arms)
        return Contrasts(
            [a for a in self.arms if a in arms],
            self.values[kept],
            self.influence[kept],
            self.spare[np.ix_(kept, kept)],
            self.df[kept],
            self.method,
        )

    def estimate(self, arm: int, against: int = 0) -> Estimate:
        signs = np.array([(a == arm) - (a == against) for a in self.arms], np.float64)
        se = math.sqrt(max(float(signs @ self.covariance @ signs), 0))
        df = float(self.df[signs != 0].min())
        return Estimate(
            float(signs @ self.values), se, df if df < math.inf else None, method=self.method
        )

    def ratio(self, arm: int) -> Estimate:
        """Return an arm's ratio to the first, where the contrasts are of logarithms."""
        return replace(self.estimate(arm), is_ratio=True)


def overall_p_value(
    pairs: Mapping[tuple[int, int], Estimate], means: Sequence[Mean] = ()
) -> float | None:
    """Return Wald's test that all arms are alike. ``pairs`` has each b minus a, for a < b.

    With the arms' own ``means``, if those share no unit, it has Welch's (1951) correction for
    their variances being estimates. Otherwise it has Hotelling's.
    """
    q = max(b for _, b in pairs)
    variances = np.zeros((q + 1, q + 1))
    for (a, b), each in pairs.items():
        under_the_null = each.few_events.variance(-each.value) if each.few_events else 0
        variances[a, b] = variances[b, a] = max(each.se**2, under_the_null)
    covariance = (variances[0, 1:, None] + variances[0, 1:] - variances[1:, 1:]) / 2
    if np.linalg.eigvalsh(covariance).min() <= 1e-12 * covariance.max():
        return None
    values = np.array([pairs[0, b].value for b in range(1, q + 1)])
    wald = values @ np.linalg.solve(covariance, values)
    if means and np.sum([mean.units for mean in means], axis=0).max() == 1:
        weights = 1 / np.array([mean.variance for mean in means]).clip(1e-300)
        noise = ((1 - weights / weights.sum()) ** 2 / [mean.df for mean in means]).sum()
        divisor = q * (1 + 2 * (q - 1) * noise / (q * (q + 2)))
        return float(fdtrc(q, q * (q + 2) / (3 * noise), wald / divisor))
    df = min(each.df or 1e8 for each in pairs.values())
    return float(fdtrc(q, df - q + 1, wald * (df - q + 1) / (df * q))) if df >= q else None


def interaction_p_value(levels: Sequence[Contrasts]) -> float | None:
    """Return Wald's test that each arm's contrast is the same in all levels, if two have one."""
    levels = [level for level in levels if level.arms]
    arms = np.array([a for level in levels for a in level.arms], np.int64)
    unit = np.eye(len(arms))
    rows = [unit[k] - unit[np.argmax(arms == a)] for k, a in enumerate(arms) if a in arms[:k]]
    if not rows:
        return None
    hypothesis, influence = np.array(rows), np.vstack([level.influence for level in levels])
    covariance = influence @ influence.T + block_diag(*(level.spare for level in levels))
    of_gaps = hypothesis @ covariance @ hypothesis.T
    q = len(rows)
    if np.linalg.matrix_rank(of_gaps, hermitian=True) < q:
        return None
    precision = hypothesis.T @ np.linalg.solve(of_gaps, hypothesis)
    values = np.concatenate([level.values for level in levels])
    wald = max(0, values @ precision @ values)

    # The variances are estimates, so the statistic is referred to an F distribution.
    shares_clusters = np.sum([level.influence.any(axis=0) for level in levels], axis=0).max() > 1
    if shares_clusters:  # Hotelling
        df = float(np.median([level.df.min() for level in levels]))
        if df < q:
            return None
        return float(fdtrc(q, df - q + 1, wald * (df - q + 1) / (df * q)))
    noise, first = 1e-12, 0  # Johansen, which for two levels and two arms is Welch
    for level in levels:
        own = slice(first, first + len(level.arms))
        share = level.covariance @ precision[own, own]
        noise += (np.trace(share @ share) + np.trace(share) ** 2) / (2 * level.df.min())
        first = own.stop
    divisor = q + 2 * noise - 6 * noise / (q + 2)
    return float(fdtrc(q, min(1e8, q * (q + 2) / (3 * noise)), wald / divisor))
