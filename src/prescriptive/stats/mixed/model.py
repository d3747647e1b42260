"""The mixed model of a trial: each arm's mean at each visit, and the differences between arms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.estimate import Errors, Estimate, Method
from prescriptive.stats.mixed.patterns import Measures
from prescriptive.stats.mixed.reml import UNSTRUCTURED, MixedFit, Structure, fit_reml, structures
from prescriptive.stats.regression import cr2_adjustment
from prescriptive.stats.units import Units

FEWEST_FOR_A_MEAN = 2  # patients, or clusters, of an arm at a visit
SPARE_FOR_A_COVARIANCE = 5  # of an arm's patients at the visit that counts, beyond its predictors
LOPSIDED = 1.25  # the ratio of two arms' sizes from which pooling unequal variances misleads


@dataclass(frozen=True)
class Followed:
    """A trial's patients over their visits. The adjusting columns have a mean of 0."""

    y: Floats  # (n_patients, n_visits), NaN where a visit was missed
    arm: Ints
    n_arms: int
    numbers: Floats  # adjusting columns that have a slope at each visit
    categories: Floats  # those that have one effect for all visits
    weights: Floats
    units: Units
    at: int  # the visit that counts
    by_arm: bool  # each arm is to have a covariance of its own

    @cached_property
    def origins(self) -> Floats:
        return np.nanmean(self.y, axis=0)

    @cached_property
    def spread(self) -> float:
        return float(np.nanstd(self.y - self.origins)) or 1

    @cached_property
    def measures(self) -> Measures:
        """Return standardized outcomes, on a 1, the later arms and the adjusting columns."""
        arms = self.arm[:, None] == np.arange(1, self.n_arms)
        columns = np.column_stack([np.ones(len(arms)), arms, self.numbers, self.categories])
        y = (self.y - self.origins) / self.spread
        n_by_visit = self.n_arms + self.numbers.shape[1]
        return Measures(y, columns, n_by_visit, self.weights, self.arm * self.by_arm)

    @cached_property
    def sizes(self) -> Ints:
        """Count each arm's patients at the visit that counts."""
        return np.bincount(self.arm[self.measures.seen[:, self.at]], minlength=self.n_arms)

    @property
    def can_bear_own_covariances(self) -> bool:
        """An arm's covariance in effect regresses the visit that counts on each of the others."""
        return bool(self.sizes.min() >= self.y.shape[1] + SPARE_FOR_A_COVARIANCE)

    def covariances(self) -> Iterator[tuple["Followed", Structure]]:
        """Yield the covariances in the order in which they are tried."""
        common = replace(self, by_arm=False) if self.by_arm else self
        for structure in structures(self.y.shape[1]):
            if self.by_arm and self.can_bear_own_covariances:
                yield self, structure
            yield common, structure

    @cached_property
    def has_a_mean(self) -> list[list[bool]]:
        """Say, by arm and visit, whether enough were seen."""
        in_arm = self.arm == np.arange(self.n_arms)[:, None]
        held = self.units.holding(in_arm[:, None, :] & self.measures.seen.T)
        return [list(own) for own in held.sum(axis=2) >= FEWEST_FOR_A_MEAN]

    @property
    def is_weighted(self) -> bool:
        return bool(np.ptp(self.weights) > 1e-9)


class Quantity(NamedTuple):
    """An arm's mean at a visit, less that of another arm if there is one."""

    visit: int
    arm: int
    against: int | None = None


@dataclass(frozen=True)
class MixedModel:
    followed: Followed
    fit: MixedFit
    had_to_pool: bool = False  # the arms' covariances, though each was to have its own

    @classmethod
    def of(cls, followed: Followed) -> "MixedModel | None":
        """Return the model with the first covariance that converges, if any does."""
        for tried, structure in followed.covariances():
            if fit := fit_reml(tried.measures.sums, structure):
                return cls(tried, fit, tried.by_arm != followed.by_arm)
        return None

    @property
    def errors(self) -> Errors:
        """Kenward and Roger's errors need independent patients, and a covariance that is right."""
        if self.followed.units.are_clusters:
            return "clustered"
        if self.had_to_pool and self.followed.sizes.max() > LOPSIDED * self.followed.sizes.min():
            return "robust"
        is_trusted = self.fit.structure.name == UNSTRUCTURED and not self.followed.is_weighted
        return "kenward_roger" if is_trusted else "robust"

    def estimates(
        self,
        quantities: Sequence[Quantity],
        errors: Errors | None = None,
        stand_ins: tuple[str, ...] = (),
    ) -> dict[Quantity, Estimate]:
        """Return those that can be estimated. ``errors`` overrules the model's own choice."""
        followed, fit, errors = self.followed, self.fit, errors or self.errors
        known = {each: self._contrast(each) for each in quantities if self._is_estimable(each)}
        if not known:
            return {}
        contrasts = np.array(list(known.values()))
        if errors == "kenward_roger":
            variances, dfs = _kenward_roger(fit, contrasts)
        else:
            variances, dfs = _sandwich(fit, followed.measures, followed.units, contrasts)
        method = Method(
            "mixed_model",
            errors,
            len(followed.y),
            followed.is_weighted,
            stand_ins=stand_ins,
            covariance=fit.structure.name,
            is_by_arm=followed.by_arm,
        )
        values, found = contrasts @ fit.coefficients * followed.spread, {}
        for quantity, value, variance, df in zip(known, values, variances, dfs, strict=True):
            origin = followed.origins[quantity.visit] if quantity.against is None else 0
            error = math.sqrt(variance) * followed.spread
            found[quantity] = Estimate(float(value + origin), error, float(df), method=method)
        return found

    def residuals_at(self, visit: int) -> Floats:
        """Return each patient's residual, which is NaN if they missed the visit."""
        measures = self.followed.measures
        fitted = measures.columns @ measures.terms.by_column(self.fit.coefficients)[:, visit]
        return (measures.y[:, visit] - fitted) * self.followed.spread

    def _contrast(self, quantity: Quantity) -> Floats:
        measures = self.followed.measures
        table = np.zeros((measures.columns.shape[1], measures.terms.n_visits))
        table[[0, quantity.arm], quantity.visit] = 1
        if quantity.against is not None:
            table[[0, quantity.against], quantity.visit] -= 1
        return measures.terms.by_term(table)

    def _is_estimable(self, quantity: Quantity) -> bool:
        arms = [arm for arm in (quantity.arm, quantity.against) if arm is not None]
        are_seen = all(self.followed.has_a_mean[arm][quantity.visit] for arm in arms)
        return are_seen and np.abs(self.fit.sums.aliases @ self._contrast(quantity)).max() < 1e-6


