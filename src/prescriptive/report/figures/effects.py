"""Figures of how the effect of treatment varies, and of harms."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prescriptive.effects.descriptions import (
    Description,
    Harm,
)
from prescriptive.effects.records import Group
from prescriptive.report.figures.canvas import BLUE, GREY, INK, PALE, new_figure, style, wrapped
from prescriptive.report.phrasing import (
    Phrasing,
)

STRIPE = "#f2f5f8"


def effects_in_groups(trial: Description, decision: int, panels: dict[str, list[Group]]) -> Figure:
    """Draw, under each title, each arm minus the first in labelled groups of patients."""
    first, *others = trial.decisions[decision].arms
    name, scale = trial.arm_name, trial.outcome.scale
    n_columns = min(len(panels), 3)
    n_rows = math.ceil(len(panels) / n_columns)
    figure = new_figure(0.6 + 2.4 * n_rows)
    grid = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    for axes, (title, groups) in zip(grid, panels.items(), strict=False):
        shown = [group for group in groups if group.effects]
        for a, arm in enumerate(others):
            shift = 0.4 * (a + 0.5) / len(others) - 0.2
            _draw(axes, shown, arm, shift, scale.factor, a)
        width = max(7, 110 // n_columns // max(1, len(shown)))
        labels = [f"{wrapped(group.label or '', width, 3)}\n({group.n:,})" for group in shown]
        axes.set_xticks(range(len(shown)), labels, size=8)
        axes.set_xlim(-0.6, max(1, len(shown)) - 0.4)
        axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
        axes.set_title(wrapped(title, 105 // n_columns))
    for axes in grid[len(panels) :]:
        axes.remove()
    if len(others) == 1:
        side = "Above" if trial.sign > 0 else "Below"
        key = (
            f"The difference is {name(others[0])} minus {name(first)}. {side} 0 favours the former."
        )
        figure.supxlabel(wrapped(key, 120), size=9)
    else:
        names = [wrapped(f"{name(arm)} minus {name(first)}", 35) for arm in others]
        figure.legend(grid[0].containers, names, loc="outside lower center", ncols=3)
    label = wrapped(Phrasing.of(trial).in_unit("Difference"), 36 * n_rows)
    figure.supylabel(f"{label}\n{trial.outcome.direction_text}", size=9, ma="center")
    return figure


def _draw(axes: Axes, groups: list[Group], arm: str, shift: float, factor: int, look: int) -> None:
    places = [k for k, group in enumerate(groups) if arm in group.effects]
    effects = [groups[k].effects[arm] for k in places]
    estimates = [factor * effect.estimate for effect in effects]
    margins = [factor * (effect.high - effect.estimate) for effect in effects]
    axes.errorbar(np.add(places, shift), estimates, margins, linestyle="none", ms=5, **style(look))


def inclusion(probabilities: dict[str, float], in_rule: set[str], labels: dict[str, str]) -> Figure:
    figure = new_figure(0.8 + 0.3 * len(probabilities))
    axes = figure.add_subplot(xlim=(0, 108), xticks=[0, 25, 50, 75, 100])
    colours = [BLUE if name in in_rule else PALE for name in probabilities]
    bars = axes.barh(range(len(colours)), [100 * p for p in probabilities.values()], color=colours)
    axes.bar_label(bars, fmt="%.0f", padding=3, size=8)
    axes.set_yticks(range(len(colours)), [wrapped(labels[n], 50) for n in probabilities], size=8)
    axes.invert_yaxis()
    axes.set_xlabel("Probability that it changes the effect (%)")
    return figure


def dot_plot(trial: Description, terms: dict[str, Harm]) -> Figure:
    arms, harms = trial.first_decision.arms, list(terms.values())
    has_differences = any(harm.differences for harm in harms)
    n_key_rows = 1 + (len(arms) - 1) // 3
    figure = new_figure(0.8 + 0.2 * n_key_rows + len(terms) * max(0.3, 0.09 * len(arms)))
    panels = figure.subplots(1, 1 + has_differences, sharey=True, squeeze=False).ravel()
    shares, differences = panels[0], panels[-1]
    for a, arm in enumerate(arms):
        y = [k + 0.6 * ((a + 0.5) / len(arms) - 0.5) for k in range(len(harms))]
        x = [100 * (harm.share(arm) or 0) for harm in harms]
        shares.plot(x, y, linestyle="none", ms=4.5, clip_on=False, **style(a))
        found = [
            (h.differences[arm].times(100), k)
            for h, k in zip(harms, y, strict=True)
            if arm in h.differences
        ]
        if found:
            places, colour = [k for _, k in found], style(a)["color"]
            differences.hlines(
                places, [d.low for d, _ in found], [d.high for d, _ in found], colour, lw=1
            )
            differences.plot(
                [d.estimate for d, _ in found], places, linestyle="none", ms=4, **style(a)
            )
    shares.set_yticks(range(len(terms)), [wrapped(term, 30) for term in terms], size=8)
    shares.set(ylim=(len(terms) - 0.5, -0.5), xlabel=f"{trial.rows_heading} (%). Lower is better.")
    shares.set_xlim(left=0)
    if has_differences:
        differences.axvline(0, color=INK, linewidth=0.8)
        differences.set_xlabel(
            f"Difference from {wrapped(trial.arm_name(arms[0]), 25, 1)} (points). Lower is better."
        )
    for axes in panels:
        axes.tick_params(axis="y", length=0)
        axes.barh(
            range(0, len(terms), 2),
            1,
            1,
            color=STRIPE,
            zorder=0,
            transform=axes.get_yaxis_transform(),
        )
    names = [wrapped(trial.arm_name(arm), 36) for arm in arms]
    figure.legend(shares.lines[: len(arms)], names, loc="outside lower center", ncols=3)
    return figure
