"""Fit the mixed model by restricted maximum likelihood, under each form of covariance.

S is a group's covariance of the visits, W a pattern's inverse of it with zeros for the missed
visits, D the derivative of S in one parameter, and C the covariance of the mean's coefficients.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import block_diag

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.mixed.patterns import Sums

UNSTRUCTURED = "unstructured"
MOST_STEPS, MOST_HALVINGS = 200, 20
N_CHEAP_STEPS = 12  # Fisher scoring can crawl in a small trial, so Newton's steps then take over
TOLERANCE = 1e-8  # of a step's squared length, in standard errors
SINGULAR = 1e-7  # an eigenvalue, as a share of the largest


class Structure(Protocol):
    @property
    def name(self) -> str: ...

    def start(self, variances: Floats) -> Floats:
        """Return the parameters of independent visits with about these variances."""

    def matrix(self, parameters: Floats) -> Floats: ...

    def derivatives(self, parameters: Floats) -> Floats:
        """Return the matrix's derivative in each parameter: (n_parameters, n_visits, n_visits)."""


@dataclass(frozen=True)
class Unstructured:
    """Its parameters are its own entries, so it is linear in them."""

    n_visits: int
    name = UNSTRUCTURED

    @cached_property
    def entries(self) -> tuple[Ints, Ints]:
        rows, columns = np.triu_indices(self.n_visits)
        return rows, columns

    @cached_property
    def _units(self) -> Floats:
        rows, columns = self.entries
        units = np.zeros((len(rows), self.n_visits, self.n_visits))
        units[np.arange(len(rows)), rows, columns] = units[np.arange(len(rows)), columns, rows] = 1
        return units

    def start(self, variances: Floats) -> Floats:
        return np.diag(variances)[self.entries]

    def matrix(self, parameters: Floats) -> Floats:
        rows, columns = self.entries
        matrix = np.empty((self.n_visits, self.n_visits))
        matrix[rows, columns] = matrix[columns, rows] = parameters
        return matrix

    def derivatives(self, parameters: Floats) -> Floats:
        return self._units


# From its parameters and the number of visits between each two: the matrix and its derivatives.
Correlation = Callable[[Floats, Ints], tuple[Floats, Floats]]


def _toeplitz(by_lag: Floats, lags: Ints) -> tuple[Floats, Floats]:
    return np.append(1, by_lag)[lags], 1.0 * (lags == np.arange(1, len(lags))[:, None, None])


def _autoregressive(rho: Floats, lags: Ints) -> tuple[Floats, Floats]:
    return rho**lags, (lags * rho ** (lags - 1).clip(0))[None]


def _exchangeable(rho: Floats, lags: Ints) -> tuple[Floats, Floats]:
    return np.where(lags == 0, 1, rho), (lags > 0)[None].astype(np.float64)


def _independent(none: Floats, lags: Ints) -> tuple[Floats, Floats]:
    return np.eye(len(lags)), np.empty((0, *lags.shape))


