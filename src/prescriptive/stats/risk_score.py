"""The risk score: each patient's prognosis, whichever arm they get, by ridge regression."""

from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.kernels.terms import standardize
from prescriptive.stats.ridge import PENALTIES, RidgePath

FURTHEST = 4  # standard deviations; an outlier would otherwise decide a slope alone
N_FOLDS = 10  # of clusters


@dataclass(frozen=True)
class RiskScore:
    """Higher is a better outcome. Both forms have a mean near 0.

    Never rank patients by ``left_out``: among those with equal covariates, it falls as their own
    outcome rises.
    """

    left_out: Floats  # from the other units' outcomes only
    fitted: Floats  # from the coefficients, as for a new patient
    slopes: Floats  # those coefficients


def standardized(x: Floats) -> Floats:
    """Return columns of mean 0 and variance 1, or all 0 if constant, with outliers drawn in."""
    z, _, _ = standardize(x)
    return z.clip(-FURTHEST, FURTHEST)


def without_arm_effects(sample: TrialArrays, y: Floats) -> Floats:
    """Return residuals on 1 and A - pi. With one pi for all, that subtracts each arm's mean."""
    design = np.vstack([np.ones(len(y)), sample.centred_arms[1:]])
    weighted = design * sample.weights
    coefficients = np.linalg.lstsq(weighted @ design.T, weighted @ (y - y[0]))[0]
    return y - y[0] - coefficients @ design


def risk_score(sample: TrialArrays, z: Floats, y: Floats, weights: Floats) -> RiskScore:
    """Regress y on z with a free intercept, at the penalty with the least error left out."""
    if sample.units.are_clusters and sample.units.count > 1:
        risk = _leaving_out_clusters(z, y, weights, sample.units.of_patient % N_FOLDS)
    else:
        risk = _leaving_out_patients(z, y, weights)
    if risk.left_out.std() <= 1e-9 * y.std():  # only rounding is left
        return RiskScore(np.zeros(len(y)), np.zeros(len(y)), np.zeros(len(z)))
    return risk


def _leaving_out_clusters(z: Floats, y: Floats, weights: Floats, folds: Ints) -> RiskScore:
    """Cross-validate by cluster."""

    def fit(fitting: Flags) -> tuple[Floats, Floats]:
        """Return the slopes and the predictions, at each penalty."""
        shares = weights[fitting] / weights[fitting].sum()
        roots = np.sqrt(len(shares) * shares)
        centred = z - (z[:, fitting] @ shares)[:, None]
        response = roots * (y[fitting] - shares @ y[fitting])
        slopes = RidgePath(centred[:, fitting] * roots, response, len(shares)).slopes
        return slopes, slopes @ centred

    left_out = np.zeros((len(PENALTIES), len(y)))
    for fold in np.unique(folds):
        _, predicted = fit(folds != fold)
        left_out += predicted * (folds == fold)
    best = np.argmin((y - left_out) ** 2 @ weights)
    slopes, predicted = fit(np.ones(len(y), np.bool_))
    return RiskScore(left_out[best], predicted[best], slopes[best])


def _leaving_out_patients(z: Floats, y: Floats, weights: Floats) -> RiskScore:
    n, shares = len(y), weights / weights.sum()
    roots = np.sqrt(n * shares)
    design = (z - (z @ shares)[:, None]) * roots
    centred = y - shares @ y
    path = RidgePath(design, roots * centred, n)
    fits = path.fitted / roots
    leverages = shares + path.leverages  # the intercept's share counts too
    errors = (centred - fits) / (1 - leverages)
    best = np.argmin(errors**2 @ shares)
    # The others' mean falls as a patient's own outcome rises, so it must not stay in the score.
    mean_of_others = -shares * centred / (1 - shares)
    return RiskScore(centred - errors[best] - mean_of_others, fits[best], path.slopes[best])
