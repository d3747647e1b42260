"""The exact LASSO path by homotopy (Osborne, Presnell & Turlach 2000).

Between two events, where a column enters or leaves, the solution is linear in the
penalty. Following it costs one pass over the data an event, where coordinate
descent needs hundreds near a saturated fit.
"""

import numpy as np
from numba import njit

from prescriptive.arrays import Floats, Ints

# Each file of kernels has its own helpers, as numba's cache misses edits to other files.
kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
inline = njit(inline="always", fastmath=True, error_model="numpy")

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


@kernel
def _products(z: Floats, rows: Ints, vector: Floats, out: Floats) -> None:
    """Set out[k] = z[rows[k]] . vector, four rows at a time to share the loads of ``vector``."""
    whole = len(rows) // 4 * 4
    for k in range(0, whole, 4):
        z0, z1, z2, z3 = z[rows[k]], z[rows[k + 1]], z[rows[k + 2]], z[rows[k + 3]]
        s0, s1, s2, s3 = 0.0, 0.0, 0.0, 0.0
        for i in range(len(vector)):
            s0 += z0[i] * vector[i]
            s1 += z1[i] * vector[i]
            s2 += z2[i] * vector[i]
            s3 += z3[i] * vector[i]
        out[k], out[k + 1], out[k + 2], out[k + 3] = s0, s1, s2, s3
    for k in range(whole, len(rows)):
        out[k] = _dot(z[rows[k]], vector)


@kernel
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
    size, done = 0, 0
    for event in range(1, 50 * most + 5 * m):
        # How the coefficients, the fit and the correlations move as the penalty falls.
        for k in range(size):
            slope[k] = solved[k]
        move.fill(0.0)
        for k in range(size - 1, -1, -1):
            slope[k] /= factor[k, k]
            _add(slope[:k], -slope[k], factor[k, :k])
            _add(move, slope[k], z[active[k]])
        n_free = 0
        for c in range(m):
            if state[c] != ACTIVE:
                free[n_free] = c
                n_free += 1
        _products(z, free[:n_free], move, drift)

        step, entering, leaving = penalty, -1, -1
        for k in range(n_free):
            c = free[k]
            for sign in (1.0, -1.0):
                gap, rate = max(penalty - sign * correlation[c], 0.0), 1 - sign * drift[k]
                # The margin gives a tie between equal columns to the first.
                if gap < (step - 1e-12 * penalty) * rate and rate > 1e-9 and state[c] == FREE:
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
        _add(beta[:size], step, slope)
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
                row[k] = (row[k] - _dot(factor[k, :k], row)) / factor[k, k]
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
