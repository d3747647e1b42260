"""The size of a trial that would confirm a rule, from the spread of the patients' scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from prescriptive.array_types import Flags, Floats
from prescriptive.learning.records import Evaluation, Planning, PowerCurve
from prescriptive.stats.arrays import TrialArrays, degrees_of_freedom
from prescriptive.stats.splits import FEWEST_PATIENTS
from prescriptive.stats.units import FEWEST_CLUSTERS_IN_AN_ARM

POWER, STANDARD_ERRORS = 0.8, 2.8  # 1.96 + 0.84 give that power at the 5% level
SHARES_OF_THE_GAIN = (1, 0.75, 0.5)
LEAST_DEPARTING = 0.05
N_DRAWS, N_SIZES = 20_000, 40


class Scored(NamedTuple):
    """One rule's scores, and each arm's, which count for some of the patients."""

    rule: Floats
    arms: Floats
    counted: Flags
    departs: Flags  # for each arm, the patients whom the rule treats otherwise


def plan_trial(trial: TrialArrays, rules: Sequence[Scored], found: Evaluation) -> Planning | None:
    """Plan for a fixed rule that is like these ``rules``, and gains what was ``found``."""
    n, gains = len(trial.y), np.array([each.estimate for each in found.versus.values()])
    rival, runner_up = np.argsort(gains, kind="stable")[:2]
    covariance = np.mean([_covariance(trial, r.rule - r.arms, r.counted) for r in rules], axis=0)
    departing = float(np.mean([r.departs[rival, r.counted].mean() for r in rules]))
    variance = covariance[rival, rival]
    if departing < LEAST_DEPARTING:  # take a rule that gives half the patients the runner-up
        contrasts = [
            _covariance(trial, r.arms[[rival]] - r.arms[[runner_up]], r.counted) for r in rules
        ]
        variance = np.mean(contrasts) / 2
    if variance <= 0:
        return None
    detectable = STANDARD_ERRORS * math.sqrt(variance / n)
    can_be_confirmed = gains[rival] > 1e-4 * detectable and (np.diag(covariance) > 0).all()
    if not can_be_confirmed:
        gains, covariance = np.array([detectable]), np.array([[variance]])
    new_trial = NewTrial.like(trial, covariance)
    # Whatever flatters the rule flatters it against every arm alike.
    smaller = [gains - (1 - share) * gains.min() for share in SHARES_OF_THE_GAIN]
    needed = [new_trial.patients_for(each) for each in smaller]
    sizes = np.unique(np.linspace(new_trial.fewest, 1.2 * max(needed), N_SIZES).round()).tolist()
    curves = [
        PowerCurve(
            gain=each.min(),
            patients=patients,
            clusters=math.ceil(patients * trial.units.count / n)
            if trial.units.are_clusters
            else None,
            power=[new_trial.power(each, size) for size in sizes],
        )
        for each, patients in zip(smaller, needed, strict=True)
    ]
    return Planning(
        rival=str(list(found.versus)[rival]),
        departing=departing,
        is_hypothetical=departing < LEAST_DEPARTING,
        detectable_gain=detectable,
        patients_to_confirm=needed[0] if can_be_confirmed else None,
        sizes=sizes,
        curves=curves,
    )


def _covariance(trial: TrialArrays, scores: Floats, counted: Flags) -> Floats:
    """Return n times the covariance of the rows' means, which for patients is their own."""
    scores, units = scores[:, counted], trial.units.among(counted)
    departures = units.sums(scores - scores.mean(axis=1, keepdims=True))
    return departures @ departures.T * units.count / (units.count - 1) / scores.shape[1]


@dataclass(frozen=True)
class NewTrial:
    """A trial of the same design, in which the rule must beat every arm at once."""

    spreads: Floats  # of a patient's score difference from each arm
    influence: Floats  # draws of the estimates' errors, in standard errors: (n_arms, n_draws)
    df_per_patient: float
    fewest: int  # patients, for any estimate at all

    @classmethod
    def like(cls, trial: TrialArrays, covariance: Floats) -> "NewTrial":
        n, spreads = len(trial.y), np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(spreads, spreads)
        draws = np.random.default_rng(0).multivariate_normal(
            np.zeros(len(spreads)), correlation, N_DRAWS, method="eigh"
        )
        influence = np.ascontiguousarray(draws.T)  # numpy is slow to reduce many short rows
        fewest = FEWEST_PATIENTS
        if trial.units.are_clusters:
            fewest = max(fewest, math.ceil(n * FEWEST_CLUSTERS_IN_AN_ARM / trial.unit_counts.min()))
        return cls(spreads, influence, (degrees_of_freedom(trial) + 2) / n, fewest)

    def power(self, gains: Floats, n: float) -> float:
        quantile = stdtrit(max(2, self.df_per_patient * n - 2), 0.975)
        least_errors = quantile - gains * np.sqrt(n) / self.spreads
        return float((self.influence > least_errors[:, None]).all(axis=0).mean())

    def patients_for(self, gains: Floats) -> int:
        n = max(self.fewest, ((STANDARD_ERRORS * self.spreads / gains) ** 2).max())
        while self.power(gains, n) < POWER:
            n *= 1.01
        return math.ceil(n)
