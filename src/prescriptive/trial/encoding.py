"""From an analysis set's table to the arrays that learners and estimates take."""

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.coding import Coding
from prescriptive.stats.response import Response
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.parts import cluster_numbers, propensity_column, truth_column


def coding_of(analysed: AnalysisSet, decision: int) -> Coding:
    return Coding.of(analysed.known_before(decision))


def arrays_of(analysed: AnalysisSet, decision: int = 0) -> TrialArrays:
    """Return a decision and those after it, with higher outcomes made the better ones."""
    described, coding = analysed.account.decisions[decision], coding_of(analysed, decision)
    arms = described.arms
    propensities = None
    if described.propensity in ("given", "acceptability"):
        given = analysed.design_rows[[propensity_column(decision, arm) for arm in arms]]
        propensities = np.ascontiguousarray(given.fillna(1 / len(arms)).to_numpy().T)
    is_last = decision + 1 == len(analysed.account.decisions)
    arrays = TrialArrays.of(
        coding.encode(analysed.known_before(decision), blanks=True),
        pd.Index(arms).get_indexer(analysed.arm_at(decision)).astype(np.int64),
        analysed.sign * analysed.patients["outcome"].to_numpy() + 0.0,  # adding 0 turns -0 into 0
        starts=coding.starts,
        arms=arms,
        propensities=propensities,
        estimated=described.propensity == "estimated",
        later=None if is_last else arrays_of(analysed, decision + 1),
        clusters=cluster_numbers(analysed.design_rows),
        scale=analysed.account.outcome.scale,
    )
    if not analysed.account.studies:
        return arrays
    studies = pd.Index(analysed.account.studies).get_indexer(analysed.design_rows["study"])
    return arrays.in_studies(studies.astype(np.int64))


def response_of(analysed: AnalysisSet) -> Response:
    return analysed.account.outcome.response(analysed.recorded.dropna(subset="outcome"))


def true_outcomes(analysed: AnalysisSet) -> Floats | None:
    """Return each arm's expected outcome for each patient, if the data are made up."""
    if analysed.account.true_covariates is None:
        return None
    columns = [truth_column(arm) for arm in analysed.account.first_decision.arms]
    return analysed.design_rows[columns].to_numpy().T
