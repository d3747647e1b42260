"""Figures of what the methods found."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from prescriptive.learning.records import Evaluation, PermutedGains, Planning
from prescriptive.report.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    new_figure,
    style,
    wrapped,
)
from prescriptive.report.phrasing import Phrasing
from prescriptive.results.findings import Findings


class Marks(NamedTuple):
    label: str
    colour: str
    marker: str
    face: str
    shift: float  # from the middle of a method's row


VALIDATED = Marks("Validated", BLUE, "o", BLUE, -0.17)
IN_SAMPLE = Marks("In-sample (tends to flatter)", ORANGE, "s", "white", 0.17)


def values_plot(findings: Findings) -> Figure:
    """Draw each method's value, and its difference from each arm, by both estimates."""
    methods = findings.selection.methods
    arms = [str(arm) for arm in methods[findings.leading].in_sample.versus]
    n_rows = math.ceil((1 + len(arms)) / 3)
    figure = new_figure(0.7 + n_rows * (0.8 + 0.5 * len(methods)))
    panels = figure.subplots(n_rows, 3, sharey=True, squeeze=False).ravel()
    true_arms = findings.trial.truth.arm_values if findings.trial.truth else {}
    scale = findings.trial.outcome.scale
    handles = {}  # one line of each kind, for the legend

    def draw(row: int, marks: Marks, found: Evaluation, truth: float | None) -> None:
        y = row + marks.shift
        intervals = [Phrasing.of(findings.trial).mean_shown(found.value)]
        intervals += [each.times(scale.factor) for each in found.versus.values()]
        for axes, interval in zip(panels, intervals, strict=False):
            axes.plot([interval.low, interval.high], [y, y], color=marks.colour)
            (handles[marks.label],) = axes.plot(
                interval.estimate, y, marks.marker, color=marks.colour, mfc=marks.face, ms=5
            )
        if truth is not None:
            truths = [truth, *(truth - true_arms[arm] for arm in arms)]
            for axes, x in zip(panels, truths, strict=False):
                (handles["Truth"],) = axes.plot(scale.factor * x, y, "x", color=GREEN, mew=1.8)

    names = []
    for row, (name, fitted) in enumerate(methods.items()):
        names.append(f"{fitted.title}, primary" if name == findings.primary else fitted.title)
        if validated := findings.validation.methods.get(name):
            target = fitted if findings.validation.is_of_the_final_rule else validated
            draw(row, VALIDATED, validated.validated, target.true_value)
        draw(row, IN_SAMPLE, fitted.in_sample, fitted.true_value)
    panels[0].set_title("Value of the rule")
    for arm, axes in zip(arms, panels[1:], strict=False):
        axes.set_title(wrapped(f"Rule minus {findings.trial.arm_name(arm)}", 26, 3))
        axes.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    for axes in panels:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    for axes in panels[1 + len(arms) :]:
        axes.remove()
    panels[0].set_yticks(range(len(methods)), [wrapped(name, 24) for name in names])
    panels[0].set_ylim(len(methods) - 0.5, -0.5)
    better = findings.trial.outcome.better.capitalize()
    title = wrapped(f"Estimates with 95% intervals. {better} is better. {scale.units_note}", 130)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=3, title=title)
    return figure


def advantage_path(path: list[float], size: int, phrase: Phrasing) -> Figure:
    figure = new_figure(2.8)
    label = wrapped(phrase.in_unit("Sequential advantage, in-sample"), 35) + "\nHigher is better."
    axes = figure.add_subplot(xlabel="Step", ylabel=label)
    colours = [GREY, *[BLUE] * size, *[PALE] * (len(path) - size - 1)]
    axes.bar(range(len(path)), phrase.scale.factor * np.array(path), color=colours)
    axes.axvline(size + 0.5, color=INK, linestyle="--", linewidth=1)
    late = size > len(path) / 2
    axes.annotate(
        f"Stops after step {size}",
        (size + 0.5, 1),
        (-5 if late else 5, 0),
        xycoords=("data", "axes fraction"),
        textcoords="offset points",
        ha="right" if late else "left",
        va="top",
    )
    axes.set_xlim(-0.8, max(len(path), 6) - 0.2)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def permuted_gains(shuffles: PermutedGains, phrase: Phrasing) -> Figure:
    figure = new_figure(2.7)
    of_gains, axes = figure.subplots(1, 2)
    gains = phrase.scale.factor * np.array(shuffles.shuffled_gains)
    of_gains.hist(gains, 25, color=PALE, edgecolor="white", linewidth=0.4)
    of_gains.axvline(phrase.scale.factor * shuffles.gain, color=ORANGE, linewidth=2)
    of_gains.set(
        xlabel=wrapped(phrase.in_unit("In-sample gain over the best arm"), 60)
        + "\nHigher is better.",
        ylabel="Shuffles",
    )
    sizes = shuffles.shuffled_sizes
    edges = np.arange(min(sizes) - 0.5, max(sizes) + 1)
    axes.hist(sizes, edges, color=PALE, edgecolor="white", linewidth=0.4)
    line = axes.axvline(shuffles.size, color=ORANGE, linewidth=2)
    axes.set(xlabel="Covariates selected", ylabel="Shuffles")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    names = ["With the arms shuffled", "In this trial"]
    figure.legend([axes.patches[0], line], names, loc="outside lower center", ncols=2)
    return figure


def stability(labels: dict[str, str], shares: dict[str, dict[str, float]]) -> Figure:
    """Draw, for each method by title, the share of reruns that selected each labelled covariate."""
    figure = new_figure(1.2 + 0.32 * len(labels))
    panels = figure.subplots(1, len(shares), sharey=True, squeeze=False).ravel()
    for axes, (title, own) in zip(panels, shares.items(), strict=True):
        axes.barh(range(len(labels)), [100 * own.get(name, 0) for name in labels], color=BLUE)
        axes.set(xlim=(0, 100), xticks=[0, 50, 100])
        axes.set_title(wrapped(title, max(16, 64 // len(shares)), 3), size=8.5)
    panels[0].set_yticks(
        range(len(labels)), [wrapped(text, 46) for text in labels.values()], size=8
    )
    panels[0].set_ylim(len(labels) - 0.4, -0.6)
    figure.supxlabel("Reruns that selected it (%)", size=9, x=0.67)
    return figure


def power(plan: Planning, phrase: Phrasing) -> Figure:
    figure = new_figure(2.9)
    axes = figure.add_subplot(xlabel="Patients in the new trial", ylabel="Power (%)", ylim=(0, 102))
    axes.axhline(80, color=GREY, linewidth=0.8, linestyle=":")
    for k, curve in enumerate(plan.curves):
        axes.plot(plan.sizes, 100 * np.array(curve.power), color=style(k)["color"])
        label = wrapped(f"Gain of {phrase.size(curve.gain)}", 35)
        axes.plot(curve.patients, 80, linestyle="none", label=label, **style(k))
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.legend(loc="lower right")
    return figure
