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
from prescriptive.outcomes.visits.augmentation import scores_of
from prescriptive.outcomes.visits.mixed import MixedEffects, followed_of
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.mixed.imputation import impute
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
    correlations: tuple[float, float] | None = None  # of all visits, in the first arm and the rest


DESIGNS = {
    "40 patients": Design(40),
    "30 patients": Design(30),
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
    "correlations of 0.85 and 0.4": Design(400, lost=0.35, correlations=(0.85, 0.4)),
    "correlations of 0.8 and 0.6": Design(400, lost=0.35, correlations=(0.8, 0.6)),
    "108 against 12, who are twice as spread": Design(120, shares=(0.9, 0.1), spread=2),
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
    noise = draws @ root.T
    if design.correlations:
        own = np.where(arm == 0, *design.correlations)[:, None]
        noise = np.sqrt(own) * rng.normal(size=(n, 1)) + np.sqrt(1 - own) * draws
    noise = noise * (0.7 + 0.5 * growth) * spread[:, None]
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
    """Return how often the last arm's interval holds the truth, by arm and with one covariance."""
    design, rows = DESIGNS[name], []
    rng = np.random.default_rng([seed, *name.encode()])
    warnings.simplefilter("ignore", UserWarning)  # the remarks say the same
    for _ in range(n_trials):
        trial = draw(design, rng)
        while np.bincount(trial.arm, ~np.isnan(trial.y[:, -1])).min() < 2:  # which is refused
            trial = draw(design, rng)
        effect, common = (
            average_effects(
                trial.arm,
                visits,
                adjust=trial.baseline,
                propensity=trial.propensity,
                clusters=trial.clusters,
            )[len(design.shares) - 1]
            for visits in (Visits(trial.y), Visits(trial.y, covariance="common"))
        )
        own, pooled = effect.main.difference, common.main.difference
        rows.append(
            {
                "unadjusted": not effect.difference.excludes(EFFECT),
                "adjusted": not own.excludes(EFFECT),
                "common, adjusted": not pooled.excludes(EFFECT),
                "width over common": (own.high - own.low) / (pooled.high - pooled.low),
                "had to pool": own.estimate == pooled.estimate,
                "simpler covariance": any("converge" in remark for remark in effect.remarks),
            }
        )
    return dict(pd.DataFrame(rows).mean())


def covers_in_two_studies(number: int, seed: int) -> bool:
    """The studies allocate 3:1 and 1:3, and their patients take different courses."""
    rng = np.random.default_rng([seed, number])
    first, second = (draw(Design(shares=shares), rng) for shares in ((0.75, 0.25), (0.25, 0.75)))
    y = np.vstack([first.y, second.y + np.linspace(-1, 1, 5)])
    arm, study = np.append(first.arm, second.arm), np.repeat([0, 1], 200)
    sample = TrialArrays.of(np.empty((0, 400)), arm, y[:, 0]).in_studies(study)
    mixed = MixedEffects(sample, *scores_of(Visits(y)), pd.DataFrame(index=range(400)))
    return not mixed.effects[1].main.difference.excludes(EFFECT)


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
    imputations = impute(followed_of(sample, *scores_of(Visits(trial.y)), trial.baseline))
    assert imputations
    return not imputations.estimate("at_random", 1).interval().excludes(EFFECT)
