"""Figures of what the methods found."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from prescriptive.analysis.results import Findings
from prescriptive.files import Record
from prescriptive.report.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    arm_name,
    new_figure,
    wrapped,
)
from prescriptive.report.tabulations import true_arm_values

MARKS: dict[str, Record] = {
    "validated": {"color": BLUE, "marker": "o"},
    "in_sample": {"color": ORANGE, "marker": "s", "markerfacecolor": "white"},
}
TRUTH: Record = {"color": GREEN, "marker": "x", "linestyle": "none", "markeredgewidth": 1.8}


def forest(findings: Findings) -> Figure:
    """Draw each method's value, and its difference from each arm, by both estimates."""
    methods, validated = findings.selection["methods"], findings.validation["methods"]
    arms = list(methods[findings.primary]["in_sample"]["versus"])
    truths, n_columns = true_arm_values(findings.trial), 3
    n_rows = -(-(1 + len(arms)) // n_columns)
    figure = new_figure(0.7 + n_rows * (0.8 + 0.5 * len(methods)))
    panels = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    for arm, axes in zip([None, *arms], panels, strict=False):
        for row, name in enumerate(methods):
            for kind, source, shift in (
                ("validated", validated, -0.17),
                ("in_sample", methods, 0.17),
            ):
                if name not in source:
                    continue
                found, truth = source[name][kind], source[name]["true_value"]
                interval = found["value"] if arm is None else found["versus"][arm]
                y = row + shift
                axes.plot([interval["low"], interval["high"]], [y, y], color=MARKS[kind]["color"])
                axes.plot(interval["estimate"], y, markersize=5, **MARKS[kind])
                if truth is not None:
                    axes.plot(truth - (0 if arm is None else truths[arm]), y, **TRUTH)
        axes.set_title(
            "Value of the rule" if arm is None else wrapped(f"Rule minus {arm_name(arm)}", 26)
        )
        axes.xaxis.set_major_locator(MaxNLocator(4))
        if arm is not None:
            axes.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    for axes in panels[1 + len(arms) :]:
        axes.remove()
    names = [
        wrapped(m["title"] + ", primary" * (n == findings.primary), 24) for n, m in methods.items()
    ]
    panels[0].set_yticks(range(len(methods)), names)
    panels[0].set_ylim(len(methods) - 0.5, -0.5)
    keys = {"Validated": MARKS["validated"]} if validated else {}
    keys |= {"In-sample (too optimistic)": MARKS["in_sample"]} | (
        {"Truth": TRUTH} if truths else {}
    )
    handles = [Line2D([], [], **marks) for marks in keys.values()]
    better = findings.trial.account["outcome"]["better"]
    title = f"Estimates with 95% intervals; {better} is better"
    figure.legend(handles, keys, loc="outside lower center", ncols=3, title=title)
    return figure


def advantage_path(stage: Record) -> Figure:
    path, size = np.array(stage["path"]), len(stage["advantages"])
    figure = new_figure(2.8)
    axes = figure.add_subplot(xlabel="Step", ylabel="Sequential advantage (in-sample)")
    colours = [GREY, *[BLUE] * size, *[PALE] * (len(path) - size - 1)]
    axes.bar(range(len(path)), path, color=colours)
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


def chance(found: Record) -> Figure:
    figure = new_figure(2.7)
    labels = {"gain": "In-sample gain over the best arm", "size": "Covariates selected"}
    for axes, (key, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        shuffled = found[f"shuffled_{key}s"]
        edges = 25 if key == "gain" else np.arange(min(shuffled) - 0.5, max(shuffled) + 1)
        axes.hist(shuffled, edges, color=PALE, edgecolor="white", linewidth=0.4)
        line = axes.axvline(found[key], color=ORANGE, linewidth=2)
        axes.set(xlabel=label, ylabel="Shuffles")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    names = ["With the arms shuffled", "In this trial"]
    figure.legend([axes.patches[0], line], names, loc="outside lower center", ncols=2)
    return figure


def stability(labels: dict[str, str], shares: dict[str, dict[str, float]]) -> Figure:
    """Draw, for each method by title, the share of splits that selected each labelled covariate."""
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
    figure.supxlabel("Splits in which it was selected (%)", size=9, x=0.67)
    return figure
