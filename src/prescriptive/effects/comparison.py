"""The patients who have an outcome, and the plain effects in any group of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.effects.groups import allowing_for_few_events, arm_mean, large_enough, mean_of
from prescriptive.effects.records import Effect, Level, Ratios
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.contrasts import Contrasts, Mean
from prescriptive.stats.estimate import Estimate, Estimator, Interval, Method
from prescriptive.stats.regression import Fit, inverse, unit_scores
from prescriptive.stats.response import LogScale, Response

LARGEST_ERROR = 2  # of a log ratio. One event in each arm gives 1.4; beyond this, a fit has failed


@dataclass(frozen=True)
class Comparison:
    sample: TrialArrays  # with the response's outcomes, which are not turned to make higher better
    response: Response
    stand_ins: tuple[str, ...] = ()  # what has taken the place of missing values

    @classmethod
    def of(
        cls, sample: TrialArrays, response: Response, stand_ins: Sequence[str] = ()
    ) -> "Comparison":
        return cls(replace(sample, y=response.y), response, tuple(stand_ins))

    @property
    def is_weighted(self) -> bool:
        return bool(np.ptp(self.sample.balancing_weights) > 1e-9)

    @cached_property
    def is_simple(self) -> bool:
        """Say whether a regression's likelihood can be trusted for its standard errors."""
        is_independent = not self.sample.units.are_clusters
        return is_independent and not self.is_weighted and self.response.has_true_model

    def among(self, patients: Flags) -> "Comparison":
        return replace(
            self, sample=self.sample.patients(patients), response=self.response.among(patients)
        )

    def for_regression(self) -> "Comparison":
        """A regression has the study as a term, and so needs no weights for the studies' shares."""
        if self.sample.propensity != "within_study":
            return self
        even = np.full_like(self.sample.propensities, 1 / self.sample.n_arms)
        return replace(self, sample=replace(self.sample, propensities=even))

    def design(self, others: Floats) -> Floats:
        """Return the intercept, each arm but the first, and then ``others``."""
        return np.column_stack([self.sample.everyone, *self.sample.received[1:], others])

    def method(self, estimator: Estimator, patients: Flags) -> Method:
        """Record how an estimate with robust errors is made from these patients."""
        errors: Literal["clustered", "robust"]
        errors = "clustered" if self.sample.units.are_clusters else "robust"
        n = int(patients.sum())
        return Method(estimator, errors, n, self.is_weighted, stand_ins=self.stand_ins)

    def bounded(self, difference: Interval) -> Interval:
        return difference.at_most(self.sample.scale.largest_difference)

    def sandwich_influence(self, fit: Fit, patients: Flags) -> Floats:
        """Return each unit's part of each coefficient's error: (n_terms, n_units)."""
        units = self.sample.units
        return inverse(fit.information) @ unit_scores(fit, units.of_patient[patients], units).T

    def log_ratios(self, fit: Fit, patients: Flags, like: Contrasts) -> Contrasts:
        """Return a regression's log ratios for the arms of ``like``, which follow its intercept."""
        own = slice(1, 1 + len(like.arms))
        values, by_model = fit.coefficients[own], inverse(fit.information)[own, own]
        method = replace(
            self.method("regression", patients),
            is_stratified=self.response.is_stratified,
            distribution=fit.distribution,
        )
        if self.is_simple:
            method = replace(method, errors="model")
            df = np.full(len(values), fit.df)
            if math.isfinite(fit.df):  # the likeliest spread is too small, as a variance over n is
                by_model = by_model * patients.sum() / fit.df
            found = Contrasts(
                like.arms, values, np.zeros_like(like.influence), by_model, df, method
            )
        else:
            influence = self.sandwich_influence(fit, patients)[own]
            found = Contrasts(
                like.arms, values, influence, np.zeros_like(by_model), like.df, method
            )
        variances = np.maximum(np.diag(by_model), np.diag(found.covariance))
        return found.only(np.compress(variances < LARGEST_ERROR**2, like.arms).tolist())

    def log_ratios_of(
        self, means: Mapping[int, Mean], scale: LogScale, method: Method
    ) -> Contrasts:
        """Return ratios by the delta method, for the arms whose means have a logarithm."""
        on_scale = {}
        for a, mean in means.items():
            if mean.influence @ mean.influence > 1e-18 and 0 < mean.estimate < scale.limit:
                influence = scale.slope(mean.estimate) * mean.influence
                if influence @ influence > LARGEST_ERROR**2:  # as of an estimated share next to 0
                    continue
                on_scale[a] = replace(
                    mean,
                    estimate=scale.of(mean.estimate),
                    variance=float(influence @ influence),
                    influence=influence,
                )
        return Contrasts.of_means(on_scale, self.sample.units.count, method)


