"""The report of the simulation study."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.config.schema import Simulation
from prescriptive.files import write_text
from prescriptive.learning.simulation import replicates as summary
from prescriptive.report.document import (
    Attachment,
    Block,
    Bullets,
    Document,
    Figure,
    Heading,
    Paragraph,
    Table,
    Title,
)
from prescriptive.report.exhibits import save_exhibits
from prescriptive.report.figures.simulations import NAMES, interactions, solution_paths
from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.html import write_html
from prescriptive.report.text import Strong, fixed, sentences

COLUMNS = {
    "size": ("Size", 1),
    "tdr": ("TDR", 2),
    "tp": ("TP", 2),
    "value": ("Value", 2),
    "regret": ("Regret", 3),
    "error_rate": ("Error rate", 3),
    "new_patient_error_rate": ("Error rate, new patients", 3),
}


MEANINGS = [
    sentences(
        Strong("Size"),
        "counts the selected covariates; for the S-score it counts the non-zero scores, and the "
        "other columns use as many as SAS selected.",
    ),
    sentences(
        Strong("TP"),
        "counts the true covariates selected, and",
        Strong("TDR"),
        "is their share of the selection.",
    ),
    sentences(
        Strong("Value"),
        "is exact, or for a rule with thresholds from 50,000 new patients, and",
        Strong("regret"),
        "is the optimal value minus it. The paper's values carry Monte Carlo error that its "
        "regrets mostly do not, so compare regrets.",
    ),
    sentences(
        Strong("Error rate"),
        "is the share sent to the worse arm: among the training patients, as in the paper, and "
        "among new ones.",
    ),
]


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
    blocks = [*_introduction(study, seed), *_largest_gaps(compared, comparable), *_why(study, seed)]
    in_brackets = ", with the paper's figure in brackets" if comparable else ""
    for (size, design), rows in compared.groupby(["n_prescriptive", "design"]):
        own = paths[(paths["n_prescriptive"] == size) & (paths["design"] == design)]
        blocks += [
            Heading(f"{size} prescriptive covariates, {design}"),
            Paragraph(f"Mean \u00b1 Monte Carlo standard error{in_brackets}.", "aside"),
            Table(_table(rows, study.methods), f"{size}_{design}", grouped=2),
            Figure(
                f"paths_{size}_{design}",
                partial(solution_paths, own, size),
                "Solution paths",
                "Solution paths: how soon each method reaches the true covariates, among its first "
                "30. Joint selection's path ends where it stops.",
            ),
        ]
    document = Document("Simulation study", blocks, mark="simulated", has_wide_tables=True)
    save_exhibits(document, path.parent)
    write_html(document, path)


def _introduction(study: Simulation, seed: int) -> list[Block]:
    return [
        Paragraph(sentences(Strong("Simulated data."), "No real patient appears here."), "banner"),
        Title("The simulation study of Fan, Lu & Song"),
        Paragraph(
            f"{study.replicates} replicates a setting, of {study.n} patients and {study.p:,} "
            f"normal covariates whose neighbours have correlation rho. Seed {seed}. Model I has "
            "linear main effects, Model II a product of them, and Model III a sine and a square."
        ),
        Bullets(MEANINGS),
    ]


def _largest_gaps(compared: pd.DataFrame, comparable: bool) -> list[Block]:
    gaps = _gaps(compared)
    if gaps.rows:
        return [
            Heading("Largest gaps to the paper"),
            Paragraph("Our mean minus the paper's, in the setting where they differ most."),
            Table(gaps, "largest_gaps"),
        ]
    blocks: list[Block] = [Attachment(gaps, "largest_gaps")]
    if not comparable:
        other_size = (
            "The paper's study has 200 patients and 1,000 covariates, so its figures are not shown "
            "beside these."
        )
        blocks.append(Paragraph(other_size, "warning"))
    return blocks


def _why(study: Simulation, seed: int) -> list[Block]:
    return [
        Heading("Why one covariate at a time is not enough"),
        Figure(
            "interactions",
            partial(interactions, study.n, seed),
            "Marginal interaction plots of X1, X9 and X10",
            "One trial of Model I, with a least-squares line in each arm. X9 and X10 act in "
            "opposite directions, so when they are highly correlated each hides the other.",
        ),
    ]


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
