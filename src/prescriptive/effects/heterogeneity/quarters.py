"""Quarters of the patients by risk and by predicted benefit.

A score from all the other patients falls as the patient's own outcome rises. Among patients with
equal covariates, that alone would set the order. So a patient is ranked only against others whom
the same model scored, and that model saw none of them.
"""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Flags, Floats
from prescriptive.effects.heterogeneity.score_test import prognosis
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.pooling import within_studies
from prescriptive.stats.risk_score import standardized
from prescriptive.stats.splits import stratified_folds

MOST_FOLDS, FEWEST_IN_A_FOLD = 10, 20  # patients or clusters; ranks among fewer are too coarse


def risk_quarters(sample: TrialArrays, seed: int) -> list[Flags]:
    """Mark the quarters from the best prognosis to the worst (Kent et al. 2020)."""
    rng, z = np.random.default_rng([seed, 4]), standardized(sample.x)
    n_folds = int(np.clip(sample.units.count // FEWEST_IN_A_FOLD, 2, MOST_FOLDS))
    folds, percentiles = stratified_folds(sample, n_folds, rng), np.empty(len(sample.y))
    with threadpool_limits(1):
        for fold in np.unique(folds):
            own = folds == fold
            others = within_studies(replace(sample, x=z).patients(~own))
            slopes = prognosis(others, others.x).slopes
            percentiles[own] = percentile_ranks(-slopes @ z[:, own], rng)
    return quarters_of(percentiles, sample.everyone)


def percentile_ranks(scores: Floats, rng: np.random.Generator) -> Floats:
    """Return ranks, spread evenly from 0 to 1. Ties go at random, since files are often sorted."""
    n = len(scores)
    rounded = np.round((scores - scores[0]) / (np.ptp(scores) or 1), 9)
    percentiles = np.empty(n)
    percentiles[np.lexsort((rng.random(n), rounded))] = (np.arange(n) + rng.random(n)) / n
    return percentiles


def quarters_of(percentiles: Floats, among: Flags) -> list[Flags]:
    order = np.flatnonzero(among)[np.argsort(percentiles[among], kind="stable")]
    return [np.isin(np.arange(len(among)), quarter) for quarter in np.array_split(order, 4)]
