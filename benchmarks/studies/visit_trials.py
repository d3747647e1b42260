"""Trials with visits on which the mixed model's intervals are at their weakest."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from prescriptive import Visits, average_effects, heterogeneity_test
from prescriptive.array_types import Floats, Ints
from prescriptive.effects.visits.mixed import followed_of
from prescriptive.inference.mixed.imputation import impute
from prescriptive.trial.arguments import as_arrays

EFFECT = 0.5  # of each later arm, at the last visit


class Design(NamedTuple):
    n: int = 200
    n_visits: int = 5
    lost: float = 0.3  # by the last visit
    gaps: float = 0  # the share of the earlier visits that are missed by chance
    shares: tuple[float, ...] = (0.5, 0.5)
    spread: float = 1  # in the last arm, against 1 in the others
    clusters: int | None = None
    by_stratum: bool = False  # the probability of assignment follows a prognostic flag
    is_skewed: bool = False


DESIGNS = {
    "40 patients": Design(40),
    "50% dropout": Design(lost=0.5),
    "gaps": Design(gaps=0.2),
    "three arms": Design(150, shares=(1 / 3, 1 / 3, 1 / 3)),
    "20 clusters": Design(400, clusters=20),
    "declared propensities": Design(by_stratum=True),
    "skewed outcomes": Design(100, is_skewed=True),
    "24 patients at 10 visits": Design(24, 10, lost=0.4),
    "3:1": Design(160, shares=(0.75, 0.25)),
    "3:1, the small arm 1.5 times as spread": Design(160, shares=(0.75, 0.25), spread=1.5),
    "3:1, the small arm twice as spread": Design(160, shares=(0.75, 0.25), spread=2),
    "3:1, the small arm half as spread": Design(160, shares=(0.75, 0.25), spread=0.5),
}
# The design, and the number of covariates of pure noise that the overall test gets besides.
TESTED = [(name, 5) for name in ("40 patients", "gaps", "three arms", "20 clusters")]
TESTED += [("3:1, the small arm twice as spread", 5), ("50% dropout", 300)]
IMPUTED = ["40 patients", "50% dropout", "20 clusters"]


@dataclass(frozen=True)
class Trial:
    arm: Ints
    y: Floats
    had_all_stayed: Floats  # the last visit
    baseline: pd.DataFrame
    clusters: Ints | None
    propensity: dict[int, Floats] | None


def after_leaving(y: Floats, pull: Floats, lost: float, rng: np.random.Generator) -> Floats:
    """Blank the visits after a patient leaves. ``pull`` adds to the log odds of that after each."""
    base = brentq(lambda level: expit(-level - pull).prod(axis=1).mean() - (1 - lost), -15, 5)
    has_left = np.logical_or.accumulate(rng.random(pull.shape) < expit(base + pull), axis=1)
    return np.column_stack([y[:, 0], np.where(has_left, np.nan, y[:, 1:])])


def draw(design: Design, rng: np.random.Generator) -> Trial:
    """The spread grows over the visits, and patients leave when their last score was poor."""
    n, t, n_units = design.n, design.n_visits, design.clusters or design.n
    unit = np.arange(n)
    if design.clusters:  # of unequal sizes
        sizes = rng.uniform(0.4, 1.6, n_units)
        unit = rng.choice(n_units, n, p=sizes / sizes.sum())
    arm = np.searchsorted(np.cumsum(design.shares), (rng.permutation(n_units) + 0.5) / n_units)[
        unit
    ]
    score, flag, propensity = rng.normal(size=n), rng.random(n) < 0.4, None
    if design.by_stratum:
        second = np.where(flag, 0.75, 0.35)
        arm, propensity = 1 * (rng.random(n) < second), {0: 1 - second, 1: second}

    lags, growth = np.abs(np.arange(t)[:, None] - np.arange(t)), np.arange(1, t + 1) / t
    root = np.linalg.cholesky(0.3 + 0.7 * 0.65**lags)
    draws = rng.exponential(size=(n, t)) - 1 if design.is_skewed else rng.normal(size=(n, t))
    spread = np.where(arm == len(design.shares) - 1, design.spread, 1)
    noise = draws @ root.T * (0.7 + 0.5 * growth) * spread[:, None]
    shared = 0.35 * rng.normal(size=n_units)[unit] if design.clusters else 0
    y = noise + np.outer(score, 0.8 - 0.3 * growth) + np.outer(EFFECT * (arm > 0), growth)
    y += (0.6 * flag + shared)[:, None]

    is_gap = rng.random((n, t - 1)) < design.gaps
    seen = after_leaving(y, np.where(is_gap, -20, -0.6 * y[:, :-1]), design.lost, rng)
    seen[:, :-1][is_gap] = np.nan
    baseline = pd.DataFrame({"score": score, "flag": np.where(flag, "yes", "no")})
    return Trial(arm, seen, y[:, -1], baseline, unit if design.clusters else None, propensity)


def long_table(trial: Trial) -> pd.DataFrame:
    """Return a row for each visit that was attended."""
    patient, visit = np.nonzero(~np.isnan(trial.y))
    rows = trial.baseline.assign(arm=trial.arm).iloc[patient]
    return rows.assign(id=patient + 1, visit=visit + 1, y=trial.y[patient, visit])


def rates(name: str, n_trials: int, seed: int) -> dict[str, float]:
    """Return how often the last arm's interval holds the truth, and how often each warning came."""
    design, rows = DESIGNS[name], []
    rng = np.random.default_rng([seed, *name.encode()])
    warnings.simplefilter("ignore", UserWarning)  # the remarks say the same
    for _ in range(n_trials):
        trial = draw(design, rng)
        while np.bincount(trial.arm, ~np.isnan(trial.y[:, -1])).min() < 2:  # which is refused
            trial = draw(design, rng)
        effect = average_effects(
            trial.arm,
            Visits(trial.y),
            adjust=trial.baseline,
            propensity=trial.propensity,
            clusters=trial.clusters,
        )[len(design.shares) - 1]
        covers = not effect.main.difference.excludes(EFFECT)
        is_warned = any("varies more" in remark for remark in effect.remarks)
        rows.append(
            {
                "unadjusted": not effect.difference.excludes(EFFECT),
                "adjusted": covers,
                "warned of spread": is_warned,
                "covered or warned": covers or is_warned,
                "simpler covariance": any("converge" in remark for remark in effect.remarks),
            }
        )
    return dict(pd.DataFrame(rows).mean())


