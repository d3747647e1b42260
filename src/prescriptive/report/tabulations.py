"""The tables of an analysis's report."""

import math

import numpy as np
import pandas as pd

from prescriptive.analysis.results import Findings
from prescriptive.files import Record
from prescriptive.report.canvas import arm_name
from prescriptive.report.tabulation import (
    INTERVAL,
    Cell,
    Figures,
    Tabulation,
    brief,
    fixed,
    interval_cell,
)
from prescriptive.trial import ARM_COLUMNS, Covariate, Trial, truth_column

RARE, FEW = 0.1, 10  # a flag's share of all patients, and its count in some arm


def decimals_of(trial: Trial) -> int:
    """Return enough decimals to show about a hundredth of the outcome's spread."""
    return max(1, 2 - math.floor(math.log10(trial.patients["outcome"].std())))


def true_arm_values(trial: Trial) -> dict[str, float]:
    arms = (
        trial.account["stages"][0]["arms"] if trial.account["true_covariates"] is not None else []
    )
    return {arm: float(trial.analysed[truth_column(arm)].mean()) for arm in arms}


def flow(trial: Trial) -> Tabulation:
    arms, counts = trial.account["stages"][0]["arms"], trial.patients["arm"].value_counts()
    rows: list[list[Cell]] = [
        [trial.account["source_label"], trial.account["n_source"], *[None] * len(arms)]
    ]
    for step in trial.account["flow"]:
        rows.append([f"Left out: {step['reason']}", step["n"], *map(step["by_arm"].get, arms)])
    rows.append(["Analysed", len(trial.patients), *(int(counts[arm]) for arm in arms)])
    return Tabulation(["Step", "People", *arms], rows)


def outcomes(trial: Trial) -> Tabulation:
    decimals, arms = decimals_of(trial), trial.account["stages"][0]["arms"]
    rows: list[list[Cell]] = []
    for arm in arms:
        y = trial.patients.loc[trial.patients["arm"] == arm, "outcome"]
        figures = [Figures(fixed(value, decimals), [value]) for value in (y.mean(), y.std())]
        rows.append([arm, len(y), int(y.count()), *figures])
    return Tabulation(["Arm", "Patients", "With an outcome", "Mean", "SD"], rows)


def baseline(trial: Trial, covariates: list[Covariate]) -> Tabulation:
    """Return mean (SD) or count (%) by arm, and the widest standardized difference."""
    arms = trial.account["stages"][0]["arms"]
    members = [(trial.patients["arm"] == arm).to_numpy() for arm in arms]
    rows: list[list[Cell]] = []
    for covariate in covariates:
        values = trial.patients[covariate.column]
        columns = {covariate.label: values}
        if covariate.kind == "category":
            levels = sorted(values.dropna().unique())
            columns = {
                f"{covariate.label}: {v}": (values == v).where(values.notna()) for v in levels
            }
        for label, column in columns.items():
            x = column.to_numpy(float)
            flag, groups = (
                np.isin(x[~np.isnan(x)], (0, 1)).all(),
                [x[m & ~np.isnan(x)] for m in members],
            )
            if min(map(len, groups)) < 2:
                rows.append([label, *[None] * (len(arms) + 1)])
                continue
            means, spreads = [g.mean() for g in groups], [g.std(ddof=1) for g in groups]
            digits = max(0, 1 - math.floor(math.log10(max(spreads) or 1)))
            cells = [
                Figures(f"{group.sum():,.0f} ({mean:.0%})", [int(group.sum()), 100 * mean])
                if flag
                else Figures(f"{fixed(mean, digits)} ({fixed(spread, digits)})", [mean, spread])
                for group, mean, spread in zip(groups, means, spreads, strict=True)
            ]
            pooled = math.sqrt(np.mean(np.square(spreads)))
            gap = (max(means) - min(means)) / pooled if pooled else None
            rows.append([label, *cells, None if gap is None else Figures(f"{gap:.2f}", [gap])])
    parts = dict.fromkeys(range(1, len(arms) + 1), ("mean or count", "SD or percent"))
    return Tabulation(
        ["Covariate", *map(arm_name, arms), "Standardized difference"], rows, dict(parts)
    )


def covariate_account(trial: Trial) -> Tabulation:
    rows: list[list[Cell]] = []
    for c in (Covariate(**entry) for entry in trial.account["covariates"]):
        status = "used; constant" if c.name in trial.account["constant"] else "used"
        status = f"dropped: {c.dropped}" if c.dropped else status
        rows.append([c.name, c.source, c.blank, c.missing_codes, c.out_of_range, status])
    return Tabulation(
        ["Covariate", "Source", "Blank", "Missing codes", "Out of range", "Status"], rows
    )


