"""Repeated measures, and their sums of squares within each pattern of attended visits.

Patients of one group who have the same visits share one inverse covariance. So once these sums are
taken, no step of a fit depends on the number of patients. A group is an arm, or else everyone.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints


@dataclass(frozen=True)
class Terms:
    """The mean's terms: the first columns at each visit in turn, and then the common columns."""

    n_visits: int
    n_by_visit: int  # columns that have a coefficient at each visit
    n_common: int  # columns that have one for all visits

    def by_column(self, coefficients: Floats) -> Floats:
        """Return each column's coefficient at each visit: (n_columns, n_visits)."""
        n_own = self.n_visits * self.n_by_visit
        table = np.empty((self.n_by_visit + self.n_common, self.n_visits))
        table[: self.n_by_visit] = coefficients[:n_own].reshape(self.n_visits, -1).T
        table[self.n_by_visit :] = coefficients[n_own:, None]
        return table

    def by_term(self, table: Floats) -> Floats:
        """Add up the entries of a table by column and visit that belong to each term."""
        own, common = table[: self.n_by_visit], table[self.n_by_visit :]
        return np.concatenate([own.T.ravel(), common.sum(axis=1)])

    def design(self, columns: Floats) -> Floats:
        """Return each patient's design: (n_patients, n_visits, n_terms)."""
        own = np.einsum("st,ik->istk", np.eye(self.n_visits), columns[:, : self.n_by_visit])
        common = columns[:, None, self.n_by_visit :].repeat(self.n_visits, axis=1)
        return np.concatenate([own.reshape(len(columns), self.n_visits, -1), common], axis=2)


@dataclass(frozen=True)
class Sums:
    """Weighted sums of squares and products. Each array has an entry for each pattern."""

    terms: Terms
    seen: Flags  # (n_patterns, n_visits)
    products: Floats  # of the columns and then the outcomes, with 0 for a missed visit
    group: Ints  # whose covariance the pattern has, in rising order

    @cached_property
    def by_group(self) -> list[slice]:
        """Return the places of each group's patterns."""
        starts = np.searchsorted(self.group, np.arange(self.group[-1] + 2)).tolist()
        return [slice(start, stop) for start, stop in pairwise(starts)]

    def of(self, patterns: slice) -> "Sums":
        return Sums(self.terms, self.seen[patterns], self.products[patterns], self.group[patterns])

    @property
    def sizes(self) -> Floats:
        return self.products[:, 0, 0]  # the first column is 1

    @property
    def of_columns(self) -> Floats:
        return self.products[:, : -self.terms.n_visits, : -self.terms.n_visits]

    @property
    def of_columns_and_outcomes(self) -> Floats:
        return self.products[:, : -self.terms.n_visits, -self.terms.n_visits :]

    @cached_property
    def seen_together(self) -> Floats:
        """Return 1 for each pair of visits that a pattern has, and otherwise 0."""
        return (self.seen[:, :, None] & self.seen[:, None, :]).astype(np.float64)

    @cached_property
    def _blocks(self) -> tuple[Floats, Floats, Floats]:
        """Return the columns' sums, flattened: by-visit ones, mixed pairs, and common ones."""
        q, sums, n = self.terms.n_by_visit, self.of_columns, len(self.seen)
        own, mixed, common = sums[:, :q, :q], sums[:, :q, q:], sums[:, q:, q:]
        return own.reshape(n, -1), mixed.reshape(n, -1), common.reshape(n, -1)

    def crossed(self, matrices: Floats) -> Floats:
        """Return the sum over patients of X' M X, given each pattern's symmetric M."""
        t, q, r = self.terms.n_visits, self.terms.n_by_visit, self.terms.n_common
        own, mixed, common = self._blocks
        total, k = np.empty((t * q + r, t * q + r)), t * q
        by_pair = (matrices.reshape(-1, t * t).T @ own).reshape(t, t, q, q)
        total[:k, :k] = by_pair.swapaxes(1, 2).reshape(k, k)
        if r:
            total[:k, k:] = (matrices.sum(axis=2).T @ mixed).reshape(k, r)
            total[k:, :k] = total[:k, k:].T
            total[k:, k:] = (matrices.sum(axis=(1, 2)) @ common).reshape(r, r)
        return total

    def of_fitted_errors(self, covariance: Floats) -> Floats:
        """Return each pattern's sum of X C X', where C is the coefficients' covariance."""
        t, q = self.terms.n_visits, self.terms.n_by_visit
        (own, mixed, common), k = self._blocks, t * q
        by_pair = covariance[:k, :k].reshape(t, q, t, q).transpose(1, 3, 0, 2)
        total = (own @ by_pair.reshape(q * q, t * t)).reshape(-1, t, t)
        if self.terms.n_common:
            by_visit = mixed @ covariance[:k, k:].reshape(t, -1).T
            total += by_visit[:, :, None] + by_visit[:, None, :]
            total += (common @ covariance[k:, k:].ravel())[:, None, None]
        return total

    def of_residuals(self, coefficients: Floats) -> Floats:
        """Return each pattern's sum of r r'. The entries of its missed visits mean nothing."""
        to_residuals = np.vstack([-self.terms.by_column(coefficients), np.eye(self.terms.n_visits)])
        return to_residuals.T @ self.products @ to_residuals

    @cached_property
    def aliases(self) -> Floats:
        """Return the projection on the combinations of terms that no outcome bears on."""
        strengths, directions = np.linalg.eigh(
            self.crossed(self.seen_together * np.eye(self.terms.n_visits))
        )
        idle = directions[:, strengths < 1e-10 * strengths.max()]
        return idle @ idle.T


@dataclass(frozen=True)
class Measures:
    """Each patient's outcomes over the visits, with the columns that predict them."""

    y: Floats  # (n_patients, n_visits), NaN where a visit was missed
    columns: Floats  # (n_patients, n_columns), of which the first is 1
    n_by_visit: int  # the first columns, which have a coefficient at each visit
    weights: Floats
    group: Ints  # each patient's, numbered from 0. A group has a covariance of its own

    @property
    def terms(self) -> Terms:
        return Terms(self.y.shape[1], self.n_by_visit, self.columns.shape[1] - self.n_by_visit)

    @cached_property
    def seen(self) -> Flags:
        return ~np.isnan(self.y)

    @cached_property
    def pattern(self) -> Ints:
        """Number each patient's group and pattern of visits."""
        digits = np.column_stack([self.seen, self.group])
        return np.unique(digits @ 2 ** np.arange(digits.shape[1]), return_inverse=True)[1]

    @cached_property
    def _rows(self) -> Floats:
        return np.hstack([self.columns, np.nan_to_num(self.y)]) * np.sqrt(self.weights)[:, None]

    @cached_property
    def sums(self) -> Sums:
        order = np.argsort(self.pattern, kind="stable")
        starts = np.flatnonzero(np.diff(self.pattern[order], prepend=-1))
        products = [rows.T @ rows for rows in np.split(self._rows[order], starts[1:])]
        firsts = order[starts]
        return Sums(self.terms, self.seen[firsts], np.array(products), self.group[firsts])

    def sums_without(self, patients: Ints) -> Sums:
        products, rows = self.sums.products.copy(), self._rows[patients]
        np.subtract.at(products, self.pattern[patients], rows[:, :, None] * rows[:, None, :])
        return replace(self.sums, products=products)
