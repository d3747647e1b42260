"""The methods' metrics in each simulated trial, and their means beside the paper's tables."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from zlib import crc32

import numpy as np
import pandas as pd

from prescriptive.learning.learners.base import learn, ranking
from prescriptive.learning.learners.registry import make_learner
from prescriptive.learning.simulation.models import Setting
from prescriptive.learning.simulation.study import Batch
from prescriptive.parallel import ProgressBar
from prescriptive.stats.arrays import TrialArrays

PATH_LENGTH = 30
PATH = [f"tp_{k}" for k in range(1, PATH_LENGTH + 1)]
SETTING = ["n_prescriptive", "design", "model", "rho"]
METRICS = ["size", "tdr", "tp", "value", "error_rate", "regret", "new_patient_error_rate"]
PAPER_N, PAPER_P = 200, 1000


def _draw_replicate(setting: Setting, n: int, p: int, seed: int, replicate: int) -> TrialArrays:
    """Draw from a stream of its own, so that no split into jobs changes a trial."""
    name = f"{setting.n_prescriptive} {setting.design} {setting.model} {float(setting.rho)}"
    return setting.draw(n, p, np.random.default_rng([seed, crc32(name.encode()), replicate]))


def run_batch(batch: Batch, n: int, p: int, seed: int, methods: Sequence[str]) -> pd.DataFrame:
    setting, rows = Setting(batch.n_prescriptive, batch.design, batch.model, batch.rho), []
    for replicate in ProgressBar(range(batch.first, batch.end), batch.name, mininterval=15):
        sample = _draw_replicate(setting, n, p, seed, replicate)
        for method in methods:
            labels = {**asdict(setting), "replicate": replicate, "method": method}
            rows.append(labels | _metrics(setting, sample, method, replicate))
    return pd.DataFrame(rows)


def _metrics(setting: Setting, sample: TrialArrays, method: str, seed: int) -> dict[str, float]:
    learner = make_learner(method, seed)
    rule = learn(learner, sample)
    intercept = float(rule.intercepts[1] - rule.intercepts[0])
    slopes = dict(zip(rule.selected, rule.slopes[1] - rule.slopes[0], strict=True))
    if rule.thresholds:
        value, new_error_rate = setting.by_sampling(rule)
    else:
        value = setting.value(intercept, slopes)
        new_error_rate = setting.error_rate(intercept, slopes)
    found = sum(j in setting.contrast for j in rule.selected)
    hits = np.zeros(PATH_LENGTH)
    leading = ranking(learner, sample, rule, PATH_LENGTH)
    hits[: len(leading)] = [j in setting.contrast for j in leading]
    wrong = rule.choose(sample.x[rule.columns]) != setting.best_arms(sample.x)
    return {
        # The paper's size for the S-score counts the non-zero scores.
        "size": len(rule.selected) if rule.details.n_nonzero is None else rule.details.n_nonzero,
        "tdr": found / max(1, len(rule.selected)),
        "tp": found,
        "value": value,
        "error_rate": float(wrong.mean()),
        "regret": setting.optimal_value() - value,
        "new_patient_error_rate": new_error_rate,
        **dict(zip(PATH, hits.cumsum(), strict=True)),
    }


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
