"""The value of rules that were fixed beforehand, which every patient can therefore score."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from prescriptive.array_types import Floats, Ints
from prescriptive.evaluation.doubly_robust import doubly_robust_scores
from prescriptive.evaluation.intervals import (
    against_arms,
    degrees_of_freedom,
    evaluation_of,
    variance_of_mean,
)
from prescriptive.evaluation.planning import Scored
from prescriptive.evaluation.regime import fixed_policies
from prescriptive.evaluation.schemes import N_FOLDS, N_REPEATS
from prescriptive.learners.folds import stratified_folds
from prescriptive.parallel import ordered_map
from prescriptive.results.estimates import Evaluation
from prescriptive.trial.arrays import TrialArrays, of_arm


class FixedValue(NamedTuple):
    evaluation: Evaluation
    scored: Scored


def fixed_values(trial: TrialArrays, rules: Sequence[Ints], seed: int) -> list[FixedValue]:
    """Value each rule, given as its arm for each patient, by cross-fitted doubly robust scores."""
    of_arms, found = cross_fitted_scores(trial, seed), []
    quantile = stdtrit(degrees_of_freedom(trial), 0.975)
    for chosen in rules:
        scored, figures = Scored(of_arm(of_arms, chosen), of_arms, trial.everyone), []
        for scores in against_arms(scored.rule, of_arms):
            margin = quantile * np.sqrt(variance_of_mean(scores, trial.units))
            figures.append([scores.mean(), scores.mean() - margin, scores.mean() + margin])
        found.append(FixedValue(evaluation_of(np.array(figures), trial.arms, trial), scored))
    return found


def cross_fitted_scores(trial: TrialArrays, seed: int) -> Floats:
    """Return each patient's score for each arm, from models that were fitted without them."""
    policies, rng = list(fixed_policies(trial).values()), np.random.default_rng([seed, 3])
    repeats = [stratified_folds(trial, N_FOLDS, rng) for _ in range(N_REPEATS)]
    held_out = [folds == fold for folds in repeats for fold in np.unique(folds)]
    parts = ordered_map(lambda own: doubly_robust_scores(trial, policies, ~own) * own, held_out)
    return np.sum(parts, axis=0) / N_REPEATS
