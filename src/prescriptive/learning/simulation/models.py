"""The models of Fan, Lu & Song, Section 4: Y = h(X) + A (beta_0 + beta'X) + noise."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr, owens_t

from prescriptive.array_types import Floats, Ints
from prescriptive.learning.learners.rule import Rule
from prescriptive.stats.arrays import TrialArrays

NOISE = 0.5
NEW_PATIENTS = 50_000
CONTRAST_INTERCEPT = 0.1
# The paper numbers covariates from 1, and these keys from 0.
CONTRAST_SLOPES = {0: 1.0, 8: -0.9, 9: 0.8, 19: 0.8, 21: 1.5, 29: -2.0, 34: 2.0, 39: 3.0}
FIRST_INDEX = {0: 1.0, 1: -1.0}  # gamma_1
SECOND_INDEX = {0: 1.0, 3: -1.0, 9: 1.0}  # gamma_2

Linear = dict[int, float]  # slopes by covariate


@dataclass(frozen=True)
class Setting:
    n_prescriptive: int
    design: str
    model: str
    rho: float

    @property
    def contrast(self) -> Linear:
        return dict(list(CONTRAST_SLOPES.items())[: self.n_prescriptive])

    def draw(self, n: int, p: int, rng: np.random.Generator) -> TrialArrays:
        """Draw a trial. As in the paper, every learner is told that the propensity is 0.5."""
        x = rng.normal(size=(p, n))
        x[1:] *= np.sqrt(1 - self.rho**2)
        for j in range(1, p):
            x[j] += self.rho * x[j - 1]
        probability = 0.5
        if self.design == "observational":
            probability = expit(-0.2 + 0.8 * x[0] ** 2 + 0.8 * x[28] ** 2)
        arm = (rng.random(n) < probability).astype(np.int64)
        y = self.baseline(x) + arm * self.effects(x) + NOISE * rng.normal(size=n)
        return TrialArrays.of(x, arm, y, propensities=np.full((2, n), 0.5))

    def baseline(self, x: Floats) -> Floats:
        first, second = _index(FIRST_INDEX, x), _index(SECOND_INDEX, x)
        if self.model == "I":
            return 1 + first
        if self.model == "II":
            return 1 + 0.5 * first * second
        return 1 + 0.5 * np.sin(np.pi * first) + 0.25 * (1 + second) ** 2

    def effects(self, x: Floats) -> Floats:
        return CONTRAST_INTERCEPT + _index(self.contrast, x)

    def best_arms(self, x: Floats) -> Ints:
        return (self.effects(x) >= 0).astype(np.int64)

    def value(self, intercept: float, slopes: Linear) -> float:
        """Return the exact value of the rule 1{intercept + slopes'X >= 0}."""
        baseline = {
            "I": 1.0,
            "II": 1 + 0.5 * self._covariance(FIRST_INDEX, SECOND_INDEX),
            "III": 1.25 + 0.25 * self._covariance(SECOND_INDEX, SECOND_INDEX),
        }[self.model]
        spread = np.sqrt(self._covariance(slopes, slopes))
        if spread == 0:
            return baseline + CONTRAST_INTERCEPT * (intercept >= 0)
        z = intercept / spread
        density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        slope = self._covariance(self.contrast, slopes) / spread
        return float(baseline + CONTRAST_INTERCEPT * ndtr(z) + slope * density)

    def optimal_value(self) -> float:
        return self.value(CONTRAST_INTERCEPT, self.contrast)

    def error_rate(self, intercept: float, slopes: Linear) -> float:
        """Return the exact share of new patients whom that rule sends to the worse arm."""
        true_spread = np.sqrt(self._covariance(self.contrast, self.contrast))
        h, spread = CONTRAST_INTERCEPT / true_spread, np.sqrt(self._covariance(slopes, slopes))
        if spread == 0:
            return float(ndtr(-h if intercept >= 0 else h))
        k = intercept / spread or 1e-12
        r = self._covariance(self.contrast, slopes) / (spread * true_spread)
        rest = np.sqrt(max(1 - r * r, 1e-24))
        # Owen's (1956) form of the probability that two correlated normals differ in sign.
        halves = owens_t(h, (k - r * h) / (h * rest)) + owens_t(k, (h - r * k) / (k * rest))
        return float(2 * halves + (k < 0))

    def by_sampling(self, rule: Rule) -> tuple[float, float]:
        """Return the value and error rate of a rule with thresholds, which have no closed form."""
        needed = np.union1d(rule.selected, list(self.contrast))
        correlations = self.rho ** np.abs(np.subtract.outer(needed, needed))
        draws = np.random.default_rng(0).normal(size=(len(needed), NEW_PATIENTS))
        x = np.linalg.cholesky(correlations) @ draws
        slopes = np.array([self.contrast.get(j, 0.0) for j in needed.tolist()])
        effects = CONTRAST_INTERCEPT + slopes @ x
        wrong = rule.choose(x[np.searchsorted(needed, rule.selected)]) != (effects >= 0)
        return self.optimal_value() - float(np.abs(effects * wrong).mean()), float(wrong.mean())

    def _covariance(self, first: Linear, second: Linear) -> float:
        lags = np.abs(np.subtract.outer(list(first), list(second)))
        return float(np.array([*first.values()]) @ self.rho**lags @ np.array([*second.values()]))


def _index(slopes: Linear, x: Floats) -> Floats:
    return np.array(list(slopes.values())) @ x[list(slopes)]
