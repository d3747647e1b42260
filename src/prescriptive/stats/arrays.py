"""The trial as arrays, which is how learners and estimates take it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.stats.scales import AMOUNT, Scale
from prescriptive.stats.units import Units

# Differences below this share of the outcome's spread are rounding, and count as ties.
TIE = 1e-10
PropensitySource = Literal["known", "share", "estimated", "within_study"]


@dataclass(frozen=True)
class TrialArrays:
    """One decision, with what was known before it. ``later`` leads to the next.

    Higher outcomes are better. A learner is handed a *sample*: patients who reached the
    decision and have an outcome, with no blank in ``x``.
    """

    x: Floats  # (n_columns, n_patients), NaN where blank
    starts: Ints  # covariate j owns the rows starts[j]:starts[j + 1] of x
    arms: Sequence[Hashable]
    arm: Ints  # -1 for a patient who did not reach this decision
    y: Floats  # NaN where the outcome is missing
    propensities: Floats  # (n_arms, n_patients)
    # Unless they are known, the propensities are fitted again for each group of patients.
    propensity: PropensitySource
    weights: Floats  # for dropout: how many patients each stands for, with a mean of 1
    rows: Ints  # each patient's position in the whole trial
    later: "TrialArrays | None" = None
    clusters: Ints | None = None
    scale: Scale = AMOUNT  # of the outcome
    studies: Ints | None = None
    uncentred: Floats | None = None  # ``x`` as it was, once it has been centred within studies
    # Of having an outcome, if they were fitted to exactly these patients and their lost fellows.
    chances_seen: Floats | None = None
    # The second arms after each of these arms, if they differ. Each set is then a later decision.
    options: Sequence[Sequence[Hashable]] | None = None

    @classmethod
    def of(
        cls,
        x: Floats,
        arm: Ints,
        y: Floats,
        *,
        starts: Ints | None = None,
        arms: Sequence[Hashable] = (0, 1),
        propensities: Floats | None = None,
        estimated: bool = False,
        later: "TrialArrays | None" = None,
        clusters: Ints | None = None,
        scale: Scale = AMOUNT,
    ) -> "TrialArrays":
        """By default each covariate has one column, and each arm's probability is its share."""
        if starts is None:
            starts = np.arange(len(x) + 1)
        weights, rows = np.ones(len(y)), np.arange(len(y))
        source: PropensitySource = "known"
        if propensities is None:
            propensities = arm_shares(arm[arm >= 0], len(arms)).repeat(len(y), axis=1)
            source = "estimated" if estimated else "share"
        return cls(
            x, starts, arms, arm, y, propensities, source, weights, rows, later, clusters, scale
        )

    def in_studies(self, studies: Ints) -> "TrialArrays":
        """Return the trial as several studies, each of which had its own shares of the arms."""
        if self.propensity == "known":
            return replace(self, studies=studies)
        counts = np.array([np.bincount(studies, received) for received in self.received])
        shares = (counts / counts.sum(axis=0))[:, studies]
        return replace(self, studies=studies, propensities=shares, propensity="within_study")

    @property
    def strata(self) -> list[Ints]:
        """Return what folds must be balanced on, besides the arms."""
        return [] if self.studies is None else [self.units.arm_patterns(self.studies)]

    @cached_property
    def study_flags(self) -> Flags:
        """Mark the patients of each study that has any: (n_studies, n_patients)."""
        if self.studies is None:
            return self.everyone[None]
        return self.studies == np.unique(self.studies)[:, None]

    @property
    def own_values(self) -> Floats:
        """Return the covariates as a new patient would have them."""
        return self.x if self.uncentred is None else self.uncentred

    @property
    def decisions(self) -> list["TrialArrays"]:
        """Return this decision and those after it."""
        return [self, *self.later.decisions] if self.later else [self]

    @cached_property
    def sequences(self) -> dict[Hashable, dict[int, int]]:
        """Return each course that everyone could be given: by label, its arm at each decision."""
        found: dict[Hashable, dict[int, int]] = {}
        for a, first in enumerate(self.arms):
            options = self.options[a] if self.options else self.later.arms if self.later else []
            if not options:
                found[first] = {0: a}
            choices = [k for k, each in enumerate(self.decisions) if k and each.arms == options]
            for b, second in enumerate(options):
                found[f"{first} then {second}"] = {0: a} | dict.fromkeys(choices, b)
        return found

    @property
    def n_arms(self) -> int:
        return len(self.arms)

    @property
    def n_covariates(self) -> int:
        return len(self.starts) - 1

    @property
    def everyone(self) -> Flags:
        return np.ones(len(self.y), np.bool_)

    @cached_property
    def units(self) -> Units:
        return Units.of(self.clusters, len(self.y))

    @cached_property
    def reached(self) -> Flags:
        return self.arm >= 0

    @cached_property
    def observed(self) -> Flags:
        return ~np.isnan(self.y)

    @property
    def ends_here(self) -> Flags:
        """Mark the patients whose outcome follows this decision directly."""
        return self.reached & ~np.any([each.reached for each in self.decisions[1:]], axis=0)

    @cached_property
    def has_blanks(self) -> bool:
        return bool(np.isnan(self.x).any())

    @property
    def counts(self) -> Ints:
        """Return the number of observed outcomes in each arm."""
        return np.bincount(self.arm[self.reached & self.observed], minlength=self.n_arms)

    @property
    def unit_counts(self) -> Ints:
        """Return the number of units that have an observed outcome in each arm."""
        return self.units.holding(self.received & self.observed).sum(axis=1)

    @property
    def arm_means(self) -> Floats:
        """Return a sample's mean outcome in each arm, as if every arm had had all its patients."""
        weights = self.balancing_weights
        totals = np.bincount(self.arm, weights * self.y, self.n_arms)
        return np.asarray(totals / np.bincount(self.arm, weights, self.n_arms), np.float64)

    @cached_property
    def propensities_differ(self) -> bool:
        return bool((self.propensities != self.propensities[:, :1]).any())

    @property
    def weighs_losses(self) -> bool:
        """Say whether a sample's weights for dropout differ within any arm."""
        return any(np.ptp(self.weights[own]) > 1e-9 for own in self.received)

    @cached_property
    def balancing_weights(self) -> Floats:
        """Return weights that make each arm of a sample stand for everyone, with a mean of 1."""
        weights = self.weights
        if self.propensities_differ:
            weights = weights / of_arm(self.propensities, self.arm)
        means = np.bincount(self.arm, weights, self.n_arms) / np.maximum(self.counts, 1)
        return weights / means[self.arm]

    @property
    def tolerance(self) -> float:
        return TIE * float(self.y.std()) + 1e-14 * abs(float(self.y[0]))

    @property
    def received(self) -> Flags:
        """Return 1{A = a}, of shape (n_arms, n_patients)."""
        return self.arm == np.arange(self.n_arms)[:, None]

    @property
    def centred_arms(self) -> Floats:
        """Return 1{A = a} - pi(a | X), of shape (n_arms, n_patients)."""
        return self.received - self.propensities

    @property
    def owners(self) -> Ints:
        """Return the covariate that each row of ``x`` belongs to."""
        return np.repeat(np.arange(self.n_covariates), np.diff(self.starts))

    def columns(self, covariates: Sequence[int]) -> Ints:
        """Return the rows of ``x`` that code the given covariates."""
        starts = self.starts
        if self.n_covariates == starts[-1]:  # one column each
            return np.array(covariates, np.int64)
        return np.array([c for j in covariates for c in range(starts[j], starts[j + 1])], np.int64)

    def patients(self, keep: Flags) -> "TrialArrays":
        """Return this decision alone, for some of the patients."""
        return replace(
            self,
            x=self.x.compress(keep, axis=1),
            arm=self.arm[keep],
            y=self.y[keep],
            propensities=self.propensities.compress(keep, axis=1),
            weights=self.weights[keep] / self.weights[keep].mean(),
            rows=self.rows[keep],
            later=None,
            options=None,
            clusters=None if self.clusters is None else self.clusters[keep],
            studies=None if self.studies is None else self.studies[keep],
            uncentred=None if self.uncentred is None else self.uncentred.compress(keep, axis=1),
            chances_seen=None,
        )

    def covariates(self, keep: Sequence[int]) -> "TrialArrays":
        starts = np.concatenate([[0], np.cumsum(np.diff(self.starts)[list(keep)])])
        own = self.columns(keep)
        uncentred = None if self.uncentred is None else self.uncentred[own]
        return replace(self, x=self.x[own], starts=starts.astype(np.int64), uncentred=uncentred)


