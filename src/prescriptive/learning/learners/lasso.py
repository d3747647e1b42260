"""LASSO A-learning (Lu, Zhang & Zeng 2013)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.errors import InputError
from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.rule import Details, Rule, rule_from_effects
from prescriptive.sequences import distinct
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.kernels.lasso import homotopy, residualize
from prescriptive.stats.splits import stratified_folds
from prescriptive.trial.arguments import check_alignment

N_FOLDS = 10
N_PENALTIES = 100
SMALLEST_PENALTY = 0.01  # as a share of the largest


@dataclass(eq=False)
class LassoALearning(Learner):
    """Regress the outcome on (A - pi) x (1, centred X), with an L1 penalty on the covariates.

    The term A - pi is unpenalized, so an empty selection still gives the better arm.

    Parameters
    ----------
    folds : array of shape (n_patients,), optional
        Each patient's cross-validation fold. Default: ten, stratified by arm.
    seed : int
        Draws the default folds.

    Attributes
    ----------
    selected_ : list of column names, in order of entry
    penalty_ : float, the penalty with the least cross-validated error
    penalties_, cv_errors_ : ndarray of shape (100,)
    """

    title = "LASSO"
    summary = (
        "LASSO A-learning (Lu, Zhang & Zeng) penalized the interactions of the covariates with "
        "treatment, with the penalty chosen by 10-fold cross-validation."
    )

    folds: Any = None
    seed: int = 0

    def fit(
        self, X: Any, treatment: Any, outcome: Any, propensity: Any = None, *, clusters: Any = None
    ) -> Any:
        if self.folds is not None and np.shape(self.folds) != np.shape(treatment):
            raise InputError("folds must hold one fold number for each patient.")
        check_alignment(X, treatment, outcome, propensity, folds=self.folds)
        return super().fit(X, treatment, outcome, propensity, clusters=clusters)

    def _learn(self, sample: TrialArrays) -> Rule:
        free = sample.centred_arms[1:]
        fit = cross_validated_lasso(
            interactions(sample), free, sample.y, self._folds(sample), sample.weights
        )
        selected = covariates_of(sample, fit.kept)
        columns = sample.columns(selected)
        slopes = np.zeros((sample.n_arms, len(columns)))
        arms = _penalized_arms(sample)
        slopes[arms] = fit.coefficients.reshape(len(arms), -1)[:, columns]
        intercepts = np.append(0, fit.free_coefficients[1:]) - slopes @ sample.x[columns].mean(1)
        tuning = Details(penalty=fit.penalty, penalties=fit.penalties, cv_errors=fit.errors)
        return rule_from_effects(sample, selected, intercepts, slopes, tuning)

    def _ranking(self, sample: TrialArrays, rule: Rule, length: int) -> list[int]:
        problem = LassoProblem(interactions(sample), sample.centred_arms[1:], sample.y)
        return covariates_of(sample, problem.solve(problem.penalties()[-1:]).order)[:length]

    def _folds(self, sample: TrialArrays) -> Ints:
        if self.folds is None:
            return stratified_folds(sample, N_FOLDS, np.random.default_rng(self.seed))
        folds = np.asarray(self.folds)
        if len(folds) <= sample.rows.max() or len(np.unique(folds[sample.rows])) < 2:
            raise InputError("folds must put each patient in one of two or more folds.")
        return np.asarray(folds[sample.rows])


def interactions(sample: TrialArrays) -> Floats:
    """Return the columns (1{A = a} - pi_a) x centred X, arm after arm."""
    centred = sample.x - sample.x[:, :1]  # exactly zero for a constant covariate
    centred -= centred.mean(axis=1, keepdims=True)
    return np.vstack([centred * arm for arm in sample.centred_arms[_penalized_arms(sample)]])


def covariates_of(sample: TrialArrays, design_columns: Ints) -> list[int]:
    """Return the covariates behind columns of a design that repeats ``x`` block after block."""
    return distinct(sample.owners[design_columns % max(1, len(sample.x))].tolist())


def _penalized_arms(sample: TrialArrays) -> list[int]:
    # Beyond two arms each has its own columns, so that no arm is a privileged reference.
    return [1] if sample.n_arms == 2 else list(range(sample.n_arms))


class Solution(NamedTuple):
    coefficients: Floats  # (n_penalties, n_columns)
    free_coefficients: Floats  # the intercept first
    order: Ints  # the columns that entered, by first entry


class LassoProblem:
    """Minimize RSS / 2n + penalty x sum of sd_j |b_j|, with ``free`` and an intercept unpenalized.

    ``penalized`` and ``free`` have shape (n_columns, n_patients). ``keep`` picks patients.
    For a weighted fit, they and ``y`` come multiplied by ``roots``, the roots of the weights.
    """

    def __init__(
        self,
        penalized: Floats,
        free: Floats,
        y: Floats,
        keep: Flags | None = None,
        roots: Floats | None = None,
    ) -> None:
        patients = np.arange(len(y)) if keep is None else np.flatnonzero(keep)
        intercept = np.ones(len(y)) if roots is None else roots
        free, y = np.vstack([intercept, free]).take(patients, axis=1), y[patients]
        projector = np.ascontiguousarray(np.linalg.pinv(free, rcond=1e-10).T)
        self._z, self._loadings, self._scale = residualize(penalized, patients, free, projector)
        self._root_n, self._unpenalized = np.sqrt(len(y)), projector @ y
        self._y = y - self._unpenalized @ free
        if np.abs(self._y).max() <= 1e-12 * np.abs(y).max():
            self._y[:] = 0
        if 0 < 2 * len(penalized) < len(y):
            # With many patients, the triangular factor holds all that the path needs.
            triangle = np.asarray(np.linalg.qr(np.vstack([self._z, self._y]).T, mode="r"))
            self._z, self._y = triangle[:, :-1].T.copy(), triangle[:, -1].copy()

    def penalties(self) -> Floats:
        """Return the grid, from the smallest penalty that selects nothing."""
        largest = np.abs(self._z @ self._y).max(initial=0) / self._root_n
        return np.asarray(largest * (1 + 1e-9) * np.geomspace(1, SMALLEST_PENALTY, N_PENALTIES))

    def solve(self, penalties: Floats) -> Solution:
        path, entries = np.zeros((len(penalties), len(self._z))), np.zeros(len(self._z), np.int64)
        if not homotopy(self._z, self._y, penalties * self._root_n, path, entries):
            raise ArithmeticError("The LASSO path did not end. Please report this as a fault.")
        path[np.abs(path) <= 1e-10 * np.linalg.norm(self._y)] = 0
        path *= self._scale
        order = np.argsort(entries, kind="stable")
        return Solution(path, self._unpenalized - path @ self._loadings, order[entries[order] > 0])


@dataclass(frozen=True)
class LassoFit:
    penalties: Floats
    errors: Floats  # cross-validated mean squared error at each penalty
    penalty: float
    coefficients: Floats
    free_coefficients: Floats  # the intercept first
    kept: Ints  # the columns with a coefficient, in order of entry


def cross_validated_lasso(
    penalized: Floats, free: Floats, y: Floats, folds: Ints, weights: Floats
) -> LassoFit:
    """Fit at the penalty with the least cross-validated error."""
    roots = np.sqrt(weights)
    penalized, free, y = penalized * roots, free * roots, y * roots
    problem = LassoProblem(penalized, free, y, roots=roots)
    penalties = problem.penalties()
    errors = np.zeros(len(penalties))
    for fold in np.unique(folds):
        out = folds == fold
        training = LassoProblem(penalized, free, y, ~out, roots)
        path, rest, _ = training.solve(penalties)
        predicted = path @ penalized[:, out] + rest[:, :1] * roots[out] + rest[:, 1:] @ free[:, out]
        errors += ((y[out] - predicted) ** 2).sum(axis=1) / len(y)
    best = int(np.argmax(errors <= errors.min() * (1 + 1e-12)))
    path, rest, order = problem.solve(penalties[best : best + 1])
    kept = order[path[0, order] != 0]
    return LassoFit(penalties, errors, float(penalties[best]), path[0], rest[0], kept)
