"""Designs unlike the paper's, to check that joint selection is not tailored to those."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.learning.learners.base import learn
from prescriptive.learning.learners.registry import make_learner
from prescriptive.stats.arrays import TrialArrays

N, P, POPULATION = 300, 200, 5_000


def _normal(rng: np.random.Generator) -> Floats:
    return 0.9 * rng.normal(size=(P, POPULATION)) + 0.44 * rng.normal(size=POPULATION)


def _discrete(rng: np.random.Generator) -> Floats:
    x = _normal(rng)
    return np.vstack([x[: P // 2] > 0.5, np.digitize(x[P // 2 :], [-0.5, 0.3, 1.1])]) * 1.0


Formula = Callable[[Floats], Floats]
# Covariates, the mean of the two arms, and their difference. The noise has variance 1.
DESIGNS: dict[str, tuple[Callable[[np.random.Generator], Floats], Formula, Formula]] = {
    "discrete covariates": (
        _discrete,
        lambda x: x[3] + 0.5 * x[-2],
        lambda x: 2 * x[0] - 1.5 * x[1] + 0.7 * x[-1] - 1,
    ),
    "many weak main effects": (
        _normal,
        lambda x: 0.15 * (x[10:40].sum(axis=0) - x[40:70].sum(axis=0)),
        lambda x: 1.2 * x[0] - x[1],
    ),
    "modifiers with no main effect": (_normal, lambda x: x[5] - x[6], lambda x: x[0] - 0.8 * x[1]),
    "threshold modifier": (_normal, lambda x: np.abs(x[5]), lambda x: 2.0 * (x[0] > 0.3) - 1),
    "many weak modifiers": (
        _normal,
        lambda x: x[20],
        lambda x: 0.3 * (x[:5].sum(axis=0) - x[5:10].sum(axis=0)),
    ),
    "no interaction": (_normal, lambda x: x[0] - x[1] + 0.5 * x[2] ** 2, lambda x: 0.5 + 0 * x[0]),
    "pure noise": (_discrete, lambda x: 0 * x[0], lambda x: 0 * x[0]),
}


class Comparison(NamedTuple):
    design: str
    method: str
    regret: float
    size: int
    selects_nothing: bool


def compare(design: str, trials: int, seed: int) -> list[Comparison]:
    """Return the regret and size of SAS and of joint selection in each trial of a design."""
    rng = np.random.default_rng([seed, list(DESIGNS).index(design)])
    covariates, mean, difference = DESIGNS[design]
    x = covariates(rng)
    middle, contrast, rows = mean(x), difference(x), []
    for _ in range(trials):
        patients, arm = rng.integers(POPULATION, size=N), rng.permutation(N) % 2
        y = middle[patients] + (arm - 0.5) * contrast[patients] + rng.normal(size=N)
        sample = TrialArrays.of(x.take(patients, axis=1), arm, y)
        for method in ("sas", "joint"):
            rule = learn(make_learner(method), sample)
            regret = (contrast.clip(0) - contrast * rule.choose(x[rule.columns])).mean()
            size = len(rule.selected)
            rows.append(Comparison(design, method, regret, size, selects_nothing=size == 0))
    return rows
