"""Estimates of arms against the first, with all that an interval or a joint test needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import fdtrc, stdtr

from prescriptive.array_types import Floats
from prescriptive.evaluation.groups import Mean, t_interval
from prescriptive.results.estimates import Interval


@dataclass(frozen=True)
class Contrasts:
    arms: list[int]  # those that have an estimate. The arrays follow this order
    values: Floats
    errors: Floats  # each unit's part of each error: (n_arms, n_units)
    spare: Floats  # covariance that is no unit's own, as from a model or an allowance
    freedom: Floats

    @classmethod
    def of_means(cls, means: Mapping[int, Mean], n_units: int) -> "Contrasts":
        arms = [a for a in means if a > 0] if 0 in means else []
        spare = {a: max(0, m.variance - m.errors @ m.errors) for a, m in means.items()}
        return cls(
            arms,
            np.array([means[a].estimate - means[0].estimate for a in arms]),
            np.array([means[a].errors - means[0].errors for a in arms]).reshape(-1, n_units),
            np.diag([spare[a] for a in arms]) + spare.get(0, 0.0),
            np.array([means[a].freedom_against(means[0]) for a in arms]),
        )

    @property
    def covariance(self) -> Floats:
        return self.errors @ self.errors.T + self.spare

    def only(self, arms: Sequence[int]) -> "Contrasts":
        kept = np.isin(self.arms, arms)
        return Contrasts(
            [a for a in self.arms if a in arms],
            self.values[kept],
            self.errors[kept],
            self.spare[np.ix_(kept, kept)],
            self.freedom[kept],
        )

    def interval(self, arm: int, against: int = 0) -> Interval:
        return t_interval(*self._between(arm, against))

    def ratio(self, arm: int) -> Interval:
        log = self.interval(arm)
        return Interval(*np.exp([log.estimate, log.low, log.high]).tolist())

    def p_value(self, arm: int) -> float:
        estimate, error, freedom = self._between(arm, 0)
        if error == 0:
            return float(estimate == 0)
        return float(2 * stdtr(freedom, -abs(estimate) / error))

    def _between(self, arm: int, against: int) -> tuple[float, float, float]:
        signs = np.array([(a == arm) - (a == against) for a in self.arms], np.float64)
        error = np.sqrt(max(float(signs @ self.covariance @ signs), 0))
        return float(signs @ self.values), float(error), float(self.freedom[signs != 0].min())


def interaction_p_value(levels: Sequence[Contrasts]) -> float | None:
    """Return Wald's test that each arm's contrast is the same in all levels, if two have one."""
    levels = [level for level in levels if level.arms]
    arms = np.array([a for level in levels for a in level.arms], np.int64)
    unit = np.eye(len(arms))
    rows = [unit[k] - unit[np.argmax(arms == a)] for k, a in enumerate(arms) if a in arms[:k]]
    if not rows:
        return None
    hypothesis, errors = np.array(rows), np.vstack([level.errors for level in levels])
    covariance = errors @ errors.T + block_diag(*(level.spare for level in levels))
    of_gaps = hypothesis @ covariance @ hypothesis.T
    q = len(rows)
    if np.linalg.matrix_rank(of_gaps, hermitian=True) < q:
        return None
    precision = hypothesis.T @ np.linalg.solve(of_gaps, hypothesis)
    values = np.concatenate([level.values for level in levels])
    wald = max(0, values @ precision @ values)

    # The variances are estimates, so the statistic is referred to an F distribution.
    shares_clusters = np.sum([level.errors.any(axis=0) for level in levels], axis=0).max() > 1
    if shares_clusters:  # Hotelling
        freedom = float(np.median([level.freedom.min() for level in levels]))
        if freedom < q:
            return None
        return float(fdtrc(q, freedom - q + 1, wald * (freedom - q + 1) / (freedom * q)))
    noise, first = 1e-12, 0  # Johansen, which for two levels and two arms is Welch
    for level in levels:
        own = slice(first, first + len(level.arms))
        share = level.covariance @ precision[own, own]
        noise += (np.trace(share @ share) + np.trace(share) ** 2) / (2 * level.freedom.min())
        first = own.stop
    divisor = q + 2 * noise - 6 * noise / (q + 2)
    return float(fdtrc(q, min(1e8, q * (q + 2) / (3 * noise)), wald / divisor))
