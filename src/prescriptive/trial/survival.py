"""A trial table's times to an event."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from prescriptive.errors import InputError
from prescriptive.trial.account import TimeToEvent
from prescriptive.trial.censored import MAYBE_REVERSED, Censored, completed
from prescriptive.trial.censoring import dependent_censoring, thin_follow_up
from prescriptive.trial.parts import cluster_numbers
from prescriptive.trial.redundancy import leaks
from prescriptive.trial.table import Trial


class Events(NamedTuple):
    """What had become of some patients at the horizon."""

    happened: int
    censored: int
    event_free: int


def events_by_arm(trial: Trial) -> dict[str, Events]:
    survival, found = trial.account.outcome.survival, {}
    assert survival
    for arm in trial.account.first_decision.arms:
        own = trial.analysed[trial.analysed["arm"] == arm].dropna(subset="time")
        happened = int(own.loc[own["time"] <= survival.horizon, "happened"].sum())
        censored = int(((own["time"] < survival.horizon) & (own["happened"] == 0)).sum())
        found[arm] = Events(happened, censored, len(own) - happened - censored)
    return found


def completed_times(
    design: pd.DataFrame, covariates: pd.DataFrame, survival: TimeToEvent
) -> tuple[pd.Series, list[str]]:
    """Return the outcome of each patient who has a time, and the warnings about censoring."""
    design = design.dropna(subset="time")
    covariates = covariates.loc[design.index]
    outcome = Censored(design["time"], design["happened"], survival.horizon, survival.measure)
    places, arms = pd.factorize(design["arm"], sort=True)
    arm = places.astype(np.int64)
    y = pd.Series(completed(outcome, arm, arms), design.index)
    if np.ptp(y) < 1e-9 * max(1, y.max()):
        raise InputError(
            f"every patient has the same outcome at the horizon. {MAYBE_REVERSED} ('event' under "
            "'survival'), or choose another 'horizon'."
        )
    return y, [
        *thin_follow_up(outcome, arm, arms),
        *dependent_censoring(outcome, arm, covariates, cluster_numbers(design)),
        *leaks(covariates, design["arm"], design["happened"]),
    ]
