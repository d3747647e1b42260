"""Folds for cross-validation."""

import numpy as np

from prescriptive.array_types import Ints
from prescriptive.trial.arrays import TrialArrays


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
