"""What the report shows of one decision: its rules, and the covariates that lead them."""

from dataclasses import dataclass

from prescriptive.report import (
    method_figures,
    method_tables,
    patient_figures,
    patient_tables,
    wording,
)
from prescriptive.report.exhibits import Exhibits, Picture
from prescriptive.report.grid import Cell, Grid
from prescriptive.results.findings import Findings
from prescriptive.results.selection import FittedRule, Weights
from prescriptive.sequences import distinct, in_turn

LEADING, MOST_STABLE = 6, 15  # covariates in each display


@dataclass(frozen=True)
class RuleSection:
    method: str
    title: str
    fitted: FittedRule
    reading: str
    scores: dict[str, list[str]]
    table: Grid
    path_figure: Picture | None


@dataclass(frozen=True)
class DecisionSection:
    """A picture is None when there is nothing to draw."""

    rules: list[RuleSection]
    weights: Weights
    propensity: str
    rare: Grid
    interactions: Picture | None
    overlap: Picture | None
    stability: Picture | None


def decision_section(findings: Findings, decision: int, keep: Exhibits) -> DecisionSection:
    trial, methods = findings.trial, findings.selection.methods
    if decision > 0:
        keep = keep.with_suffix("_stage2")
    described = {covariate.name: covariate for covariate in trial.covariates}
    shares = {
        methods[name].title: validated.stability[decision]
        for name, validated in findings.validation.methods.items()
    }
    stable = in_turn(shares.values())
    primary_first = distinct([findings.primary, *methods])
    selected = [n for m in primary_first for n in methods[m].decisions[decision].rule.names]
    leading = [described[name] for name in distinct([*selected, *stable])[:LEADING]]
    noted = [described[name] for name in distinct([*stable[:MOST_STABLE], *selected])]
    weights = findings.selection.weights[decision]

    interactions = overlap = stability = None
    if leading:
        figure = patient_figures.interactions(trial, leading, decision)
        interactions = keep.figure("interactions", figure)
    if weights.overlap:
        overlap = keep.figure("overlap", patient_figures.overlap(weights.overlap))
    if stable:
        labels = {name: described[name].label for name in stable[:MOST_STABLE]}
        stability = keep.figure("stability", method_figures.stability(labels, shares))
    if shares:
        rows: list[list[Cell]] = [
            [n, *(own.get(n, 0.0) for own in shares.values())] for n in stable
        ]
        keep.table("stability", Grid(["Covariate", *shares], rows))
    return DecisionSection(
        rules=[_rule_section(findings, method, decision, keep) for method in methods],
        weights=weights,
        propensity=wording.PROPENSITIES[trial.account.decisions[decision].propensity],
        rare=keep.table("rare_flags", patient_tables.rare_flags(trial, noted, decision)),
        interactions=interactions,
        overlap=overlap,
        stability=stability,
    )


def _rule_section(findings: Findings, method: str, decision: int, keep: Exhibits) -> RuleSection:
    title = findings.selection.methods[method].title
    fitted = findings.selection.methods[method].decisions[decision]
    reading, scores = wording.formula(fitted.rule, findings.trial.sign)
    keep.table(f"coefficients_{method}", method_tables.coefficients(fitted.rule))
    table = keep.table(f"selected_{method}", method_tables.selected(findings, method, decision))
    path_figure = None
    if fitted.path:
        figure = method_figures.advantage_path(fitted.path, len(fitted.rule.covariates))
        path_figure = keep.figure(f"advantage_path_{method}", figure)
    return RuleSection(method, title, fitted, reading, scores, table, path_figure)