def arm_shares(arm: Ints, n_arms: int) -> Floats:
    """Return each arm's share of the patients, of shape (n_arms, 1)."""
    return (np.bincount(arm, minlength=n_arms) / len(arm))[:, None]


def of_arm(by_arm: Floats, arm: Ints) -> Floats:
    """Pick each patient's entry from an array of shape (n_arms, n_patients)."""
    return by_arm[arm, np.arange(len(arm))]


def degrees_of_freedom(trial: TrialArrays) -> float:
    units = trial.units
    if not units.are_clusters:  # the smallest arm dominates the variance
        return min(int(decision.counts.min()) for decision in trial.decisions) - 1
    return units.count - 2 if units.have_one_arm_each(trial.arm) else units.count - 1


def within_studies(sample: TrialArrays) -> TrialArrays:
    """Give every study the overall means: of each covariate, and of the outcome in each arm."""
    if sample.studies is None or sample.uncentred is not None:
        return sample
    y = sample.y - of_arm(study_effects(sample, sample.y, sample.everyone), sample.arm)
    return replace(sample, x=centred(sample.x, sample, sample.everyone), y=y, uncentred=sample.x)


def centred(columns: Floats, trial: TrialArrays, fitting: Flags) -> Floats:
    """Move each study's mean of each row to the overall one, as the ``fitting`` patients show."""
    if trial.studies is None:
        return columns
    moved, weights = columns.copy(), trial.weights * fitting
    overall = (columns @ weights / weights.sum())[:, None]
    for own in trial.study_flags:
        if total := weights[own].sum():
            # From one of its own values, so that what is constant in a study stays exactly so.
            departures = columns[:, own] - columns[:, own][:, :1]
            moved[:, own] = departures - (departures @ weights[own] / total)[:, None] + overall
    return moved


def study_effects(trial: TrialArrays, y: Floats, fitting: Flags) -> Floats:
    """Return, for each arm and patient, their study's mean outcome on it less the overall one."""
    effects = np.zeros((trial.n_arms, len(y)))
    if trial.studies is None:
        return effects
    studies, known = trial.study_flags, np.where(fitting, y, 0)
    weights = fitting * trial.weights / of_arm(trial.propensities, trial.arm)
    sizes = studies @ (fitting * trial.weights)
    for a, received in enumerate(trial.received):
        totals = (studies & received) @ weights
        has_arm = totals > 0
        means = (studies & received)[has_arm] @ (weights * known) / totals[has_arm]
        effects[a] = (means - np.average(means, weights=sizes[has_arm])) @ studies[has_arm]
    return effects
