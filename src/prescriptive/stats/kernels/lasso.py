"""The exact LASSO path by homotopy (Osborne, Presnell & Turlach 2000).

Between two events, where a column enters or leaves, the solution is linear in the
penalty. Following it costs one pass over the data an event, where coordinate
descent needs hundreds near a saturated fit. That pass is in single precision, and only
screens: every column within its error bound of entering is judged in double precision.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.kernels.compiling import helper, inline, kernel

Rows = NDArray[np.floating[Any]]

COLLINEAR = 1e-9  # share of a column's variance that the active columns must leave unexplained
FREE, ACTIVE, SPANNED = 0, 1, 2


@inline
def _dot(u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@inline
def _add(u: Floats, factor: float, v: Floats) -> None:
    for i in range(len(u)):
        u[i] += factor * v[i]


@helper
def _products(z: Rows, rows: Ints, vector: Rows, out: Floats) -> None:
    """Set out[k] = z[rows[k]] . vector, four rows at a time to share the loads of ``vector``."""
    last, zero = len(rows) - 1, z.dtype.type(0)
    for k in range(0, len(rows), 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        r0, r1, r2, r3 = rows[k], rows[k1], rows[k2], rows[k3]
        s0, s1, s2, s3 = zero, zero, zero, zero
        for i in range(len(vector)):
            s0 += z[r0, i] * vector[i]
            s1 += z[r1, i] * vector[i]
            s2 += z[r2, i] * vector[i]
            s3 += z[r3, i] * vector[i]
        out[k], out[k1], out[k2], out[k3] = s0, s1, s2, s3


@kernel
def residualize(
    x: Floats, patients: Ints, free: Floats, projector: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return x's residuals on ``free``, scaled by x's own spread; the loadings; the scales."""
    m, n = len(x), len(patients)
    z, loadings, scales = np.empty((m, n)), np.empty((m, len(free))), np.zeros(m)
    for c in range(m):
        row, mean, square = z[c], 0.0, 0.0
        for i in range(n):
            row[i] = x[c, np.uint64(patients[i])]
        for i in range(n):
            mean += row[i]
        mean /= n
        for i in range(n):
            square += (row[i] - mean) ** 2
        if square > 1e-20 * n * mean**2:
            scales[c] = 1 / np.sqrt(square)
        for k in range(len(free)):
            loadings[c, k] = _dot(row, projector[k])
        for k in range(len(free)):
            _add(row, -loadings[c, k], free[k])
        scale = scales[c]
        for i in range(n):
            row[i] *= scale
    return z, loadings, scales


@helper
def _remove(factor: Floats, solved: Floats, size: int, place: int) -> None:
    """Delete a column from the lower Cholesky factor, by Givens rotations."""
    for row in range(place, size - 1):
        for column in range(row + 2):
            factor[row, column] = factor[row + 1, column]
    for column in range(place, size - 1):
        length = np.hypot(factor[column, column], factor[column, column + 1])
        cos, sin = factor[column, column] / length, factor[column, column + 1] / length
        for row in range(column, size - 1):
            left, right = factor[row, column], factor[row, column + 1]
            factor[row, column] = cos * left + sin * right
            factor[row, column + 1] = cos * right - sin * left
        left, right = solved[column], solved[column + 1]
        solved[column], solved[column + 1] = cos * left + sin * right, cos * right - sin * left


