"""An outcome that is 1 for an event, and otherwise 0."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats
from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, listing, the_arm
from prescriptive.formats.table import number_text
from prescriptive.stats.regression import LOGIT, Fit, fit_at, logistic, working_model
from prescriptive.stats.response import LogScale, Response
from prescriptive.stats.scales import PROBABILITY, Scale
from prescriptive.tables.checks import column_checks
from prescriptive.tables.checks.free_text import published
from prescriptive.tables.columns import Columns
from prescriptive.tables.outcome import OutcomeColumn, read_amounts
from prescriptive.tables.values import NO, YES, is_among, parse_numbers
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.outcome import Observations, Outcome, Ratio
from prescriptive.trial.parts import Part

FEW_EVENTS = 10
MOST_KINDS = 20  # values of an outcome, above which they are amounts


class Events(Response):
    link = LOGIT
    ratio = "odds"
    ratios_of_means = {
        "risk": LogScale(math.log, lambda risk: 1 / risk, limit=1),
        "odds": LogScale(
            lambda risk: math.log(risk / (1 - risk)), lambda r: 1 / (r * (1 - r)), limit=1
        ),
    }

    def n_events(self, patients: Flags) -> int:
        return int(self.y[patients].sum())

    def n_informative(self, patients: Flags) -> int:
        return min(self.n_events(patients), int(patients.sum()) - self.n_events(patients))

    def is_separated(self, fit: Fit) -> bool:
        return bool(np.abs(fit.scores[:, 0]).max() < 0.01)

    def fit_means(self, design: Floats, weights: Floats) -> Fit:
        return logistic(design, self.y, weights)

    def fit_ratio(self, design: Floats, weights: Floats, patients: Flags) -> Fit:
        # Every binary trial needs this, and loading statsmodels would take a tenth of its run.
        y = self.y[patients]
        return fit_at(working_model(design, y, weights, LOGIT), design, y, weights, LOGIT)


class TwoValued(Outcome):
    """What a binary outcome is, whether it was recorded once or at several visits."""

    @property
    def scale(self) -> Scale:
        return PROBABILITY

    @property
    def mean_text(self) -> str:
        return "event rate"

    @property
    def mean_heading(self) -> str:
        return "%"

    @property
    def ratio_names(self) -> list[str]:
        return list(Events.ratios_of_means)

    @property
    def failure(self) -> float:
        return 1.0 if self.better == "lower" else 0.0

    def cautions(self, patients: Observations) -> list[Caution]:
        warnings = []
        for arm, own in patients.recorded.groupby(patients.arm):
            n_with, n_without = self.tally(own).values()
            if n_with <= n_without:
                warnings += few_events(arm, n_with, "had the event")
            else:
                warnings += few_events(arm, n_without, "remained without the event")
        return warnings

    def tally(self, recorded: pd.DataFrame) -> dict[str, int]:
        y = recorded["outcome"]
        return {"Had the event": int((y == 1).sum()), "Did not": int((y == 0).sum())}


class Binary(TwoValued):
    kind: Literal["binary"] = "binary"

    @classmethod
    def claims(cls, column: OutcomeColumn) -> bool:
        if column.keys.event is not None:
            return True
        return not column.keys.log and holds_events(column.columns, column.place)

    @classmethod
    def read(cls, column: OutcomeColumn) -> Part[OutcomeAccount]:
        column.refuse_ticks()
        y = read_events(column.columns, column.place, column.keys.event)
        label, event = event_in_words(column, column.columns, y)
        outcome = cls(label=label, better=column.better, source=column.source, event=event)
        return column.as_part(y.to_frame("outcome"), outcome)

    @property
    def ratio(self) -> Ratio:
        return Ratio("odds", self.sign)

    @property
    def effects_text(self) -> str:
        return (
            "Effects are risk differences, risk ratios and odds ratios. The variance of a risk "
            "difference was not allowed below that of Agresti and Caffo."
        )

    @property
    def adjustment_text(self) -> str:
        return (
            "by logistic regression on main effects. The adjusted difference and risk ratio are of "
            "standardized risks. The adjusted odds ratio is the regression's own, and so is "
            "conditional"
        )

    def numbers(self, patients: Observations) -> pd.Series:
        """Everyone may have been cured, which can show non-inferiority."""
        return patients.recorded["outcome"]

    def response(self, recorded: pd.DataFrame) -> Response:
        return Events(recorded["outcome"].to_numpy(float))


def holds_events(columns: Columns, place: int) -> bool:
    """Say whether a column holds yes and no, or 0 and 1, and nothing else."""
    if not 0 < columns.text(place).nunique() <= MOST_KINDS:
        return False
    if is_among(columns.labels(place).dropna(), YES + NO).all():
        return True
    numbers, text = columns.parsed(place)
    return bool(text.empty and numbers.dropna().isin([0, 1]).all())


def read_events(
    columns: Columns, place: int, event: str | None, may_lack: bool = False
) -> pd.Series:
    """Return 1 for the event, and 0 for any other value. An early visit ``may_lack`` the event."""
    if event is not None:
        return _is_event(columns, place, event, may_lack)
    if is_among((labels := columns.labels(place)).dropna(), YES + NO).all():
        return is_among(labels, YES).astype(float).where(labels.notna())
    return read_amounts(columns, place)


def event_in_words(column: OutcomeColumn, columns: Columns, y: pd.Series) -> tuple[str, str]:
    """Return the outcome's label, and which value is the event."""
    labels, given = columns.labels(column.place), column.keys.event
    unseen = given or ("1" if is_among(labels, ["0"]).any() else "yes")
    event = f"{column.label} = {next(iter(labels[y == 1]), unseen)}"
    is_coded = given is not None or column.place in column.table.value_labels
    return event if is_coded else column.label, event