# Each of these takes a row for each contrast, and returns their variances and degrees of freedom.


def _kenward_roger(fit: MixedFit, contrasts: Floats) -> tuple[Floats, Floats]:
    """Follow Kenward & Roger (1997), with the covariance's own entries as the parameters.

    A contrast's variance is c' C c + 2 d' (the sum over j, k of V_jk (Q_jk - P_j C P_k)) d, where
    d = C c and V is the parameters' covariance. For one contrast, their degrees of freedom reduce
    to Satterthwaite's.
    """
    t, of_parameters = fit.sums.terms.n_visits, np.linalg.inv(fit.observed_information)
    blocks, between = of_parameters.reshape(fit.parameters.shape * 2), np.empty_like(fit.inverses)
    for g, (own, derivatives) in enumerate(fit.groups):  # Q is 0 for two groups' parameters
        of_entries = (derivatives.T @ blocks[g, :, g] @ derivatives).reshape(t, t, t, t)
        between[own] = np.tensordot(fit.inverses[own], of_entries, ((1, 2), (1, 2)))
    summed_q = fit.sums.crossed(fit.inverses @ between @ fit.inverses)

    variances, dfs = [], []
    for contrast in contrasts:
        d = fit.covariance @ contrast
        pulls = fit.information_slopes @ d
        summed_p = np.vdot(of_parameters @ pulls, pulls @ fit.covariance)
        plain, gradient = contrast @ d, pulls @ d
        variances.append(plain + 2 * (d @ summed_q @ d - summed_p))
        dfs.append(2 * plain**2 / (gradient @ of_parameters @ gradient))
    return np.array(variances), np.array(dfs)


def _sandwich(
    fit: MixedFit, measures: Measures, units: Units, contrasts: Floats
) -> tuple[Floats, Floats]:
    """Follow Bell & McCaffrey (2002): CR2, with Satterthwaite's degrees of freedom."""
    padding = (1 - fit.sums.seen_together) * np.eye(fit.sums.terms.n_visits)
    roots = np.linalg.cholesky(fit.inverses + padding).mT * fit.sums.seen_together
    whitening = roots[measures.pattern] * np.sqrt(measures.weights)[:, None, None]
    root, design = np.linalg.cholesky(fit.covariance), measures.terms.design(measures.columns)
    residuals = np.nan_to_num(measures.y - design @ fit.coefficients)
    # Now the rows are independent under the model, and the columns are orthonormal.
    design, residuals = whitening @ design @ root, whitening @ residuals[:, :, None]
    directions = root.T @ contrasts.T

    variances, squares, spread, lost = np.zeros((4, len(contrasts)))
    overlaps = np.zeros((len(contrasts), len(root), len(root)))
    order = np.argsort(units.of_patient, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(units.of_patient[order])) + 1):
        left, values, right = np.linalg.svd(design[own].reshape(-1, len(root)), full_matrices=False)
        loadings = (values * cr2_adjustment(values**2))[:, None] * (right @ directions)
        variances += (residuals[own].ravel() @ left @ loadings) ** 2
        fitted = (values[:, None] * loadings).T @ right
        size, taken = (loadings**2).sum(axis=0), (fitted**2).sum(axis=1)
        spread += size - taken
        squares += size**2
        lost += size * taken
        overlaps += fitted[:, :, None] * fitted[:, None, :]
    dfs = spread**2 / (squares - 2 * lost + (overlaps**2).sum(axis=(1, 2))).clip(1e-300)
    return variances, dfs.clip(1)