@kernel
def homotopy(z: Floats, y: Floats, penalties: Floats, path: Floats, entries: Ints) -> bool:
    """Minimize |y - z'b|^2 / 2 + penalty |b|_1 at each of the falling penalties.

    Rows of ``z`` are the design's columns, of norm at most 1. ``path[t]`` receives
    b at penalty t, and ``entries[c]`` the event at which column c first entered.
    Return whether the path was followed to its end.
    """
    m, n = z.shape
    most = min(m, n) + 1
    factor = np.zeros((most, most))  # Cholesky factor of the active columns' Gram matrix
    solved, slope, beta = np.zeros(most), np.zeros(most), np.zeros(most)
    active, state = np.zeros(most, np.int64), np.zeros(m, np.int64)
    free, correlation, drift, move = np.arange(m), np.zeros(m), np.zeros(m), np.zeros(n)
    _products(z, free, y, correlation)
    penalty = penalties[0]
    for c in range(m):
        penalty = max(penalty, abs(correlation[c]))
    rough, rough_move, errors = z.astype(np.float32), np.zeros(n, np.float32), y.copy()
    size, done, correlation_error = 0, 0, 0.0
    for event in range(1, 50 * most + 5 * m):
        # How the coefficients, the fit and the correlations move as the penalty falls.
        for k in range(size):
            slope[k] = solved[k]
        move.fill(0.0)
        for k in range(size - 1, -1, -1):
            rate, c = slope[k] / factor[k, k], active[k]
            slope[k] = rate
            for i in range(k):
                slope[i] -= rate * factor[k, i]
            for i in range(n):
                move[i] += rate * z[c, i]
        n_free = 0
        for c in range(m):
            if state[c] != ACTIVE:
                free[n_free] = c
                n_free += 1
        length = np.sqrt(_dot(move, move))
        for i in range(n):
            rough_move[i] = move[i]
        _products(rough, free[:n_free], rough_move, drift)
        drift_error = 1e-7 * (n + 4) * length

        step, entering, leaving = penalty, -1, -1
        for k in range(n_free):
            c = free[k]
            reach = abs(correlation[c] - step * drift[k]) + correlation_error + step * drift_error
            if reach < penalty - step or state[c] != FREE:
                continue
            correlation[c], drift[k] = _dot(z[c], errors), _dot(z[c], move)
            for sign in (1.0, -1.0):
                gap, rate = max(penalty - sign * correlation[c], 0.0), 1 - sign * drift[k]
                # The margin gives a tie between equal columns to the first.
                if gap < (step - 1e-12 * penalty) * rate and rate > 1e-9:
                    step, entering = gap / rate, c
        for k in range(size):
            sign = np.sign(correlation[active[k]])
            if sign * slope[k] < -1e-12 and abs(beta[k] / slope[k]) < step:
                step, entering, leaving = abs(beta[k] / slope[k]), -1, k

        while done < len(penalties) and penalties[done] >= penalty - step:
            for k in range(size):
                path[done, active[k]] = beta[k] + (penalty - penalties[done]) * slope[k]
            done += 1
        if done == len(penalties):
            return True
        penalty -= step
        correlation_error += step * drift_error
        _add(beta[:size], step, slope)
        _add(errors, -step, move)
        for k in range(n_free):
            correlation[free[k]] -= step * drift[k]

        if leaving >= 0:
            c = active[leaving]
            correlation[c] = np.sign(correlation[c]) * penalty
            state[c] = FREE
            _remove(factor, solved, size, leaving)
            size -= 1
            for k in range(leaving, size):
                active[k], beta[k] = active[k + 1], beta[k + 1]
            for k in range(n_free):
                state[free[k]] = FREE
        elif entering >= 0:
            row = factor[size]
            _products(z, active[:size], z[entering], row)
            for k in range(size):
                rest = row[k]
                for i in range(k):
                    rest -= factor[k, i] * row[i]
                row[k] = rest / factor[k, k]
            rest = _dot(z[entering], z[entering]) - _dot(row[:size], row)
            if rest < COLLINEAR or size == most - 1:
                state[entering] = SPANNED
                continue
            row[size] = np.sqrt(rest)
            solved[size] = (np.sign(correlation[entering]) - _dot(row[:size], solved)) / row[size]
            active[size], beta[size], state[entering] = entering, 0.0, ACTIVE
            size += 1
            if entries[entering] == 0:
                entries[entering] = event
    return False
