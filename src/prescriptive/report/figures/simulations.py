"""Figures of the simulation study."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from prescriptive.learning.simulation.models import Setting
from prescriptive.report.figures.canvas import (
    GREY,
    new_figure,
    style,
)

NAMES = {"sas": "SAS", "s_score": "S-score", "lasso": "LASSO"}


def solution_paths(paths: pd.DataFrame, size: int) -> Figure:
    settings = paths.groupby(["model", "rho"])
    shape = paths["model"].nunique(), paths["rho"].nunique()
    figure = new_figure(1 + 1.9 * shape[0])
    panels = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, ((model, rho), own) in zip(panels, settings, strict=True):
        for k, found in enumerate(own.filter(like="tp_").to_numpy()):
            axes.plot(range(1, len(found) + 1), found, markevery=(k, 5), ms=4, lw=1.2, **style(k))
        axes.set(title=f"Model {model}, rho = {rho:g}", ylim=(0, size * 1.05))
    figure.supylabel("True covariates among them (mean)", size=9)
    for axes in panels[-shape[1] :]:
        axes.set_xlabel("Covariates, in order of entry")
    names = [NAMES.get(method, method) for method in own["method"]]
    figure.legend(axes.lines, names, loc="outside lower center", ncols=len(names))
    return figure


def interactions(n: int, seed: int) -> Figure:
    """Draw each true covariate against the outcome in one trial of Model I, as the paper does."""
    figure = new_figure(5.2)
    for row, rho in zip(figure.subplots(2, 3, sharex=True, sharey=True), (0.2, 0.8), strict=True):
        setting = Setting(3, "randomized", "I", rho)
        sample = setting.draw(n, 40, np.random.default_rng(seed))
        for axes, j in zip(row, setting.contrast, strict=True):
            for arm in (0, 1):
                x, y, ends = (
                    sample.x[j, sample.arm == arm],
                    sample.y[sample.arm == arm],
                    np.array([-3, 3]),
                )
                axes.scatter(x, y, s=7, alpha=0.35, linewidths=0, **style(arm))
                axes.plot(ends, np.polyval(np.polyfit(x, y, 1), ends), color=style(arm)["color"])
            axes.set_title(f"X{j + 1}, rho = {rho}", color=GREY)
    figure.supylabel("Outcome", size=9)
    figure.legend(axes.lines, ["Arm 0", "Arm 1"], loc="outside lower center", ncols=2)
    return figure
