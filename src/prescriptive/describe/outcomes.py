"""An outcome in each arm: its plain figures, its histogram and its survival curves."""

import math
from typing import Any

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.describe.records import ArmOutcome, Curve, Curves, Histogram, SurvivalCurves
from prescriptive.outcomes.time_to_event import TimeToEvent
from prescriptive.stats.estimate import Interval
from prescriptive.stats.intracluster import intracluster_correlation
from prescriptive.stats.survival_curves import Incidence
from prescriptive.stats.units import Units
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.parts import cluster_numbers

N_BARS, N_TICKS = 16, 5
SKEWED = 1  # the coefficient of skewness from which papers tend to give medians


def outcome_by_arm(analysed: AnalysisSet, decision: int) -> dict[str, ArmOutcome]:
    recorded = analysed.recorded.assign(outcome=analysed.observed)
    arm, outcome, described = analysed.arm_at(decision), analysed.account.outcome, {}
    means = recorded["outcome"].groupby(arm).mean()
    for label in analysed.account.decisions[decision].arms:
        own = recorded[arm == label]
        described[label] = ArmOutcome(
            n=len(own),
            n_observed=own["outcome"].count(),
            mean=means[label],
            sd=own["outcome"].std(),
            tally=dict(outcome.tally(own)),
            totals=dict(outcome.totals(own)),
        )
        if outcome.has_quartiles:
            low, median, high = own["outcome"].quantile([0.25, 0.5, 0.75])
            described[label].median, described[label].quartiles = median, (low, high)
    return described


def is_skewed(analysed: AnalysisSet) -> bool:
    y = analysed.observed.dropna()
    residuals = y - y.groupby(analysed.patients["arm"]).transform("mean")
    chance = 2 * math.sqrt(6 / len(y))  # two standard errors
    return bool(abs(residuals.skew()) > max(SKEWED, chance))


def median_time(curve: Curve) -> float | None:
    """Return when the curve reaches one half, or the middle of a stretch at just that height."""
    times, heights = np.array(curve.times), np.round(curve.event_free, 10)
    if heights.min() > 0.5:
        return None
    reached, passed = times[heights <= 0.5], times[heights < 0.5]
    return float(reached[0] + (passed[0] if len(passed) else times[-1])) / 2


def correlation_in_clusters(analysed: AnalysisSet) -> Interval | None:
    y = analysed.observed.dropna()
    people = analysed.design_rows.loc[y.index]
    units = Units.of(cluster_numbers(people), len(y))
    return intracluster_correlation(y.to_numpy(), pd.factorize(people["arm"])[0], units)


def histogram(analysed: AnalysisSet, low: float, high: float) -> Histogram:
    """Count the outcomes between two bounds. The outermost bars hold any beyond them."""
    y = analysed.observed.dropna()
    patients = analysed.patients.loc[y.index]
    if (y % 1 == 0).all():  # whole bins for whole scores, or the bars would alternate
        width = max(1, round((high - low) / N_BARS))
        edges = np.arange(round(low) - 0.5, round(high) + width, width)
    else:
        edges = np.histogram_bin_edges([low, high], N_BARS)
    counts = {
        arm: np.histogram(y[patients["arm"] == arm].clip(edges[0], edges[-1]), edges)[0].tolist()
        for arm in analysed.account.first_decision.arms
    }
    return Histogram(edges=edges.tolist(), counts=counts)


def survival_curves(analysed: AnalysisSet, outcome: TimeToEvent) -> SurvivalCurves:
    patients, horizon, competing = analysed.recorded, outcome.horizon, {}
    if outcome.competing:
        swapped = patients.assign(happened=patients["competed"], competed=patients["happened"])
        competing = curves_of(swapped, horizon)
    return SurvivalCurves(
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
