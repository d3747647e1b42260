"""Trials in which the effect is the same for everyone, where a test of that is weakest."""

from dataclasses import dataclass

import numpy as np

from prescriptive.effects.score_test import sign_flip_test
from prescriptive.stats.arrays import TrialArrays


@dataclass(frozen=True)
class NullDesign:
    n: int = 300
    p: int = 20  # half are scores and half flags, some of them rare
    shares: tuple[float, ...] = (0.5, 0.5)
    spreads: tuple[float, ...] = (1, 1)  # of the noise, by arm
    rates: tuple[float, ...] | None = None  # of a binary outcome, by arm
    skewed: bool = False
    drifting: bool = False  # the last arm's chance and the outcome both rise in mid-trial


NULL_DESIGNS = {
    "equal arms": NullDesign(),
    "3:1": NullDesign(shares=(0.75, 0.25)),
    "one arm twice as noisy": NullDesign(spreads=(1, 2)),
    "that arm a quarter": NullDesign(shares=(0.75, 0.25), spreads=(1, 2)),
    "skewed, 3:1": NullDesign(shares=(0.75, 0.25), skewed=True),
    "rates 40% and 8%, 1:3": NullDesign(shares=(0.25, 0.75), rates=(0.4, 0.08)),
    "rates 40% and 8%, 3:1": NullDesign(shares=(0.75, 0.25), rates=(0.4, 0.08)),
    "three arms": NullDesign(shares=(0.5, 0.25, 0.25), spreads=(1, 1, 2)),
    "p > n": NullDesign(n=120, p=300),
    "p > n, 3:1": NullDesign(n=120, p=300, shares=(0.75, 0.25), spreads=(1, 2)),
    "n = 60": NullDesign(n=60),
    "propensities that drift": NullDesign(drifting=True),
}


def draw_null(design: NullDesign, rng: np.random.Generator) -> TrialArrays:
    n, p, arms = design.n, design.p, range(len(design.shares))
    x = 0.9 * rng.normal(size=(p, n)) + 0.44 * rng.normal(size=n)
    x[p // 2 :] = x[p // 2 :] > rng.uniform(0, 1.6, size=(p - p // 2, 1))
    arm = rng.permutation(np.digitize((np.arange(n) + 0.5) / n, np.cumsum(design.shares)))
    prognosis, propensities = 0.6 * x[0] - 0.4 * x[1], None
    if design.drifting:
        late = np.arange(n) >= n / 2
        propensities = np.where(late, [[0.25], [0.75]], [[0.75], [0.25]])
        arm = (rng.random(n) < propensities[1]).astype(np.int64)
        x[2] += late
        prognosis += 2 * late
    if design.rates:
        y = 1.0 * (rng.random(n) < np.array(design.rates)[arm] + 0.06 * np.sign(prognosis))
    else:
        noise = rng.exponential(size=n) - 1 if design.skewed else rng.normal(size=n)
        y = prognosis + 0.5 * arm + np.array(design.spreads)[arm] * noise
    return TrialArrays.of(x, arm, y, arms=arms, propensities=propensities)


def false_rejections(name: str, n_trials: int, seed: int) -> float:
    """Return the share of a design's trials in which the heterogeneity test rejects at 5%."""
    rng = np.random.default_rng([seed, list(NULL_DESIGNS).index(name)])
    trials = (draw_null(NULL_DESIGNS[name], rng) for _ in range(n_trials))
    return float(np.mean([sign_flip_test(t, seed=k).p_value <= 0.05 for k, t in enumerate(trials)]))
