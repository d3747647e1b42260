"""Tables of what the methods found."""

from prescriptive.report.canvas import arm_name
from prescriptive.report.grid import INTERVAL, Cell, Figures, Grid, interval_cell
from prescriptive.report.numbers import decimals_of
from prescriptive.results.estimates import Evaluation, Interval
from prescriptive.results.findings import Findings
from prescriptive.results.rules import DecisionRule, NumberTerm


def values(findings: Findings) -> Grid:
    """Return a row for each method, estimate and quantity, so that any number of arms fits."""
    decimals = decimals_of(findings.trial)
    rows: list[list[Cell]] = []
    for name, fitted in findings.selection.methods.items():
        validated = findings.validation.methods.get(name)
        honest = quantities(validated.validated) if validated else {}
        for quantity, in_sample in quantities(fitted.in_sample).items():
            cell = interval_cell(honest[quantity], decimals) if honest else None
            rows.append([fitted.title, quantity, cell, interval_cell(in_sample, decimals)])
    headers = ["Method", "Quantity", "Validated (95% CI)", "In-sample (95% CI)"]
    return Grid(headers, rows, {2: INTERVAL, 3: INTERVAL})


def quantities(evaluation: Evaluation) -> dict[str, Interval]:
    """Return a rule's value and its differences, by the name that each is shown under."""
    differences = {f"Minus {arm_name(str(arm))}": d for arm, d in evaluation.versus.items()}
    return {"Value": evaluation.value, **differences}


def overview(findings: Findings) -> Grid:
    """Return each rule's size, and how many patients it sends to each arm."""
    account, headers = findings.trial.account, ["Method"]
    for number, decision in enumerate(account.decisions, 1):
        prefix = f"Decision {number}: " if account.has_two_decisions else ""
        headers.append(f"{prefix}Covariates")
        headers += [f"{prefix}Sent to {arm_name(arm)}" for arm in decision.arms]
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
    if validated:
        shares = [validated.stability[decision].get(term.name, 0.0) for term in terms]
        grid.add_column("Selected in splits", [Figures(f"{s:.0%}", [s]) for s in shares])
    return grid


def slopes_by_term(rule: DecisionRule) -> list[tuple[str, list[float]]]:
    """Return each column of a rule, under its label, with its slope on each arm."""
    columns = []
    for term in rule.covariates:
        if isinstance(term, NumberTerm):
            columns.append((term.label, [term.slopes[arm] for arm in rule.arms]))
            continue
        for category in term.categories[1:]:
            slopes = [term.slopes[arm][category] for arm in rule.arms]
            columns.append((f"{term.label} is {category}", slopes))
    return columns


def coefficients(rule: DecisionRule) -> Grid:
    """Return the predicted outcome on each arm, term by term."""
    rows: list[list[Cell]] = [["Intercept", *rule.intercepts.values()]]
    rows += [[label, *slopes] for label, slopes in slopes_by_term(rule)]
    return Grid(["Term", *rule.arms], rows)
