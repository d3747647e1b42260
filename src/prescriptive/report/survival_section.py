"""Kaplan-Meier curves with the numbers at risk: by arm, and within each recommended group."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from prescriptive.array_types import Floats
from prescriptive.report.canvas import new_figure, style, wrapped
from prescriptive.report.exhibits import Exhibits, Picture
from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.numbers import Scale
from prescriptive.trial.kaplan_meier import KaplanMeier
from prescriptive.trial.survival import events_by_arm
from prescriptive.trial.table import Trial

DASHES = ("-", "--", "-.", ":")
FEWEST_IN_A_GROUP = 10  # a smaller group's curves would show single patients
Curves = dict[str, KaplanMeier]  # by arm


@dataclass(frozen=True)
class SurvivalSection:
    events: Grid
    by_arm: Picture
    by_group: Picture | None  # unless the rule gives everyone the same arm


def survival_section(trial: Trial, recommended: pd.Series, keep: Exhibits) -> SurvivalSection:
    everyone = {"All patients": _curves(trial.analysed)}
    groups = {
        f"The rule picks {trial.account.arm_name(arm)}": _curves(trial.analysed[recommended == arm])
        for arm in trial.account.first_decision.arms
        if FEWEST_IN_A_GROUP <= (recommended == arm).sum() < len(recommended)
    }
    by_group = None
    if groups:
        by_group = keep.figure("kaplan_meier_by_group", _figure(trial, groups))
    keep.table("at_risk", _at_risk(trial, everyone | groups if by_group else everyone))
    return SurvivalSection(
        events=keep.table("outcome", _events(trial)),
        by_arm=keep.figure("kaplan_meier", _figure(trial, everyone)),
        by_group=by_group,
    )


def _curves(patients: pd.DataFrame) -> Curves:
    return {
        arm: KaplanMeier.of(own["time"].to_numpy(), own["happened"].to_numpy() == 1)
        for arm, own in patients.dropna(subset="time").groupby("arm")
    }


def _horizon(trial: Trial) -> float:
    assert trial.account.outcome.survival
    return trial.account.outcome.survival.horizon


def _ticks(trial: Trial) -> Floats:
    """Return round times, the last of which is the horizon."""
    horizon = _horizon(trial)
    ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, horizon))
    return np.append(ticks[ticks < 0.87 * horizon], horizon)


def _events(trial: Trial) -> Grid:
    scale, means = Scale.of(trial), trial.patients.groupby("arm")["outcome"].mean()
    rows: list[list[Cell]] = [
        [trial.account.arm_name(arm), *events, Figures(scale.level(means[arm]), [means[arm]])]
        for arm, events in events_by_arm(trial).items()
    ]
    counts = ["Had the event", "Censored earlier", "Followed to the end without it"]
    return Grid(["Arm", *counts, trial.account.outcome.mean_text.capitalize()], rows)


def _at_risk(trial: Trial, panels: dict[str, Curves]) -> Grid:
    ticks = _ticks(trial)
    rows: list[list[Cell]] = [
        [title, trial.account.arm_name(arm), *curve.at_risk_at(ticks).tolist()]
        for title, curves in panels.items()
        for arm, curve in curves.items()
    ]
    return Grid(["Group", "Arm", *(f"At risk at {tick:g}" for tick in ticks)], rows)


def _figure(trial: Trial, panels: dict[str, Curves]) -> Figure:
    arms, unit = trial.account.first_decision.arms, trial.account.outcome.unit
    n_columns = min(len(panels), 2)
    n_rows, heights = math.ceil(len(panels) / n_columns), [2.7, 0.25 + 0.17 * len(arms)]
    figure = new_figure(0.5 + n_rows * (0.5 + sum(heights)))
    grid = figure.add_gridspec(2 * n_rows, n_columns, height_ratios=heights * n_rows)
    horizon, lines = _horizon(trial), {}
    every_curve = [curve for curves in panels.values() for curve in curves.values()]
    lowest = min(curve.event_free[curve.times <= horizon].min(initial=1) for curve in every_curve)
    for k, (title, curves) in enumerate(panels.items()):
        row, column = divmod(k, n_columns)
        axes = figure.add_subplot(
            grid[2 * row, column], xlabel=f"Time ({unit})" if unit else "Time"
        )
        axes.set(xticks=_ticks(trial), xlim=(-0.06 * horizon, 1.04 * horizon))
        axes.set_ylim(10 * math.floor(10 * lowest - 0.1) if lowest > 0.6 else 0, 101)
        axes.set_title(wrapped(title, 100 // n_columns))
        axes.set_ylabel("Without the event (%)" if column == 0 else "")
        for arm, curve in curves.items():
            shown, a = curve.times <= horizon, arms.index(arm)
            times = [0, *curve.times[shown], min(horizon, curve.times[-1])]
            free = 100 * np.append(1, curve.event_free[shown])
            (lines[arm],) = axes.step(
                times, [*free, free[-1]], DASHES[a % 4], where="post", color=style(a)["color"]
            )
        below = figure.add_subplot(grid[2 * row + 1, column], xlim=axes.get_xlim())
        _write_at_risk(below, trial, curves, with_names=column == 0)
    drawn = [arm for arm in arms if arm in lines]
    names = [wrapped(f"Received {trial.account.arm_name(arm)}", 40) for arm in drawn]
    figure.legend(
        [lines[arm] for arm in drawn],
        names,
        loc="outside lower center",
        ncols=2 if len(names) == 4 else 3,
    )
    return figure


def _write_at_risk(axes: Axes, trial: Trial, curves: Curves, with_names: bool) -> None:
    arms, ticks = trial.account.first_decision.arms, _ticks(trial)
    for a, arm in enumerate(arms):
        counts = curves[arm].at_risk_at(ticks) if arm in curves else np.zeros(len(ticks), np.int64)
        for tick, n in zip(ticks, counts, strict=True):
            axes.text(tick, a, f"{n:,}", ha="center", va="center", size=8, color=style(a)["color"])
    names = [wrapped(trial.account.arm_name(arm), 26, 1) if with_names else "" for arm in arms]
    axes.set_yticks(range(len(arms)), names, size=8)
    axes.set(xticks=[], ylim=(len(arms) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0)
    axes.set_title("Number at risk", loc="left", size=8, pad=2)
