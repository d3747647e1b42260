"""The value of rules that were fixed beforehand, which every patient can therefore score."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.evaluation.doubly_robust import doubly_robust_scores
from prescriptive.evaluation.intervals import value_by_scores
from prescriptive.evaluation.planning import Scored
from prescriptive.evaluation.regime import fixed_policies
from prescriptive.evaluation.schemes import N_FOLDS, N_REPEATS
from prescriptive.learners.folds import stratified_folds
from prescriptive.parallel import ordered_map
from prescriptive.results.estimates import Evaluation
from prescriptive.trial.arrays import TrialArrays, of_arm
from prescriptive.trial.pooling import centred


class FixedValue(NamedTuple):
    evaluation: Evaluation
    scored: Scored
    helps: bool  # it beats every arm, and would do so if all the studies had one average effect


def fixed_values(trial: TrialArrays, rules: Sequence[Ints], seed: int) -> list[FixedValue]:
    """Value each rule, given as its arm for each patient, by cross-fitted doubly robust scores."""
    of_arms, found = cross_fitted_scores(trial, seed), []
    levelled = centred(of_arms, trial, trial.everyone)
    for chosen in rules:
        scored = Scored(of_arm(of_arms, chosen), of_arms, trial.everyone)
        evaluation = value_by_scores(scored.rule, of_arms, trial)
        helps = evaluation.beats_every_arm()
        if helps and trial.studies is not None:
            helps = value_by_scores(of_arm(levelled, chosen), levelled, trial).beats_every_arm()
        found.append(FixedValue(evaluation, scored, helps))
    return found


def cross_fitted_scores(trial: TrialArrays, seed: int) -> Floats:
    """Return each patient's score for each arm, from models that were fitted without them."""
    policies, rng = list(fixed_policies(trial).values()), np.random.default_rng([seed, 3])
    repeats = [stratified_folds(trial, N_FOLDS, rng) for _ in range(N_REPEATS)]
    held_out = [folds == fold for folds in repeats for fold in np.unique(folds)]
    parts = ordered_map(lambda own: doubly_robust_scores(trial, policies, ~own) * own, held_out)
    return np.sum(parts, axis=0) / N_REPEATS
