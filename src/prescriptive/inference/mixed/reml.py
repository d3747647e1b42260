"""Fit the mixed model by restricted maximum likelihood, from the sums of each pattern of visits.

S is the visits' covariance, W a pattern's inverse of it with zeros for the missed visits, D the
derivative of S in one parameter, and C the covariance of the mean's coefficients.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.inference.mixed.covariances import Structure, Unstructured
from prescriptive.inference.mixed.patterns import Sums

MOST_STEPS, MOST_HALVINGS = 200, 20
N_CHEAP_STEPS = 12  # Fisher scoring can crawl in a small trial, so Newton's steps then take over
TOLERANCE = 1e-8  # of a step's squared length, in standard errors
SINGULAR = 1e-7  # an eigenvalue, as a share of the largest


@dataclass(frozen=True)
class MixedFit:
    """The model at one value of the covariance's parameters."""

    sums: Sums
    structure: Structure
    parameters: Floats
    matrix: Floats  # S
    inverses: Floats  # each pattern's W
    coefficients: Floats
    covariance: Floats  # C
    residuals: Floats  # each pattern's sum of r r'
    deviance: float

    @classmethod
    def at(cls, sums: Sums, structure: Structure, parameters: Floats) -> "MixedFit | None":
        """Return None where the parameters give no covariance."""
        matrix = structure.matrix(parameters)
        if not _is_positive_definite(matrix):
            return None
        padded = np.where(sums.seen_together, matrix, np.eye(len(matrix)))
        inverses = np.linalg.inv(padded) * sums.seen_together
        information = sums.crossed(inverses) + sums.aliases
        covariance = np.asarray(np.linalg.inv(information), np.float64)
        totals = sums.terms.by_term((sums.of_columns_and_outcomes @ inverses).sum(axis=0))
        coefficients = covariance @ totals
        residuals = sums.of_residuals(coefficients)
        deviance = (
            sums.sizes @ np.linalg.slogdet(padded).logabsdet
            + np.vdot(inverses, residuals)
            + np.linalg.slogdet(information).logabsdet
        )
        return cls(
            sums,
            structure,
            parameters,
            matrix,
            inverses,
            coefficients,
            covariance,
            residuals,
            float(deviance),
        )

    @cached_property
    def derivatives(self) -> Floats:
        """Return each parameter's D, flattened."""
        return self.structure.derivatives(self.parameters).reshape(len(self.parameters), -1)

    @cached_property
    def _scatter(self) -> Floats:
        """Return each pattern's W (r r' + X C X') W, summed over its patients. Its mean is n W."""
        completed = self.residuals + self.sums.of_fitted_errors(self.covariance)
        return self.inverses @ completed @ self.inverses

    @cached_property
    def _expected_scatter(self) -> Floats:
        return self.sums.sizes[:, None, None] * self.inverses

    @property
    def score(self) -> Floats:
        return self.derivatives @ (self._scatter - self._expected_scatter).sum(axis=0).ravel() / 2

    def _traces(self, matrices: Floats) -> Floats:
        """Return the sum over patterns of tr(D W D' M), for each pair of parameters."""
        t = len(self.matrix)
        products = self.inverses.reshape(-1, t * t).T @ matrices.reshape(-1, t * t)
        products = products.reshape(t, t, t, t).swapaxes(1, 2).reshape(t * t, t * t)
        return self.derivatives @ products @ self.derivatives.T

    @cached_property
    def expected_information(self) -> Floats:
        """Return the parameters' information, as if the mean were known."""
        return self._traces(self._expected_scatter) / 2

    @cached_property
    def information_slopes(self) -> Floats:
        """Return X' W D W X for each entry of an unstructured S: Kenward and Roger's -P."""
        assert isinstance(self.structure, Unstructured)
        slopes = []
        for s, t in zip(*self.structure.entries, strict=True):
            product = self.inverses[:, s, :, None] * self.inverses[:, t, None, :]
            slopes.append(self.sums.crossed(product + product.mT if s != t else product))
        return np.array(slopes)

    @cached_property
    def observed_information(self) -> Floats:
        """Return minus the log likelihood's second derivatives in an unstructured S's entries."""
        sums, t, n = self.sums, len(self.matrix), len(self.parameters)
        moved = self.covariance @ self.information_slopes
        of_determinant = moved.reshape(n, -1) @ moved.mT.reshape(n, -1).T / 2

        fitted = sums.of_columns @ sums.terms.by_column(self.coefficients)
        weighted = (sums.of_columns_and_outcomes - fitted) @ self.inverses
        products = np.tensordot(weighted, self.inverses, (0, 0)).transpose(1, 2, 0, 3)
        tables = (self.derivatives @ products.reshape(t * t, -1)).reshape(n, -1, t)
        pulls = np.array([sums.terms.by_term(table) for table in tables])  # X' W D W r
        of_coefficients = pulls @ self.covariance @ pulls.T

        with_a_known_mean = self._traces(self._scatter - self._expected_scatter / 2)
        return with_a_known_mean - of_determinant - of_coefficients

    @cached_property
    def curvature(self) -> Floats:
        """Return the best guide to the next step."""
        if isinstance(self.structure, Unstructured) and self.is_at_a_peak:
            return self.observed_information
        return self.expected_information

    @cached_property
    def is_at_a_peak(self) -> bool:
        """Say whether the likelihood falls away in every direction, as KR's intervals need."""
        if not isinstance(self.structure, Unstructured):
            return True
        root = np.linalg.inv(np.linalg.cholesky(self.expected_information))
        return bool(np.linalg.eigvalsh(root @ self.observed_information @ root.T)[0] > 1e-4)


