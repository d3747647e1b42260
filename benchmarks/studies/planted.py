"""Real patients with new arms and a planted effect: known truth among real, untidy data.

Each trial is a table of numeric covariates and an `outcome` of unit variance from which the
original arms' means were removed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints

Z = 4  # of the true interaction, if it had been named in advance
COMMONEST = 0.85  # a covariate modifies the effect only if no value has a larger share


@dataclass(frozen=True)
class Ingredients:
    """What a shape is made from. ``a`` and ``b`` are two covariates drawn at random."""

    a: Floats
    b: Floats
    z: Floats  # all covariates, (n_patients, n_covariates)
    y: Floats
    rng: np.random.Generator


def _above(x: Floats, quantile: float) -> Floats:
    cut = np.quantile(x, quantile)
    strictly = x > cut
    return (strictly if strictly.mean() > 0.1 else x >= cut).astype(float)


def _prognosis(parts: Ingredients) -> Floats:
    gram = parts.z.T @ parts.z + 10 * np.eye(parts.z.shape[1])
    return parts.z @ np.linalg.solve(gram, parts.y @ parts.z)


Shapes = dict[str, Callable[[Ingredients], Floats]]
SHAPES: Shapes = {
    "one": lambda s: s.a,
    "two": lambda s: s.a + s.rng.choice([-0.8, 0.8]) * s.b,
    "threshold": lambda s: _above(s.a, s.rng.uniform(0.3, 0.7)),
    "corner": lambda s: _above(s.a, 0.4) * _above(s.b, 0.4),
    "dense": lambda s: s.z @ s.rng.normal(size=s.z.shape[1]),
    "risk": _prognosis,
}
# No term of any learner has these forms.
OTHER_SHAPES: Shapes = {
    "valley": lambda s: np.abs(s.a),
    "hinge": lambda s: s.a.clip(min=0),
    "product": lambda s: s.a * s.b,
    "either": lambda s: np.maximum(s.a, s.b),
}


@dataclass(frozen=True)
class PlantedTrial:
    shape: str
    X: pd.DataFrame
    arm: Ints
    y: Floats
    effect: Floats  # each patient's true outcome on arm 1 minus that on arm 0

    def gain(self, treated: Floats) -> float:
        """Return a choice's gain over the best single arm, scaled so that trials count alike."""
        gain = (self.effect * treated).mean() - max(self.effect.mean(), 0)
        return float(gain * np.sqrt(len(self.y)))


def plant(
    table: pd.DataFrame, shapes: Shapes, draws: int, rng: np.random.Generator, strength: float = Z
) -> Iterator[PlantedTrial]:
    """Yield ``draws`` trials of each shape. At strength 0 the effect is the same for everyone."""
    X, y, n = table.drop(columns="outcome"), table["outcome"].to_numpy(), len(table)
    z = ((X - X.mean()) / X.std()).fillna(0).clip(-3, 3).to_numpy()
    varied = [j for j, name in enumerate(X) if X[name].value_counts().max() < COMMONEST * n]
    error = 2 / np.sqrt(n)  # of a difference between two equal arms
    for _ in range(draws):
        for shape, formula in shapes.items():
            a, b = rng.choice(varied, 2, replace=len(varied) < 2)
            pattern = formula(Ingredients(z[:, a], z[:, b], z, y, rng))
            if pattern.std() < 1e-9:
                continue
            varying = strength * (pattern - pattern.mean()) / pattern.std()
            effect = error * (varying + rng.uniform(-Z / 2, Z / 2))
            arm = rng.permutation(np.arange(n) % 2)
            yield PlantedTrial(shape, X, arm, y + (arm - 0.5) * effect, effect)
