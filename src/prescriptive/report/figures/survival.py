"""Curves of the share without an event, with the numbers at risk."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from prescriptive.array_types import Floats
from prescriptive.inference.survival_curves import Incidence
from prescriptive.report.figures.canvas import new_figure, style, wrapped
from prescriptive.results.small_counts import Disclosure
from prescriptive.trial.analysis_set import Trial

DASHES = ("-", "--", "-.", ":")
MOST_STEPS = 40  # of a curve whose single events are withheld


@dataclass(frozen=True)
class Curve:
    """An arm's curve as it may be published."""

    times: Floats
    event_free: Floats
    at_risk: list[int | None]  # at each tick
    band: tuple[Floats, Floats] | None


Curves = dict[str, Curve]  # by arm


def curves_of(patients: pd.DataFrame, horizon: float, limit: Disclosure) -> Curves:
    return {
        arm: _curve(own, horizon, limit)
        for arm, own in patients.dropna(subset="time").groupby("arm")
    }


def _design_effect(patients: pd.DataFrame) -> float:
    """Return how many times the clusters multiply the variance of the mean outcome."""
    if "cluster" not in patients or patients["cluster"].nunique() < 2:
        return 1
    residuals = patients["outcome"] - patients["outcome"].mean()
    sums, independent = residuals.groupby(patients["cluster"]).sum(), (residuals**2).sum()
    clustered = (sums**2).sum() * len(sums) / (len(sums) - 1)
    return float(max(1, clustered / independent)) if independent else 1


def _curve(patients: pd.DataFrame, horizon: float, limit: Disclosure) -> Curve:
    time, happened = patients["time"].to_numpy(), patients["happened"].to_numpy() == 1
    competed = patients.get("competed", 0 * patients["time"]).to_numpy() == 1
    incidence = Incidence.of(time, happened, competed)
    estimate = incidence.of_any
    # Once everyone has had an event of some kind, the curve is known for ever.
    end = horizon if estimate.event_free[-1] == 0 else min(horizon, estimate.times[-1])
    times = np.append(estimate.times[estimate.times <= horizon], end)
    if limit.is_limited:  # round times, which are nobody's own
        times = np.linspace(0, horizon, MOST_STEPS + 1)[1:]
    passed = np.searchsorted(estimate.times, times, side="right")

    def from_the_start(heights: Floats) -> Floats:
        return np.append(1, np.append(1, heights)[passed])

    n_events = np.append(0, np.append(0, np.cumsum(incidence.events))[passed])
    is_step = limit.steps(n_events[-1] - n_events)
    is_step[0] = True
    last_step = np.maximum.accumulate(np.where(is_step, np.arange(len(is_step)), 0))
    at_risk = estimate.at_risk_at(ticks_to(horizon))
    may_be_shown = limit.steps(at_risk)
    if limit.is_limited:  # the table of outcomes may withhold those who reached the horizon
        may_be_shown[1:] &= at_risk[1:] - at_risk[-1] >= limit.smallest_count
    shown = [
        int(n) if is_shown else None for n, is_shown in zip(at_risk, may_be_shown, strict=True)
    ]
    low, high = map(from_the_start, incidence.band(_design_effect(patients)))
    band = None if limit.is_limited else (low, high)
    return Curve(np.append(0, times), from_the_start(incidence.event_free)[last_step], shown, band)


def ticks_to(horizon: float) -> Floats:
    """Return round times, the last of which is the horizon."""
    ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, horizon))
    return np.append(ticks[ticks < 0.87 * horizon], horizon)


def kaplan_meier(trial: Trial, horizon: float, panels: dict[str, Curves]) -> Figure:
    arms, unit = trial.account.first_decision.arms, trial.account.outcome.unit
    n_columns = min(len(panels), 2)
    n_rows, heights = math.ceil(len(panels) / n_columns), [2.7, 0.25 + 0.17 * len(arms)]
    figure = new_figure(0.5 + n_rows * (0.5 + sum(heights)))
    grid = figure.add_gridspec(2 * n_rows, n_columns, height_ratios=heights * n_rows)
    ticks, lines = ticks_to(horizon), {}
    every_curve = [curve for curves in panels.values() for curve in curves.values()]
    lowest = min((curve.band[0] if curve.band else curve.event_free).min() for curve in every_curve)
    for k, (title, curves) in enumerate(panels.items()):
        row, column = divmod(k, n_columns)
        axes = figure.add_subplot(
            grid[2 * row, column], xlabel=f"Time ({unit})" if unit else "Time"
        )
        axes.set(xticks=ticks, xlim=(-0.06 * horizon, 1.04 * horizon))
        axes.set_ylim(10 * math.floor(10 * lowest - 0.1) if lowest > 0.6 else 0, 101)
        axes.set_title(wrapped(title, 100 // n_columns))
        axes.set_ylabel("Without the event (%)" if column == 0 else "")
        for arm, curve in curves.items():
            a = arms.index(arm)
            (lines[arm],) = axes.step(
                curve.times,
                100 * curve.event_free,
                DASHES[a % 4],
                where="post",
                color=style(a)["color"],
            )
            if curve.band:
                low, high = (100 * limit for limit in curve.band)
                colour = style(a)["color"]
                axes.fill_between(
                    curve.times, low, high, step="post", color=colour, alpha=0.15, lw=0
                )
        below = figure.add_subplot(grid[2 * row + 1, column], xlim=axes.get_xlim())
        _write_at_risk(below, trial, ticks, curves, with_names=column == 0)
    drawn = [arm for arm in arms if arm in lines]
    names = [wrapped(trial.account.arm_name(arm), 40) for arm in drawn]
    figure.legend(
        [lines[arm] for arm in drawn],
        names,
        loc="outside lower center",
        ncols=2 if len(names) == 4 else 3,
    )
    return figure


def _write_at_risk(
    axes: Axes, trial: Trial, ticks: Floats, curves: Curves, with_names: bool
) -> None:
    arms = trial.account.first_decision.arms
    for a, arm in enumerate(arms):
        counts = curves[arm].at_risk if arm in curves else [0] * len(ticks)
        for tick, n in zip(ticks, counts, strict=True):
            text = "\u2013" if n is None else f"{n:,}"
            axes.text(tick, a, text, ha="center", va="center", size=8, color=style(a)["color"])
    names = [wrapped(trial.account.arm_name(arm), 26, 1) if with_names else "" for arm in arms]
    axes.set_yticks(range(len(arms)), names, size=8)
    axes.set(xticks=[], ylim=(len(arms) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0)
    axes.set_title("Number at risk", loc="left", size=8, pad=2)
