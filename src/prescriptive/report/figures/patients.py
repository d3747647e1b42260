"""Figures of the patients: outcomes and curves by arm, and overlap. None shows one patient."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from prescriptive.effects.descriptions import Curves, Description, Histogram
from prescriptive.report.figures.canvas import DASHES, INK, new_figure, style, wrapped, write_counts
from prescriptive.report.phrasing import Phrasing


def event_rates(trial: Description) -> Figure:
    arms, outcome = trial.first_decision.arms, trial.outcome
    figure = new_figure(1.1 + 0.4 * len(arms))
    label = f"{wrapped(f'{outcome.label} (%)', 90)}. {outcome.direction_text}"
    axes = figure.add_subplot(xlim=(0, 100), xlabel=label)
    shares = [100 * trial.main.arms[0][arm].mean for arm in arms]
    colours = [style(a)["color"] for a in range(len(arms))]
    axes.bar_label(axes.barh(range(len(arms)), shares, color=colours), fmt=" %.1f%%")
    axes.set_yticks(range(len(arms)), [wrapped(trial.arm_name(arm), 30) for arm in arms])
    axes.invert_yaxis()
    return figure


def stacked_bars(counts: Mapping[str, Mapping[str, int | None]], sign: int) -> Figure:
    """Draw a bar for each arm, of its categories in order. ``sign`` is 1 if the last is best."""
    categories = list(next(iter(counts.values())))
    table = np.array([list(own.values()) for own in counts.values()])
    shares = 100 * table / table.sum(axis=1, keepdims=True)
    n_columns = min(len(categories), max(2, 80 // (5 + max(map(len, categories)))))
    figure = new_figure(0.8 + 0.5 * len(counts) + 0.22 * math.ceil(len(categories) / n_columns))
    label = f"Patients (%). {'Darker' if sign > 0 else 'Paler'} is better."
    axes = figure.add_subplot(xlim=(0, 100), xlabel=label)
    darkness = np.linspace(0.12, 0.95, len(categories))
    for k in range(len(categories)):
        bars = axes.barh(
            range(len(counts)),
            shares[:, k],
            left=shares[:, :k].sum(axis=1),
            color=colormaps["Blues"](darkness[k]),
            edgecolor="white",
        )
        figures = [f"{share:.0f}" if share >= 3 else "" for share in shares[:, k]]
        axes.bar_label(
            bars, figures, label_type="center", color="white" if darkness[k] > 0.55 else INK
        )
    axes.set_yticks(range(len(counts)), [wrapped(arm, 25) for arm in counts])
    axes.invert_yaxis()
    names = [wrapped(category, 35) for category in categories]
    swatches = axes.patches[:: len(counts)]
    figure.legend(swatches, names, loc="outside lower center", ncols=n_columns)
    return figure


def histograms(trial: Description, bars: Histogram) -> Figure:
    arms, outcome = trial.first_decision.arms, trial.outcome
    edges, n_columns = bars.edges, min(len(arms), 4)
    n_rows = math.ceil(len(arms) / n_columns)
    figure = new_figure(0.6 + 1.9 * n_rows)
    panels = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False).ravel()
    for a, (arm, axes) in enumerate(zip(arms, panels, strict=False)):
        heights = bars.counts[arm]
        axes.hist(
            edges[:-1],
            edges,
            weights=heights,
            color=style(a)["color"],
            alpha=0.75,
            edgecolor="white",
        )
        axes.axvline(trial.main.arms[0][arm].mean, color="black", linestyle="--", linewidth=1)
        axes.set_title(wrapped(f"{trial.arm_name(arm)} (n = {sum(heights):,})", 90 // n_columns))
    for axes in panels[len(arms) :]:
        axes.remove()
    panels[0].set_ylabel(trial.rows_heading)
    label = wrapped(Phrasing.of(trial).values_axis(outcome.label), 100)
    figure.supxlabel(f"{label}. {outcome.direction_text}", size=9)
    return figure


def overlap(trial: Description, counts: dict[str, dict[str, list[int]]]) -> Figure:
    """Draw the estimated probability of an arm among those who received each arm."""
    arms = list(counts)[-1:] if len(counts) == 2 else list(counts)
    n_columns = min(len(arms), 3)
    n_rows = math.ceil(len(arms) / n_columns)
    figure = new_figure(0.7 + 2 * n_rows)
    for k, arm in enumerate(arms):
        label = wrapped(f"Estimated probability of {trial.arm_name(arm)}", 100 // n_columns)
        axes = figure.add_subplot(n_rows, n_columns, k + 1, xlabel=label, ylabel="Patients")
        for a, heights in enumerate(counts[arm].values()):
            axes.stairs(
                heights, np.linspace(0, 1, len(heights) + 1), color=style(a)["color"], lw=1.6
            )
    names = [wrapped(f"Received {trial.arm_name(arm)}", 25) for arm in counts]
    figure.legend(axes.patches, names, loc="outside lower center", ncols=min(len(names), 4))
    return figure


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
        label = f"Without the event (%)\n{trial.outcome.direction_text}"
        axes.set_ylabel(label if column == 0 else "")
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