def fit_reml(sums: Sums, structure: Structure) -> MixedFit | None:
    """Return the fit, or None if it does not converge."""
    t = sums.terms.n_visits
    squares = np.diag(sums.products.sum(axis=0))[-t:] / (sums.sizes @ sums.seen)
    fit = _climb(MixedFit.at(sums, structure, structure.start(squares)), None)
    return fit if fit and fit.is_at_a_peak else None


def refit(sums: Sums, near: MixedFit) -> MixedFit | None:
    """Fit the same model to nearly the same patients."""
    return _climb(MixedFit.at(sums, near.structure, near.parameters), near.curvature)


def _climb(fit: MixedFit | None, guide: Floats | None) -> MixedFit | None:
    for n_steps in range(MOST_STEPS):
        if fit is None:
            return None
        information = guide
        if information is None or n_steps >= N_CHEAP_STEPS:
            if not _is_identified(fit.expected_information):
                return None
            information = fit.expected_information if n_steps < N_CHEAP_STEPS else fit.curvature
        score = fit.score
        step = np.asarray(np.linalg.solve(information, score), np.float64)
        if score @ step < TOLERANCE:
            return fit
        fit = _stepped(fit, step)
    return None


def _stepped(fit: MixedFit, step: Floats) -> MixedFit | None:
    """Halve a step until it gives a covariance, and a likelihood that is no lower."""
    for n_halvings in range(MOST_HALVINGS):
        tried = MixedFit.at(fit.sums, fit.structure, fit.parameters + step / 2**n_halvings)
        if tried and tried.deviance <= fit.deviance + 1e-11 * abs(fit.deviance):
            return tried
    return None


def _is_positive_definite(matrix: Floats, least: float = SINGULAR) -> bool:
    variances = matrix.diagonal()
    if not np.isfinite(matrix).all() or variances.min() <= 1e-14 * variances.max():
        return False
    scales = np.sqrt(variances)
    strengths = np.linalg.eigvalsh(matrix / scales / scales[:, None])
    return bool(strengths[0] > least * strengths[-1])


def _is_identified(information: Floats) -> bool:
    """Its condition number is about the square of the covariance's own."""
    return _is_positive_definite(information, SINGULAR**2)
