"""A trial in the form that learners and estimates take."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Ints
from prescriptive.config.schema import Analysis
from prescriptive.evaluation.data import Stage, TrialData, of_arm
from prescriptive.evaluation.results import Evaluation
from prescriptive.files import Record
from prescriptive.learners.base import Learner
from prescriptive.learners.coding import Coding
from prescriptive.learners.registry import make_learner
from prescriptive.trial import ARM_COLUMNS, Trial, chance_column, truth_column


def trial_data(trial: Trial) -> tuple[TrialData, list[Coding]]:
    """Return the data, with higher outcomes made the better ones, and each stage's coding."""
    stages, codings = [], []
    for index, described in enumerate(trial.account["stages"]):
        frame, arms = trial.known_before(index), described["arms"]
        coding = Coding.of(frame)
        arm = pd.Index(arms).get_indexer(trial.analysed[ARM_COLUMNS[index]]).astype(np.int64)
        chances = None
        if chance_column(index, arms[0]) in trial.design:
            given = trial.analysed[[chance_column(index, name) for name in arms]]
            chances = np.ascontiguousarray(given.fillna(1 / len(arms)).to_numpy().T)
        x, estimated = coding.encode(frame, blanks=True), described["propensity"] == "estimated"
        stages.append(Stage(x, coding.starts, arms, arm, chances, estimated))
        codings.append(coding)
    return TrialData(stages, trial.sign * trial.patients["outcome"].to_numpy() + 0.0), codings


def learners_of(analysis: Analysis, seed: int) -> dict[str, Learner]:
    return {name: make_learner(name, seed, **analysis.sas_options) for name in analysis.methods}


def on_own_scale(evaluation: Evaluation, trial: Trial) -> Record:
    return asdict(evaluation if trial.sign > 0 else evaluation.negated())


def true_value(trial: Trial, chosen: Ints, among: Flags) -> float | None:
    """Return the expected outcome of some patients under a rule, if the data are made up."""
    if trial.account["true_covariates"] is None:
        return None
    columns = [truth_column(arm) for arm in trial.account["stages"][0]["arms"]]
    return float(of_arm(trial.analysed[columns].to_numpy().T, chosen)[among].mean())
