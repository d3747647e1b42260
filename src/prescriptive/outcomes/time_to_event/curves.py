"""Each arm's curve, as a report draws it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.effects.descriptions import Curve, Curves, Horizon, SurvivalCurves
from prescriptive.stats.survival import Incidence
from prescriptive.trial.analysis_set import AnalysisSet

N_TICKS = 5


def median_time(curve: Curve) -> float | None:
    """Return when the curve reaches one half, or the middle of a stretch at just that height."""
    times, heights = np.array(curve.times), np.round(curve.event_free, 10)
    if heights.min() > 0.5:
        return None
    reached, passed = times[heights <= 0.5], times[heights < 0.5]
    return float(reached[0] + (passed[0] if len(passed) else times[-1])) / 2


def survival_curves(analysed: AnalysisSet, cut_off: Horizon) -> SurvivalCurves:
    patients, horizon, competing = analysed.recorded, cut_off.horizon, {}
    if cut_off.competing:
        swapped = patients.assign(happened=patients["competed"], competed=patients["happened"])
        competing = curves_of(swapped, horizon)
    return SurvivalCurves(
        horizon=cut_off,
        ticks=ticks_to(horizon).tolist(),
        everyone=curves_of(patients, horizon),
        by_study={
            study: curves_of(patients[patients["study"] == study], horizon)
            for study in analysed.account.studies
        },
        competing=competing,
    )


def curves_of(patients: pd.DataFrame, horizon: float) -> Curves:
    return {arm: _curve(own, horizon) for arm, own in patients.dropna(subset="time").groupby("arm")}


def _curve(patients: pd.DataFrame, horizon: float) -> Curve:
    time, happened = patients["time"].to_numpy(), patients["happened"].to_numpy() == 1
    competed = patients.get("competed", 0 * patients["time"]).to_numpy() == 1
    incidence = Incidence.of(time, happened, competed)
    estimate = incidence.of_any
    # Once everyone has had an event of some kind, the curve is known for ever.
    end = horizon if estimate.event_free[-1] == 0 else min(horizon, estimate.times[-1])
    times = np.append(estimate.times[(estimate.times <= horizon) & (estimate.events > 0)], end)
    passed = np.searchsorted(estimate.times, times, side="right")

    def from_the_start(values: Floats | Ints, start: int) -> list[Any]:
        return [start, *np.append(start, values)[passed].tolist()]

    low, high = incidence.band(_design_effect(patients))
    return Curve(
        times=[0, *times.tolist()],
        event_free=from_the_start(incidence.event_free, 1),
        n_events=from_the_start(np.cumsum(incidence.events), 0),
        band=(from_the_start(low, 1), from_the_start(high, 1)),
        at_risk=estimate.at_risk_at(ticks_to(horizon)).tolist(),
    )


def ticks_to(horizon: float) -> Floats:
    """Return round times, the last of which is the horizon."""
    least = horizon / N_TICKS
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(k * unit for k in (1, 2, 5, 10) if k * unit >= least * (1 - 1e-9))
    ticks = step * np.arange(N_TICKS + 1)
    return np.append(ticks[ticks < 0.87 * horizon], horizon)


def _design_effect(patients: pd.DataFrame) -> float:
    """Return how many times the clusters multiply the variance of the mean outcome."""
    if "cluster" not in patients or patients["cluster"].nunique() < 2:
        return 1
    residuals = patients["outcome"] - patients["outcome"].mean()
    sums, independent = residuals.groupby(patients["cluster"]).sum(), (residuals**2).sum()
    clustered = (sums**2).sum() * len(sums) / (len(sums) - 1)
    return float(max(1, clustered / independent)) if independent else 1
