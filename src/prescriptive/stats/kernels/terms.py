"""Compiled forward search over regression terms.

A term is a row (kind, covariate, partner, first column, end column). Its columns
are kept as residuals on the terms that have entered.
"""

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.kernels.compiling import helper, inline, kernel

KIND, COVARIATE, PARTNER, FIRST, END = 0, 1, 2, 3, 4
MAIN, INTERACTION, SQUARE, PRODUCT = 0, 1, 2, 3
VANISHED = 1e-10  # mean square of a residual, for covariates of unit variance
MULTIPLICITY = 1.4  # weight of log(number of rival candidates) in a term's charge
PATIENCE = 4  # steps past the best point of the path before the search gives up
MOST_PAIRED = 20  # covariates whose products are candidates


@inline
def _dot(u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@inline
def _project_out(u: Floats, unit: Floats) -> None:
    loading = _dot(u, unit)
    for i in range(len(u)):
        u[i] -= loading * unit[i]


@kernel
def standardize(x: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the rows of x at mean 0 and variance 1, their means and their scales."""
    z, means, scales = np.empty_like(x), np.empty(len(x)), np.ones(len(x))
    n = x.shape[1]
    for c in range(len(x)):
        row, origin, mean = z[c], x[c, 0], 0.0
        for i in range(n):
            row[i] = x[c, i] - origin  # exactly zero for a constant
            mean += row[i]
        mean /= n
        for i in range(n):
            row[i] -= mean
        means[c], variance = mean + origin, _dot(row, row) / n
        if variance > 0:
            scales[c] = np.sqrt(variance)
        inverse = 1 / scales[c]
        for i in range(n):
            row[i] *= inverse
    return z, means, scales


@kernel
def fill(term: Ints, z: Floats, starts: Ints, arms: Floats, roots: Floats, out: Floats) -> int:
    """Write a term's columns, times the roots of the weights, in ``out``. Return their number."""
    kind, j, width = term[KIND], term[COVARIATE], 0
    for a in range(len(arms) if kind == INTERACTION else 1):
        for c in range(starts[j], starts[j + 1]):
            column, row = out[width], z[c]
            if kind == MAIN:
                for i in range(len(row)):
                    column[i] = row[i] * roots[i]
            else:
                other = arms[a] if kind == INTERACTION else z[starts[term[PARTNER]]]
                for i in range(len(row)):
                    column[i] = row[i] * other[i] * roots[i]
            width += 1
    return width


@helper
def _extend(basis: Floats, size: int, block: Floats, since: int) -> int:
    """Append the block's independent directions to an orthonormal basis; return its size."""
    for c in range(len(block)):
        unit = basis[size]
        for i in range(len(unit)):
            unit[i] = block[c, i]
        for k in range(since, size):
            _project_out(unit, basis[k])
        square = _dot(unit, unit)
        if square > VANISHED * len(unit):
            inverse = 1 / np.sqrt(square)
            for i in range(len(unit)):
                unit[i] *= inverse
            size += 1
    return size


@kernel
def search(
    z: Floats, starts: Ints, arms: Floats, fixed: Floats, y: Floats, curved: bool, most: int
) -> tuple[Ints, Floats]:
    """Return the terms up to the least n log(RSS) + charges, and their multiplicity charges.

    ``fixed`` is always in the model, and starts with the intercept. It and ``y`` come
    multiplied by the roots of the weights. ``curved`` admits squares and products, and the
    model has at most ``most`` columns.
    """
    (m, n), p = z.shape, len(starts) - 1
    n_products = MOST_PAIRED * MOST_PAIRED // 2 if curved else 0
    terms = np.zeros((3 * p + n_products, 5), np.int64)
    columns = np.empty((m * (1 + len(arms)) + (p if curved else 0) + n_products, n))
    widest = 1
    for j in range(p):
        widest = max(widest, (starts[j + 1] - starts[j]) * len(arms))
    basis = np.empty((most + len(fixed) + widest + 1, n))
    size = _extend(basis, 0, fixed, 0)
    errors = y.copy()
    for k in range(size):
        _project_out(errors, basis[k])
    floor = 1e-12 * _dot(errors, errors) + 1e-24 * _dot(y, y) + 1e-300

    n_terms = 0
    for kind in range(SQUARE + 1 if curved else SQUARE):
        for j in range(p):
            if kind != SQUARE or starts[j + 1] - starts[j] == 1:
                terms[n_terms, KIND], terms[n_terms, COVARIATE], terms[n_terms, PARTNER] = (
                    kind,
                    j,
                    j,
                )
                n_terms += 1
    removed = np.zeros(len(terms), np.int64)  # basis vectors projected out; -1 once closed
    in_model, paired = np.zeros(p, np.bool_), np.zeros(MOST_PAIRED, np.int64)
    path, charges = np.zeros((most, 5), np.int64), np.zeros(most)
    n_filled, n_columns, n_paired, steps, kept, total, least = 0, 0, 0, 0, 0, 0.0, 0.0
    while steps - kept < PATIENCE and steps < most:
        for t in range(n_filled, n_terms):
            terms[t, FIRST] = n_columns
            n_columns += fill(terms[t], z, starts, arms, fixed[0], columns[n_columns:])
            terms[t, END] = n_columns
        n_filled = n_terms
        rss = _dot(errors, errors)
        if rss <= floor:
            break
        # Terms on covariates already in the model are a small kind of their own.
        n_small = 0
        for t in range(n_terms):
            n_small += removed[t] >= 0 and in_model[terms[t, COVARIATE]]
        small, large = MULTIPLICITY * np.log(max(n_small, 1)), MULTIPLICITY * np.log(max(p, 1))
        best, best_change, best_charge, log_n = -1, 1e300, 0.0, np.log(n)
        for t in range(n_terms):
            if removed[t] < 0:
                continue
            first, last = terms[t, FIRST], terms[t, END]
            # Written out, because taking a row would cost as much as these short loops.
            for c in range(first, last):
                for k in range(removed[t], size):
                    loading = 0.0
                    for i in range(n):
                        loading += columns[c, i] * basis[k, i]
                    for i in range(n):
                        columns[c, i] -= loading * basis[k, i]
            removed[t] = size
            gain = 0.0
            if last - first == 1:
                square, product = 0.0, 0.0
                for i in range(n):
                    square += columns[first, i] ** 2
                    product += columns[first, i] * errors[i]
                width = 1 if square > VANISHED * n else 0
                gain = product**2 / max(square, VANISHED)
            else:
                width = _extend(basis, size, columns[first:last], size) - size
                for k in range(size, size + width):
                    gain += _dot(basis[k], errors) ** 2
            if width == 0 or size + width > most:
                removed[t] = -1
                continue
            charge = min(small, large) if in_model[terms[t, COVARIATE]] else large
            change = n * np.log(max(rss - gain, floor) / rss) + width * log_n + charge
            if change < best_change - 1e-8:
                best, best_change, best_charge = t, change, charge
        if best < 0:
            break
        before = size
        size = _extend(basis, size, columns[terms[best, FIRST] : terms[best, END]], size)
        for k in range(before, size):
            _project_out(errors, basis[k])
        for field in range(5):
            path[steps, field] = terms[best, field]
        charges[steps], removed[best] = best_charge, -1
        steps += 1
        total += best_change
        if total < least:
            least, kept = total, steps
        j = terms[best, COVARIATE]
        if curved and not in_model[j] and starts[j + 1] - starts[j] == 1 and n_paired < MOST_PAIRED:
            for k in range(n_paired):
                terms[n_terms, KIND], terms[n_terms, COVARIATE], terms[n_terms, PARTNER] = (
                    PRODUCT,
                    j,
                    paired[k],
                )
                n_terms += 1
            paired[n_paired] = j
            n_paired += 1
        in_model[j] = True
    return path[:kept], charges[:kept]
