"""A record of what each method fitted, and how steadily it selects each covariate."""

from functools import partial

from prescriptive.effects.descriptions import Description
from prescriptive.report.calculator import calculator
from prescriptive.report.document import (
    Attachment,
    Block,
    Figure,
    Folded,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.methods import stability
from prescriptive.report.grid import WITHHELD, Cell, Figures, Grid, count_cell
from prescriptive.report.phrasing import capitalized, divider, file_name
from prescriptive.report.rules import rule_of
from prescriptive.report.text import Strong, Text, brief
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct, in_turn

MOST_STABLE = 10  # covariates in the figure


def each_method(findings: Findings) -> list[Block]:
    if not (methods := findings.selection.methods):
        return []
    caveat: Text = [
        "These are a record of what each method fitted, ",
        Strong("and not advice"),
        ". A method returns a rule even from pure noise.",
    ]
    blocks: list[Block] = [
        Heading("What was fitted", 2, "fitted", "What was fitted"),
        Paragraph(caveat),
        Table(
            _overview(findings),
            "overview",
            caption="Each rule, and the patients whom it sends to each arm.",
        ),
    ]
    leading_first = distinct([findings.leading, *methods])
    not_yet_shown = leading_first[1:] if findings.offers_learned_rule else leading_first
    for decision in range(len(findings.trial.decisions)):
        shares = {
            methods[name].title: validated.stability[decision]
            for name, validated in findings.validation.methods.items()
            if not findings.is_own(name)
        }
        selected = [n for m in leading_first for n in methods[m].decisions[decision].rule.names]
        noted = distinct([*in_turn(shares.values())[:MOST_STABLE], *selected])
        blocks += [
            *divider(findings.trial, decision),
            *_stability(findings, decision, shares),
            *_rare_flags(findings.trial, decision, noted),
            *(Folded(methods[m].title, rule_of(findings, m, decision)) for m in not_yet_shown),
        ]
    if not findings.offers_learned_rule and not findings.fixed_primary:
        blocks += calculator(findings)
    return blocks


def _stability(
    findings: Findings, decision: int, shares: dict[str, dict[str, float]]
) -> list[Block]:
    if not shares:
        return []
    trial, validation = findings.trial, findings.validation
    caveat = "One that matters tends to be selected again and again."
    if validation.is_of_the_final_rule:
        caveat = "These share most of their patients, so even a chance finding can recur in most."
    stable, name = in_turn(shares.values()), file_name("stability", decision)
    rows: list[list[Cell]] = [[n, *(own.get(n, 0.0) for own in shares.values())] for n in stable]
    table = Attachment(Grid(["Covariate", *shares], rows), name)
    if not stable:
        return [table, Paragraph("No method selected any covariate during validation.")]
    figure = Figure(
        name,
        partial(stability, {n: trial.labels[n] for n in stable[:MOST_STABLE]}, shares),
        "Bar charts of how often each covariate was selected",
        f"The covariates most often selected in {validation.n_fits} reruns, each on "
        f"{validation.training_percentage} of the trial. {caveat}",
    )
    return [table, figure]


def _rare_flags(trial: Description, decision: int, names: list[str]) -> list[Block]:
    """Count, by arm, the patients with the rarer value of each two-valued covariate."""
    arms, flags = trial.decisions[decision].arms, trial.rare_flags[decision]
    rows: list[list[Cell]] = []
    for name in [name for name in names if name in flags]:
        value, counts = flags[name].value, flags[name].counts
        if value is None or counts is None:
            rows.append([trial.labels[name], *[WITHHELD] * (1 + len(arms))])
        else:
            shown = value if isinstance(value, str) else Figures(brief(value), [value])
            rows.append([trial.labels[name], shown, *counts])
    grid = Grid(["Covariate", "Rarer value", *map(trial.arm_name, arms)], rows)
    if not rows:
        return []
    caveat = Paragraph(
        "These selected covariates are rare flags. Their effect within an arm rests on the few "
        "patients counted here."
    )
    return [Folded("Rare flags", [caveat, Table(grid, file_name("rare_flags", decision))])]


def _overview(findings: Findings) -> Grid:
    """Return each rule's size, and how many patients it sends to each arm."""
    trial, headers = findings.trial, ["Method"]
    for k, decision in enumerate(trial.decisions):
        name = capitalized(trial.decision_name(k)) if decision.after else f"Decision {k + 1}"
        prefix = f"{name}: " if trial.has_two_decisions else ""
        headers.append(f"{prefix}Covariates")
        headers += [f"{prefix}Sent to {trial.arm_name(arm)}" for arm in decision.arms]
    rows = []
    for method in findings.selection.methods.values():
        row: list[Cell] = [method.title]
        for fitted in method.decisions:
            size = None if method.is_own else len(fitted.rule.covariates)
            row += [size, *map(count_cell, fitted.assigned.values())]
        rows.append(row)
    return Grid(headers, rows)
