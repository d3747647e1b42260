"""Compiled loops of the advantage path.

Patients are sorted by arm, and each arm's block is padded with zeros to whole
vectors: arm a holds the positions ``bounds[a]:bounds[a + 1]``. ``residuals[c, a]``
is column c's residual on the chosen columns, fitted in arm a and evaluated on
every patient. Columns are scaled to unit variance. Every array is multiplied by the root of
the patient's weight, which makes the fits weighted ones.
"""

from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.stats.kernels.compiling import helper, inline, kernel

# A residual has vanished when its mean square is below this share of the column's variance.
VANISHED = 1e-13
# Below this share, a square is summed afresh, since updating it by subtraction loses digits.
CANCELS = 1e-3


class State(NamedTuple):
    residuals: Floats
    moments: Floats  # [c, a]: a residual's square, and its product with the errors, in arm a
    starts: Ints
    bounds: Ints
    n: int
    tolerance: float
    errors: Floats  # the outcome's residuals
    fitted: Floats  # each arm's prediction for every patient
    direction: Floats  # the last column's residual, of length 1 in each arm
    worth: Floats  # turns a patient's entry of `fitted` into their share of an advantage
    open_: Flags  # the covariates that may still enter
    sums: Floats  # their advantages, summed over patients; -1 if closed
    gains: Floats  # the falls in the residual sum of squares that they would give


Steps = tuple[Ints, Floats, Floats, Floats, Floats]  # covariate, sum, norms, effects, loadings


