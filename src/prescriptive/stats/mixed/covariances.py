"""The forms that the covariance of a patient's visits may take."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from prescriptive.array_types import Floats, Ints

UNSTRUCTURED = "unstructured"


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
