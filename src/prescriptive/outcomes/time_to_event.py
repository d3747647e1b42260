"""A time to an event, which follow-up may have ended before."""

from typing import Literal, Self

import numpy as np
import pandas as pd

from prescriptive.array_types import Ints
from prescriptive.cautions import Caution
from prescriptive.config.schema import Measure
from prescriptive.errors import InputError
from prescriptive.outcomes.censoring import (
    MAYBE_REVERSED,
    Censored,
    Times,
    changing_hazard_ratio,
    completed,
    dependent_censoring,
    scale_of,
    thin_follow_up,
)
from prescriptive.outcomes.outcome import Horizon, Observations, Outcome, Ratio
from prescriptive.outcomes.response import Response
from prescriptive.outcomes.scales import Scale

CENSORING = (
    "Each patient's time and status were replaced by an augmented inverse-probability-of-censoring "
    "weighted outcome, whose mean in each arm equals the Kaplan-Meier estimate. This assumes that, "
    "within an arm, censoring was independent of the covariates and of the time to the event. Any "
    "competing event that was not counted as the event was treated as censoring."
)


class TimeToEvent(Outcome):
    kind: Literal["time_to_event"] = "time_to_event"
    event: str
    horizon: float
    measure: Measure

    @property
    def scale(self) -> Scale:
        return scale_of(self.measure, self.unit)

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
    def ratio(self) -> Ratio:
        return Ratio("hazard", -self.sign)  # a higher hazard is a shorter time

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
        return [CENSORING]

    @property
    def effects_text(self) -> str:
        return (
            f"Effects are differences in the {self.mean_text}, by Kaplan and Meier's method, and "
            "hazard ratios from Cox regression on follow-up to that time, with Efron's ties."
        )

    @property
    def adjustment_text(self) -> str:
        return (
            "on main effects: the hazard ratio by Cox regression, which makes it conditional, and "
            "the difference by linear regression of the weighted outcome, with robust (HC2) "
            "standard errors"
        )

    @property
    def survival(self) -> Horizon:
        return Horizon(event=self.event, horizon=self.horizon, measure=self.measure)

    def named(self, label: str | None, unit: str | None) -> Self:
        named = super().named(label, unit)
        named.label = f"{named.label}: the {named.mean_text}"
        return named

    def kept_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame({"time": frame["outcome"], "happened": frame["happened"]})

    def numbers(self, patients: Observations) -> pd.Series:
        y = completed(self._censored(patients.recorded), *_numbered(patients.arm))
        if np.ptp(y) < 1e-9 * max(1, y.max()):
            raise InputError(
                f"every patient has the same outcome at the horizon. {MAYBE_REVERSED} ('event' "
                "under 'survival'), or choose another 'horizon'."
            )
        return pd.Series(y, patients.arm.index)

    def response(self, recorded: pd.DataFrame) -> Response:
        return Times.of(self._censored(recorded), recorded["outcome"].to_numpy(float))

    def cautions(self, patients: Observations) -> list[Caution]:
        times, (arm, arms) = self._censored(patients.recorded), _numbered(patients.arm)
        return [
            *thin_follow_up(times, arm, arms),
            *dependent_censoring(times, arm, patients.covariates, patients.clusters),
            *changing_hazard_ratio(times, arm, patients.clusters),
        ]

    def what_happened(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded["happened"]

    def tally(self, recorded: pd.DataFrame) -> dict[str, int]:
        time, happened = recorded["time"], recorded["happened"] == 1
        n_events = int((happened & (time <= self.horizon)).sum())
        n_censored = int((~happened & (time < self.horizon)).sum())
        return {
            "event by the horizon": n_events,
            "censored before it": n_censored,
            "event-free at it": int(time.count()) - n_events - n_censored,
        }

    def _censored(self, recorded: pd.DataFrame) -> Censored:
        return Censored(recorded["time"], recorded["happened"], self.horizon, self.measure)


def _numbered(arm: pd.Series) -> tuple[Ints, list[str]]:
    places, arms = pd.factorize(arm, sort=True)
    return places.astype(np.int64), list(arms)
