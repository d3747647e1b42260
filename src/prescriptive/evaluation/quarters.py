"""Quarters of the patients by risk and by predicted benefit.

A score from all the other patients falls as the patient's own outcome rises. Among patients with
equal covariates, that alone would set the order. So a patient is ranked only against others whom
the same model scored, and that model saw none of them.
"""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Flags, Floats
from prescriptive.evaluation.groups import scored_group
from prescriptive.evaluation.heterogeneity import prognosis
from prescriptive.evaluation.validated import Validation
from prescriptive.learners.folds import stratified_folds
from prescriptive.learners.risk import standardized
from prescriptive.results.heterogeneity import Group
from prescriptive.trial.arrays import TrialArrays
from prescriptive.trial.pooling import within_studies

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
            percentiles[own] = _percentiles(-slopes @ z[:, own], rng)
    return _quarters(percentiles, sample.everyone)


def benefit_groups(validation: Validation, trial: TrialArrays, seed: int) -> list[Group]:
    """Return the quarters by predicted benefit over the first arm, with doubly robust effects.

    Each patient takes their rank from one round, drawn among those that held them out.
    """
    rng, n = np.random.default_rng([seed, 5]), len(trial.y)
    percentiles, best_ticket = rng.random(n), np.zeros(n)
    for (learned, *_), held_out in zip(validation.regimes, validation.held_out, strict=True):
        first, *others = learned.rule.outcomes(learned.used(trial))
        benefit = (np.max(others, axis=0) - first)[held_out]
        if benefit.std() > learned.rule.tolerance:
            ticket = held_out * rng.random(trial.units.count)[trial.units.of_patient]
            is_drawn = ticket > best_ticket
            percentiles[is_drawn] = _percentiles(benefit, rng)[is_drawn[held_out]]
            best_ticket[is_drawn] = ticket[is_drawn]
    times = np.sum(validation.held_out, axis=0)
    totals = sum(
        (each.first_arm_scores for each in validation.repeats), np.zeros((trial.n_arms, n))
    )
    scores = totals / times.clip(1)
    groups = _quarters(percentiles, times > 0) if best_ticket.any() else [times > 0]
    return [scored_group(scores, members, trial) for members in groups]


def _percentiles(scores: Floats, rng: np.random.Generator) -> Floats:
    """Return ranks, spread evenly from 0 to 1. Ties go at random, since files are often sorted."""
    n = len(scores)
    rounded = np.round((scores - scores[0]) / (np.ptp(scores) or 1), 9)
    percentiles = np.empty(n)
    percentiles[np.lexsort((rng.random(n), rounded))] = (np.arange(n) + rng.random(n)) / n
    return percentiles


def _quarters(percentiles: Floats, among: Flags) -> list[Flags]:
    order = np.flatnonzero(among)[np.argsort(percentiles[among], kind="stable")]
    return [np.isin(np.arange(len(among)), quarter) for quarter in np.array_split(order, 4)]
