"""Models that serve the estimate and not the rule: imputation, outcome, propensity and dropout.

Each model takes a decision without blanks, is fitted on the ``fitting`` patients, and predicts for
everyone.
"""

from dataclasses import replace

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.sequences import in_turn
from prescriptive.stats.arrays import (
    TrialArrays,
    arm_shares,
    centred,
    of_arm,
    study_effects,
    within_studies,
)
from prescriptive.stats.dependence import Losses
from prescriptive.stats.kernels.terms import INTERACTION, MAIN
from prescriptive.stats.terms import TermModel

LEAST_PROBABILITY = 0.01  # an estimated probability is raised to this, so no weight passes 100
EVENTS_PER_COVARIATE = 5
LEVEL = 0.01  # of the test that any covariate bears on having an outcome
IMBALANCE = 1.96  # standard errors, by which losses must shift two arms' prognoses apart
FURTHEST = 4  # standard deviations; an outlier would otherwise get an extreme probability


def expected_outcomes(decision: TrialArrays, y: Floats, fitting: Flags) -> Floats:
    """Return m(X, a), from the covariates that predict ``y`` beyond chance."""
    sample = _sample(decision, y, fitting)
    model = TermModel(within_studies(sample), curved=False)
    covariates = model.covariates(MAIN, INTERACTION)
    intercepts, slopes = model.linear_part(covariates, main_effects=True)
    fitted_on = fitting & ~np.isnan(y)
    used = centred(decision.x[sample.columns(covariates)], decision, fitted_on)
    predicted = intercepts[:, None] + slopes @ used + study_effects(decision, y, fitted_on)
    return np.asarray(predicted.clip(sample.y.min(), sample.y.max()))


def fit_propensities(decision: TrialArrays, fitting: Flags) -> Floats:
    """Return pi(a | X), of shape (n_arms, n_patients)."""
    arm, n_arms = decision.arm, decision.n_arms
    if decision.propensity in ("known", "within_study"):
        return decision.propensities
    if decision.propensity == "share":
        return arm_shares(arm[fitting], n_arms).repeat(len(arm), axis=1)
    pooled = replace(decision, arms=["all"], arm=np.zeros_like(arm))
    of_arms = [_sample(pooled, received.astype(float), fitting) for received in decision.received]
    of_outcome = _sample(decision, decision.y, fitting)
    columns = _confounders([*of_arms, of_outcome], arm[fitting])
    propensities = _logistic(decision.x[columns], arm, n_arms, fitting).clip(LEAST_PROBABILITY)
    return np.asarray(propensities / propensities.sum(axis=0))


def dropout_weights(decision: TrialArrays, fitting: Flags) -> Floats:
    """Return 1 / P(outcome observed | X, A) for patients who end at this decision, else 1."""
    ends = decision.ends_here
    weights = np.ones(len(decision.y))
    if decision.observed[ends].all():
        return weights
    observed = decision.observed.astype(np.int64)
    used = np.empty((0, len(weights)))
    if losses_are_selective(decision, fitting):
        used = np.vstack([decision.x[dropout_columns(decision, fitting)], decision.study_flags[1:]])
    for received in decision.received:
        group = ends & received
        if (group & fitting).any():
            _, probability = _logistic(used, observed, 2, group & fitting)
            weights[group] = 1 / probability[group].clip(LEAST_PROBABILITY)
    return weights


def losses_are_selective(decision: TrialArrays, fitting: Flags) -> bool:
    """Say whether those without an outcome are seen to differ from the others of their arm."""
    arms = decision.received & decision.ends_here & fitting
    is_lost = ~decision.observed & arms.any(axis=0)
    if is_lost.sum() < EVENTS_PER_COVARIATE:
        return False
    sizes, n_lost = arms.sum(axis=1), (arms & is_lost).sum(axis=1)
    is_mixed, shares = (n_lost > 0) & (n_lost < sizes), (n_lost / sizes.clip(1)) @ arms
    groups, units = list(arms[is_mixed]), decision.units.of_patient
    losses = Losses(groups, is_lost - shares, shares * (1 - shares), units)
    columns = np.vstack([decision.x, decision.study_flags[1:]])
    if losses.p_values(columns).min(initial=1) * len(columns) < LEVEL:
        return True
    # A weaker dependence biases the effect too, if it lies along the prognosis.
    prognosis = of_arm(expected_outcomes(decision, decision.y, fitting), decision.arm)
    shifts, variances = np.zeros((2, decision.n_arms))
    shifts[is_mixed], variances[is_mixed] = (each[:, 0] for each in losses.scores(prognosis[None]))
    n_kept = (sizes - n_lost).clip(1)
    shifts, variances = shifts / n_kept, variances / n_kept**2
    chance = IMBALANCE * np.sqrt(variances[1:] + variances[0]) + 1e-9 * np.nanstd(decision.y)
    return bool((np.abs(shifts[1:] - shifts[0]) > chance).any())