class GroupEffects:
    """The plain effects among some patients."""

    def __init__(self, comparison: Comparison, members: Flags) -> None:
        self._comparison, self.members = comparison, members
        sample, response = comparison.sample, comparison.response
        self._in_arm = large_enough(sample, members)
        if members.all():  # the trial's own arms have passed their own check
            self._in_arm = dict(enumerate(sample.received))
        self.means = {
            a: mean_of(sample, own, response.within(own)) for a, own in self._in_arm.items()
        }
        self.differences = Contrasts.of_means(
            self.means, sample.units.count, comparison.method("means", members)
        )
        self.log_ratios = {
            name: comparison.log_ratios_of(self.means, scale, comparison.method("delta", members))
            for name, scale in response.ratios_of_means.items()
        }
        if response.ratio and response.ratio not in self.log_ratios:
            self.log_ratios[response.ratio] = self._by_regression()
        self.log_ratios |= dict.fromkeys(sample.scale.ratios, self.differences)

    def _by_regression(self) -> Contrasts:
        sample, response = self._comparison.sample, self._comparison.response
        usable = {a: own for a, own in self._in_arm.items() if response.n_informative(own)}
        like = self.differences.only(list(usable) if 0 in usable else [])
        if not like.arms:
            return like
        patients = np.any(list(usable.values()), axis=0)
        design = np.column_stack([patients, *sample.received[like.arms]])[patients]
        weights = sample.balancing_weights[patients]
        fit = response.fit_ratio(design.astype(np.float64), weights, patients)
        assert fit
        return self._comparison.log_ratios(fit, patients, like)

    def difference(self, contrasts: Contrasts, arm: int, against: int = 0) -> Estimate:
        """Return a difference among these patients, from plain ``contrasts`` or adjusted ones."""
        estimate, scale = contrasts.estimate(arm, against), self._comparison.sample.scale
        if math.isfinite(scale.largest_difference):
            estimate = replace(estimate, largest=scale.largest_difference)
        plain = self.differences.estimate(arm, against).se
        return allowing_for_few_events(estimate, plain, self.means[arm], self.means[against], scale)

    def ratios(self, arm: int) -> Ratios:
        return {name: each.interval() for name, each in ratios_of(self.log_ratios, arm).items()}

    def level(self, label: str) -> Level:
        comparison, arms = self._comparison, self._comparison.sample.arms
        effects = {
            arms[a]: Effect(
                difference=self.difference(self.differences, a).interval(),
                ratios=self.ratios(a),
                shrunken=None,
            )
            for a in self.differences.arms
        }
        means = {}
        for a, own in self._in_arm.items():
            means[arms[a]] = arm_mean(self.means[a], own)
            means[arms[a]].events = comparison.response.n_events(own)
        return Level(label=label, n=int(self.members.sum()), effects=effects, means=means)


def ratios_of(log_ratios: Mapping[str, Contrasts], arm: int) -> dict[str, Estimate]:
    return {name: each.ratio(arm) for name, each in log_ratios.items() if arm in each.arms}


def basis_of(columns: Floats) -> Floats:
    """Return uncorrelated columns of variance 1 that span these, with each blank at the mean."""
    columns = columns[:, ~np.isnan(columns).all(axis=0)]
    varied = columns[:, np.nanmax(columns, axis=0) > np.nanmin(columns, axis=0)]
    z = np.nan_to_num((varied - np.nanmean(varied, axis=0)) / np.nanstd(varied, axis=0))
    directions, strengths, _ = np.linalg.svd(z, full_matrices=False)
    return directions[:, strengths > 1e-7 * np.sqrt(len(z))] * np.sqrt(len(z))
