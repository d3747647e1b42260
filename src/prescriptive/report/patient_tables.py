"""Tables of the patients."""

import math

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.numbers import brief, decimals_of, fixed
from prescriptive.trial.account import Covariate
from prescriptive.trial.table import Trial

RARE, FEW = 0.1, 10  # a flag's share of all patients, and its count in some arm


def flow(trial: Trial) -> Grid:
    account, sizes = trial.account, trial.arm_sizes(0)
    rows: list[list[Cell]] = [[account.source_label, account.n_source, *(None for _ in sizes)]]
    for exclusion in account.flow:
        by_arm = [exclusion.by_arm.get(arm) for arm in sizes]
        rows.append([f"Left out: {exclusion.reason}", exclusion.n, *by_arm])
    rows.append(["Analysed", account.n, *sizes.values()])
    return Grid(["Step", "People", *sizes], rows)


def outcomes(trial: Trial) -> Grid:
    decimals, arms = decimals_of(trial), trial.account.first_decision.arms
    rows: list[list[Cell]] = []
    for arm in arms:
        y = trial.patients.loc[trial.patients["arm"] == arm, "outcome"]
        figures = [Figures(fixed(value, decimals), [value]) for value in (y.mean(), y.std())]
        rows.append([trial.account.arm_name(arm), len(y), int(y.count()), *figures])
    return Grid(["Arm", "Patients", "With an outcome", "Mean", "SD"], rows)


def baseline(trial: Trial, covariates: list[Covariate]) -> Grid:
    """Return mean (SD) or count (%) by arm, and the widest standardized difference."""
    arms = trial.account.first_decision.arms
    members = [(trial.patients["arm"] == arm).to_numpy() for arm in arms]
    rows: list[list[Cell]] = []
    for covariate in covariates:
        for label, x in _numeric_columns(trial.patients[covariate.column], covariate).items():
            groups = [x[in_arm & ~np.isnan(x)] for in_arm in members]
            rows.append([label, *_compared(groups)])
    headers = ["Covariate", *map(trial.account.arm_name, arms), "Standardized difference"]
    return Grid(
        headers, rows, {j + 1: ("mean or count", "SD or percent") for j in range(len(arms))}
    )


def _numeric_columns(values: pd.Series, covariate: Covariate) -> dict[str, Floats]:
    if covariate.kind == "number":
        return {covariate.label: values.to_numpy(float)}
    return {
        f"{covariate.label}: {level}": (values == level).where(values.notna()).to_numpy(float)
        for level in sorted(values.dropna().unique())
    }


def _compared(groups: list[Floats]) -> list[Cell]:
    if min(map(len, groups)) < 2:
        return [None] * (len(groups) + 1)
    is_flag = np.isin(np.concatenate(groups), (0, 1)).all()
    means, spreads = [g.mean() for g in groups], [g.std(ddof=1) for g in groups]
    digits = max(0, 1 - math.floor(math.log10(max(spreads) or 1)))
    cells: list[Cell] = []
    for group, mean, spread in zip(groups, means, spreads, strict=True):
        if is_flag:
            count = int(group.sum())
            cells.append(Figures(f"{count:,} ({mean:.0%})", [count, 100 * mean]))
        else:
            cells.append(
                Figures(f"{fixed(mean, digits)} ({fixed(spread, digits)})", [mean, spread])
            )
    pooled = math.sqrt(np.mean(np.square(spreads)))
    if pooled == 0:
        return [*cells, None]
    gap = (max(means) - min(means)) / pooled
    return [*cells, Figures(f"{gap:.2f}", [gap])]


def covariate_account(trial: Trial) -> Grid:
    rows: list[list[Cell]] = []
    for c in trial.account.covariates:
        status = "used; constant" if c.name in trial.account.constant else "used"
        status = f"dropped: {c.dropped}" if c.dropped else status
        rows.append([c.name, c.source, c.blank, c.missing_codes, c.out_of_range, status])
    return Grid(["Covariate", "Source", "Blank", "Missing codes", "Out of range", "Status"], rows)


def rare_flags(trial: Trial, covariates: list[Covariate], decision: int) -> Grid:
    """Return the counts by arm of two-valued covariates whose rarer value few patients have."""
    arms, arm = trial.account.decisions[decision].arms, trial.arm_at(decision)
    rows: list[list[Cell]] = []
    for covariate in covariates:
        column = trial.patients.loc[arm.notna(), covariate.column]
        if column.nunique() == 2:
            counts = pd.crosstab(column, arm).reindex(columns=arms, fill_value=0)
            rarer = counts.sum(axis=1).idxmin()
            if counts.loc[rarer].sum() < RARE * column.count() or counts.loc[rarer].min() < FEW:
                value = rarer if isinstance(rarer, str) else Figures(brief(rarer), [rarer])
                rows.append([covariate.label, value, *counts.loc[rarer].tolist()])
    return Grid(["Covariate", "Rarer value", *map(trial.account.arm_name, arms)], rows)
