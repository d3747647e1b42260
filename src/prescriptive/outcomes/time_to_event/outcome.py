"""The kind of outcome that is a time to an event: its numbers, its warnings and its words."""

from typing import Literal, Self

import numpy as np
import pandas as pd

from prescriptive.array_types import Ints
from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import CensoringKind, Measure
from prescriptive.effects.descriptions import Curves, Horizon, OutcomeDescription
from prescriptive.errors import InputError, arm_in_words, listing, percentage
from prescriptive.outcomes.time_to_event.censoring import (
    MAYBE_REVERSED,
    Censored,
    Times,
    allowing_for,
    changing_hazard_ratio,
    completed,
    follow_up,
    in_strata,
    not_allowed_for,
    scale_of,
    thin_follow_up,
)
from prescriptive.outcomes.time_to_event.curves import curves_of, median_time, survival_curves
from prescriptive.outcomes.time_to_event.reading import read_times
from prescriptive.records import Omittable
from prescriptive.stats.response import Response
from prescriptive.stats.scales import Scale
from prescriptive.tables.outcome import OutcomeColumn
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.outcome import Observations, Outcome, Ratio
from prescriptive.trial.parts import Part

COMPETED = "Competing event by it"  # among the tallies
STRATUM, PLAIN = "censoring stratum", "outcome if censoring is independent"  # columns
CENSORING = (
    "Each patient's time and status were replaced by an augmented inverse-probability-of-censoring "
    "weighted outcome, whose mean in each arm equals the Kaplan-Meier estimate. This assumes that, "
    "within an arm, censoring was independent of the covariates and of the time to the event. Any "
    "competing event that was not counted as the event was treated as censoring."
)
NOT_CENSORED = (
    "Patients with the competing event \u201c{}\u201d were not censored, and counted as without "
    "the event through the horizon."
)
COMPETING = (
    "Each patient's time and status were replaced by an augmented "
    "inverse-probability-of-censoring weighted outcome, whose mean in each arm equals the "
    "Aalen-Johansen estimate. This assumes that, within an arm, loss to follow-up was independent "
    "of the covariates and of both events."
)
BY_COVARIATES = (
    "Censoring was seen to depend on {names} (score tests within the arms, at 5% over all the "
    "covariates). So each arm was cut into strata by a Cox model of censoring on {them}, and its "
    "figure is the mean of the strata's {method} estimates, weighted by their sizes. Each "
    "patient's time and status were replaced by an augmented inverse-probability-of-censoring "
    "weighted outcome with that mean. Cox regressions weighted each patient by the inverse of "
    "their stratum's probability of being followed. This assumes that censoring depended on "
    "nothing else that bears on the event."
)


