"""An outcome that is 1 for an event, and otherwise 0."""

import math
from collections.abc import Hashable
from typing import Literal

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats
from prescriptive.cautions import Caution
from prescriptive.errors import counted, the_arm
from prescriptive.stats.regression import LOGIT, Fit, fit_at, logistic, newton
from prescriptive.stats.scales import PROBABILITY, Scale
from prescriptive.trial.outcome import LogScale, Observations, Outcome, Ratio, Response

FEW_EVENTS = 10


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
        return fit_at(newton(design, y, weights, LOGIT), design, y, weights, LOGIT)


class Binary(Outcome):
    kind: Literal["binary"] = "binary"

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
    def ratio(self) -> Ratio:
        return Ratio("odds", self.sign)

    @property
    def ratio_names(self) -> list[str]:
        return list(Events.ratios_of_means)

    @property
    def failure(self) -> float:
        return 1.0 if self.better == "lower" else 0.0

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


def few_events(arm: Hashable, n: int, what_they_did: str) -> list[Caution]:
    if n >= FEW_EVENTS:
        return []
    who = f"only {counted(n, 'patient')}" if n else "no patient"
    doubt = (
        f"In {the_arm(arm)}, {who} {what_they_did}. That is too few to tell whom it helps, and "
        "intervals may be too narrow."
    )
    return [Caution("few_events", doubt)]
