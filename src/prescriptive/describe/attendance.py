"""Who was seen at each visit, and the earlier scores of those who stayed and those who left."""

import math

import pandas as pd

from prescriptive.describe.records import Attendance, SeenGroup
from prescriptive.effects.groups import FEWEST_IN_A_MEAN
from prescriptive.stats.estimate import Estimate
from prescriptive.stats.units import Units, variance_of_mean
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.outcome import Schedule
from prescriptive.trial.parts import cluster_numbers


def attendance(analysed: AnalysisSet, schedule: Schedule) -> list[dict[str, Attendance]]:
    """Return an entry for each visit, by arm."""
    recorded = analysed.recorded
    has_left = recorded[schedule.columns[schedule.at :]].isna().all(axis=1)
    visits = []
    for k, column in enumerate(schedule.columns):
        by_arm = {}
        for arm in analysed.account.first_decision.arms:
            seen = (recorded["arm"] == arm) & recorded[column].notna()
            own = by_arm[arm] = Attendance(n=int(seen.sum()))
            if k < schedule.at:
                own.stayed = _group(recorded[seen & ~has_left], column)
                own.left = _group(recorded[seen & has_left], column)
        visits.append(by_arm)
    return visits


def _group(patients: pd.DataFrame, column: str) -> SeenGroup:
    y, units = patients[column].to_numpy(float), Units.of(cluster_numbers(patients), len(patients))
    if len(y) < FEWEST_IN_A_MEAN or units.count < 2:
        return SeenGroup(n=len(y), mean=None)
    error = math.sqrt(variance_of_mean(y, units))
    return SeenGroup(n=len(y), mean=Estimate(y.mean(), error, units.count - 1).interval())