def values(findings: Findings) -> Tabulation:
    """Return a row for each method, estimate and quantity, so that any number of arms fits."""
    decimals, rows = decimals_of(findings.trial), list[list[Cell]]()
    for name, fitted in findings.selection["methods"].items():
        validated = findings.validation["methods"].get(name, {}).get("validated")
        for arm in [None, *fitted["in_sample"]["versus"]]:
            cells = [
                found
                and interval_cell(found["value"] if arm is None else found["versus"][arm], decimals)
                for found in (validated, fitted["in_sample"])
            ]
            rows.append(
                [fitted["title"], "Value" if arm is None else f"Minus {arm_name(arm)}", *cells]
            )
    headers = ["Method", "Quantity", "Validated (95% CI)", "In-sample (95% CI)"]
    return Tabulation(headers, rows, {2: INTERVAL, 3: INTERVAL})


def truth(findings: Findings) -> Tabulation:
    decimals, rows = decimals_of(findings.trial), list[list[Cell]]()
    true = set(findings.trial.account["true_covariates"])
    for name, fitted in findings.selection["methods"].items():
        selected = {c["name"] for c in fitted["stages"][0]["rule"]["covariates"]}
        found = Figures(
            f"{len(selected & true)} of {len(selected)}", [len(selected & true), len(selected)]
        )
        row: list[Cell] = [fitted["title"], found]
        for kind, source in (
            ("in_sample", fitted),
            ("validated", findings.validation["methods"].get(name)),
        ):
            row.append(
                source and Figures(fixed(source["true_value"], decimals), [source["true_value"]])
            )
            row.append(source and interval_cell(source[kind]["value"], decimals))
        rows.append(row)
    headers = [
        "Method",
        "True among selected",
        "True value of the final rule",
        "In-sample estimate",
    ]
    headers += ["True value of the splits' rules", "Validated estimate"]
    return Tabulation(headers, rows, {1: ("true", "selected"), 3: INTERVAL, 5: INTERVAL})


def selected(findings: Findings, method: str, stage: int) -> Tabulation:
    fitted = findings.selection["methods"][method]["stages"][stage]
    validated = findings.validation["methods"].get(method)
    rows: list[list[Cell]] = []
    for k, covariate in enumerate(fitted["rule"]["covariates"]):
        row: list[Cell] = [k + 1, covariate["label"], covariate["name"]]
        row += fitted.get("advantages", [])[k : k + 1]
        if validated:
            share = validated["stability"][stage].get(covariate["name"], 0.0)
            row.append(Figures(f"{share:.0%}", [share]))
        rows.append(row)
    headers = ["Order", "Covariate", "Name", *["In-sample advantage"] * ("advantages" in fitted)]
    return Tabulation(headers + ["Selected in splits"] * bool(validated), rows)


def coefficients(rule: Record) -> Tabulation:
    """Return the predicted outcome on each arm, term by term."""
    arms = list(rule["intercepts"])
    rows: list[list[Cell]] = [["Intercept", *rule["intercepts"].values()]]
    for covariate in rule["covariates"]:
        slopes = [covariate["slopes"][arm] for arm in arms]
        if covariate["kind"] == "number":
            rows.append([covariate["label"], *slopes])
        for level in covariate.get("categories", [])[1:]:
            rows.append([f"{covariate['label']} is {level}", *(own[level] for own in slopes)])
    return Tabulation(["Term", *arms], rows)


def rare_flags(trial: Trial, covariates: list[Covariate], stage: int) -> Tabulation:
    """Return the counts by arm of two-valued covariates whose rarer value few patients have."""
    arms, arm = trial.account["stages"][stage]["arms"], trial.analysed[ARM_COLUMNS[stage]]
    rows: list[list[Cell]] = []
    for covariate in covariates:
        column = trial.patients.loc[arm.notna(), covariate.column]
        if column.nunique() == 2:
            counts = pd.crosstab(column, arm).reindex(columns=arms, fill_value=0)
            rarer = counts.sum(axis=1).idxmin()
            if counts.loc[rarer].sum() < RARE * column.count() or counts.loc[rarer].min() < FEW:
                value = rarer if isinstance(rarer, str) else Figures(brief(rarer), [rarer])
                rows.append([covariate.label, value, *counts.loc[rarer].tolist()])
    return Tabulation(["Covariate", "Rarer value", *map(arm_name, arms)], rows)
