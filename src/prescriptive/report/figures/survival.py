"""Curves of the share without an event, with the numbers at risk."""

import math

import numpy as np
from matplotlib.figure import Figure

from prescriptive.describe.records import Curves, Description
from prescriptive.report.figures.canvas import DASHES, new_figure, style, wrapped
from prescriptive.report.figures.counts import write_counts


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
        at_risk = {arm: curve.at_risk for arm, curve in curves.items()}
        write_counts(below, trial, ticks, at_risk, "Number at risk", with_names=column == 0)
    drawn = [arm for arm in arms if arm in lines]
    names = [wrapped(trial.arm_name(arm), 40) for arm in drawn]
    figure.legend(
        [lines[arm] for arm in drawn],
        names,
        loc="outside lower center",
        ncols=2 if len(names) == 4 else 3,
    )
    return figure
