"""Subsample aggregation of doubly robust scores (Shi, Lu & Song 2020)."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Flags, Floats
from prescriptive.errors import InputError
from prescriptive.evaluation.doubly_robust import doubly_robust_scores
from prescriptive.evaluation.intervals import (
    against_arms,
    degrees_of_freedom,
    evaluation_of,
    variance_of_mean,
)
from prescriptive.evaluation.planning import Scored
from prescriptive.evaluation.regime import Regime, fixed_policies, learn_regime, policy_of
from prescriptive.evaluation.splits import draw_split, obstacle_to_validation
from prescriptive.learners.base import Learner
from prescriptive.parallel import ordered_map
from prescriptive.results.estimates import Evaluation
from prescriptive.trial.arrays import TrialArrays
from prescriptive.trial.units import Units


@dataclass(frozen=True)
class Split:
    """Scores have one column a patient, and are 0 for those who were not held out."""

    held_out: Flags
    regimes: list[Regime]  # by learner
    rule_scores: Floats  # by learner
    arm_scores: Floats  # by fixed policy
    first_arm_scores: list[Floats]  # by learner: each first arm, followed by its later rules


@dataclass(frozen=True)
class Validation:
    evaluation: Evaluation
    regimes: list[Regime]  # the rules that each split learned
    held_out: list[Flags]
    first_arm_scores: list[Floats]  # by split
    scored: list[Scored]  # by split


def validate(
    learners: Mapping[str, Learner],
    trial: TrialArrays,
    seed: int,
    n_splits: int,
    progress: str | None = None,
) -> dict[str, Validation]:
    """Estimate the value of the rules that each learner finds in a share of the patients.

    The learners share the splits, so each result is the same with or without the others.
    """
    if obstacle := obstacle_to_validation(trial):
        raise InputError(obstacle)
    fixed = fixed_policies(trial)

    def one_split(stream: np.random.SeedSequence) -> Split:
        training, *halves = draw_split(trial, np.random.default_rng(stream))
        regimes = [learn_regime(learner, trial, training) for learner in learners.values()]
        learned = [policy_of(regime, trial) for regime in regimes]
        policies = [*learned, *fixed.values()]
        if trial.later:
            first_arms = [np.full(len(trial.y), a) for a in range(trial.n_arms)]
            policies += [[arm, *policy[1:]] for policy in learned for arm in first_arms]
        scores = np.zeros((len(policies), len(trial.y)))
        for half in halves:
            scores += doubly_robust_scores(trial, policies, fitting=~half) * half
        of_rules, of_arms, of_first = np.split(scores, [len(learned), len(learned) + len(fixed)])
        by_learner = np.split(of_first, len(learned)) if trial.later else [of_arms] * len(learned)
        return Split(~training, regimes, of_rules, of_arms, by_learner)

    splits = ordered_map(one_split, np.random.SeedSequence(seed).spawn(n_splits), progress)
    held_out = [split.held_out for split in splits]
    quantile = stdtrit(degrees_of_freedom(trial), 0.975)
    validations = {}
    for k, name in enumerate(learners):
        scores = np.array([against_arms(s.rule_scores[k], s.arm_scores) for s in splits])
        figures = []
        with threadpool_limits(1):
            for of_one_quantity in scores.swapaxes(0, 1):
                mean, error = aggregate(of_one_quantity, np.array(held_out), trial.units)
                figures.append([mean, mean - quantile * error, mean + quantile * error])
        evaluation = evaluation_of(np.array(figures), list(fixed), trial)
        regimes = [split.regimes[k] for split in splits]
        first_arm_scores = [split.first_arm_scores[k] for split in splits]
        scored = [Scored(s.rule_scores[k], s.arm_scores, s.held_out) for s in splits]
        validations[name] = Validation(evaluation, regimes, held_out, first_arm_scores, scored)
    return validations


def aggregate(scores: Floats, held_out: Flags, units: Units) -> tuple[float, float]:
    """Return the estimate and its standard error, from arrays of shape (n_splits, n_patients).

    Averaging over splits shrinks the scores' variance, which is right when the rules
    disagree in many unrelated ways. It is wrong when they disagree in one, such as
    which arm to give everyone: the splits share that choice with the same data. So
    the variance of the first principal component of their disagreement is added back.
    """
    seen = held_out.sum(axis=0) > 0
    scores, held_out = scores[:, seen], held_out[:, seen]
    units = units.among(seen)
    averages = (scores * held_out).sum(axis=0) / held_out.sum(axis=0)
    disagreement = (scores - averages) * held_out / held_out.mean()
    shared = np.linalg.norm(units.sums(disagreement), 2) ** 2 / disagreement.size / len(averages)
    return float(averages.mean()), float(np.sqrt(variance_of_mean(averages, units) + shared))


def selection_shares(validation: Validation, decision: int) -> dict[int, float]:
    """Return the share of splits that selected each covariate, the most frequent first."""
    counts = Counter(j for regime in validation.regimes for j in regime[decision].rule.selected)
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return {j: count / len(validation.regimes) for j, count in ranked}
