"""Trials on which intervals of effects, and tests of interaction, are at their weakest."""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from prescriptive import Censored, average_effects
from prescriptive.api import comparison_of
from prescriptive.array_types import Floats, Ints
from prescriptive.effects.records import Effect
from prescriptive.effects.subgroups import plain_subgroup
from prescriptive.stats.estimate import Interval
from prescriptive.trial.subgroup_levels import categories_of

N_FOR_THE_TRUTH = 1_000_000


class Design(NamedTuple):
    n: int = 400
    shares: tuple[float, ...] = (0.5, 0.5)
    rate: float = 0.4  # of events in the first arm
    spread: float = 1  # of a continuous outcome in the last arm, against 1 in the others
    clusters: int | None = None
    by_stratum: bool = False  # the probability of assignment follows a prognostic flag


DESIGNS = {
    "400 patients": Design(),
    "60 patients": Design(60),
    "5% events in 600": Design(600, rate=0.05),
    "3:1, the small arm 3 times as spread": Design(200, (0.75, 0.25), spread=3),
    "3:1, 5% events in 600": Design(600, (0.75, 0.25), rate=0.05),
    "three arms": Design(300, (0.5, 0.25, 0.25), spread=2),
    "20 clusters": Design(500, clusters=20),
    "declared propensities": Design(by_stratum=True),
}
KINDS = ("continuous", "binary", "time")
CASES = [
    (name, kind)
    for name, design in DESIGNS.items()
    for kind in KINDS
    if kind != "continuous" or design.rate > 0.1
]


@dataclass(frozen=True)
class Trial:
    arm: Ints
    outcome: Any
    adjusters: Floats
    noise: pd.DataFrame  # subgroup variables that change no effect
    clusters: Ints | None
    propensity: dict[int, Floats] | None


def draw(design: Design, kind: str, rng: np.random.Generator) -> Trial:
    n, n_units = design.n, design.clusters or design.n
    unit = np.arange(n)
    if design.clusters:  # of unequal sizes
        sizes = rng.uniform(0.4, 1.6, n_units)
        unit = rng.choice(n_units, n, p=sizes / sizes.sum())
    places = (rng.permutation(n_units) + 0.5) / n_units
    arm = np.searchsorted(np.cumsum(design.shares), places)[unit]
    x = np.column_stack([rng.normal(size=n), rng.random(n) < 0.4, rng.normal(size=n)])
    propensity = None
    if design.by_stratum:
        second = np.where(x[:, 1], 0.75, 0.35)
        arm, propensity = 1 * (rng.random(n) < second), {0: 1 - second, 1: second}
    noise = pd.DataFrame(
        {"two": rng.permutation(n_units)[unit] % 2, "three": rng.choice(3, n, p=[0.5, 0.3, 0.2])}
    )
    shared = 0.35 * rng.normal(size=n_units)[unit] if design.clusters else 0
    risk = 0.7 * x[:, 0] + 0.6 * (x[:, 1] - 0.4) + shared - 0.4 * (arm > 0)

    outcome: Any
    if kind == "continuous":
        spread = np.where(arm == len(design.shares) - 1, design.spread, 1)
        outcome = risk + spread * (1 + 0.5 * (noise["three"] == 2)).to_numpy() * rng.normal(size=n)
    elif kind == "binary":
        outcome = 1 * (rng.random(n) < expit(logit(design.rate) - 0.1 + risk))
    else:
        time = rng.exponential(size=n) / (-np.log(1 - design.rate) * np.exp(risk - 0.1))
        lost = rng.uniform(0, 4, n)
        outcome = Censored(np.minimum(time, lost), time <= lost, horizon=1)
    return Trial(arm, outcome, x, noise, unit if design.clusters else None, propensity)


def _intervals(effect: Effect) -> dict[str, Interval]:
    found = {"difference": effect.difference, **effect.ratios}
    if effect.adjusted:
        adjusted = {"difference": effect.adjusted.difference, **effect.adjusted.ratios}
        found |= {f"adjusted {name}": interval for name, interval in adjusted.items()}
    return found


@cache
def truths(name: str, kind: str) -> dict[str, float]:
    """Return what each figure tends to, from one huge trial."""
    design = DESIGNS[name]._replace(n=N_FOR_THE_TRUTH)
    if design.clusters:
        design = design._replace(clusters=N_FOR_THE_TRUTH // 2)
    huge = draw(design, kind, np.random.default_rng(0))
    effects = average_effects(
        huge.arm, huge.outcome, adjust=huge.adjusters, propensity=huge.propensity
    )
    last_arm = len(design.shares) - 1
    return {k: interval.estimate for k, interval in _intervals(effects[last_arm]).items()}


def rates(case: tuple[str, str], n_trials: int, seed: int) -> dict[str, float]:
    """Return how often each interval holds the truth, and each test of interaction rejects."""
    name, kind = case
    warnings.simplefilter("ignore", UserWarning)  # of few events, which the design has on purpose
    rng, truth, rows = np.random.default_rng([seed, CASES.index(case)]), truths(name, kind), []
    for _ in range(n_trials):
        trial = draw(DESIGNS[name], kind, rng)
        effects = average_effects(
            trial.arm,
            trial.outcome,
            adjust=trial.adjusters,
            propensity=trial.propensity,
            clusters=trial.clusters,
        )
        intervals = _intervals(effects[len(DESIGNS[name].shares) - 1])
        row = {k: float(not each.excludes(truth[k])) for k, each in intervals.items()}
        comparison = comparison_of(trial.arm, trial.outcome, None, trial.propensity, trial.clusters)
        for variable, values in trial.noise.items():
            found = plain_subgroup(comparison, variable, categories_of(values))
            for test, p_value in (("test", found.p_value), ("ratio test", found.ratio_p_value)):
                if p_value is not None:
                    row[f"{test}, {variable}"] = float(p_value <= 0.05)
        rows.append(row)
    return pd.DataFrame(rows).mean().to_dict()