def dropout_columns(decision: TrialArrays, fitting: Flags) -> Ints:
    """Return the rows of ``x`` that the probability of being observed is fitted on."""
    observed = decision.observed.astype(np.int64)
    of_dropout = _sample(decision, observed.astype(float), fitting)
    of_outcome = _sample(decision, decision.y, fitting)
    return _confounders([of_dropout, of_outcome], observed[decision.ends_here & fitting])


def whole_sample(decision: TrialArrays) -> TrialArrays:
    """Return all who reached a decision and have an outcome, with propensities and weights."""
    weights = np.ones(len(decision.y))
    for each in decision.decisions:
        weights *= dropout_weights(imputed(each, each.reached), each.reached)
    complete = imputed(decision, decision.reached)
    propensities = fit_propensities(complete, decision.reached)
    kept = decision.reached & decision.observed
    sample = replace(complete, propensities=propensities, weights=weights).patients(kept)
    return replace(sample, chances_seen=1 / weights[kept]) if sample.weighs_losses else sample


def _sample(decision: TrialArrays, y: Floats, fitting: Flags) -> TrialArrays:
    return replace(decision, y=y).patients(fitting & ~np.isnan(y))


def _confounders(samples: list[TrialArrays], classes: Ints) -> Ints:
    """Return every column if there are few, else the best predictors of the samples' responses.

    The rarest of ``classes`` sets how many a logistic model can bear.
    """
    events = int(np.bincount(classes, minlength=2).min())
    n_columns = len(samples[0].x)
    if events >= 2 * EVENTS_PER_COVARIATE * n_columns:
        return np.arange(n_columns)
    models = [TermModel(sample, curved=False) for sample in samples if sample.counts.all()]
    best_first = in_turn(model.covariates(MAIN, INTERACTION) for model in models)
    return samples[0].columns(sorted(best_first[: events // EVENTS_PER_COVARIATE]))


def _logistic(x: Floats, classes: Ints, n_classes: int, fitting: Flags) -> Floats:
    """Return each class's probability from a ridge-penalized logistic regression."""
    shares = arm_shares(classes[fitting], n_classes)
    scale = x[:, fitting].std(axis=1)
    varies = scale > 1e-10 * np.abs(x).max(axis=1)
    if not varies.any() or not shares.all():
        return shares.repeat(len(classes), axis=1)
    from sklearn.linear_model import LogisticRegression  # slow to import, and seldom needed

    # A flag is scaled by half its step, or a rare one would escape the penalty.
    known = x[:, fitting].T
    low, high = known.min(axis=0), known.max(axis=0)
    is_flag = ((known == low) | (known == high)).all(axis=0)
    scale = np.where(is_flag, (high - low) / 2, scale)
    z = (x[varies].T - known[:, varies].mean(axis=0)) / scale[varies]
    z = z.clip(-FURTHEST, FURTHEST)
    # The default penalty of 1 is meant. Its argument is C before scikit-learn 1.10, then alpha.
    model = LogisticRegression(max_iter=1000).fit(z[fitting], classes[fitting])
    return np.asarray(model.predict_proba(z).T)


def column_means(decision: TrialArrays, fitting: Flags) -> Floats:
    """Return each column's mean among the ``fitting`` patients, or 0 if all are blank."""
    x = decision.x
    if not decision.has_blanks:
        return x @ (fitting / fitting.sum())
    counted = ~np.isnan(x) & fitting
    # Averaging departures from one known value keeps a constant column exactly constant.
    origin = np.nan_to_num(x[np.arange(len(x)), counted.argmax(axis=1)])
    departures = np.where(counted, x - origin[:, None], 0).sum(axis=1)
    return np.where(counted.any(axis=1), origin + departures / counted.sum(axis=1).clip(1), 0)


def filled(x: Floats, means: Floats) -> Floats:
    return np.where(np.isnan(x), means[:, None], x)


def imputed(decision: TrialArrays, fitting: Flags) -> TrialArrays:
    if not decision.has_blanks:
        return decision
    return replace(decision, x=filled(decision.x, column_means(decision, fitting)))
