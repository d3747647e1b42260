"""The numeric form of a trial, as every learner receives it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.errors import InputError, listing

# Differences below this share of the outcome's spread are rounding, and count as ties.
TIE = 1e-10


@dataclass(frozen=True)
class Sample:
    """Patients with complete covariates and an outcome. Higher outcomes are better."""

    x: Floats  # (n_columns, n_patients)
    starts: Ints  # covariate j owns the rows starts[j]:starts[j + 1] of x
    arm: Ints
    y: Floats
    chances: Floats  # (n_arms, n_patients): the propensity of each arm
    rows: Ints  # each patient's position in the caller's data

    @property
    def n_arms(self) -> int:
        return len(self.chances)

    @property
    def n_covariates(self) -> int:
        return len(self.starts) - 1

    @property
    def owners(self) -> Ints:
        """Return the covariate that each row of ``x`` belongs to."""
        return np.repeat(np.arange(self.n_covariates), np.diff(self.starts))

    @property
    def counts(self) -> Ints:
        return np.bincount(self.arm, minlength=self.n_arms)

    @property
    def arm_means(self) -> Floats:
        return np.asarray(np.bincount(self.arm, self.y, self.n_arms) / self.counts, np.float64)

    @property
    def tolerance(self) -> float:
        return TIE * float(self.y.std()) + 1e-14 * abs(float(self.y[0]))

    @property
    def centred_arms(self) -> Floats:
        """Return 1{A = a} - pi(a | X), of shape (n_arms, n_patients)."""
        return (self.arm == np.arange(self.n_arms)[:, None]) - self.chances

    def columns(self, covariates: Sequence[int]) -> Ints:
        return columns_of(self.starts, covariates)

    def patients(self, keep: Flags) -> "Sample":
        x, chances = self.x.compress(keep, axis=1), self.chances.compress(keep, axis=1)
        return Sample(x, self.starts, self.arm[keep], self.y[keep], chances, self.rows[keep])

    def covariates(self, keep: Sequence[int]) -> "Sample":
        starts = np.concatenate([[0], np.cumsum(np.diff(self.starts)[list(keep)])])
        return replace(self, x=self.x[self.columns(keep)], starts=starts.astype(np.int64))


def columns_of(starts: Ints, covariates: Sequence[int]) -> Ints:
    """Return the matrix rows that code the given covariates."""
    if len(starts) - 1 == starts[-1]:  # one column each
        return np.array(covariates, np.int64)
    return np.array([c for j in covariates for c in range(starts[j], starts[j + 1])], np.int64)


def arm_shares(arm: Ints, n_arms: int) -> Floats:
    """Return each arm's share of the patients, of shape (n_arms, 1)."""
    return (np.bincount(arm, minlength=n_arms) / len(arm))[:, None]


def stratified_folds(strata: Ints, n_folds: int, rng: np.random.Generator) -> Ints:
    """Deal patients into folds at random, spreading each stratum evenly."""
    order = np.lexsort((rng.random(len(strata)), strata))
    folds = np.empty(len(strata), np.int64)
    folds[order] = np.arange(len(strata)) % n_folds
    return folds


def check_treatment(treatment: Any, n: int) -> tuple[list[Any], Ints]:
    """Return the arm labels in order, and each patient's position among them."""
    if np.shape(treatment) != (n,):
        raise InputError(f"treatment must hold one arm for each of the {n} rows of X.")
    values = np.asarray(treatment)
    if values.dtype.kind in "iub" and not hasattr(treatment, "cat"):  # several times quicker
        labels, codes = np.unique(values, return_inverse=True)
    else:
        codes, labels = pd.factorize(pd.Series(treatment), sort=True)
    if (codes < 0).any():
        raise InputError("treatment has missing values. Leave out those patients.")
    if len(labels) < 2 or np.bincount(codes).min() < 2:
        found = listing(f"{a} ({k})" for a, k in zip(labels, np.bincount(codes), strict=True))
        raise InputError(f"treatment needs two or more arms of two or more patients; got {found}.")
    return labels.tolist(), codes.astype(np.int64)


def check_outcome(outcome: Any, n: int) -> Floats:
    if np.shape(outcome) != (n,):
        raise InputError(f"outcome must hold one number for each of the {n} rows of X.")
    try:
        y = np.array(outcome, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("outcome holds text or blanks. Code it as numbers.") from None
    if not np.isfinite(y).all():
        raise InputError("outcome has missing or infinite values. Leave out those patients.")
    return y


def check_propensity(propensity: Mapping[Any, Any], arms: Sequence[Any], n: int) -> Floats:
    """Return given chances as an array of shape (n_arms, n_patients)."""
    if not isinstance(propensity, Mapping) or set(propensity) != set(arms):
        raise InputError(f"propensity must map each arm ({listing(arms)}) to its chance.")
    if any(np.shape(propensity[arm]) not in ((), (n,)) for arm in arms):
        raise InputError(f"Each propensity must be one number, or one for each of {n} patients.")
    chances = np.array([np.broadcast_to(propensity[arm], n) for arm in arms], np.float64)
    if not (chances > 0).all() or not np.allclose(chances.sum(axis=0), 1):
        raise InputError("Each patient's propensities must be above 0 and add up to 1.")
    return chances
