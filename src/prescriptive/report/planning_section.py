"""What this trial could have shown, and the size of the next, in words and in a figure."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from prescriptive.report.canvas import GREY, new_figure, style, wrapped
from prescriptive.report.exhibits import Exhibits, Picture
from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.numbers import Scale
from prescriptive.results.estimates import Planning
from prescriptive.trial.table import Trial


@dataclass(frozen=True)
class PlanningSection:
    plan: Planning
    detectable: str
    gain: str
    sizes: Grid
    power: Picture


def planning_section(trial: Trial, plan: Planning, keep: Exhibits) -> PlanningSection:
    scale = Scale.of(trial)
    first = "As found" if plan.patients_to_confirm else "What this trial could show"
    rows: list[list[Cell]] = [
        [label, Figures(scale.size(curve.gain), [curve.gain]), curve.patients]
        for label, curve in zip([first, "Three quarters of that", "Half"], plan.curves, strict=True)
    ]
    sizes = Grid(["If the true gain is", "Gain", "Patients for 80% power"], rows)
    if trial.account.clustering:
        sizes.add_column("Clusters", [curve.clusters for curve in plan.curves])
    return PlanningSection(
        plan=plan,
        detectable=scale.size(plan.detectable_gain),
        gain=scale.size(plan.curves[0].gain),
        sizes=keep.table("planning", sizes),
        power=keep.figure("power", _power(plan, scale)),
    )


def _power(plan: Planning, scale: Scale) -> Figure:
    figure = new_figure(2.9)
    axes = figure.add_subplot(xlabel="Patients in the new trial", ylabel="Power (%)", ylim=(0, 102))
    axes.axhline(80, color=GREY, linewidth=0.8, linestyle=":")
    for k, curve in enumerate(plan.curves):
        axes.plot(plan.sizes, 100 * np.array(curve.power), color=style(k)["color"])
        label = wrapped(f"Gain of {scale.size(curve.gain)}", 35)
        axes.plot(curve.patients, 80, linestyle="none", label=label, **style(k))
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.legend(loc="lower right")
    return figure
