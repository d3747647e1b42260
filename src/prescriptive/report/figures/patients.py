"""Figures of the patients: outcomes by arm, and overlap. None shows one patient."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from prescriptive.describe.records import Description, Histogram
from prescriptive.report.figures.canvas import INK, new_figure, style, wrapped
from prescriptive.report.phrasing import Phrasing


def event_rates(trial: Description) -> Figure:
    arms, outcome = trial.first_decision.arms, trial.outcome
    figure = new_figure(1.1 + 0.4 * len(arms))
    axes = figure.add_subplot(xlim=(0, 100), xlabel=wrapped(f"{outcome.label} (%)", 90))
    shares = [100 * trial.main.arms[0][arm].mean for arm in arms]
    colours = [style(a)["color"] for a in range(len(arms))]
    axes.bar_label(axes.barh(range(len(arms)), shares, color=colours), fmt=" %.1f%%")
    axes.set_yticks(range(len(arms)), [wrapped(trial.arm_name(arm), 30) for arm in arms])
    axes.invert_yaxis()
    return figure


def stacked_bars(counts: Mapping[str, Mapping[str, int | None]]) -> Figure:
    """Draw a bar for each arm, of its categories in order."""
    categories = list(next(iter(counts.values())))
    table = np.array([list(own.values()) for own in counts.values()])
    shares = 100 * table / table.sum(axis=1, keepdims=True)
    n_columns = min(len(categories), max(2, 80 // (5 + max(map(len, categories)))))
    figure = new_figure(0.8 + 0.5 * len(counts) + 0.22 * math.ceil(len(categories) / n_columns))
    axes = figure.add_subplot(xlim=(0, 100), xlabel="Patients (%)")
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
    figure.supxlabel(wrapped(Phrasing.of(trial).values_axis(outcome.label), 100), size=9)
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
