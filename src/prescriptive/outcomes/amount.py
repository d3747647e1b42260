"""An amount, such as a score or a laboratory value, or its logarithm."""

import math
import re
from typing import Literal, Self

import numpy as np
import pandas as pd

from prescriptive.effects.descriptions import (
    Histogram,
    OutcomeDescription,
)
from prescriptive.effects.records import FEWEST_IN_A_MEAN
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.records import Omittable
from prescriptive.stats.estimate import Estimate, Interval
from prescriptive.stats.scales import Logarithm, Scale
from prescriptive.stats.units import Units, variance_of_mean
from prescriptive.tables.checks.amounts import OUTCOME_GAP, far_out
from prescriptive.tables.checks.censored_times import likely_status, may_be_censored
from prescriptive.tables.checks.stand_ins import unused_visits
from prescriptive.tables.columns import Columns
from prescriptive.tables.outcome import OutcomeColumn, read_amounts
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.outcome import Outcome, Ratio
from prescriptive.trial.parts import Part, cluster_numbers

SKEWED = 1  # the coefficient of skewness from which papers tend to give medians
N_BARS = 16
SAYS_MINUS = re.compile(r"(?i)minus|negat|^[-\u2212]")  # in the analyst's name for the outcome


class Amount(Outcome):
    """A measurement, or its natural logarithm."""

    is_logged: bool = False
    negates: Omittable[str] = None  # the label of a score, if the outcome is minus that score

    def as_measured(self) -> Self | None:
        if not self.negates or (self.is_named and SAYS_MINUS.search(self.label)):
            return None
        label = self.label if self.is_named else self.negates
        return self.model_copy(
            update={"label": label, "better": "lower", "negates": None, "is_restored": True}
        )

    @property
    def scale(self) -> Scale:
        return Logarithm(self.unit) if self.is_logged else super().scale

    @property
    def mean_text(self) -> str:
        if self.is_restored:
            return "mean score"
        return "geometric mean" if self.is_logged else super().mean_text

    @property
    def mean_heading(self) -> str:
        return "geometric mean" if self.is_logged else super().mean_heading

    @property
    def ratio(self) -> Ratio | None:
        return Ratio("geometric", self.sign, is_collapsible=True) if self.is_logged else None

    def ratio_title(self, name: str) -> str:
        return "geometric mean ratio"

    @property
    def has_quartiles(self) -> bool:
        return True

    @property
    def effects_text(self) -> str:
        if not self.is_logged:
            return super().effects_text
        return (
            "The outcome was replaced by its natural logarithm. Effects are differences in its "
            "means, and are shown as ratios of geometric means."
        )

    def as_at_baseline(self, values: pd.Series) -> pd.Series:
        if values.dtype.kind != "f":
            raise InputError(
                f"'at_baseline' names '{values.name}', which holds categories, but the outcome is "
                "an amount. List it under 'adjust', or under 'numeric' if it holds numbers."
            )
        if self.is_logged and (n := int((values <= 0).sum())):
            raise InputError(
                f"'log' needs values above 0, but '{values.name}' under 'at_baseline' is 0 or less "
                f"for {counted(n, 'patient')}. Derive it as you do the outcome, or use 'adjust'."
            )
        return pd.Series(np.log(values)) if self.is_logged else -values if self.negates else values

    def describe(self, analysed: AnalysisSet, described: OutcomeDescription) -> None:
        y = analysed.observed
        if name := analysed.account.own_baseline:
            changes = analysed.changes_from(name).dropna()
            patients = analysed.design_rows.loc[changes.index].assign(change=changes)
            for arm, own in described.arms[0].items():
                own.change = mean_among(patients[patients["arm"] == arm], "change")
        described.histogram = self.histogram(analysed, y.min(), y.max())
        described.is_skewed = _is_skewed(analysed)

    def histogram(self, analysed: AnalysisSet, low: float, high: float) -> Histogram:
        """Count the outcomes between two bounds. The outermost bars hold any beyond them."""
        y = analysed.observed.dropna()
        patients = analysed.patients.loc[y.index]
        if (y % 1 == 0).all():  # whole bins for whole scores, or the bars would alternate
            width = max(1, round((high - low) / N_BARS))
            edges = np.arange(round(low) - 0.5, round(high) + width, width)
        else:
            edges = np.histogram_bin_edges([low, high], N_BARS)
        counts = {
            arm: np.histogram(y[patients["arm"] == arm].clip(edges[0], edges[-1]), edges)[
                0
            ].tolist()
            for arm in analysed.account.first_decision.arms
        }
        return Histogram(edges=edges.tolist(), counts=counts)


class Continuous(Amount):
    kind: Literal["continuous"] = "continuous"

    @classmethod
    def claims(cls, column: OutcomeColumn) -> bool:
        return True

    @classmethod
    def read(cls, column: OutcomeColumn) -> Part[OutcomeAccount]:
        column.refuse_ticks()
        y = (read_logarithms if column.keys.log else read_amounts)(column.columns, column.place)
        _doubt_censoring(column.columns, column.sources)
        outcome = cls(
            label=column.label,
            better=column.better,
            source=column.source,
            is_logged=column.keys.log,
        )
        part = column.as_part(y.to_frame("outcome"), outcome)
        part.account.unused_visits = unused_visits(column.shaped, y.reindex(column.members["row"]))
        return part

    @property
    def compares_medians(self) -> bool:
        return not self.is_logged

    @property
    def rank_test(self) -> str:
        return "Wilcoxon's rank-sum test"


def mean_among(patients: pd.DataFrame, column: str) -> Interval | None:
    """Return the mean of some of the design's rows, unless they are too few."""
    y, units = patients[column].to_numpy(float), Units.of(cluster_numbers(patients), len(patients))
    if len(y) < FEWEST_IN_A_MEAN or units.count < 2:
        return None
    return Estimate(y.mean(), math.sqrt(variance_of_mean(y, units)), units.count - 1).interval()


def _doubt_censoring(columns: Columns, sources: list[int]) -> None:
    """Look at the outcome and all that it is derived from, unless that takes in the status."""
    table = columns.table
    if any(map(columns.is_declared, sources)):
        return
    for place in sources:
        if columns.is_category(place):
            continue
        numbers, _ = columns.parsed(place)
        status = likely_status(table, place, numbers.index)
        if status and set(table.places_of(status)) & set(sources):
            return
        is_the_outcome = place == sources[-1]
        if (status or is_the_outcome) and (doubt := may_be_censored(table, place, numbers)):
            columns.warn(place, doubt)
            return


def read_logarithms(columns: Columns, place: int) -> pd.Series:
    y, name = columns.numbers(place), columns.table.headers[place]
    if len(faulty := y.index[y <= 0]):
        raise InputError(
            f"'log' needs values above 0, but {columns.table.describe(place)} is 0 or less in "
            f"{counted(len(faulty), 'row')} ({listing(faulty, 5)}). To analyse log(x + 1), derive "
            "x + 1 and name that as the outcome. The ratio is then one of x + 1, and depends on "
            f"the unit of x. {example('derive', {'plus_one': f'`{name}` + 1'})}"
        )
    logarithms = pd.Series(np.log(y))
    columns.warn(place, far_out(logarithms[columns.undeclared(place, y).index], OUTCOME_GAP))
    return logarithms


def _is_skewed(analysed: AnalysisSet) -> bool:
    y = analysed.observed.dropna()
    residuals = y - y.groupby(analysed.patients["arm"]).transform("mean")
    chance = 2 * math.sqrt(6 / len(y))  # two standard errors
    return bool(abs(residuals.skew()) > max(SKEWED, chance))
