"""What the report shows of one decision: its rules, and the covariates that lead them."""

from dataclasses import dataclass

from prescriptive.report import method_figures, method_tables, patient_figures, patient_tables
from prescriptive.report.exhibits import Exhibits, Picture
from prescriptive.report.formula import formula
from prescriptive.report.grid import Cell, Grid
from prescriptive.report.methods_paragraph import PROPENSITIES
from prescriptive.report.variation_section import VariationSection, variation_section
from prescriptive.results.findings import Findings
from prescriptive.results.selection import FittedRule
from prescriptive.sequences import distinct, in_turn

MOST_STABLE = 10  # covariates in the figure


@dataclass(frozen=True)
class RuleSection:
    title: str
    fitted: FittedRule
    scores: dict[str, list[str]]
    table: Grid
    twins: list[str]  # what is known of columns that could stand in for the rule's
    path_figure: Picture | None


@dataclass(frozen=True)
class DecisionSection:
    """A picture is None when there is nothing to draw."""

    leading: RuleSection
    others: list[RuleSection]
    variation: VariationSection | None
    propensity: str
    rare: Grid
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
    leading_first = distinct([findings.leading, *methods])
    selected = [n for m in leading_first for n in methods[m].decisions[decision].rule.names]
    noted = [described[name] for name in distinct([*stable[:MOST_STABLE], *selected])]

    overlap = stability = None
    if counts := findings.selection.weights[decision].overlap:
        overlap = keep.figure("overlap", patient_figures.overlap(trial, counts))
    if stable:
        labels = {name: described[name].label for name in stable[:MOST_STABLE]}
        stability = keep.figure("stability", method_figures.stability(labels, shares))
    if shares:
        rows: list[list[Cell]] = [
            [n, *(own.get(n, 0.0) for own in shares.values())] for n in stable
        ]
        keep.table("stability", Grid(["Covariate", *shares], rows))
    leading, *others = (_rule_section(findings, m, decision, keep) for m in leading_first)
    return DecisionSection(
        leading=leading,
        others=others,
        variation=variation_section(findings, decision, keep),
        propensity=PROPENSITIES[trial.account.decisions[decision].propensity],
        rare=keep.table("rare_flags", patient_tables.rare_flags(trial, noted, decision)),
        overlap=overlap,
        stability=stability,
    )


def _rule_section(findings: Findings, method: str, decision: int, keep: Exhibits) -> RuleSection:
    trial, fitted = findings.trial, findings.selection.methods[method].decisions[decision]
    patients = trial.known_before(decision)[trial.arm_at(decision).notna()]
    keep.table(f"coefficients_{method}", method_tables.coefficients(fitted.rule, patients))
    path_figure = None
    if fitted.path:
        figure = method_figures.advantage_path(fitted.path, len(fitted.rule.covariates))
        path_figure = keep.figure(f"advantage_path_{method}", figure)
    used = set(fitted.rule.names)
    return RuleSection(
        title=findings.selection.methods[method].title,
        fitted=fitted,
        scores=formula(fitted.rule, trial.sign, patients),
        table=keep.table(f"selected_{method}", method_tables.selected(findings, method, decision)),
        twins=[each.sentence for each in trial.account.redundancies if each.stands_in_for(used)],
        path_figure=path_figure,
    )