def false_rejections(case: tuple[str, int], n_trials: int, seed: int) -> dict[str, float]:
    """Return how often the overall test rejects. The effect is the same for every patient."""
    name, n_noise = case
    rng, rows = np.random.default_rng([seed, n_noise, *name.encode()]), []
    for number in range(n_trials):
        trial = draw(DESIGNS[name], rng)
        noise = pd.DataFrame(rng.normal(size=(len(trial.y), n_noise))).add_prefix("x")
        X = trial.baseline.join(noise)
        test = partial(heterogeneity_test, X, trial.arm, seed=number, clusters=trial.clusters)
        outcomes = {"nobody left": trial.had_all_stayed, "visits": Visits(trial.y)}
        rows.append({way: test(outcome).p_value <= 0.05 for way, outcome in outcomes.items()})
    return dict(pd.DataFrame(rows).mean())


def imputation_covers(case: tuple[str, int], seed: int) -> bool:
    """Say whether the jackknife's interval under missing at random holds the truth."""
    name, number = case
    trial = draw(DESIGNS[name], np.random.default_rng([seed, number, *name.encode()]))
    sample, _ = as_arrays(trial.baseline, trial.arm, trial.y[:, 0], None, trial.clusters)
    imputations = impute(followed_of(sample, trial.y, trial.baseline), trial.y.shape[1] - 1)
    assert imputations
    return not imputations.estimate("at_random", 1).interval().excludes(EFFECT)
