"""Models that serve the estimate and not the rule: outcome, propensity and dropout.

Each is fitted on the ``fitting`` patients and predicts for everyone.
"""

from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.evaluation.data import Stage, TrialData
from prescriptive.kernels.terms import INTERACTION, MAIN
from prescriptive.learners.sample import Sample, arm_shares, columns_of
from prescriptive.learners.terms import TermModel

LEAST_CHANCE = 0.01  # an estimated chance is raised to this, so no weight passes 100
EVENTS_PER_COVARIATE = 5
FURTHEST = 4  # standard deviations; an outlier would otherwise get an extreme chance


def expected_outcomes(stage: Stage, x: Floats, y: Floats, fitting: Flags) -> Floats:
    """Return m(X, a), from the covariates that predict the outcome beyond chance."""
    sample = _sample(stage, x, y, fitting)
    model = TermModel(sample, curved=False)
    covariates = model.covariates(MAIN, INTERACTION)
    intercepts, slopes = model.linear_part(covariates, main_effects=True)
    predicted = intercepts[:, None] + slopes @ x[sample.columns(covariates)]
    return np.asarray(predicted.clip(sample.y.min(), sample.y.max()))


def propensities(stage: Stage, x: Floats, y: Floats, fitting: Flags) -> Floats:
    """Return pi(a | X), of shape (n_arms, n_patients)."""
    if stage.chances is not None:
        return stage.chances
    n_arms = len(stage.arms)
    if not stage.observational:
        return arm_shares(stage.arm[fitting], n_arms).repeat(len(y), axis=1)
    pooled = replace(stage, arms=["all"], arm=np.zeros_like(stage.arm))
    predictors = [_sample(pooled, x, 1.0 * (stage.arm == a), fitting) for a in range(n_arms)]
    columns = _confounders([*predictors, _sample(stage, x, y, fitting)], stage.arm[fitting])
    chances = _logistic(x[columns], stage.arm, n_arms, fitting).clip(LEAST_CHANCE)
    return np.asarray(chances / chances.sum(axis=0))


def dropout_weights(data: TrialData, index: int, x: Floats, fitting: Flags) -> Floats:
    """Return 1 / P(outcome observed | X, A) for patients who end at this stage, else 1."""
    stage, ends = data.stages[index], data.last_stage_is(index)
    weights = np.ones(len(data.y))
    if data.observed[ends].all():
        return weights
    predictors = [_sample(stage, x, y, fitting) for y in (data.observed.astype(float), data.y)]
    observed = data.observed.astype(np.int64)
    used = x[_confounders(predictors, observed[ends & fitting])]
    for a in range(len(stage.arms)):
        group = ends & (stage.arm == a)
        if (group & fitting).any():
            chance = _logistic(used, observed, 2, group & fitting)[1]
            weights[group] = 1 / chance[group].clip(LEAST_CHANCE)
    return weights


def _sample(stage: Stage, x: Floats, y: Floats, fitting: Flags) -> Sample:
    unused_chances = np.empty((len(stage.arms), len(y)))
    return stage.sample(x, y, unused_chances, fitting & ~np.isnan(y))


def _confounders(samples: list[Sample], classes: Ints) -> Ints:
    """Return every column if there are few, else the best predictors of the samples' responses.

    The rarest of ``classes`` sets how many a logistic model can bear.
    """
    events = int(np.bincount(classes, minlength=2).min())
    if events >= 2 * EVENTS_PER_COVARIATE * len(samples[0].x):
        return np.arange(len(samples[0].x))
    models = [TermModel(sample, curved=False) for sample in samples if sample.counts.all()]
    in_turn = chain(*zip_longest(*(model.covariates(MAIN, INTERACTION) for model in models)))
    chosen = [j for j in dict.fromkeys(in_turn) if j is not None]
    return columns_of(samples[0].starts, sorted(chosen[: events // EVENTS_PER_COVARIATE]))


def _logistic(x: Floats, classes: Ints, n_classes: int, fitting: Flags) -> Floats:
    """Return each class's chance from a ridge-penalized logistic regression."""
    from sklearn.linear_model import LogisticRegression  # slow to import, and seldom needed

    shares = arm_shares(classes[fitting], n_classes)
    scale = x[:, fitting].std(axis=1)
    varies = scale > 1e-10 * np.abs(x).max(axis=1)
    if not varies.any() or not shares.all():
        return shares.repeat(len(classes), axis=1)
    # A flag is scaled by half its step, or a rare one would escape the penalty.
    known = x[:, fitting].T
    low, high = known.min(axis=0), known.max(axis=0)
    is_flag = ((known == low) | (known == high)).all(axis=0)
    scale = np.where(is_flag, (high - low) / 2, scale)
    z = (x[varies].T - known[:, varies].mean(axis=0)) / scale[varies]
    z = z.clip(-FURTHEST, FURTHEST)
    model = LogisticRegression(C=1.0, max_iter=1000).fit(z[fitting], classes[fitting])
    return np.asarray(model.predict_proba(z).T)
