"""Single-site Gibbs sampling of a regression whose terms are each zero or normal.

Each group of terms has its own share of non-zero terms, with a beta prior, and its own
variance, with an inverse gamma prior of shape 2. Variances are in units of the noise's.
"""

from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.kernels.compiling import helper, inline, strict_kernel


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


class Priors(NamedTuple):
    """By group."""

    sizes: Ints
    rivals: Floats
    variances: Floats


class Target(NamedTuple):
    total: float  # its sum of squares
    products: Floats  # with each term
    freedom: int


@strict_kernel
def sample(
    state: State,
    priors: Priors,
    outcome: Target,
    noise: float,
    n_sweeps: int,
    rng: np.random.Generator,
) -> float:
    """Add sweeps to the state's running totals, and return the last draw of the noise."""
    coefficients, errors, n_groups = state.coefficients, state.errors, len(priors.sizes)
    n_in, sums = np.empty(n_groups), np.empty(n_groups)
    log_odds, variances = np.empty(n_groups), np.empty(n_groups)
    logistics, normals = np.empty(len(coefficients)), np.empty(len(coefficients))
    both = np.empty(len(coefficients))
    for _ in range(n_sweeps):
        n_in[:], sums[:] = 0, 0
        for t, group in enumerate(state.groups):
            n_in[group] += coefficients[t] != 0
            sums[group] += coefficients[t] * coefficients[t]
        # A beta's odds are the ratio of two gammas.
        for g in range(n_groups):
            log_odds[g] = rng.standard_gamma(1 + n_in[g])
        for g in range(n_groups):
            n_out = priors.rivals[g] + priors.sizes[g] - n_in[g]
            log_odds[g] = np.log(log_odds[g] / rng.standard_gamma(n_out))
        shrinkage, n_terms = 0.0, 0.0
        for g in range(n_groups):
            scale = priors.variances[g] + sums[g] / (2 * noise)
            variances[g] = scale / rng.standard_gamma(2 + n_in[g] / 2)
            shrinkage += sums[g] / variances[g]
            n_terms += n_in[g]
        if state.by_gram:
            for t in range(len(both)):
                both[t] = outcome.products[t] + errors[t]
            rss = outcome.total - np.dot(coefficients, both)
        else:
            rss = np.dot(errors, errors)
        chi_square = 2 * rng.standard_gamma((outcome.freedom + n_terms) / 2)
        noise = (max(rss, 0) + shrinkage) / chi_square
        for t in range(len(logistics)):
            logistics[t] = rng.logistic()
        for t in range(len(normals)):
            normals[t] = rng.standard_normal()
        _sweep(state, log_odds, variances, noise, logistics, normals)
    return noise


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


@helper
def _sweep(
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