@dataclass(frozen=True)
class Patterned:
    """Its parameters are the logarithms of the standard deviations, and then the correlation's."""

    name: str
    sharing: Floats  # 1 for the visits that have each standard deviation: (n_deviations, n_visits)
    correlation: Correlation
    n_correlations: int

    def start(self, variances: Floats) -> Floats:
        pooled = self.sharing @ variances / self.sharing.sum(axis=1)
        return np.append(np.log(pooled) / 2, np.zeros(self.n_correlations))

    def matrix(self, parameters: Floats) -> Floats:
        scales, correlations, _ = self._parts(parameters)
        return scales * correlations

    def derivatives(self, parameters: Floats) -> Floats:
        scales, correlations, of_correlations = self._parts(parameters)
        powers = self.sharing[:, :, None] + self.sharing[:, None, :]
        return scales * np.concatenate([powers * correlations, of_correlations])

    def _parts(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        logs, of_correlation = np.split(parameters, [len(self.sharing)])
        deviations = np.exp(logs.clip(-30, 30)) @ self.sharing
        visits = np.arange(len(deviations))
        lags = np.abs(visits[:, None] - visits)
        return np.outer(deviations, deviations), *self.correlation(of_correlation, lags)


def structures(n_visits: int) -> list[Structure]:
    """Return the covariances in the order in which they are tried."""
    each_its_own, one_for_all = np.eye(n_visits), np.ones((1, n_visits))
    return [
        Unstructured(n_visits),
        Patterned("heterogeneous Toeplitz", each_its_own, _toeplitz, n_visits - 1),
        Patterned("heterogeneous first-order autoregressive", each_its_own, _autoregressive, 1),
        Patterned("compound-symmetric", one_for_all, _exchangeable, 1),
        Patterned("diagonal", one_for_all, _independent, 0),
    ]


@dataclass(frozen=True)
class MixedFit:
    """The model at one value of the covariance's parameters."""

    sums: Sums
    structure: Structure
    parameters: Floats  # a row for each group
    matrices: Floats  # each group's S
    inverses: Floats  # each pattern's W
    coefficients: Floats
    covariance: Floats  # C
    residuals: Floats  # each pattern's sum of r r'
    deviance: float

    @classmethod
    def at(cls, sums: Sums, structure: Structure, parameters: Floats) -> "MixedFit | None":
        """Return None where the parameters give no covariance."""
        matrices = np.array([structure.matrix(own) for own in parameters])
        if not _is_positive_definite(matrices):
            return None
        padded = np.where(sums.seen_together, matrices[sums.group], np.eye(sums.terms.n_visits))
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
            matrices,
            inverses,
            coefficients,
            covariance,
            residuals,
            float(deviance),
        )

    @cached_property
    def derivatives(self) -> Floats:
        """Return D, flattened, for each group and each of its parameters."""
        each = [self.structure.derivatives(own) for own in self.parameters]
        return np.reshape(each, (*self.parameters.shape, -1))

    @property
    def groups(self) -> list[tuple[slice, Floats]]:
        """Return each group's patterns, with its derivatives."""
        return list(zip(self.sums.by_group, self.derivatives, strict=True))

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
        excess = (self._scatter - self._expected_scatter) / 2
        return np.concatenate([d @ excess[own].sum(axis=0).ravel() for own, d in self.groups])

    def _traces(self, matrices: Floats) -> Floats:
        """Return the sum over patterns of tr(D W D' M), for each pair of parameters."""
        t, blocks = self.sums.terms.n_visits, []
        for own, d in self.groups:
            products = self.inverses[own].reshape(-1, t * t).T @ matrices[own].reshape(-1, t * t)
            blocks.append(d @ products.reshape(t, t, t, t).swapaxes(1, 2).reshape(t * t, -1) @ d.T)
        return np.asarray(block_diag(*blocks))

    @cached_property
    def expected_information(self) -> Floats:
        """Return the parameters' information, as if the mean were known."""
        return self._traces(self._expected_scatter) / 2

    @cached_property
    def information_slopes(self) -> Floats:
        """Return X' W D W X for each entry of an unstructured S: Kenward and Roger's -P."""
        assert isinstance(self.structure, Unstructured)
        slopes = []
        for own in self.sums.by_group:
            sums, inverses = self.sums.of(own), self.inverses[own]
            for s, t in zip(*self.structure.entries, strict=True):
                product = inverses[:, s, :, None] * inverses[:, t, None, :]
                slopes.append(sums.crossed(product + product.mT if s != t else product))
        return np.array(slopes)

    @cached_property
    def observed_information(self) -> Floats:
        """Return minus the log likelihood's second derivatives in an unstructured S's entries."""
        sums, t, n = self.sums, self.sums.terms.n_visits, self.parameters.size
        moved = self.covariance @ self.information_slopes
        of_determinant = moved.reshape(n, -1) @ moved.mT.reshape(n, -1).T / 2

        fitted = sums.of_columns @ sums.terms.by_column(self.coefficients)
        weighted = (sums.of_columns_and_outcomes - fitted) @ self.inverses
        tables: list[Floats] = []
        for own, d in self.groups:
            products = np.tensordot(weighted[own], self.inverses[own], (0, 0)).transpose(1, 2, 0, 3)
            tables += list((d @ products.reshape(t * t, -1)).reshape(len(d), -1, t))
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
    start = np.tile(structure.start(squares), (len(sums.by_group), 1))
    fit = _climb(MixedFit.at(sums, structure, start), None)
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
        fit = _stepped(fit, step.reshape(fit.parameters.shape))
    return None


def _stepped(fit: MixedFit, step: Floats) -> MixedFit | None:
    """Halve a step until it gives a covariance, and a likelihood that is no lower."""
    for n_halvings in range(MOST_HALVINGS):
        tried = MixedFit.at(fit.sums, fit.structure, fit.parameters + step / 2**n_halvings)
        if tried and tried.deviance <= fit.deviance + 1e-11 * abs(fit.deviance):
            return tried
    return None


def _is_positive_definite(matrices: Floats, least: float = SINGULAR) -> bool:
    """Say so of one matrix, or of each of several."""
    variances = np.linalg.diagonal(matrices)
    if not np.isfinite(matrices).all() or variances.min() <= 1e-14 * variances.max():
        return False
    scales = np.sqrt(variances)
    strengths = np.linalg.eigvalsh(matrices / scales[..., None, :] / scales[..., None])
    return bool((strengths[..., 0] > least * strengths[..., -1]).all())


def _is_identified(information: Floats) -> bool:
    """Its condition number is about the square of the covariance's own."""
    return _is_positive_definite(information, SINGULAR**2)
