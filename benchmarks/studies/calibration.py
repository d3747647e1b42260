"""Do the intervals cover, and is the verdict right? Trials the size of the paper's say."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.learning.cross_validation import Splits, validate
from prescriptive.learning.learners.registry import make_learner
from prescriptive.learning.records import Evaluation
from prescriptive.learning.regime import Regime, learn_regime, policy_of
from prescriptive.learning.values import ipw
from prescriptive.stats.arrays import TrialArrays

MEAN, SPREAD = -10.6, 5.8  # of the paper's outcome
METHODS = ("sas", "joint")
POPULATION, N_COVARIATES = 10_000, 305


@dataclass(frozen=True)
class Scenario:
    n: int = 319
    share: float = 0.5  # of the second arm
    prognosis: float = 0.0  # points for each standard deviation of one score
    effect: float = 0.0  # of the second arm, on everyone
    interaction: float = 0.0  # of the second arm, for each standard deviation of two scores
    skewed: bool = False


SCENARIOS = {
    "noise": Scenario(),
    "constant effect": Scenario(prognosis=3, effect=2),
    "strong interaction": Scenario(prognosis=3, interaction=6),
    "skewed noise": Scenario(skewed=True),
    "noise, 3:1": Scenario(share=0.25),
    "noise, n = 80": Scenario(n=80),
    "strong interaction, skewed, 3:1": Scenario(
        share=0.25, prognosis=3, interaction=6, skewed=True
    ),
    "strong interaction, n = 80": Scenario(n=80, prognosis=3, interaction=6),
}


class Check(NamedTuple):
    """One estimate in one trial, against the truth."""

    scenario: str
    method: str
    estimate: str
    bias: float
    covers_value: bool
    covers_versus_0: bool
    covers_versus_1: bool
    beats_every_arm: bool


@cache
def population() -> Floats:
    """Return questionnaire data: 15 scores, 60 four-point items and 230 flags, some rare."""
    rng = np.random.default_rng(305)
    traits = rng.normal(size=(15, POPULATION))
    latent = 0.6 * traits[np.arange(N_COVARIATES) % 15]
    latent += 0.8 * rng.normal(size=latent.shape)
    items = np.digitize(latent[15:75], [-0.5, 0.3, 1.1])
    flags = latent[75:] > rng.uniform(-0.5, 2.2, size=(N_COVARIATES - 75, 1))
    return np.vstack([latent[:15], items, flags])


def one_trial(
    name: str, trial: int, seed: int, n_splits: int = 100, methods: Sequence[str] = METHODS
) -> list[Check]:
    """Draw a trial from the population, and compare each estimate with the exact truth."""
    scenario, x = SCENARIOS[name], population()
    rng = np.random.default_rng([seed, list(SCENARIOS).index(name), trial])
    contrast = scenario.effect + scenario.interaction * (x[1] - x[2])
    expected = MEAN + scenario.prognosis * x[0] + np.outer([-0.5, 0.5], contrast)
    n, patients = scenario.n, rng.integers(POPULATION, size=scenario.n)
    arm = rng.permutation(np.arange(n) < round(n * scenario.share)).astype(np.int64)
    noise = 1 - rng.exponential(size=n) if scenario.skewed else rng.normal(size=n)
    data = TrialArrays.of(x.take(patients, axis=1), arm, expected[arm, patients] + SPREAD * noise)

    def truth(regime: Regime) -> float:
        rule = regime[0].rule
        first, second = rule.outcomes(x[rule.columns])
        return float(np.where(second >= first - rule.tolerance, expected[1], expected[0]).mean())

    def row(method: str, estimate: str, found: Evaluation, value: float) -> Check:
        differences = zip(found.versus.values(), value - expected.mean(axis=1), strict=True)
        # The slack is rounding: a rule that always picks one arm differs from it by exactly 0.
        covered = [d.low - 1e-9 <= true <= d.high + 1e-9 for d, true in differences]
        return Check(
            scenario=name,
            method=method,
            estimate=estimate,
            bias=found.value.estimate - value,
            covers_value=found.value.low <= value <= found.value.high,
            covers_versus_0=covered[0],
            covers_versus_1=covered[1],
            beats_every_arm=found.beats_every_arm(),
        )

    learners, rows = {method: make_learner(method) for method in methods}, []
    for method, validation in validate(learners, data, trial, Splits(n_splits)).items():
        final = learn_regime(learners[method], data, data.everyone)
        target = float(np.mean([truth(regime) for regime in validation.regimes]))
        in_sample = ipw(data, policy_of(final, data), trial, 1000).evaluation
        rows.append(row(method, "validated", validation.evaluation, target))
        rows.append(
            row(method, "validated, against the final rule", validation.evaluation, truth(final))
        )
        rows.append(row(method, "in-sample", in_sample, truth(final)))
    return rows


def summarize(rows: list[Check]) -> pd.DataFrame:
    groups = pd.DataFrame(rows).groupby(["scenario", "method", "estimate"], sort=False)
    return groups.mean().assign(trials=groups.size()).reset_index()
