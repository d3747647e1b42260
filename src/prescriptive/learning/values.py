"""A rule's value: from doubly robust scores, and in sample by inverse probability weighting."""

from collections.abc import Hashable, Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.learning.records import Evaluation
from prescriptive.learning.regime import (
    Policy,
    fixed_policies,
    followers,
)
from prescriptive.parallel import ordered_map, with_progress
from prescriptive.stats.arrays import TrialArrays, degrees_of_freedom, of_arm
from prescriptive.stats.estimate import Estimate, Interval
from prescriptive.stats.nuisance import (
    dropout_weights,
    expected_outcomes,
    fit_propensities,
    imputed,
)
from prescriptive.stats.splits import stratified_folds
from prescriptive.stats.units import variance_of_mean
from prescriptive.trial.analysis_set import AnalysisSet

N_FOLDS, N_REPEATS = 10, 3  # the repeats make the result depend less on the seed


def doubly_robust_scores(trial: TrialArrays, policies: list[Policy], fitting: Flags) -> Floats:
    """Return m(X, a) + 1{A = a} (Y - m(X, a)) / pi(a | X), where a is each policy's choice.

    m and pi are fitted on the ``fitting`` patients. With two decisions, the second's
    score takes the place of Y in the first's.
    """
    scores = [trial.y] * len(policies)
    targets = [trial.y] * len(policies)  # what the decision's outcome model is to predict
    for index, decision in reversed(list(enumerate(trial.decisions))):
        reached, fitted_on = decision.reached, fitting & decision.reached
        complete = imputed(decision, fitted_on)
        probability = of_arm(fit_propensities(complete, fitted_on), decision.arm)
        weight = dropout_weights(complete, fitted_on) / np.where(reached, probability, 1)
        models: dict[bytes, Floats] = {}
        for k, policy in enumerate(policies):
            key = targets[k].tobytes()  # policies that agree on the later decisions share a model
            if key not in models:
                models[key] = expected_outcomes(complete, targets[k], fitted_on)
            on_chosen = of_arm(models[key], policy[index])
            on_received = of_arm(models[key], decision.arm)
            followed = decision.arm == policy[index]
            correction = followed * weight * _or_zero(scores[k] - on_received)
            scores[k] = np.where(reached, on_chosen + correction, scores[k])
            if index > 0:
                shifted = on_chosen + _or_zero(targets[k] - on_received)
                targets[k] = np.where(reached, shifted, targets[k])
    return np.array(scores)


def _or_zero(residuals: Floats) -> Floats:
    return np.where(np.isnan(residuals), 0, residuals)


def against_arms(rule: Floats, arms: Floats) -> Floats:
    """Stack each patient's score for the rule, and its difference from each arm's."""
    return np.vstack([rule, rule - arms])


def evaluation_of(figures: Floats, labels: Sequence[Hashable], trial: TrialArrays) -> Evaluation:
    """Build from rows of (estimate, low, high): the value, then each difference."""
    value, differences = figures[0], figures[1:]
    # Weighting can carry a probability past its bounds.
    least, most = trial.scale.bounds_of_mean(trial.y[trial.observed])
    value, differences = value.clip(least, most), differences.clip(least - most, most - least)
    versus = zip(labels, differences.tolist(), strict=True)
    capped = not np.array_equal(np.vstack([value, differences]), figures, equal_nan=True)
    return Evaluation(Interval(*value.tolist()), {a: Interval(*row) for a, row in versus}, capped)


def value_by_scores(rule: Floats, arms: Floats, trial: TrialArrays) -> Evaluation:
    """Return the value of a rule that none of these patients had a part in."""
    df, figures = degrees_of_freedom(trial), []
    for scores in against_arms(rule, arms):
        estimate = Estimate(scores.mean(), np.sqrt(variance_of_mean(scores, trial.units)), df)
        figures.append(astuple(estimate.interval()))
    return evaluation_of(np.array(figures), trial.arms, trial)


class Weighted(NamedTuple):
    """Each row is of the rule, and then of each fixed policy."""

    weights: Floats  # by patient: 1{A = rule(X)} / pi(A), and more for those who stand for the lost
    draws: Floats  # the value in each bootstrap sample
    evaluation: Evaluation
    arm_values: dict[Hashable, Interval]


def ipw(
    trial: TrialArrays, policy: Policy, seed: int, n_bootstrap: int, progress: str | None = None
) -> Weighted:
    """Return the mean of Y 1{A = rule(X)} / pi(A), with percentile intervals.

    The rule and the propensities are held fixed in the bootstrap, which draws whole units.
    """
    inverse = 1.0 * trial.observed
    for decision in trial.decisions:
        reached = decision.reached
        complete = imputed(decision, reached)
        probability = of_arm(fit_propensities(complete, reached), decision.arm)
        inverse *= dropout_weights(complete, reached)
        inverse[reached] /= probability[reached]
    fixed = fixed_policies(trial)
    weights = np.array([inverse * followers(trial, each) for each in (policy, *fixed.values())])
    scores = weights * np.nan_to_num(trial.y)
    rng, units = np.random.default_rng(seed), trial.units
    totals, sizes = units.sums(scores), units.sums(np.ones(len(trial.y)))
    draws = np.empty((len(scores), n_bootstrap))
    for k in with_progress(range(n_bootstrap), progress):
        times_drawn = np.bincount(
            rng.integers(units.count, size=units.count), minlength=units.count
        )
        draws[:, k] = np.einsum("ki,i->k", totals, times_drawn) / (sizes @ times_drawn)

    def figures(by_patient: Floats, by_sample: Floats) -> Floats:
        limits = np.percentile(by_sample, [2.5, 97.5], axis=1)
        return np.column_stack([by_patient.mean(axis=1), *limits])

    gains = figures(against_arms(scores[0], scores[1:]), against_arms(draws[0], draws[1:]))
    bounds = trial.scale.bounds_of_mean(trial.y[trial.observed])
    of_arms = (Interval(*row).within(*bounds) for row in figures(scores[1:], draws[1:]))
    evaluation = evaluation_of(gains, list(fixed), trial)
    return Weighted(weights, draws, evaluation, dict(zip(fixed, of_arms, strict=True)))


def by_each_arm(name: str, figures: Floats | None, analysed: AnalysisSet) -> dict[str, Floats]:
    """Return a column for each first arm, on the outcome's own scale."""
    if figures is None:
        return {}
    arms = analysed.account.first_decision.arms
    return {
        f"{name}_{arm}": analysed.sign * own + 0.0 for arm, own in zip(arms, figures, strict=True)
    }


def on_own_scale(evaluation: Evaluation, analysed: AnalysisSet) -> Evaluation:
    return evaluation if analysed.sign > 0 else evaluation.negated()


def cross_fitted_scores(trial: TrialArrays, seed: int) -> Floats:
    """Return each patient's score for each arm, from models that were fitted without them."""
    policies, rng = list(fixed_policies(trial).values()), np.random.default_rng([seed, 3])
    repeats = [stratified_folds(trial, N_FOLDS, rng) for _ in range(N_REPEATS)]
    held_out = [folds == fold for folds in repeats for fold in np.unique(folds)]
    parts = ordered_map(lambda own: doubly_robust_scores(trial, policies, ~own) * own, held_out)
    return np.sum(parts, axis=0) / N_REPEATS
