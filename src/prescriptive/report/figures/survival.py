"""Curves of the share without an event, with the numbers at risk."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prescriptive.describe.records import Curves, Description
from prescriptive.report.figures.canvas import new_figure, style, wrapped

DASHES = ("-", "--", "-.", ":")


def kaplan_meier(trial: Description, ticks: list[float], panels: dict[str, Curves]) -> Figure:
    arms, unit = trial.first_decision.arms, trial.outcome.unit
    n_columns = min(len(panels), 2)
    n_rows, heights = math.ceil(len(panels) / n_columns), [2.7, 0.25 + 0.17 * len(arms)]
    figure = new_figure(0.5 + n_rows * (0.5 + sum(heights)))
    grid = figure.add_gridspec(2 * n_rows, n_columns, height_ratios=heights * n_rows)
    horizon, lines = ticks[-1], {}
    every_curve = [curve for curves in panels.values() for curve in curves.values()]
    lowest = min(min(curve.band[0] if curve.band else curve.event_free) for curve in every_curve)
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
                100 * np.array(curve.event_free),
                DASHES[a % 4],
                where="post",
                color=style(a)["color"],
            )
            if curve.band:
                low, high = (100 * np.array(limit) for limit in curve.band)
                colour = style(a)["color"]
                axes.fill_between(
                    curve.times, low, high, step="post", color=colour, alpha=0.15, lw=0
                )
        below = figure.add_subplot(grid[2 * row + 1, column], xlim=axes.get_xlim())
        _write_at_risk(below, trial, ticks, curves, with_names=column == 0)
    drawn = [arm for arm in arms if arm in lines]
    names = [wrapped(trial.arm_name(arm), 40) for arm in drawn]
    figure.legend(
        [lines[arm] for arm in drawn],
        names,
        loc="outside lower center",
        ncols=2 if len(names) == 4 else 3,
    )
    return figure


def _write_at_risk(
    axes: Axes, trial: Description, ticks: list[float], curves: Curves, with_names: bool
) -> None:
    arms = trial.first_decision.arms
    for a, arm in enumerate(arms):
        counts = curves[arm].at_risk if arm in curves else [0] * len(ticks)
        for tick, n in zip(ticks, counts, strict=True):
            text = "\u2013" if n is None else f"{n:,}"
            axes.text(tick, a, text, ha="center", va="center", size=8, color=style(a)["color"])
    names = [wrapped(trial.arm_name(arm), 26, 1) if with_names else "" for arm in arms]
    axes.set_yticks(range(len(arms)), names, size=8)
    axes.set(xticks=[], ylim=(len(arms) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0)
    axes.set_title("Number at risk", loc="left", size=8, pad=2)