class TimeToEvent(Outcome):
    kind: Literal["time_to_event"] = "time_to_event"
    event: str
    horizon: float
    measure: Measure
    competing: Omittable[str] = None  # in words
    censoring: CensoringKind = "by_covariates"
    censoring_follows: list[str] = []  # the covariates that it is seen to depend on
    has_censoring_strata: bool = False

    @classmethod
    def claims(cls, column: OutcomeColumn) -> bool:
        return column.keys.survival is not None

    @classmethod
    def read(cls, column: OutcomeColumn) -> Part[OutcomeAccount]:
        keys = column.keys.survival
        assert keys
        found = read_times(column, keys)
        outcome = cls(
            label=column.label,
            better=column.better,
            source=column.source,
            unit=found.unit,
            event=found.event,
            competing=found.competing,
            horizon=keys.horizon,
            measure=keys.measure,
            censoring=keys.censoring,
        )
        return column.as_part(found.frame, outcome)

    @property
    def scale(self) -> Scale:
        return scale_of(self.measure, self.horizon, self.unit)

    @property
    def horizon_text(self) -> str:
        return f"{self.horizon:,.10g} {self.unit or 'units of time'}"

    @property
    def mean_text(self) -> str:
        if self.measure == "event_free":
            return f"share without the event at {self.horizon_text}"
        return f"mean time without the event in the first {self.horizon_text}"

    @property
    def mean_heading(self) -> str:
        return "% event-free" if self.measure == "event_free" else "mean time"

    @property
    def comparatives(self) -> tuple[str, str]:
        return super().comparatives if self.measure == "event_free" else ("shorter", "longer")

    @property
    def ratio(self) -> Ratio:
        return Ratio("hazard", -self.sign)  # a higher hazard is a shorter time

    def ratio_title(self, name: str) -> str:
        return f"cause-specific {name} ratio" if self.competing else super().ratio_title(name)

    @property
    def ratio_notes(self) -> list[str]:
        if not self.competing:
            return []
        return [
            "The hazard ratio is cause-specific: it compares patients who have had neither event "
            "yet, and so can disagree with the difference."
        ]

    @property
    def rank_test(self) -> str:
        return "the log-rank test"

    @property
    def on_the_curve(self) -> str:
        """Return where a reader finds the outcome on a Kaplan-Meier curve."""
        if self.measure == "event_free":
            return "The outcome is each curve's last height."
        return "The outcome, a restricted mean, is the area under each curve."

    @property
    def notes(self) -> list[str]:
        if self.unit:
            return []
        return ["The outcome has no unit of time in its name. The key 'unit' gives one."]

    @property
    def methods_text(self) -> list[str]:
        text = COMPETING if self.competing else CENSORING
        if self.has_censoring_strata:
            text = BY_COVARIATES.format(
                names=listing((f"\u201c{name}\u201d" for name in self.censoring_follows), 30),
                them="it" if len(self.censoring_follows) == 1 else "them",
                method=self.curve_name,
            )
        return [NOT_CENSORED.format(self.competing), text] if self.competing else [text]

    @property
    def curve_name(self) -> str:
        return "Aalen-Johansen" if self.competing else "Kaplan-Meier"

    @property
    def allows_for_censoring(self) -> bool:
        return self.has_censoring_strata

    @property
    def effects_text(self) -> str:
        method = "Aalen and Johansen's" if self.competing else "Kaplan and Meier's"
        ratios = "cause-specific hazard ratios" if self.competing else "hazard ratios"
        return (
            f"Effects are differences in the {self.mean_text}, by {method} method"
            f"{' within strata' * self.has_censoring_strata}, and "
            f"{ratios} from Cox regression on follow-up to that time, with Efron's ties."
        )

    @property
    def adjustment_text(self) -> str:
        return (
            "on main effects: the hazard ratio by Cox regression, which makes it conditional, and "
            "the difference by linear regression of the weighted outcome"
        )

    @property
    def quantity_text(self) -> str:
        return ""  # the label says what its mean is

    @property
    def advice_scope(self) -> str:
        return ", leaving the competing event aside" if self.competing else ""

    def needs_covariates(self, has_losses: bool) -> bool:
        return True  # censoring may depend on them

    def describe(self, analysed: AnalysisSet, described: OutcomeDescription) -> None:
        horizon = Horizon.model_validate(self, from_attributes=True)
        curves = described.curves = survival_curves(analysed, horizon)
        for arm, own in described.arms[0].items():
            own.median = median_time(curves.everyone[arm])

    def curves_among(self, recorded: pd.DataFrame) -> Curves:
        return curves_of(recorded, self.horizon)

    def values_behind_quantiles(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded["time"]

    def values_behind_means(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded["time"].iloc[:0]  # a curve's mean is no sum of its patients' times

    def named(self, label: str | None, unit: str | None) -> Self:
        named = super().named(label, unit)
        named.label = f"{named.label}: the {named.mean_text}"
        return named

    def kept_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.rename(columns={"outcome": "time"}).filter(["time", "happened", "competed"])

    def fitted_to(self, patients: Observations) -> tuple[Self, pd.DataFrame]:
        plain, (cells, labels) = self._censored(patients.recorded), _cells(patients)
        times, names = allowing_for(plain, cells, patients.covariates, patients.clusters)
        strata, columns = follow_up(times).censoring_strata, patients.recorded[[]]
        if strata is not None:
            columns = columns.assign(**{STRATUM: strata, PLAIN: completed(plain, cells, labels)})
        found = {"censoring_follows": names, "has_censoring_strata": strata is not None}
        return self.model_copy(update=found), columns

    def as_observed(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded[PLAIN if self.has_censoring_strata else "outcome"]

    def numbers(self, patients: Observations) -> pd.Series:
        y = completed(self._censored(patients.recorded), *_cells(patients))
        if np.ptp(y) < 1e-9 * max(1, y.max()):
            raise InputError(
                f"every patient has the same outcome at the horizon. {MAYBE_REVERSED} ('event' "
                "under 'survival'), or choose another 'horizon'."
            )
        return pd.Series(y, patients.arm.index)

    def response(self, recorded: pd.DataFrame) -> Response:
        y = recorded["outcome"].to_numpy(float)
        return Times.of(self._censored(recorded), y, _studies(recorded))

    def plain_response(self, recorded: pd.DataFrame) -> Response:
        times = in_strata(self._censored(recorded), None)
        return Times.of(times, self.as_observed(recorded).to_numpy(float), _studies(recorded))

    def cautions(self, patients: Observations) -> list[Caution]:
        times, (arm, arms) = self._censored(patients.recorded), _numbered(patients.arm)
        return [
            *thin_follow_up(times, arm, arms),
            *not_allowed_for(times, self.censoring_follows),
            *changing_hazard_ratio(
                follow_up(times, _studies(patients.recorded)), arm, patients.clusters
            ),
            *self._flattered_by_competing(patients),
        ]

    def _flattered_by_competing(self, patients: Observations) -> list[Caution]:
        """Where the event is bad, whatever rules it out counts as doing well."""
        competed = follow_up(self._censored(patients.recorded)).competed
        if self.better != "higher" or not competed.any():
            return []
        from scipy.stats import chi2_contingency  # slow to import

        shares = pd.Series(competed, patients.arm.index).groupby(patients.arm).mean()
        each = (f"{percentage(share)} of {arm_in_words(arm)}" for arm, share in shares.items())
        doubt = (
            f"Patients with the competing event \u201c{self.competing}\u201d count as never having "
            f"the event, so an arm that causes it looks protective. It happened to "
            f"{listing(each)}."
        )
        remedy = (
            "If it is bad too, move it from 'competing' to 'event', and so analyse the time to "
            "the first of them."
        )
        differs = chi2_contingency(pd.crosstab(patients.arm.to_numpy(), competed)).pvalue < 0.05
        if differs:
            return [Caution("unequal_competing", doubt, remedy, "survival.event")]
        return [Caution("competing_event", doubt, remedy, "survival.event")]

    def what_happened(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded["happened"]

    def tally(self, recorded: pd.DataFrame) -> dict[str, int]:
        time, happened = recorded["time"], recorded["happened"] == 1
        n_events = int((happened & (time <= self.horizon)).sum())
        competed = recorded.get("competed", 0 * time) == 1
        counts = {"Event by the horizon": n_events}
        if self.competing:
            counts[COMPETED] = int((competed & (time <= self.horizon)).sum())
        counts["Censored before it"] = int((~happened & ~competed & (time < self.horizon)).sum())
        return counts | {"Event-free at it": int(time.count()) - sum(counts.values())}

    def _censored(self, recorded: pd.DataFrame) -> Censored:
        time, happened, competed = recorded["time"], recorded["happened"], recorded.get("competed")
        times = Censored(
            time, happened, self.horizon, self.measure, competing=competed, censoring=self.censoring
        )
        strata = np.asarray(recorded[STRATUM], np.int64) if self.has_censoring_strata else None
        return in_strata(times, strata)


def _studies(recorded: pd.DataFrame) -> Ints | None:
    return _numbered(recorded["study"])[0] if "study" in recorded else None


def _cells(patients: Observations) -> tuple[Ints, list[str]]:
    """Number the groups within which censoring is taken to be at random."""
    if "study" not in patients.recorded:
        return _numbered(patients.arm)
    return _numbered(patients.arm + " in " + patients.recorded["study"])


def _numbered(arm: pd.Series) -> tuple[Ints, list[str]]:
    places, arms = pd.factorize(arm, sort=True)
    return places.astype(np.int64), list(arms)
