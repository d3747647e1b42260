"""A trial's effects over its visits, and under each assumption about those who left."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.effects.records import (
    Course,
    Dropout,
    DropoutEffects,
    Effect,
    OutcomeEffects,
    Schedule,
)
from prescriptive.outcomes.visits.comparison import (
    main_difference,
    of_completers,
    outcomes_by_visit,
    without_outcomes,
)
from prescriptive.outcomes.visits.mixed import MixedEffects, followed_of, numbers_and_categories
from prescriptive.outcomes.visits.outcome import with_those_never_seen
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.mixed.imputation import ASSUMPTIONS, Imputations, impute
from prescriptive.stats.response import Response
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of

NOT_CONVERGED = "No missing outcome was imputed, since the mixed model did not always converge."
NO_REFERENCE = (
    "Two assumptions are left out. They need the comparator's mean at each earlier visit, and too "
    "few of its patients attended one."
)
ENDS_ALONE = ("at_random", "jump_to_reference")  # need no earlier mean of the comparator


def by_the_mixed_model(
    analysed: AnalysisSet, schedule: Schedule, names: list[str], assigned: pd.DataFrame | None
) -> OutcomeEffects:
    """Adjust for ``names``. With everyone who was ``assigned``, add the analyses of dropout."""
    account, y, dropout = analysed.account, outcomes_by_visit(analysed, schedule), None
    mixed = MixedEffects(arrays_of(analysed), y, schedule, analysed.adjusting_values(names))
    everyone = analysed if assigned is None else with_those_never_seen(analysed, assigned)
    adjusters = everyone.adjusting_values(names if mixed.is_adjusted else [])
    if assigned is not None:
        y, sample = outcomes_by_visit(everyone, schedule), without_outcomes(everyone)
        dropout = _under_each_assumption(sample, y, schedule, adjusters, mixed, analysed.sign)
    numbers, categories = numbers_and_categories(adjusters)
    arm_names = [account.arm_names.get(arm, arm) for arm in account.first_decision.arms]
    course = Course(
        schedule=schedule,
        visits=mixed.by_visit(),
        common_covariance=mixed.with_a_common_covariance,
        had_to_pool=mixed.had_to_pool,
        dropout=dropout,
        numbers=list(map(str, numbers)),
        categories=list(map(str, categories)),
        warnings=mixed.warnings(arm_names),
    )
    return OutcomeEffects(
        everyone=mixed.everyone,
        effects=mixed.effects,
        adjusted_for=names,
        ranking=mixed.ranking(analysed.sign),
        course=course,
    )


def _under_each_assumption(
    sample: TrialArrays,
    y: Floats,
    schedule: Schedule,
    adjusters: pd.DataFrame,
    mixed: MixedEffects,
    sign: int,
) -> Dropout:
    """The patients include those with no visit. ``sign`` makes higher outcomes better."""
    followed, at = followed_of(sample, y, schedule, adjusters), schedule.at
    followed = replace(followed, by_arm=followed.by_arm and not mixed.had_to_pool)
    imputations, completers = impute(followed), of_completers(sample, y[:, at], Response, adjusters)
    assumptions = ASSUMPTIONS if all(followed.has_a_mean[0][:at]) else ENDS_ALONE
    effects = {}
    for a, arm in enumerate(sample.arms[1:], 1):
        found = {"completers": main_difference(completers[arm])}
        if common := mixed.with_a_common_covariance.get(str(arm)):
            found["common_covariance"] = common
        tipping_point = None
        if imputations:
            found |= {
                name: Effect.tested(imputations.estimate(name, a))
                for name in ASSUMPTIONS
                if name in assumptions
            }
            if mixed.effects[arm].main.difference.excludes(0):
                tipping_point = _tipping_point(imputations, a, sign)
        effects[str(arm)] = DropoutEffects(**found, tipping_point=tipping_point)
    remarks = [] if assumptions == ASSUMPTIONS else [NO_REFERENCE]
    return Dropout(
        effects=effects,
        method=imputations.method if imputations else None,
        has_patients_without_visits=bool(np.isnan(y).all(axis=1).any()),
        completers_are_adjusted=completers[arm].adjusted is not None,
        remarks=remarks if imputations else [NOT_CONVERGED],
    )


def _tipping_point(imputations: Imputations, arm: int, sign: int) -> float | None:
    better = arm if sign * imputations.estimate("at_random", arm).value > 0 else 0
    return imputations.tipping_point(arm, better, -sign)
