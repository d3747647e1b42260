"""What the stage `effects` does for an outcome with visits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.cautions import Caution
from prescriptive.effects.visits.dropout import under_each_assumption
from prescriptive.effects.visits.mixed import MixedEffects, numbers_and_categories
from prescriptive.effects.visits.records import Course
from prescriptive.stats.arrays import TrialArrays
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.encoding import arrays_of
from prescriptive.trial.outcome import Observations, Response, Schedule
from prescriptive.trial.parts import WITHOUT_VISIT, baseline_column


def mixed_effects(analysed: AnalysisSet, schedule: Schedule, names: list[str]) -> MixedEffects:
    """``names`` are the adjusting columns."""
    y, adjusters = _scores(analysed, schedule), analysed.baseline_values(names)
    return MixedEffects(arrays_of(analysed), y, schedule, adjusters)


def warnings_of(mixed: MixedEffects, analysed: AnalysisSet) -> list[Caution]:
    account = analysed.account
    return mixed.warnings([account.arm_names.get(arm, arm) for arm in account.first_decision.arms])


def course_of(
    mixed: MixedEffects, analysed: AnalysisSet, names: list[str], assigned: pd.DataFrame | None
) -> Course:
    """With everyone who was ``assigned``, add the analyses of dropout."""
    schedule, dropout = analysed.account.outcome.schedule, None
    assert schedule
    everyone = analysed if assigned is None else _with_those_never_seen(analysed, assigned)
    adjusters = everyone.baseline_values(names if mixed.is_adjusted else [])
    if assigned is not None:
        y, sample = _scores(everyone, schedule), _without_outcomes(everyone)
        dropout = under_each_assumption(sample, y, schedule, adjusters, mixed, analysed.sign)
    numbers, categories = numbers_and_categories(adjusters)
    return Course(
        visits=mixed.by_visit(),
        common_covariance=mixed.with_a_common_covariance,
        had_to_pool=mixed.had_to_pool,
        dropout=dropout,
        numbers=list(map(str, numbers)),
        categories=list(map(str, categories)),
        warnings=warnings_of(mixed, analysed),
    )


def response_for_subgroups(analysed: AnalysisSet) -> Response:
    """Make each patient's number again, if there are baseline columns that are no covariates.

    A subgroup's effect is right only if the number's models know who is in it.
    """
    numbers, recorded = analysed.patients["outcome"], analysed.recorded
    if analysed.account.others:
        known = analysed.baseline_values([each.name for each in analysed.at_baseline])
        patients = Observations(recorded["arm"], recorded, known, None)
        numbers = analysed.account.outcome.numbers(patients)
    return Response(numbers.to_numpy(float))


def _scores(analysed: AnalysisSet, schedule: Schedule) -> Floats:
    return np.asarray(analysed.design_rows[schedule.columns], np.float64)


def _with_those_never_seen(analysed: AnalysisSet, assigned: pd.DataFrame) -> AnalysisSet:
    columns = {baseline_column(c.name): c.column for c in analysed.covariates}
    unseen = assigned.loc[analysed.design.index[analysed.design[WITHOUT_VISIT]], ["arm", *columns]]
    patients = pd.concat([analysed.patients, unseen.rename(columns=columns)])
    return replace(analysed, patients=patients)


def _without_outcomes(everyone: AnalysisSet) -> TrialArrays:
    """Return the arms and the design, in which a patient without a number counts as any other."""
    return replace(arrays_of(everyone), y=np.zeros(len(everyone.patients)))
