"""The kind of outcome that is binary and has visits: its reading and its words."""

from typing import Literal

import pandas as pd

from prescriptive.effects.records import (
    OutcomeEffects,
    Schedule,
)
from prescriptive.errors import InputError
from prescriptive.outcomes.binary import (
    TwoValued,
    event_in_words,
    holds_events,
    read_events,
)
from prescriptive.outcomes.visits.outcome import OverVisits
from prescriptive.outcomes.visits.reading import cells_of, read_visits
from prescriptive.tables.columns import Columns
from prescriptive.tables.outcome import OutcomeColumn
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.outcome import Outcome
from prescriptive.trial.parts import Part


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
        from prescriptive.outcomes.visits.shares import by_weighting  # slow to import

        return by_weighting(analysed, self.visits, adjusters, assigned)
