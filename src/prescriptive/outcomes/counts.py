"""A count of events, over a time at risk that may differ between patients."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Flags, Floats
from prescriptive.cautions import Caution
from prescriptive.errors import InputError
from prescriptive.outcomes.binary import few_events
from prescriptive.outcomes.predictors import coded, standardized
from prescriptive.stats.regression import Fit
from prescriptive.stats.ridge import left_out_predictions
from prescriptive.stats.scales import Rate, Scale
from prescriptive.trial.outcome import Observations, Outcome, Ratio, Response

SHORTEST_EXPECTED = 0.25  # exposure, as a share of the arm's mean
ON_A_MEAN = 0.01  # a ridge penalty, where 1 has the weight of one patient


def linearized(events: Floats, exposure: Floats) -> Floats:
    """Return numbers whose mean is the events over the exposure, with that ratio's variance."""
    rate = events.sum() / exposure.sum()
    return np.asarray(rate + (events - rate * exposure) / exposure.mean())


@dataclass(frozen=True)
class Rates(Response):
    events: Floats
    exposure: Floats

    ratio = "rate"

    def among(self, patients: Flags) -> "Rates":
        return Rates(self.y[patients], self.events[patients], self.exposure[patients])

    def within(self, patients: Flags) -> Floats:
        return linearized(self.events[patients], self.exposure[patients])

    def n_events(self, patients: Flags) -> int:
        return int(self.events[patients].sum())

    def n_informative(self, patients: Flags) -> int:
        return int((self.events[patients] > 0).sum())

    def fit_ratio(self, design: Floats, weights: Floats, patients: Flags) -> Fit:
        from prescriptive.stats.negative_binomial import negative_binomial  # loads scipy

        return negative_binomial(design, self.events[patients], self.exposure[patients], weights)


class EventCount(Outcome):
    """Its ``unit`` is that of the exposure."""

    kind: Literal["event_count"] = "event_count"
    exposure: str  # in words
    per: str  # one of the exposure, unless ``unit`` says what that is
    common_exposure: float | None = None
    mean_exposure: float = 1

    @property
    def scale(self) -> Scale:
        unit = self.unit or self.per
        if " per " not in f" {unit}" and "/" not in unit:  # or else it is the rate's own unit
            unit = f"events per {unit.removesuffix('s')}"
        return Rate(unit, self.common_exposure, self.mean_exposure)

    @property
    def mean_text(self) -> str:
        return "rate"

    @property
    def mean_heading(self) -> str:
        return "rate"

    @property
    def ratio(self) -> Ratio:
        return Ratio("rate", self.sign, is_collapsible=True)

    @property
    def ratio_notes(self) -> list[str]:
        return [
            "The rate ratio is a regression's, which weighs patients more evenly than their "
            "exposure does, and so need not be the ratio of the two rates."
        ]

    @property
    def effects_text(self) -> str:
        return (
            f"The exposure was {self.exposure}, and an arm's rate is its events over its exposure. "
            "Effects are differences in rates, with variances by the delta method, and rate ratios "
            "from a regression of the counts with the log exposure as an offset."
        )

    @property
    def adjustment_text(self) -> str:
        return (
            "on main effects: the rate ratio in that regression, and the difference by linear "
            "regression of the patients' contributions to their arm's rate"
        )

    @property
    def rules_text(self) -> str:
        return (
            "The test of variation and treatment rules took one number for each patient: the rate "
            "that their covariates foretold, plus their excess of events over the exposure that "
            "their covariates and arm foretold. Both were from ridge regressions that left the "
            "patient out, and were made once, before any validation. This assumes that how long a "
            "patient was followed did not depend on their own rate."
        )

    def kept_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.rename(columns={"outcome": "events"})[["events", "exposure"]]

    def as_observed(self, recorded: pd.DataFrame) -> pd.Series:
        y = pd.Series(np.nan, recorded.index)
        for _, own in recorded.dropna(subset="events").groupby("arm"):
            y[own.index] = linearized(own["events"].to_numpy(), own["exposure"].to_numpy())
        return y

    def fitted_to(self, patients: Observations) -> tuple[Self, pd.DataFrame]:
        recorded = patients.recorded
        return self.model_copy(update={"mean_exposure": recorded["exposure"].mean()}), recorded[[]]

    def numbers(self, patients: Observations) -> pd.Series:
        """Return m + (events - m x exposure) / t, moved so that an arm's mean is its rate.

        The covariates foretell the rate m and the exposure t. A short exposure then neither
        looks like a low rate, nor makes one event a huge one.
        """
        recorded, plain = patients.recorded, self.as_observed(patients.recorded)
        if not plain.any():  # nobody had an event
            return plain
        if np.ptp(plain) < 1e-12:
            raise InputError("every patient has the same rate. Check 'outcome' and 'exposure'.")
        events, exposure = recorded["events"].to_numpy(), recorded["exposure"].to_numpy()
        if np.ptp(exposure) == 0 or patients.covariates.empty:
            return plain
        x, arm = standardized(coded(patients.covariates)), pd.factorize(patients.arm)[0]
        flags, expected = np.eye(arm.max() + 1)[arm], np.empty(len(arm))
        with threadpool_limits(1):
            rates = _foretold(plain.to_numpy(), flags, x).clip(0)
            for own in flags.T > 0:
                found = _foretold(exposure[own], np.ones((own.sum(), 1)), x[own])
                expected[own] = found.clip(SHORTEST_EXPECTED * exposure[own].mean())
        y = pd.Series(rates + (events - rates * exposure) / expected, recorded.index)
        return y + (plain - y).groupby(arm).transform("mean")

    def response(self, recorded: pd.DataFrame) -> Response:
        events, exposure = recorded["events"].to_numpy(float), recorded["exposure"].to_numpy(float)
        return Rates(self.as_observed(recorded).to_numpy(), events, exposure)

    def cautions(self, patients: Observations) -> list[Caution]:
        with_any = (patients.recorded["events"] > 0).groupby(patients.arm).sum()
        return [each for arm, n in with_any.items() for each in few_events(arm, n, "had an event")]

    def what_happened(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded["events"]

    def tally(self, recorded: pd.DataFrame) -> dict[str, int]:
        events = recorded["events"]
        return {"Had an event": int((events > 0).sum()), "Had none": int((events == 0).sum())}

    def totals(self, recorded: pd.DataFrame) -> dict[str, float]:
        return {"Events": recorded["events"].sum(), "Exposure": recorded["exposure"].sum()}


def _foretold(y: Floats, groups: Floats, x: Floats) -> Floats:
    everyone, penalties = np.ones(len(y), np.bool_), np.full(groups.shape[1], ON_A_MEAN)
    return np.asarray(y.mean() + left_out_predictions(y - y.mean(), everyone, groups, penalties, x))
