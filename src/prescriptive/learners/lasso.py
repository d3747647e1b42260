"""LASSO A-learning (Lu, Zhang & Zeng 2013)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.errors import InputError
from prescriptive.learners.arguments import check_alignment
from prescriptive.learners.base import Learner
from prescriptive.learners.folds import stratified_folds
from prescriptive.learners.lasso_path import LassoProblem, cross_validated_lasso
from prescriptive.learners.rule import Details, Rule, rule_from_effects
from prescriptive.sequences import distinct
from prescriptive.trial.arrays import TrialArrays

N_FOLDS = 10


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
