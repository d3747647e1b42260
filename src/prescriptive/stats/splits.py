"""Random divisions of a trial into patients who learn a rule and patients who score it."""

import numpy as np

from prescriptive.array_types import Flags, Ints
from prescriptive.errors import InputError
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.units import too_few_to_split

FEWEST_PATIENTS = 40
FEWEST_IN_AN_ARM = 10
MOST_DRAWS = 200
NO_SPLIT = "the clusters cannot be split so that a part has every arm. Group some arms."


def training_share(trial: TrialArrays) -> float:
    return min(0.5, 3 / float(np.log(trial.units.count)))


def obstacle_to_validation(trial: TrialArrays) -> str | None:
    """Say why this trial holds too little to validate a rule, if it does."""
    if np.ptp(trial.y[trial.observed]) == 0:
        return "Every patient had the same outcome, so no rule can be learned."
    n = int(trial.observed.sum())
    smallest_arm = min(int(decision.counts.min()) for decision in trial.decisions)
    if n >= FEWEST_PATIENTS and smallest_arm >= FEWEST_IN_AN_ARM:
        return too_few_clusters(trial)
    return (
        f"The trial is too small to validate a rule: that takes {FEWEST_PATIENTS} patients with "
        f"an outcome and {FEWEST_IN_AN_ARM} in each arm, and it has {n} with "
        f"{smallest_arm} in its smallest arm."
    )


def too_few_clusters(trial: TrialArrays) -> str | None:
    if not trial.units.are_clusters:
        return None
    return too_few_to_split(min(int(decision.unit_counts.min()) for decision in trial.decisions))


def draw_split(trial: TrialArrays, rng: np.random.Generator) -> tuple[Flags, Flags, Flags]:
    """Draw the training units and halve the others, stratified by arm."""
    units = trial.units
    strata = _strata(trial)
    for _ in range(MOST_DRAWS):
        order = np.lexsort([rng.random(units.count), *strata])
        # Systematic sampling along that order gives each stratum its share.
        steps = np.arange(units.count + 1) * training_share(trial) + rng.random()
        drawn = np.diff(np.floor(steps)) > 0
        group = np.zeros(units.count, np.int64)
        group[order[~drawn]] = 1 + np.arange((~drawn).sum()) % 2
        group = group[units.of_patient]
        # Only clusters of very unlike make-up can leave an arm out.
        if not units.are_clusters or _has_every_arm(trial, group == 0):
            return group == 0, group == 1, group == 2
    raise InputError(NO_SPLIT)


def draw_folds(trial: TrialArrays, n_folds: int, rng: np.random.Generator) -> list[Flags]:
    """Deal whole units into folds, stratified by arm. Fewer units than folds make fewer folds."""
    units, strata = trial.units, _strata(trial)
    for _ in range(MOST_DRAWS):
        numbers = np.empty(units.count, np.int64)
        numbers[np.lexsort([rng.random(units.count), *strata])] = np.arange(units.count) % n_folds
        folds = [numbers[units.of_patient] == number for number in np.unique(numbers)]
        if all(_has_every_arm(trial, ~fold) for fold in folds):
            return folds
    raise InputError(NO_SPLIT)


def _strata(trial: TrialArrays) -> list[Ints]:
    units = trial.units
    by_arm = [units.arm_patterns(decision.arm) for decision in trial.decisions]
    return [*by_arm, *trial.strata, units.holding(trial.observed).astype(np.int64)]


def _has_every_arm(trial: TrialArrays, patients: Flags) -> bool:
    counted = patients & trial.observed
    return all((decision.received & counted).sum(axis=1).min() >= 2 for decision in trial.decisions)


def stratified_folds(sample: TrialArrays, n_folds: int, rng: np.random.Generator) -> Ints:
    """Deal whole units into folds at random, spreading each arm evenly. Some may stay empty."""
    units = sample.units
    folds = _dealt([units.arm_patterns(sample.arm), *sample.strata], n_folds, rng)[units.of_patient]
    if units.are_clusters and any(np.ptp(folds[own]) == 0 for own in sample.received):
        return _dealt([sample.arm], n_folds, rng)  # nothing can be fitted without a whole arm
    return folds


def _dealt(strata: list[Ints], n_folds: int, rng: np.random.Generator) -> Ints:
    n = len(strata[0])
    folds = np.empty(n, np.int64)
    folds[np.lexsort([rng.random(n), *strata])] = np.arange(n) % n_folds
    return folds
