"""The report of the simulation study."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from prescriptive.config.schema import Simulation
from prescriptive.files import write_text
from prescriptive.report.canvas import GREY, new_figure, style
from prescriptive.report.exhibits import Picture, exhibits_beside
from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.html import write_page
from prescriptive.report.numbers import fixed
from prescriptive.simulation import summary
from prescriptive.simulation.models import Setting

NAMES = {"sas": "SAS", "s_score": "S-score", "lasso": "LASSO"}
COLUMNS = {
    "size": ("Size", 1),
    "tdr": ("TDR", 2),
    "tp": ("TP", 2),
    "value": ("Value", 2),
    "regret": ("Regret", 3),
    "error_rate": ("Error rate", 3),
    "new_patient_error_rate": ("Error rate, new patients", 3),
}


class Section(NamedTuple):
    title: str
    table: Grid
    paths: Picture


def write_simulation_report(study: Simulation, seed: int, batches: list[Path], path: Path) -> None:
    replicates = pd.concat(map(pd.read_parquet, batches), ignore_index=True)
    # One order, however the work was split, so that the sums are the same.
    replicates = replicates.sort_values([*summary.SETTING, "replicate"], kind="stable")
    means, paths = summary.summarize(replicates), summary.solution_paths(replicates)
    write_text(path.with_name("summary.csv"), means.to_csv(index=False, lineterminator="\n"))
    compared = summary.beside_the_paper(means, study.replicates)
    comparable = (study.n, study.p) == (summary.PAPER_N, summary.PAPER_P)
    if not comparable:
        compared[["paper", "gap"]] = np.nan
    parts = []
    with exhibits_beside(path, "simulated") as keep:
        for (size, design), rows in compared.groupby(["n_prescriptive", "design"]):
            own = paths[(paths["n_prescriptive"] == size) & (paths["design"] == design)]
            table = keep.table(f"{size}_{design}", _table(rows, study.methods))
            figure = keep.figure(f"paths_{size}_{design}", _paths(own, size))
            parts.append(Section(f"{size} prescriptive covariates, {design}", table, figure))
        interactions = keep.figure("interactions", _interactions(study.n, seed))
        gaps = keep.table("largest_gaps", _gaps(compared))
        write_page(
            path,
            "simulations.html",
            study=study,
            seed=seed,
            parts=parts,
            interactions=interactions,
            gaps=gaps,
            comparable=comparable,
        )


def _table(rows: pd.DataFrame, methods: list[str]) -> Grid:
    table: list[list[Cell]] = []
    for (model, rho), setting in rows.groupby(["model", "rho"]):
        for method in [*methods, "optimal"]:
            found = {row.metric: row for row in setting[setting["method"] == method].itertuples()}
            cells: list[Cell] = []
            for metric, (_, decimals) in COLUMNS.items():
                if (row := found.get(metric)) is None:
                    cells.append(None)
                    continue
                paper = None if np.isnan(row.paper) else row.paper
                text = f"{fixed(row.mean, decimals)} ±{fixed(row.error, min(decimals + 1, 3))}"
                printed = 2 if metric == "regret" else decimals  # as many as the paper has
                text += "" if paper is None else f"\n[{fixed(paper, printed)}]"
                cells.append(Figures(text, [row.mean, row.error, paper]))
            table.append([model, rho, NAMES.get(method, method), *cells])
    parts = dict.fromkeys(range(3, 3 + len(COLUMNS)), ("mean", "Monte Carlo error", "paper"))
    headers = ["Model", "Rho", "Method", *(name for name, _ in COLUMNS.values())]
    return Grid(headers, table, dict(parts))


def _gaps(compared: pd.DataFrame) -> Grid:
    known = compared.dropna(subset="gap").query("method != 'optimal'")
    metrics = [metric for metric in COLUMNS if metric in set(known["metric"])]
    rows: list[list[Cell]] = []
    for method, own in known.groupby("method"):
        gaps = [max(own.loc[own["metric"] == metric, "gap"], key=abs) for metric in metrics]
        rows.append([NAMES[method], *(Figures(fixed(gap, 3), [gap]) for gap in gaps)])
    return Grid(["Method", *(COLUMNS[metric][0] for metric in metrics)], rows)


def _paths(paths: pd.DataFrame, size: int) -> Figure:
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


def _interactions(n: int, seed: int) -> Figure:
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