@inline
def _dot(u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@inline
def _subtract(u: Floats, factor: float, v: Floats) -> None:
    for i in range(len(u)):
        u[i] -= factor * v[i]


@inline
def _moments(u: Floats, v: Floats) -> tuple[float, float]:
    square, product = 0.0, 0.0
    for i in range(len(u)):
        square += u[i] * u[i]
        product += u[i] * v[i]
    return square, product


@kernel
def centre(
    first: int,
    last: int,
    x: Floats,
    patients: Ints,
    bounds: Ints,
    real: Floats,
    roots: Floats,
    residuals: Floats,
    means: Floats,
    scales: Floats,
) -> None:
    """Fill in the residuals of columns ``first:last`` on the intercept alone."""
    column, n = np.empty(len(real)), x.shape[1]
    for c in range(first, last):
        # Subtracting the first patient's value makes a constant column, and the padding, zero.
        origin = x[c, 0]
        for i in range(len(patients)):
            column[i] = x[c, np.uint64(patients[i])] - origin
        square, total = _moments(column, real)
        variance = square / n - (total / n) ** 2
        scales[c] = np.sqrt(variance) if variance > 0 else 1.0
        inverse = 1 / scales[c]
        for a in range(len(bounds) - 1):
            count, total = 0.0, 0.0
            for i in range(np.uint64(bounds[a]), np.uint64(bounds[a + 1])):
                count += roots[i] ** 2
                total += roots[i] ** 2 * column[i]
            mean = total / count
            means[a, c] = mean + origin
            for i in range(len(real)):
                residuals[c, a, i] = (column[i] - mean) * inverse * roots[i]


@kernel
def absorb(
    residual: Floats,
    bounds: Ints,
    errors: Floats,
    fitted: Floats,
    direction: Floats,
    norms: Floats,
    effects: Floats,
) -> bool:
    """Add one column to the model, unless its residual has vanished in some arm."""
    for a in range(len(fitted)):
        own = slice(bounds[a], bounds[a + 1])
        square, product = _moments(residual[a, own], errors[own])
        if square <= VANISHED * len(errors):
            return False
        norms[a] = np.sqrt(square)
        effects[a] = product / norms[a]
    for a in range(len(fitted)):
        own = slice(bounds[a], bounds[a + 1])
        for i in range(len(errors)):
            direction[a, i] = residual[a, i] / norms[a]
        _subtract(fitted[a], -effects[a], direction[a])
        _subtract(errors[own], effects[a], direction[a, own])
    return True


@helper
def _advantage(fitted: Floats, previous: Ints, worth: Floats) -> float:
    """Sum the best arm's prediction minus that of the arm chosen before."""
    total = 0.0
    for i in range(len(previous)):
        best = fitted[0, i]
        for a in range(1, len(fitted)):
            best = max(best, fitted[a, i])
        total += worth[i] * (best - fitted[previous[i], i])
    return total


@helper
def _try_block(
    block: Floats,
    bounds: Ints,
    errors: Floats,
    fitted: Floats,
    previous: Ints,
    worth: Floats,
    room: int,
) -> tuple[float, float]:
    """Score a covariate of several columns by adding them to a copy of the model."""
    block, errors, fitted = block.copy(), errors.copy(), fitted.copy()
    direction = np.empty_like(fitted)
    norms, effects = np.empty(len(fitted)), np.empty(len(fitted))
    entered, gain = 0, 0.0
    for c in range(len(block)):
        if absorb(block[c], bounds, errors, fitted, direction, norms, effects):
            entered += 1
            gain += _dot(effects, effects)
            for later in range(c + 1, len(block)):
                for a in range(len(fitted)):
                    own = slice(bounds[a], bounds[a + 1])
                    loading = _dot(block[later, a, own], direction[a, own])
                    _subtract(block[later, a], loading, direction[a])
    if entered == 0 or entered > room:
        return -1.0, 0.0
    return _advantage(fitted, previous, worth), gain


@helper
def _sweep_two_arms(
    first: int,
    last: int,
    state: State,
    effects: Floats,
    loadings: Floats,
    sign: Floats,
    slack: Floats,
) -> None:
    """Do the work of ``sweep`` for the usual covariate, and leave the others untouched.

    The new moments follow from the old ones and the loading, so the slopes are known
    before the update, and one loop both updates and scores. Slices and signed indices
    are avoided, because they would cost as much as these short loops.
    """
    residuals, starts, moments, direction = (
        state.residuals,
        state.starts,
        state.moments,
        state.direction,
    )
    middle, size = np.uint64(state.bounds[1]), np.uint64(state.bounds[2])
    for j in range(first, last):
        c = starts[j]
        if not state.open_[j] or starts[j + 1] - c > 1:
            continue
        loading0, loading1 = 0.0, 0.0
        for i in range(middle):
            loading0 += residuals[c, 0, i] * direction[0, i]
        for i in range(middle, size):
            loading1 += residuals[c, 1, i] * direction[1, i]
        square0, square1 = moments[c, 0, 0] - loading0**2, moments[c, 1, 0] - loading1**2
        if min(square0, square1) <= CANCELS * size:
            continue
        product0 = moments[c, 0, 1] - loading0 * effects[0]
        product1 = moments[c, 1, 1] - loading1 * effects[1]
        total, slope0, slope1 = 0.0, product0 / square0, product1 / square1
        for i in range(size):
            residual0 = residuals[c, 0, i] - loading0 * direction[0, i]
            residual1 = residuals[c, 1, i] - loading1 * direction[1, i]
            residuals[c, 0, i], residuals[c, 1, i] = residual0, residual1
            turned = sign[i] * (slope1 * residual1 - slope0 * residual0) - slack[i]
            total += turned if turned > 0 else 0.0
        moments[c, 0, 0], moments[c, 0, 1], loadings[0, c] = square0, product0, loading0
        moments[c, 1, 0], moments[c, 1, 1], loadings[1, c] = square1, product1, loading1
        state.sums[j], state.gains[j] = total, slope0 * product0 + slope1 * product1


@kernel
def sweep(
    first: int, last: int, state: State, effects: Floats, loadings: Floats, room: int
) -> None:
    """Remove ``direction`` from the open covariates ``first:last``, and score them.

    One pass does both, while a covariate is in the cache. One that cannot be
    estimated is closed.
    """
    residuals, starts, bounds, open_ = state.residuals, state.starts, state.bounds, state.open_
    direction, errors, fitted, moments = state.direction, state.errors, state.fitted, state.moments
    advantages, gains = state.sums, state.gains
    n_arms, size = fitted.shape
    previous = np.zeros(size, np.int64)
    sign, slack = np.empty(size), np.empty(size)
    for i in range(size):
        best = fitted[0, i]
        for a in range(1, n_arms):
            if fitted[a, i] >= best - state.tolerance:
                previous[i] = a
            best = max(best, fitted[a, i])
        # With two arms, only a contrast that turns against the previous arm counts.
        sign[i] = state.worth[i] if previous[i] == 0 else -state.worth[i]
        slack[i] = sign[i] * (fitted[0, i] - fitted[1, i])
    slopes, trial = np.empty(n_arms), np.empty_like(fitted)
    for j in range(first, last):
        advantages[j] = -1.0
    if n_arms == 2:
        _sweep_two_arms(first, last, state, effects, loadings, sign, slack)
    for j in range(first, last):
        if not open_[j] or advantages[j] >= 0:
            continue
        gain, estimable = 0.0, True
        for c in range(starts[j], starts[j + 1]):
            for a in range(n_arms):
                own = slice(bounds[a], bounds[a + 1])
                loadings[a, c] = _dot(residuals[c, a, own], direction[a, own])
                _subtract(residuals[c, a], loadings[a, c], direction[a])
                square, product = _moments(residuals[c, a, own], errors[own])
                moments[c, a, 0], moments[c, a, 1] = square, product
                if square > VANISHED * size:
                    slopes[a] = product / square
                    gain += slopes[a] * product
                else:
                    estimable = False
        c = starts[j]
        if starts[j + 1] - c > 1:
            block = residuals[c : starts[j + 1]]
            total, gain = _try_block(block, bounds, errors, fitted, previous, state.worth, room)
        elif not estimable:
            total = -1.0
        else:
            for a in range(n_arms):
                for i in range(size):
                    trial[a, i] = fitted[a, i] + slopes[a] * residuals[c, a, i]
            total = _advantage(trial, previous, state.worth)
        advantages[j], gains[j], open_[j] = total, gain, total >= 0


@kernel
def leader(advantages: Floats, gains: Floats, tolerance: float) -> int:
    """Return the largest advantage's covariate, or -1. Ties go to the better fit, then first."""
    top = 0.0
    for advantage in advantages:
        top = max(top, advantage)
    chosen = -1
    for j in range(len(advantages)):
        tied = advantages[j] >= max(top - tolerance, 0.0)
        if tied and (chosen < 0 or gains[j] > gains[chosen] * (1 + 1e-9)):
            chosen = j
    return chosen


@kernel
def walk(state: State, room: int, cutoff: float, total: float, steps: Steps) -> tuple[int, bool]:
    """Take steps from a swept state, which spares the interpreter a third of the time.

    Stop when ``steps`` is full, before a covariate of several columns, or after an
    advantage below ``cutoff`` of the total. Return their number, and whether the last was swept.
    """
    starts, sums, model = state.starts, state.sums, (state.errors, state.fitted, state.direction)
    chosen, advantages, norms, effects, loadings = steps
    for k in range(len(chosen)):
        j = leader(sums, state.gains, state.tolerance * state.n)
        if j < 0 or starts[j + 1] - starts[j] > 1:
            return k, True
        if not absorb(state.residuals[starts[j]], state.bounds, *model, norms[k], effects[k]):
            return k, True
        chosen[k], advantages[k], state.open_[j] = j, sums[j], False
        total += sums[j]
        if k + 1 == len(chosen) or sums[j] < cutoff * total:
            break
        sweep(0, len(sums), state, effects[k], loadings[k], room - k - 1)
    return k + 1, False


@kernel
def back_substitute(
    columns: Ints, norms: Floats, effects: Floats, loadings: Floats, slopes: Floats
) -> None:
    """Solve each arm's QR system. ``loadings[k + 1]`` is on the k-th column's direction."""
    for a in range(len(slopes)):
        for k in range(len(columns) - 1, -1, -1):
            rest = effects[k, a]
            for later in columns[k + 1 :]:
                rest -= loadings[k + 1, a, later] * slopes[a, later]
            slopes[a, columns[k]] = rest / norms[k, a]
