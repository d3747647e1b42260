"""The replicates' means, laid out as the paper's tables and set beside them."""

from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.learning.simulation.models import Setting

SETTING = ["n_prescriptive", "design", "model", "rho"]
METRICS = ["size", "tdr", "tp", "value", "error_rate", "regret", "new_patient_error_rate"]
PAPER_N, PAPER_P, PAPER_REPLICATES = 200, 1000, 500


def summarize(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return the mean and standard deviation of each metric, laid out as the paper's tables."""
    long = replicates.melt([*SETTING, "method"], METRICS, "metric", "figure")
    summary = long.groupby([*SETTING, "method", "metric"], sort=False)["figure"]
    optimal = replicates[SETTING].drop_duplicates().assign(method="optimal", metric="value", sd=0.0)
    optimal["mean"] = [Setting(*row).optimal_value() for row in optimal[SETTING].to_numpy()]
    table = pd.concat([summary.agg(mean="mean", sd="std").reset_index(), optimal])
    table = table.sort_values([*SETTING, "method"], kind="stable", ignore_index=True)
    return table.round({"mean": 5, "sd": 5})


def solution_paths(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return the mean number of true covariates among the first 1, 2, ... of each method."""
    steps = list(replicates.filter(regex=r"^tp_\d+$"))
    return replicates.groupby([*SETTING, "method"], sort=False)[steps].mean().reset_index()


def paper_tables() -> pd.DataFrame:
    """Return the figures of Fan, Lu & Song, with regret as their optimal value minus each value."""
    paper = pd.read_csv(Path(__file__).with_name("paper_tables.csv"))
    values = paper[paper["metric"] == "value"]
    optimal = values[values["method"] == "optimal"].set_index(SETTING)["mean"]
    regret = values[values["method"] != "optimal"].join(optimal.rename("optimal"), on=SETTING)
    regret = regret.assign(metric="regret", mean=(regret["optimal"] - regret["mean"]).round(6))
    return pd.concat([paper, regret.drop(columns="optimal")], ignore_index=True)


def beside_the_paper(summary: pd.DataFrame, replicates: int) -> pd.DataFrame:
    """Add each mean's Monte Carlo error, the paper's figure, and the gap between the two."""
    paper = paper_tables().rename(columns={"mean": "paper", "sd": "paper_sd"})
    table = summary.merge(paper, how="left", on=[*SETTING, "method", "metric"])
    return table.assign(error=table["sd"] / np.sqrt(replicates), gap=table["mean"] - table["paper"])
