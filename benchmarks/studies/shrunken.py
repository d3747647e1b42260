"""Plain and shrunken subgroup effects, against the truth."""

import numpy as np
import pandas as pd
from scipy.special import expit

from prescriptive import subgroup_effects
from prescriptive.array_types import Floats, Ints
from prescriptive.trial.subgroup_levels import levels_of
from studies.planted import SHAPES, plant

N = 500
# Of 7 variables, which so have 15 levels.
CUTS: list[list[float]] = [[0], [-0.5], [0.8], [0.25], [-0.25], [0.5], [-0.4, 0.6]]
STRENGTHS = {"none": 0, "moderate": 0.2, "strong": 0.45}  # the gap between two levels' effects
MOST_VARIABLES = 8


def errors(categories: pd.DataFrame, arm: Ints, y: Floats, effect: Floats) -> pd.DataFrame:
    """Return a row for each level. ``effect`` is each patient's true one."""
    rows = []
    for subgroup in subgroup_effects(categories, arm, y, seed=0):
        for level in subgroup.levels:
            truth = effect[categories[subgroup.name] == level.label].mean()
            if (found := level.effects.get(1)) and found.shrunken:
                rows.append(
                    {
                        "plain": (found.difference.estimate - truth) ** 2,
                        "shrunken": (found.shrunken.estimate - truth) ** 2,
                        "covers": not found.shrunken.excludes(truth),
                        "departure": abs(truth - effect.mean()),
                    }
                )
    table = pd.DataFrame(rows, columns=["plain", "shrunken", "covers", "departure"]).astype(float)
    is_extreme = table["departure"] == table["departure"].max()
    return table.assign(extreme_covers=table["covers"][is_extreme]).drop(columns="departure")


def like_the_benchmark(case: tuple[str, str, int], seed: int) -> pd.DataFrame:
    """Two variables are prognostic, and one changes the effect."""
    kind, strength, number = case
    rng = np.random.default_rng([seed, list(STRENGTHS).index(strength), number])
    latent = 0.45 * rng.normal(size=N) + 0.9 * rng.normal(size=(len(CUTS), N))
    levels = np.array([np.digitize(z, cuts) for z, cuts in zip(latent, CUTS, strict=True)])
    arm, base = rng.permutation(N) % 2, 0.6 * levels[0] + 0.3 * levels[6] - 1
    effect = 0.25 + STRENGTHS[strength] * (levels[3] - 0.4)
    if kind == "binary":
        risks = expit([base, base + 1.8 * effect])
        y, effect = 1.0 * (rng.random(N) < risks[arm, np.arange(N)]), risks[1] - risks[0]
    else:
        y = base + arm * effect + 1.1 * rng.normal(size=N)
    found = errors(pd.DataFrame(levels.T).astype(str), arm, y, effect)
    return found.assign(design=f"{kind}, heterogeneity {strength}")


def in_real_patients(numbered: tuple[int, pd.DataFrame], draws: int, seed: int) -> pd.DataFrame:
    number, table = numbered
    varied = [name for name in table.drop(columns="outcome") if table[name].nunique() > 1]
    table = table[[*varied[:MOST_VARIABLES], "outcome"]]
    categories = pd.DataFrame(index=table.index)
    for name in varied[:MOST_VARIABLES]:
        levels = levels_of(table[name])
        categories[name] = np.select(list(levels.values()), list(levels), "")
    found = []
    for strength in (0, 2, 4):
        rng = np.random.default_rng([seed, number, strength])
        for trial in plant(table, SHAPES, draws, rng, strength):
            own = errors(categories, trial.arm, trial.y, trial.effect)
            own[["plain", "shrunken"]] *= len(table) / N  # so that trials count alike
            found.append(own.assign(design=f"real patients, strength {strength}"))
    return pd.concat(found)


def summarize(levels: pd.DataFrame) -> pd.DataFrame:
    table = levels.groupby("design", sort=False).mean()
    table[["plain", "shrunken"]] **= 0.5
    return table.assign(ratio=table["shrunken"] / table["plain"])
