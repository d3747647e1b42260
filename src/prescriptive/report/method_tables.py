"""Tables of what the methods found."""

import pandas as pd

from prescriptive.report.formula import all_columns
from prescriptive.report.grid import INTERVAL, Cell, Figures, Grid, interval_cell, percent
from prescriptive.report.numbers import decimals_of
from prescriptive.results.estimates import Evaluation, Interval
from prescriptive.results.findings import Findings
from prescriptive.results.rules import DecisionRule
from prescriptive.trial.table import Trial


def values(findings: Findings) -> Grid:
    """Return a row for each method, estimate and quantity, so that any number of arms fits."""
    decimals = decimals_of(findings.trial)
    rows: list[list[Cell]] = []
    for name, fitted in findings.selection.methods.items():
        validated = findings.validation.methods.get(name)
        honest = quantities(validated.validated, findings.trial) if validated else {}
        for quantity, in_sample in quantities(fitted.in_sample, findings.trial).items():
            cell = marked(honest[quantity], validated.validated, decimals) if validated else None
            rows.append(
                [fitted.title, quantity, cell, marked(in_sample, fitted.in_sample, decimals)]
            )
    headers = ["Method", "Quantity", "Validated (95% CI)", "In-sample (95% CI)"]
    return Grid(headers, rows, {2: INTERVAL, 3: INTERVAL})


def as_in_paper(findings: Findings) -> Grid | None:
    """Return the in-sample figures of the methods that Fan, Lu & Song compare."""
    trial, methods = findings.trial, findings.selection.methods
    compared = [methods[name] for name in ("sas", "s_score", "lasso") if name in methods]
    if not compared:
        return None
    rows: list[list[Cell]] = []
    for fitted in compared:
        intervals = quantities(fitted.in_sample, trial).values()
        cells = [marked(interval, fitted.in_sample, decimals_of(trial)) for interval in intervals]
        rows.append([fitted.title, len(fitted.first_decision.rule.covariates), *cells])
    names = [f"In-sample: {q[0].lower()}{q[1:]}" for q in quantities(compared[0].in_sample, trial)]
    return Grid(["Method", "Covariates", *names], rows)


def marked(interval: Interval, evaluation: Evaluation, decimals: int) -> Figures:
    """Put a dagger on a probability, or a difference of two, that was cut off at its bound."""
    cell = interval_cell(interval, decimals)
    bounds = (0, 1) if interval is evaluation.value else (-1, 1)
    if evaluation.capped and (interval.low in bounds or interval.high in bounds):
        return Figures(f"{cell.text} \u2020", cell.numbers)
    return cell


def quantities(evaluation: Evaluation, trial: Trial) -> dict[str, Interval]:
    """Return a rule's value and its differences, by the name that each is shown under."""
    differences = {
        f"Minus {trial.account.arm_name(arm)}": d for arm, d in evaluation.versus.items()
    }
    return {"Value": evaluation.value, **differences}


def overview(findings: Findings) -> Grid:
    """Return each rule's size, and how many patients it sends to each arm."""
    account, headers = findings.trial.account, ["Method"]
    for number, decision in enumerate(account.decisions, 1):
        prefix = f"Decision {number}: " if account.has_two_decisions else ""
        headers.append(f"{prefix}Covariates")
        headers += [f"{prefix}Sent to {account.arm_name(arm)}" for arm in decision.arms]
    rows = []
    for method in findings.selection.methods.values():
        row: list[Cell] = [method.title]
        for fitted in method.decisions:
            row += [len(fitted.rule.covariates), *fitted.assigned.values()]
        rows.append(row)
    return Grid(headers, rows)


def selected(findings: Findings, method: str, decision: int) -> Grid:
    fitted = findings.selection.methods[method].decisions[decision]
    validated = findings.validation.methods.get(method)
    terms = fitted.rule.covariates
    grid = Grid(
        ["Order", "Covariate", "Name"], [[k, t.label, t.name] for k, t in enumerate(terms, 1)]
    )
    if fitted.advantages is not None:
        grid.add_column("In-sample advantage", fitted.advantages)
    if fitted.inclusion is not None:
        grid.add_column(
            "Probability that it matters", [percent(fitted.inclusion[t.name]) for t in terms]
        )
    if validated:
        shares = [validated.stability[decision].get(term.name, 0.0) for term in terms]
        grid.add_column("Selected in splits", [percent(share) for share in shares])
    return grid


def coefficients(rule: DecisionRule, patients: pd.DataFrame) -> Grid:
    """Return the predicted outcome on each arm, term by term."""
    rows: list[list[Cell]] = [["Intercept", *rule.intercepts.values()]]
    rows += [[column.label, *column.slopes.tolist()] for column in all_columns(rule, patients)]
    return Grid(["Term", *rule.arms], rows)
