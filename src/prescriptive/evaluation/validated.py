"""Subsample aggregation of doubly robust scores (Shi, Lu & Song 2020)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Flags, Floats
from prescriptive.errors import InputError
from prescriptive.evaluation.data import Policy, TrialData, of_arm
from prescriptive.evaluation.nuisance import dropout_weights, expected_outcomes, propensities
from prescriptive.evaluation.regime import Regime, learn_regime, policy_of
from prescriptive.evaluation.results import Evaluation, against_arms
from prescriptive.learners.base import Learner
from prescriptive.parallel import ordered_map

FEWEST_PATIENTS = 40
FEWEST_IN_AN_ARM = 10


@dataclass(frozen=True)
class Validation:
    evaluation: Evaluation
    regimes: list[Regime]  # the rules that each split learned
    held_out: list[Flags]


def training_share(n: int) -> float:
    return min(0.5, 3 / float(np.log(n)))


def obstacle_to_validation(data: TrialData) -> str | None:
    """Say why this trial is too small to validate, if it is."""
    n = int(data.observed.sum())
    if n >= FEWEST_PATIENTS and data.smallest_arm >= FEWEST_IN_AN_ARM:
        return None
    return (
        f"The trial is too small to validate a rule: that takes {FEWEST_PATIENTS} patients with "
        f"an outcome and {FEWEST_IN_AN_ARM} in each arm, and it has {n} with "
        f"{data.smallest_arm} in its smallest arm."
    )


def validate(
    learners: Mapping[str, Learner],
    data: TrialData,
    seed: int,
    n_splits: int,
    progress: str | None = None,
) -> dict[str, Validation]:
    """Estimate the value of the rules that each learner finds in a share of the patients.

    The learners share the splits, so each result is the same with or without the others.
    """
    if obstacle := obstacle_to_validation(data):
        raise InputError(obstacle)
    fixed = data.fixed_policies()

    def one_split(stream: np.random.SeedSequence) -> tuple[Flags, list[Regime], Floats]:
        training, *halves = _split(data, np.random.default_rng(stream))
        regimes = [learn_regime(learner, data, training) for learner in learners.values()]
        policies = [*(policy_of(regime, data) for regime in regimes), *fixed.values()]
        scores = sum(_scores(data, policies, fitting=~half) * half for half in halves)
        return ~training, regimes, np.asarray(scores)

    splits = ordered_map(one_split, np.random.SeedSequence(seed).spawn(n_splits), progress)
    held_out = [split[0] for split in splits]
    # The smallest arm dominates the variance, and so sets its degrees of freedom.
    quantile = stdtrit(data.smallest_arm - 1, 0.975)
    validations = {}
    for index, name in enumerate(learners):
        scores = np.array([against_arms(s[2][index], s[2][len(learners) :]) for s in splits])
        with threadpool_limits(1):
            found = [aggregate(own, np.array(held_out)) for own in scores.swapaxes(0, 1)]
        figures = np.array(
            [[mean, mean - quantile * se, mean + quantile * se] for mean, se in found]
        )
        evaluation = Evaluation.of(figures, list(fixed), data.y)
        validations[name] = Validation(evaluation, [s[1][index] for s in splits], held_out)
    return validations


def aggregate(scores: Floats, held_out: Flags) -> tuple[float, float]:
    """Return the estimate and its standard error, from arrays of shape (n_splits, n_patients).

    Averaging over splits shrinks the scores' variance, which is right when the rules
    disagree in many unrelated ways. It is wrong when they disagree in one, such as
    which arm to give everyone: the splits share that choice with the same data. So
    the variance of the first principal component of their disagreement is added back.
    """
    seen = held_out.any(axis=0)
    scores, held_out = scores[:, seen], held_out[:, seen]
    averages = (scores * held_out).sum(axis=0) / held_out.sum(axis=0)
    disagreement = (scores - averages) * held_out / held_out.mean()
    shared = np.linalg.norm(disagreement, 2) ** 2 / disagreement.size
    return float(averages.mean()), float(np.sqrt((averages.var(ddof=1) + shared) / len(averages)))


def _split(data: TrialData, rng: np.random.Generator) -> tuple[Flags, Flags, Flags]:
    """Draw the training patients and halve the others, stratified by arm."""
    n = len(data.y)
    order = np.lexsort([rng.random(n), *(stage.arm for stage in data.stages), data.observed])
    drawn = np.diff(np.floor(np.arange(n + 1) * training_share(n) + rng.random())) > 0
    part = np.zeros(n, np.int64)
    part[order[~drawn]] = 1 + np.arange(n - drawn.sum()) % 2
    return part == 0, part == 1, part == 2


def _scores(data: TrialData, policies: list[Policy], fitting: Flags) -> Floats:
    """Return every patient's doubly robust score under each policy, from the last stage back."""
    scores = [data.y] * len(policies)
    targets = [data.y] * len(policies)  # what the stage's outcome model is to predict
    for index, stage in reversed(list(enumerate(data.stages))):
        fitted_on = fitting & stage.reached
        x, _ = stage.imputed(fitted_on)
        chance = of_arm(propensities(stage, x, data.y, fitted_on), stage.arm)
        weight = dropout_weights(data, index, x, fitted_on) / np.where(stage.reached, chance, 1)
        models: dict[bytes, Floats] = {}
        for k, policy in enumerate(policies):
            key = targets[k].tobytes()  # policies that agree on the later stages share a model
            if key not in models:
                models[key] = expected_outcomes(stage, x, targets[k], fitted_on)
            chosen, received = of_arm(models[key], policy[index]), of_arm(models[key], stage.arm)
            correction = (stage.arm == policy[index]) * weight * _or_zero(scores[k] - received)
            scores[k] = np.where(stage.reached, chosen + correction, scores[k])
            if index:
                shifted = chosen + _or_zero(targets[k] - received)
                targets[k] = np.where(stage.reached, shifted, targets[k])
    return np.array(scores)


def _or_zero(residuals: Floats) -> Floats:
    return np.where(np.isnan(residuals), 0, residuals)
