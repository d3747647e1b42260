"""Negative binomial regression of counts, with the log exposure as an offset.

The variance of a count is mean + dispersion x mean^2. That of statsmodels takes no weights.
"""

import numpy as np
from scipy.special import digamma

from prescriptive.array_types import Floats
from prescriptive.stats.regression import Fit, inverse

LEAST_DISPERSION, GREATEST_DISPERSION = 1e-6, 1e4
MOST_STEPS = 50


def negative_binomial(design: Floats, events: Floats, exposure: Floats, weights: Floats) -> Fit:
    """Fit by maximum likelihood. If nothing is overdispersed, that is a Poisson regression."""
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = np.log(weights @ events / (weights @ exposure))
    dispersion = 0.0
    for _ in range(MOST_STEPS):
        coefficients = _scoring(coefficients, design, events, exposure, weights, dispersion)
        means = exposure * _rates(design @ coefficients)
        earlier, dispersion = dispersion, _dispersion(events, means, weights)
        if abs(dispersion - earlier) <= 1e-7 * dispersion:
            break
    damped = weights / (1 + dispersion * means)
    weighted = design * np.sqrt(damped * means)[:, None]
    return Fit(
        coefficients,
        weighted.T @ weighted,
        design * (damped * (events - means))[:, None],
        weighted,
        _rates,
        df=max(1, len(events) - design.shape[1]),
        distribution="negative binomial" if dispersion else "Poisson",
    )


def _rates(log_rates: Floats) -> Floats:
    return np.exp(log_rates.clip(-50, 50))


def _scoring(
    start: Floats,
    design: Floats,
    events: Floats,
    exposure: Floats,
    weights: Floats,
    dispersion: float,
) -> Floats:
    """Return the coefficients for a given dispersion, by Newton's method."""
    found = start.copy()
    for _ in range(MOST_STEPS):
        means = exposure * _rates(design @ found)
        damped = weights / (1 + dispersion * means)
        curvature = damped * means * (1 + dispersion * events) / (1 + dispersion * means)
        score = (damped * (events - means)) @ design
        step = inverse(design.T * curvature @ design) @ score
        found += step / max(1, np.abs(step).max())
        if step @ score < 1e-12:
            break
    return found


def _dispersion(events: Floats, means: Floats, weights: Floats) -> float:
    """Return the likeliest for given means, by bisection of its logarithm."""
    if weights @ ((events - means) ** 2 - events) <= 0:  # the slope of the likelihood at 0
        return 0.0
    values, places = np.unique(events, return_inverse=True)
    shares = np.bincount(places, weights)
    low, high = np.log([LEAST_DISPERSION, GREATEST_DISPERSION])
    for _ in range(32):
        middle = (low + high) / 2
        size = np.exp(-middle)
        slope_in_size = shares @ (digamma(values + size) - digamma(size)) + weights @ (
            (means - events) / (size + means) - np.log1p(means / size)
        )
        low, high = (low, middle) if slope_in_size > 0 else (middle, high)
    return float(np.exp((low + high) / 2))
