"""Does the effect of treatment vary at all? A score test, referred to random sign flips."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Floats, Ints
from prescriptive.evaluation.intervals import degrees_of_freedom
from prescriptive.learners.risk import RiskScore, risk_score, standardized, without_arm_effects
from prescriptive.results.heterogeneity import CovariateTest, Heterogeneity
from prescriptive.trial.arrays import TrialArrays

N_FLIPS = 999


@dataclass(frozen=True)
class SignFlipTest:
    p_value: float
    risk_p_value: float  # for an effect that follows the prognosis, alone
    covariate_p_values: Floats  # each allows for all the covariates tried
    strongest_first: Ints


def prognosis(sample: TrialArrays, z: Floats) -> RiskScore:
    """Return the risk score on the sample's standardized covariates, whichever the arm."""
    y = without_arm_effects(sample, sample.y)
    variances = np.bincount(sample.arm, y**2) / sample.counts
    # An arm with no events has no variance, and must not get all the weight.
    variances = variances.clip(0.1 * y.var()) if y.var() > 0 else np.ones(sample.n_arms)
    return risk_score(sample, z, y, sample.weights / variances[sample.arm])


def sign_flip_test(sample: TrialArrays, seed: int) -> SignFlipTest:
    """Test that the difference between the arms is the same for every patient.

    A patient's score for a column is residual x (A - pi) x the centred column. Three statistics
    look for one strong modifier, many weak ones, and an effect that follows the prognosis. The
    least of their p-values is referred to its own distribution. Flipping signs, unlike shuffling
    arms, stays valid when the arms differ in size, in variance or in their propensities.
    """
    with threadpool_limits(1):
        z = standardized(sample.x)
        risk = prognosis(sample, z).left_out
        residuals = without_arm_effects(sample, sample.y - risk) * sample.weights
        columns = np.vstack([z, risk])
        starts = np.append(sample.starts, len(columns))
        directions, owners = _directions(sample, residuals, columns, starts)
        chi_squares = _flipped(directions, owners, len(starts) - 1, seed)
    if sample.units.are_clusters:  # fitting the arms' means has shrunk the scores that are flipped
        chi_squares[0] *= degrees_of_freedom(sample) / sample.units.count
    freedom = np.bincount(owners, minlength=len(starts) - 1)
    strengths = _as_normal(chi_squares[:, :-1], freedom[:-1])
    largest = strengths.max(axis=1, initial=-np.inf)
    statistics = [largest, chi_squares[:, :-1].sum(axis=1), chi_squares[:, -1]]
    p_values = np.array([_share_at_least(each, each) for each in statistics])
    least = p_values.min(axis=0)
    return SignFlipTest(
        p_value=float((least <= least[0]).mean()),
        risk_p_value=float(p_values[2, 0]),
        covariate_p_values=_share_at_least(strengths[0], largest),
        strongest_first=np.argsort(-strengths[0].round(9), kind="stable"),
    )


def _directions(
    sample: TrialArrays, residuals: Floats, columns: Floats, starts: Ints
) -> tuple[Floats, Ints]:
    """Return each covariate's scores by unit, whitened, as rows; and the covariate of each row."""
    by_arm = sample.centred_arms[1:] * residuals
    # Centred so that an error in the arms' average effects cannot reach the scores.
    shares = sample.weights * (sample.propensities * (1 - sample.propensities)).sum(axis=0)
    centred = columns - (columns @ shares / shares.sum())[:, None]
    expected_of_arms = by_arm @ by_arm.T / len(residuals)
    directions, owners = [], []
    for j in range(len(starts) - 1):
        own = centred[starts[j] : starts[j + 1]]
        scores = (own[:, None, :] * by_arm).reshape(-1, len(residuals))
        expected = np.kron(own @ own.T, expected_of_arms)
        variances, vectors = np.linalg.eigh(expected)
        kept = variances > 1e-10 * variances.max()
        scores = vectors[:, kept].T @ sample.units.sums(scores) / np.sqrt(variances[kept])[:, None]
        # A variance counts as the scores' own, but never as less than expected. The few patients
        # with a rare flag may all have small scores of one sign, by skewness alone.
        variances, vectors = np.linalg.eigh(scores @ scores.T)
        directions.append(vectors.T @ scores / np.sqrt(variances.clip(1))[:, None])
        owners += [j] * len(scores)
    return np.vstack(directions), np.array(owners, np.int64)


def _flipped(directions: Floats, owners: Ints, n_owners: int, seed: int) -> Floats:
    """Return each covariate's chi-square, as observed in row 0 and then under each flip."""
    rng, n = np.random.default_rng([seed, 2]), directions.shape[1]
    sums = np.zeros((1 + N_FLIPS, len(directions)))
    for first in range(0, n, 4096):  # in parts, to bound the memory
        part = directions[:, first : first + 4096]
        signs = rng.choice([-1.0, 1.0], (1 + N_FLIPS, part.shape[1]))
        signs[0] = 1
        sums += signs @ part.T
    return np.array([np.bincount(owners, row**2, n_owners) for row in sums], np.float64)


def _as_normal(chi_squares: Floats, freedom: Ints) -> Floats:
    """Put chi-squares of any degrees of freedom on one scale (Wilson and Hilferty)."""
    k = np.maximum(freedom, 1)
    z = (np.cbrt(chi_squares / k) - 1 + 2 / (9 * k)) / np.sqrt(2 / (9 * k))
    return np.where(freedom > 0, z, -np.inf)


def _share_at_least(values: Floats, reference: Floats) -> Floats:
    n_smaller = np.searchsorted(np.sort(reference), values - 1e-9)
    return (len(reference) - n_smaller) / len(reference)


def named_test(sample: TrialArrays, names: Sequence[Hashable], seed: int) -> Heterogeneity:
    found = sign_flip_test(sample, seed)
    covariates = [
        CovariateTest(name=names[j], p_value=found.covariate_p_values[j])
        for j in found.strongest_first
    ]
    return Heterogeneity(
        p_value=found.p_value, covariates=covariates, risk_p_value=found.risk_p_value
    )
