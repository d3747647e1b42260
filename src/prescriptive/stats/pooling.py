"""Centre covariates and outcomes within studies, which were not randomized against each other."""

from dataclasses import replace

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.stats.arrays import TrialArrays, of_arm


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
