"""Single-site Gibbs sampling of a regression whose terms are each zero or normal.

Each group of terms has its own share of non-zero terms, with a beta prior, and its own
variance, with an inverse gamma prior of shape 2. Variances are in units of the noise's.
"""

from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.kernels.compiling import inline, kernel


class State(NamedTuple):
    """With ``by_gram``, ``terms`` and ``errors`` hold their products with every term instead."""

    by_gram: bool
    terms: Floats
    squares: Floats  # each term's sum of squares
    groups: Ints
    owners: Ints  # the covariate whose inclusion each term counts for
    coefficients: Floats
    errors: Floats
    n_entered: Ints  # each owner's number of non-zero terms
    means: Floats  # the running total of each term's conditional mean
    inclusions: Floats  # and of the conditional probability that its owner has a non-zero term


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


@kernel
def sweep(
    state: State,
    log_odds: Floats,
    variances: Floats,
    noise: float,
    logistics: Floats,
    normals: Floats,
) -> None:
    """Draw each coefficient given the others, from one logistic and one normal draw a term."""
    by_gram, terms, squares, groups, owners, coefficients, errors, n_entered, means, inclusions = (
        state
    )
    for t in range(len(terms)):
        old, variance = coefficients[t], variances[groups[t]]
        product = (errors[t] if by_gram else _dot(terms[t], errors)) + old * squares[t]
        precision = squares[t] + 1 / variance
        mean = product / precision
        evidence = 0.5 * (mean * product / noise - np.log(variance * precision))
        odds = log_odds[groups[t]] + evidence
        probability = 1 / (1 + np.exp(-max(odds, -50.0)))
        new = mean + normals[t] * np.sqrt(noise / precision) if logistics[t] < odds else 0.0
        if new != old:
            _subtract(errors, new - old, terms[t])
            coefficients[t] = new
        n_others = n_entered[owners[t]] - (old != 0)
        n_entered[owners[t]] = n_others + (new != 0)
        means[t] += probability * mean
        inclusions[t] += 1.0 if n_others > 0 else probability
