"""The heterogeneity test's power at the gap that it calls detectable, and its seed's part."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prescriptive.effects.score_test import sign_flip_test
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.scales import AMOUNT, PROBABILITY

FORMAT_3_FLIPS = 19_999


class Design(NamedTuple):
    n: int
    n_covariates: int
    shares: tuple[float, ...] = (0.5, 0.5)
    rate: float | None = None
    clusters: int | None = None
    of_clusters: bool = False  # the halves are made of whole clusters
    within: bool = False  # each cluster has every arm
    between: float = 0.3  # the standard deviation of the clusters' means
    all_of_clusters: bool = False  # every covariate describes a cluster


CROSSOVER = Design(160, 4, clusters=80, of_clusters=True, within=True, between=3)
DESIGNS = {
    "400 x 10": Design(400, 10),
    "100 x 3": Design(100, 3),
    "319 x 305": Design(319, 305),
    "3:1": Design(400, 10, (0.75, 0.25)),
    "three arms": Design(450, 10, (1 / 3,) * 3),
    "binary, 40% events": Design(600, 10, rate=0.4),
    "binary, 10% events": Design(3000, 6, rate=0.1),
    "40 clusters, halves within each": Design(800, 6, clusters=40),
    "40 clusters, halves of them": Design(800, 6, clusters=40, of_clusters=True),
    "40 sites": Design(800, 6, clusters=40, of_clusters=True, within=True, between=1),
    "a crossover": CROSSOVER._replace(all_of_clusters=True),
    "a crossover, with covariates of the period": CROSSOVER,
}


def _trial(design: Design, gap: float, rng: np.random.Generator) -> TrialArrays:
    """The first covariate parts the patients into halves, whose effects differ by ``gap``."""
    n, n_units = design.n, design.clusters or design.n
    unit = np.arange(n) % n_units
    places = (rng.permutation(n_units) + 0.5) / n_units
    arm = np.searchsorted(np.cumsum(design.shares), places)[unit]
    if design.within:
        arm = (arm + np.arange(n) // n_units) % len(design.shares)
    x = rng.normal(size=(design.n_covariates, n))
    if design.all_of_clusters:
        x = x.take(unit, axis=1)
    x[0] = (rng.permutation(n_units)[unit] if design.of_clusters else rng.permutation(n)) % 2
    is_last = arm == len(design.shares) - 1
    shift = gap * (x[0] - 0.5) * (is_last - is_last.mean())
    if design.rate:
        y = 1.0 * (rng.random(n) < design.rate * (1 + 0.3 * np.tanh(x[1])) + shift)
    else:
        y = shift + 0.7 * x[1] + rng.normal(size=n)
        y += design.between * rng.normal(size=n_units)[unit]
    trial = TrialArrays.of(
        x, arm, y, arms=range(len(design.shares)), scale=PROBABILITY if design.rate else AMOUNT
    )
    return replace(trial, clusters=unit if design.clusters else None)


def power(name: str, n_trials: int, seed: int) -> float:
    """Plant in a new trial the gap that a trial without one calls detectable."""
    design, rng = DESIGNS[name], np.random.default_rng([seed, list(DESIGNS).index(name)])
    rejections = []
    for number in range(n_trials):
        gap = sign_flip_test(_trial(design, 0, rng), number).detectable_interaction
        assert gap
        rejections.append(sign_flip_test(_trial(design, gap, rng), number).p_value <= 0.05)
    return float(np.mean(rejections))


def ranges_over_seeds(number: int, seed: int) -> dict[str, float]:
    """Return the range of a p-value near 0.05 over 20 seeds, in old formats and in format 3."""
    rng = np.random.default_rng([seed, 99, number])
    while True:
        trial = _trial(DESIGNS["400 x 10"], 0.55, rng)
        if 0.04 < sign_flip_test(trial, 0).p_value < 0.06:
            break
    return {
        f"{flips:,} flips": np.ptp([sign_flip_test(trial, s, flips).p_value for s in range(20)])
        for flips in (999, FORMAT_3_FLIPS)
    }
