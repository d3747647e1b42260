"""The effect at the visit that counts, under each assumption about those who left."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.effects.average import AverageEffects
from prescriptive.effects.comparison import Comparison
from prescriptive.effects.records import EstimatedEffect
from prescriptive.effects.visits.mixed import MixedEffects, followed_of
from prescriptive.effects.visits.records import Difference, Dropout, DropoutEffects
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.coding import Coding
from prescriptive.stats.mixed.imputation import ASSUMPTIONS, Imputations, impute
from prescriptive.trial.outcome import Response, Schedule

NOT_CONVERGED = "No missing outcome was imputed, since the mixed model did not always converge."
NO_REFERENCE = (
    "Two assumptions are left out. They need the comparator's mean at each earlier visit, and too "
    "few of its patients attended one."
)
ENDS_ALONE = ("at_random", "jump_to_reference")  # need no earlier mean of the comparator


def under_each_assumption(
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
    imputations, completers = impute(followed), _of_completers(sample, y[:, at], adjusters)
    assumptions = ASSUMPTIONS if all(followed.has_a_mean[0][:at]) else ENDS_ALONE
    effects = {}
    for a, arm in enumerate(sample.arms[1:], 1):
        found = {"completers": Difference.of(completers[arm].main.difference)}
        if common := mixed.with_a_common_covariance.get(str(arm)):
            found["common_covariance"] = common
        tipping_point = None
        if imputations:
            found |= {
                name: Difference.of(imputations.estimate(name, a))
                for name in ASSUMPTIONS
                if name in assumptions
            }
            if mixed.estimates[arm].main.difference.interval().excludes(0):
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


def _of_completers(
    sample: TrialArrays, y: Floats, adjusters: pd.DataFrame
) -> dict[Hashable, EstimatedEffect]:
    seen = ~np.isnan(y)
    comparison, own = Comparison.of(sample.patients(seen), Response(y[seen])), adjusters[seen]
    columns = Coding.of(own).encode(own, blanks=True).T if own.shape[1] else None
    return AverageEffects(comparison, columns).estimates
