"""A binary outcome's effects over visits. Each visit's shares are means of augmented numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from prescriptive.array_types import Floats
from prescriptive.effects.average import AverageEffects
from prescriptive.effects.records import (
    Course,
    Dropout,
    DropoutEffects,
    OutcomeEffects,
    Schedule,
    VisitEffects,
)
from prescriptive.outcomes.binary import Events
from prescriptive.outcomes.visits.augmentation import augmented
from prescriptive.outcomes.visits.comparison import (
    compared,
    main_difference,
    of_completers,
    outcomes_by_visit,
    without_outcomes,
)
from prescriptive.outcomes.visits.outcome import with_those_never_seen
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.estimate import Estimate
from prescriptive.stats.response import Response
from prescriptive.stats.scales import PROBABILITY
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of

FEWEST_SEEN = 2  # of an arm at a visit, for its share there


class Shares(Response):
    """Numbers whose mean is a share, though a patient's own may lie beyond 0 or 1."""

    ratios_of_means = Events.ratios_of_means


def by_weighting(
    analysed: AnalysisSet, schedule: Schedule, adjusters: list[str], assigned: pd.DataFrame | None
) -> OutcomeEffects:
    """With everyone who was ``assigned``, add the analyses of dropout."""
    known = analysed.baseline_values([each.name for each in analysed.at_baseline])
    y = outcomes_by_visit(analysed, schedule)
    shares = SharesByVisit(arrays_of(analysed), y, known, analysed.adjusting_values(adjusters))
    average, dropout = shares.at(schedule.at), None
    if assigned is not None:
        dropout = _dropout(with_those_never_seen(analysed, assigned), schedule, adjusters)
        for a, (arm, effect) in enumerate(average.effects.items(), 1):
            if effect.main.difference.excludes(0):
                found = shares.tipping_point(schedule.at, a, analysed.sign)
                dropout.effects[str(arm)].tipping_point = found
    everyone = average.everyone
    for mean in everyone.means.values():
        mean.mean = min(max(mean.mean, 0), 1)
    return OutcomeEffects(
        everyone=everyone,
        effects=average.effects,
        adjusted_for=adjusters,
        ranking=average.ranking(analysed.sign),
        course=Course(schedule=schedule, visits=shares.by_visit(), dropout=dropout),
    )


def _dropout(everyone: AnalysisSet, schedule: Schedule, names: list[str]) -> Dropout:
    y = outcomes_by_visit(everyone, schedule)
    counting, adjusters = y[:, schedule.at], everyone.adjusting_values(names)
    sample, seen = without_outcomes(everyone), ~np.isnan(counting)
    completers = of_completers(sample, counting, Events, adjusters)
    failures = compared(sample, Events(np.where(seen, counting, everyone.sign < 0)), adjusters)
    return Dropout(
        effects={
            str(arm): DropoutEffects(
                completers=main_difference(each), as_failures=main_difference(failures.effects[arm])
            )
            for arm, each in completers.items()
        },
        method=None,
        has_patients_without_visits=bool(np.isnan(y).all(axis=1).any()),
        completers_are_adjusted=all(each.adjusted for each in completers.values()),
        remarks=[],
    )


class SharesByVisit:
    """``y`` has a column for each visit. The numbers' models take the ``known`` columns."""

    def __init__(
        self, sample: TrialArrays, y: Floats, known: pd.DataFrame, adjusters: pd.DataFrame
    ) -> None:
        self._sample, self._y = replace(sample, scale=PROBABILITY), y
        self._known, self._adjusters = known, adjusters
        self._augmented: dict[int, Floats] = {}

    def _numbers(self, visit: int) -> Floats:
        if visit not in self._augmented:
            sample, so_far = self._sample, self._y[:, : visit + 1]
            self._augmented[visit] = augmented(so_far, sample.arm, self._known, sample.studies)
        return self._augmented[visit]

    def at(self, visit: int) -> AverageEffects:
        return compared(self._sample, Shares(self._numbers(visit)), self._adjusters)

    def by_visit(self) -> list[VisitEffects]:
        """A visit has no figures if an arm was hardly seen at it."""
        visits = []
        for k, seen in enumerate(~np.isnan(self._y.T)):
            visits.append(found := VisitEffects(means={}, effects={}))
            if (self._sample.received & seen).sum(axis=1).min() >= FEWEST_SEEN:
                average = self.at(k)
                for arm, own in average.everyone.means.items():
                    share = Estimate(own.mean, own.error, own.n - 1).interval()
                    found.means[str(arm)] = share.within(0, 1)
                found.effects = {str(arm): main_difference(e) for arm, e in average.effects.items()}
        return visits

    def tipping_point(self, visit: int, arm: int, sign: int) -> float | None:
        """Return by how much the better arm's missing outcomes would have to be worse.

        Return None if the advantage holds even with all of them as failures.
        """
        numbers, label = self._numbers(visit), self._sample.arms[arm]
        lead = self.at(visit).effects[label].main.difference.estimate
        own = self._sample.received[arm if sign * lead > 0 else 0]
        if not (missing := own & np.isnan(self._y[:, visit])).any():
            return None
        expected = (numbers[own].sum() - np.nansum(self._y[own, visit])) / missing.sum()
        room = min(max(expected if sign > 0 else 1 - expected, 0), 1)

        def nearer_end(shift: float) -> float:
            shifted = Shares(numbers - sign * shift * missing)
            effect = compared(self._sample, shifted, self._adjusters).effects[label]
            return effect.main.difference.times(np.sign(lead)).low

        return float(brentq(nearer_end, 0, room, xtol=1e-5)) if nearer_end(room) < 0 else None
