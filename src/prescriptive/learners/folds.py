"""Folds for cross-validation."""

import numpy as np

from prescriptive.array_types import Ints


def stratified_folds(strata: Ints, n_folds: int, rng: np.random.Generator) -> Ints:
    """Deal patients into folds at random, spreading each stratum evenly."""
    order = np.lexsort((rng.random(len(strata)), strata))
    folds = np.empty(len(strata), np.int64)
    folds[order] = np.arange(len(strata)) % n_folds
    return folds
