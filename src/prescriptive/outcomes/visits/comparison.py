"""Comparing the arms at one visit, for amounts and for events alike."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.effects.average import AverageEffects
from prescriptive.effects.comparison import Comparison
from prescriptive.effects.records import Effect, Schedule
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.coding import Coding
from prescriptive.stats.response import Response
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of


def outcomes_by_visit(analysed: AnalysisSet, schedule: Schedule) -> Floats:
    return np.asarray(analysed.design_rows[schedule.columns], np.float64)


def without_outcomes(everyone: AnalysisSet) -> TrialArrays:
    """Return the arms and the design, in which a patient without a number counts as any other."""
    return replace(arrays_of(everyone), y=np.zeros(len(everyone.patients)))


def compared(sample: TrialArrays, response: Response, adjusters: pd.DataFrame) -> AverageEffects:
    columns = Coding.of(adjusters).encode(adjusters, blanks=True).T if adjusters.shape[1] else None
    return AverageEffects(Comparison.of(sample, response), columns)


def of_completers(
    sample: TrialArrays, y: Floats, kind: type[Response], adjusters: pd.DataFrame
) -> dict[Hashable, Effect]:
    """Compare the patients whose outcome ``y`` is not blank."""
    seen = ~np.isnan(y)
    return compared(sample.patients(seen), kind(y[seen]), adjusters[seen]).effects


def main_difference(effect: Effect) -> Effect:
    """Return the main analysis's difference and its p-value, without the ratios."""
    return Effect.tested(effect.main.estimates["difference"])
