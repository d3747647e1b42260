"""Figures of the patients: outcomes by arm, interactions, and overlap. None shows one patient."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import stdtrit

from prescriptive.report.canvas import arm_name, new_figure, style, wrapped
from prescriptive.trial.account import Covariate
from prescriptive.trial.table import Trial

FEWEST_IN_A_MEAN = 5
MOST_GROUPS = 6


def outcome_by_arm(trial: Trial) -> Figure:
    arms, outcome = trial.account.first_decision.arms, trial.account.outcome
    patients = trial.patients.dropna(subset="outcome")
    y, n_columns = patients["outcome"], min(len(arms), 4)
    if outcome.binary:
        figure = new_figure(1.1 + 0.4 * len(arms))
        axes = figure.add_subplot(xlim=(0, 100), xlabel=wrapped(f"{outcome.label} (%)", 90))
        shares = 100 * y.groupby(patients["arm"]).mean()[arms]
        colours = [style(a)["color"] for a in range(len(arms))]
        axes.bar_label(axes.barh(range(len(arms)), shares, color=colours), fmt=" %.1f%%")
        axes.set_yticks(range(len(arms)), [wrapped(arm_name(arm), 30) for arm in arms])
        axes.invert_yaxis()
        return figure
    if (y % 1 == 0).all():  # whole bins for whole scores, or the bars would alternate
        width = max(1, round((y.max() - y.min()) / 16))
        edges = np.arange(y.min() - 0.5, y.max() + width, width)
    else:
        edges = np.histogram_bin_edges(y, 16)
    n_rows = math.ceil(len(arms) / n_columns)
    figure = new_figure(0.6 + 1.9 * n_rows)
    panels = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False).ravel()
    for a, (arm, axes) in enumerate(zip(arms, panels, strict=False)):
        own = y[patients["arm"] == arm]
        axes.hist(own, edges, color=style(a)["color"], alpha=0.75, edgecolor="white")
        axes.axvline(own.mean(), color="black", linestyle="--", linewidth=1)
        axes.set_title(wrapped(f"{arm_name(arm)} (n = {len(own):,})", 90 // n_columns))
    for axes in panels[len(arms) :]:
        axes.remove()
    panels[0].set_ylabel("Patients")
    figure.supxlabel(wrapped(outcome.label, 100), size=9)
    return figure


def interactions(trial: Trial, covariates: list[Covariate], decision: int) -> Figure:
    """Draw each arm's mean outcome in groups of each covariate, with 95% intervals."""
    arms, outcome = trial.account.decisions[decision].arms, trial.account.outcome
    arm = trial.arm_at(decision)
    n_columns = min(len(covariates), 3)
    n_rows = math.ceil(len(covariates) / n_columns)
    figure = new_figure(0.7 + 2.3 * n_rows)
    panels = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    for covariate, axes in zip(covariates, panels, strict=False):
        groups = _groups(trial.patients.loc[arm.notna(), covariate.column])
        cells = trial.patients["outcome"].groupby([arm, groups], observed=False)
        cells = cells.agg(["mean", "sem", "count"]).query(f"count >= {FEWEST_IN_A_MEAN}")
        levels = list(groups.cat.categories)
        for a, name in enumerate(arms):
            own = cells[cells.index.get_level_values(0) == name].droplevel(0).reindex(levels)
            mean = own["mean"].to_numpy()
            margin = (stdtrit(own["count"] - 1, 0.975) * own["sem"]).to_numpy()
            below, above = margin, margin
            if outcome.binary:
                below, above = np.minimum(margin, mean), np.minimum(margin, 1 - mean)
            x = np.arange(len(levels)) + 0.25 * (a / (len(arms) - 1) - 0.5)
            line = "-" if covariate.kind == "number" else "none"
            marks = {"linestyle": line, "markersize": 4, "elinewidth": 0.8, **style(a)}
            axes.errorbar(x, mean, [below, above], **marks)
        width = max(6, 120 // n_columns // max(1, len(levels)))
        axes.set_xticks(range(len(levels)), [wrapped(level, width, 3) for level in levels], size=8)
        axes.set_xlim(-0.5, max(1, len(levels)) - 0.5)
        axes.set_title(wrapped(covariate.label, 105 // n_columns))
    for axes in panels[len(covariates) :]:
        axes.remove()
    figure.supylabel(wrapped(outcome.label, 36 * n_rows), size=9, ma="center")
    names = [wrapped(arm_name(name), 25) for name in arms]
    figure.legend(panels[0].containers, names, loc="outside lower center", ncols=min(len(arms), 4))
    return figure


def _groups(values: pd.Series) -> pd.Series:
    """Return a covariate's commonest values, or else its quartiles, as labelled categories."""
    if values.dtype.kind != "f":
        common = sorted(values.value_counts().index[:MOST_GROUPS])
        return values.where(values.isin(common)).astype(pd.CategoricalDtype(common))
    if values.nunique() <= MOST_GROUPS:
        return values.astype("category").cat.rename_categories(lambda value: f"{value:.10g}")
    quartiles = values.quantile([0.25, 0.5, 0.75], interpolation="lower")
    cuts = sorted({float(f"{cut:.4g}") for cut in quartiles})
    names = [f"≤ {cut:g}" for cut in cuts] + [f"> {cuts[-1]:g}"]
    return pd.cut(values, [-np.inf, *cuts, np.inf], labels=names)


def overlap(counts: dict[str, dict[str, list[int]]]) -> Figure:
    """Draw the estimated chance of an arm among those who received each arm."""
    arms = list(counts)[-1:] if len(counts) == 2 else list(counts)
    n_columns = min(len(arms), 3)
    n_rows = math.ceil(len(arms) / n_columns)
    figure = new_figure(0.7 + 2 * n_rows)
    for k, arm in enumerate(arms):
        label = wrapped(f"Estimated chance of {arm_name(arm)}", 100 // n_columns)
        axes = figure.add_subplot(n_rows, n_columns, k + 1, xlabel=label, ylabel="Patients")
        for a, heights in enumerate(counts[arm].values()):
            axes.stairs(
                heights, np.linspace(0, 1, len(heights) + 1), color=style(a)["color"], lw=1.6
            )
    names = [wrapped(f"Received {arm_name(arm)}", 25) for arm in counts]
    figure.legend(axes.patches, names, loc="outside lower center", ncols=min(len(names), 4))
    return figure
