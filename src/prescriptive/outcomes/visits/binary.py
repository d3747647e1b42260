"""A binary outcome over visits. Each visit's shares are means of augmented numbers."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.effects.average import AverageEffects
from prescriptive.effects.comparison import Comparison
from prescriptive.effects.records import (
    Course,
    Dropout,
    DropoutEffects,
    Effect,
    OutcomeEffects,
    Schedule,
    VisitEffects,
)
from prescriptive.errors import InputError
from prescriptive.outcomes.binary import (
    Events,
    TwoValued,
    event_in_words,
    holds_events,
    read_events,
)
from prescriptive.outcomes.visits.augmentation import augmented
from prescriptive.outcomes.visits.outcome import OverVisits, with_those_never_seen
from prescriptive.outcomes.visits.reading import cells_of, read_visits
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.coding import Coding
from prescriptive.stats.estimate import Estimate
from prescriptive.stats.response import Response
from prescriptive.stats.scales import PROBABILITY
from prescriptive.tables.columns import Columns
from prescriptive.tables.outcome import OutcomeColumn
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of
from prescriptive.trial.outcome import Outcome
from prescriptive.trial.parts import Part

FEWEST_SEEN = 2  # of an arm at a visit, for its share there


class Shares(Response):
    """Numbers whose mean is a share, though a patient's own may lie beyond 0 or 1."""

    ratios_of_means = Events.ratios_of_means


class RepeatedBinary(OverVisits, TwoValued):
    kind: Literal["repeated_binary"] = "repeated_binary"

    @classmethod
    def claims(cls, column: OutcomeColumn) -> bool:
        if column.keys.visits is None or column.keys.log:
            return False
        columns, places = cells_of(column)
        return column.keys.event is not None or all(holds_events(columns, p) for p in places)

    @classmethod
    def read(cls, column: OutcomeColumn) -> Part[OutcomeAccount]:
        def events(columns: Columns, place: int) -> pd.Series:
            return read_events(columns, place, column.keys.event, may_lack=place != column.place)

        def outcome_of(visits: Schedule, source: str) -> Outcome:
            columns, _ = cells_of(column)
            label, event = event_in_words(column, columns, events(columns, column.place))
            return cls(label=label, better=column.better, source=source, event=event, visits=visits)

        part = read_visits(column, events, outcome_of)
        if not part.account.outcome.kept_columns(part.frame).fillna(0).isin([0, 1]).all(axis=None):
            raise InputError(
                "'take' makes something other than yes or no of a visit's rows. Take their 'max' "
                "or 'min', or the 'last' by a column."
            )
        return part

    @property
    def model_name(self) -> str:
        return "doubly robust analysis"

    @property
    def effects_text(self) -> str:
        return (
            f"Effects are risk differences and risk ratios at {self.visits.counting}, by augmented "
            "inverse probability weighting on the earlier visits (Bang & Robins 2005)."
        )

    def modelled_effects(
        self, analysed: AnalysisSet, adjusters: list[str], assigned: pd.DataFrame | None
    ) -> OutcomeEffects:
        known = analysed.baseline_values([each.name for each in analysed.at_baseline])
        y = analysed.design_rows[self.visits.columns].to_numpy(float)
        shares = SharesByVisit(arrays_of(analysed), y, known, analysed.adjusting_values(adjusters))
        average, dropout = shares.at(self.visits.at), None
        if assigned is not None:
            dropout = self._dropout(with_those_never_seen(analysed, assigned), adjusters)
            for a, (arm, effect) in enumerate(average.effects.items(), 1):
                if effect.main.difference.excludes(0):
                    found = shares.tipping_point(self.visits.at, a, self.sign)
                    dropout.effects[str(arm)].tipping_point = found
        everyone = average.everyone
        for mean in everyone.means.values():
            mean.mean = min(max(mean.mean, 0), 1)
        return OutcomeEffects(
            everyone=everyone,
            effects=average.effects,
            adjusted_for=adjusters,
            ranking=average.ranking(self.sign),
            course=Course(schedule=self.visits, visits=shares.by_visit(), dropout=dropout),
        )

    def _dropout(self, everyone: AnalysisSet, names: list[str]) -> Dropout:
        y = everyone.design_rows[self.visits.columns].to_numpy(float)
        counting, adjusters = y[:, self.visits.at], everyone.adjusting_values(names)
        sample, seen = replace(arrays_of(everyone), y=np.zeros(len(y))), ~np.isnan(counting)
        completers = _compared(sample.patients(seen), Events(counting[seen]), adjusters[seen])
        failures = _compared(sample, Events(np.where(seen, counting, self.failure)), adjusters)
        return Dropout(
            effects={
                str(arm): DropoutEffects(
                    completers=_tested(each), as_failures=_tested(failures.effects[arm])
                )
                for arm, each in completers.effects.items()
            },
            method=None,
            has_patients_without_visits=bool(np.isnan(y).all(axis=1).any()),
            completers_are_adjusted=all(each.adjusted for each in completers.effects.values()),
            remarks=[],
        )


class SharesByVisit:
    """``y`` has a column for each visit. The numbers' models take the ``known`` columns."""

    def __init__(
        self, sample: TrialArrays, y: Floats, known: pd.DataFrame, adjusters: pd.DataFrame
    ) -> None:
        self._sample, self._y = replace(sample, scale=PROBABILITY), y
        self._known, self._adjusters = known, adjusters

    def _numbers(self, visit: int) -> Floats:
        sample = self._sample
        return augmented(self._y[:, : visit + 1], sample.arm, self._known, sample.studies)

    def at(self, visit: int) -> AverageEffects:
        return _compared(self._sample, Shares(self._numbers(visit)), self._adjusters)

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
                found.effects = {str(arm): _tested(e) for arm, e in average.effects.items()}
        return visits

    def tipping_point(self, visit: int, arm: int, sign: int) -> float | None:
        """Return by how much the better arm's missing outcomes would have to be worse.

        Return None if the advantage holds even with all of them as failures.
        """
        from scipy.optimize import brentq  # slow to import

        numbers, label = self._numbers(visit), self._sample.arms[arm]
        lead = self.at(visit).effects[label].main.difference.estimate
        own = self._sample.received[arm if sign * lead > 0 else 0]
        if not (missing := own & np.isnan(self._y[:, visit])).any():
            return None
        expected = (numbers[own].sum() - np.nansum(self._y[own, visit])) / missing.sum()
        room = min(max(expected if sign > 0 else 1 - expected, 0), 1)

        def nearer_end(shift: float) -> float:
            shifted = Shares(numbers - sign * shift * missing)
            effect = _compared(self._sample, shifted, self._adjusters).effects[label]
            return effect.main.difference.times(np.sign(lead)).low

        return float(brentq(nearer_end, 0, room, xtol=1e-5)) if nearer_end(room) < 0 else None


def _compared(sample: TrialArrays, response: Response, adjusters: pd.DataFrame) -> AverageEffects:
    columns = Coding.of(adjusters).encode(adjusters, blanks=True).T if adjusters.shape[1] else None
    return AverageEffects(Comparison.of(sample, response), columns)


def _tested(effect: Effect) -> Effect:
    return Effect.tested(effect.main.estimates["difference"])
