"""A cross-validated LASSO with some unpenalized columns, scaled as glmnet scales it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.kernels.lasso import homotopy, residualize

N_PENALTIES = 100
SMALLEST_PENALTY = 0.01  # as a share of the largest


class Solution(NamedTuple):
    coefficients: Floats  # (n_penalties, n_columns)
    free_coefficients: Floats  # the intercept first
    order: Ints  # the columns that entered, by first entry


class LassoProblem:
    """Minimize RSS / 2n + penalty x sum of sd_j |b_j|, with ``free`` and an intercept unpenalized.

    ``penalized`` and ``free`` have shape (n_columns, n_patients). ``keep`` picks patients.
    For a weighted fit, they and ``y`` come multiplied by ``roots``, the roots of the weights.
    """

    def __init__(
        self,
        penalized: Floats,
        free: Floats,
        y: Floats,
        keep: Flags | None = None,
        roots: Floats | None = None,
    ) -> None:
        patients = np.arange(len(y)) if keep is None else np.flatnonzero(keep)
        intercept = np.ones(len(y)) if roots is None else roots
        free, y = np.vstack([intercept, free]).take(patients, axis=1), y[patients]
        projector = np.ascontiguousarray(np.linalg.pinv(free, rcond=1e-10).T)
        self._z, self._loadings, self._scale = residualize(penalized, patients, free, projector)
        self._root_n, self._unpenalized = np.sqrt(len(y)), projector @ y
        self._y = y - self._unpenalized @ free
        if np.abs(self._y).max() <= 1e-12 * np.abs(y).max():
            self._y[:] = 0
        if 0 < 2 * len(penalized) < len(y):
            # With many patients, the triangular factor holds all that the path needs.
            triangle = np.asarray(np.linalg.qr(np.vstack([self._z, self._y]).T, mode="r"))
            self._z, self._y = triangle[:, :-1].T.copy(), triangle[:, -1].copy()

    def penalties(self) -> Floats:
        """Return the grid, from the smallest penalty that selects nothing."""
        largest = np.abs(self._z @ self._y).max(initial=0) / self._root_n
        return np.asarray(largest * (1 + 1e-9) * np.geomspace(1, SMALLEST_PENALTY, N_PENALTIES))

    def solve(self, penalties: Floats) -> Solution:
        path, entries = np.zeros((len(penalties), len(self._z))), np.zeros(len(self._z), np.int64)
        if not homotopy(self._z, self._y, penalties * self._root_n, path, entries):
            raise ArithmeticError("The LASSO path did not end. Please report this as a fault.")
        path[np.abs(path) <= 1e-10 * np.linalg.norm(self._y)] = 0
        path *= self._scale
        order = np.argsort(entries, kind="stable")
        return Solution(path, self._unpenalized - path @ self._loadings, order[entries[order] > 0])


@dataclass(frozen=True)
class LassoFit:
    penalties: Floats
    errors: Floats  # cross-validated mean squared error at each penalty
    penalty: float
    coefficients: Floats
    free_coefficients: Floats  # the intercept first
    kept: Ints  # the columns with a coefficient, in order of entry


def cross_validated_lasso(
    penalized: Floats, free: Floats, y: Floats, folds: Ints, weights: Floats
) -> LassoFit:
    """Fit at the penalty with the least cross-validated error."""
    roots = np.sqrt(weights)
    penalized, free, y = penalized * roots, free * roots, y * roots
    problem = LassoProblem(penalized, free, y, roots=roots)
    penalties = problem.penalties()
    errors = np.zeros(len(penalties))
    for fold in np.unique(folds):
        out = folds == fold
        training = LassoProblem(penalized, free, y, ~out, roots)
        path, rest, _ = training.solve(penalties)
        predicted = path @ penalized[:, out] + rest[:, :1] * roots[out] + rest[:, 1:] @ free[:, out]
        errors += ((y[out] - predicted) ** 2).sum(axis=1) / len(y)
    best = int(np.argmax(errors <= errors.min() * (1 + 1e-12)))
    path, rest, order = problem.solve(penalties[best : best + 1])
    kept = order[path[0, order] != 0]
    return LassoFit(penalties, errors, float(penalties[best]), path[0], rest[0], kept)