def few_events(arm: Hashable, n: int, what_they_did: str) -> list[Caution]:
    if n >= FEW_EVENTS:
        return []
    who = f"only {counted(n, 'patient')}" if n else "no patient"
    doubt = (
        f"In {the_arm(arm)}, {who} {what_they_did}. That is too few to tell whom it helps, and "
        "intervals may be too narrow."
    )
    return [Caution("few_events", doubt)]


def _is_event(columns: Columns, place: int, event: str, may_lack: bool) -> pd.Series:
    labels, codes = columns.labels(place), columns.text(place)
    happened = is_among(labels, [event])
    happened = happened if happened.any() else is_among(codes, [event])
    is_plainly_absent = (
        is_among(pd.Series([event]), YES).all() and is_among(labels.dropna(), NO).all()
    )
    if not happened.any() and not (is_plainly_absent or may_lack):
        raise InputError(
            f"'event' names '{event}', which {columns.table.describe(place)} never holds. Name "
            "one of its values.",
            private=f"They are {listing(sorted(labels.dropna().unique()))}.",
        )
    _account_for_others(columns, place, ~happened & labels.notna())
    return happened.astype(float).where(labels.notna())


def _account_for_others(columns: Columns, place: int, rows: pd.Series) -> None:
    """Say which values count as no event, and warn if one may mean that the outcome is unknown."""
    labels, codes = columns.labels(place)[rows], columns.text(place)[rows]
    others = sorted(labels.unique())
    is_settled = is_among(labels, columns.kept(place)) | is_among(codes, columns.kept(place))
    doubtful = sorted(labels[~is_settled].unique())
    seem_unknown = column_checks.null_levels(doubtful) or any(
        map(column_checks.MEANS_MISSING.search, doubtful)
    )
    numbers = np.unique(parse_numbers(columns.labels(place), ".").dropna())
    if len(numbers) > 2 and number_text(numbers[-1]) in doubtful:  # as 9 is after 1 and 2
        seem_unknown = seem_unknown or numbers[-1] > 2 * numbers[-2] + 2
    others = published(labels, others)
    if not seem_unknown and not 1 < len(others) < MOST_KINDS:
        return
    verb = "all count" if len(others) > 1 else "counts"
    sentence = (
        f"In {columns.table.describe(place)}, {listing(map(repr, others), MOST_KINDS)} {verb} as "
        "no event."
    )
    # A label would say so if it meant unknown, but a bare code or a word need not.
    are_labelled = is_among(codes, columns.table.value_labels.get(place, {})).all()
    if not seem_unknown and (are_labelled or not doubtful):
        columns.notes.append(sentence)
        return
    remedy = (
        "Declare any that means that the outcome is unknown under 'missing_values', and the "
        "others under 'not_missing'."
    )
    name = columns.table.headers[place]
    caution = Caution("other_outcomes", sentence, remedy, "missing_values", (name,))
    columns.warnings.append(replace(caution, is_decisive=bool(seem_unknown)))
