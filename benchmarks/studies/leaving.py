"""Real patients with a planted effect, who get four earlier visits and of whom 35% leave."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from prescriptive import ModelAverage, Visits, heterogeneity_test, validated_value
from prescriptive.array_types import Flags, Floats
from prescriptive.trial.arguments import as_arrays
from studies.planted import SHAPES, PlantedTrial, Z, plant
from studies.visit_trials import after_leaving

N_VISITS, CORRELATION, LOST = 5, 0.75, 0.35
REASONS = ("by chance", "when unwell", "when unwell, in a quarter", "the same, with skewed visits")


class Analysed(NamedTuple):
    patients: Flags
    outcome: Any


def followed(trial: PlantedTrial, reason: str, rng: np.random.Generator) -> Floats:
    """Return the visits that were seen. The effect grows evenly, and the last is the outcome."""
    n, planted = len(trial.y), (trial.arm - 0.5) * trial.effect
    y = np.empty((n, N_VISITS))
    y[:, -1] = trial.y - planted
    for k in reversed(range(N_VISITS - 1)):
        y[:, k] = CORRELATION * y[:, k + 1] + np.sqrt(1 - CORRELATION**2) * rng.normal(size=n)
    y += np.outer(planted, np.arange(1, N_VISITS + 1) / N_VISITS)

    pull = -0.8 * y[:, :-1].clip(-2, 2)
    if reason == "by chance":
        pull *= 0
    elif reason != "when unwell":  # only one arm's upper half by a covariate, who also leave more
        ranks = trial.X[trial.X.nunique().idxmax()].rank(pct=True).to_numpy()
        pull = np.where(((trial.arm == 1) & (ranks > 0.5))[:, None], pull + 0.7, 0)
    seen = after_leaving(y, pull, LOST, rng)
    if "skewed" in reason:  # so that no straight line in them foretells the last
        seen[:, :-1] = np.exp(0.7 * seen[:, :-1].clip(-4, 4))
    return seen


def _ways(trial: PlantedTrial, seen: Floats) -> dict[str, Analysed]:
    everyone, stayed = np.ones(len(seen), np.bool_), ~np.isnan(seen[:, -1])
    return {
        "nobody left": Analysed(everyone, trial.y),
        "completers": Analysed(stayed, seen[stayed, -1]),
        "visits": Analysed(everyone, Visits(seen)),
    }


def with_an_effect(case: tuple[int, pd.DataFrame, str], draws: int, seed: int) -> pd.DataFrame:
    """Score the rule, the test and the average effect, where the effect varies."""
    number, table, reason = case
    rng, rows = np.random.default_rng([seed, number, *reason.encode()]), []
    for k, trial in enumerate(plant(table, SHAPES, draws, rng, Z)):
        for way, (patients, outcome) in _ways(trial, followed(trial, reason, rng)).items():
            X, arm = trial.X[patients], trial.arm[patients]
            means = as_arrays(X, arm, outcome, None)[0].arm_means
            rule = ModelAverage().fit(X, arm, outcome)
            row = {
                "gain": trial.gain(rule.predict(trial.X)),
                "possible": trial.gain((trial.effect > 0).astype(float)),
                "power": heterogeneity_test(X, arm, outcome, k).p_value <= 0.05,
                "bias": means[1] - means[0] - trial.effect.mean(),
            }
            rows.append({"reason": reason, "way": way, **row})
    return pd.DataFrame(rows)


def without_one(case: tuple[int, pd.DataFrame, str], draws: int, seed: int) -> pd.DataFrame:
    """Count false findings where the effect is the same for all. Only `visits` is validated."""
    number, table, reason = case
    rng, rows = np.random.default_rng([seed, number, 0, *reason.encode()]), []
    for k, trial in enumerate(plant(table, SHAPES, draws, rng, 0)):
        for way, (patients, outcome) in _ways(trial, followed(trial, reason, rng)).items():
            X, arm = trial.X[patients], trial.arm[patients]
            row = {"size": float(heterogeneity_test(X, arm, outcome, k).p_value <= 0.05)}
            if way == "visits":
                value = validated_value(ModelAverage(), X, arm, outcome, k, validation="folds")
                row["false claims"] = value.beats_every_arm()
            rows.append({"reason": reason, "way": way, **row})
    return pd.DataFrame(rows)


def summarize(varied: pd.DataFrame, constant: pd.DataFrame) -> pd.DataFrame:
    table, nulls = (each.groupby(["reason", "way"], sort=False) for each in (varied, constant))
    means = table.mean()
    means["share of gain"] = means.pop("gain") / means.pop("possible")
    return means.join(nulls.mean()).assign(cases=table.size(), null_cases=nulls.size())
