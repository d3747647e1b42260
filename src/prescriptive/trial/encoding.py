"""From an analysis set's table to the arrays that learners and estimates take."""

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.outcomes.outcome import Response
from prescriptive.trial.analysis_set import Trial
from prescriptive.trial.arrays import TrialArrays
from prescriptive.trial.coding import Coding
from prescriptive.trial.parts import cluster_numbers, propensity_column, truth_column


def coding_of(trial: Trial, decision: int) -> Coding:
    return Coding.of(trial.known_before(decision))


def arrays_of(trial: Trial, decision: int = 0) -> TrialArrays:
    """Return a decision and those after it, with higher outcomes made the better ones."""
    described, coding = trial.account.decisions[decision], coding_of(trial, decision)
    arms = described.arms
    propensities = None
    if described.propensity in ("given", "acceptability"):
        given = trial.analysed[[propensity_column(decision, arm) for arm in arms]]
        propensities = np.ascontiguousarray(given.fillna(1 / len(arms)).to_numpy().T)
    is_last = decision + 1 == len(trial.account.decisions)
    arrays = TrialArrays.of(
        coding.encode(trial.known_before(decision), blanks=True),
        pd.Index(arms).get_indexer(trial.arm_at(decision)).astype(np.int64),
        trial.sign * trial.patients["outcome"].to_numpy() + 0.0,  # adding 0 turns -0 into 0
        starts=coding.starts,
        arms=arms,
        propensities=propensities,
        estimated=described.propensity == "estimated",
        later=None if is_last else arrays_of(trial, decision + 1),
        clusters=cluster_numbers(trial.analysed),
        scale=trial.account.outcome.scale,
    )
    if not trial.account.studies:
        return arrays
    studies = pd.Index(trial.account.studies).get_indexer(trial.analysed["study"])
    return arrays.in_studies(studies.astype(np.int64))


def response_of(trial: Trial) -> Response:
    return trial.account.outcome.response(trial.recorded.dropna(subset="outcome"))


def true_outcomes(trial: Trial) -> Floats | None:
    """Return each arm's expected outcome for each patient, if the data are made up."""
    if trial.account.true_covariates is None:
        return None
    columns = [truth_column(arm) for arm in trial.account.first_decision.arms]
    return trial.analysed[columns].to_numpy().T
