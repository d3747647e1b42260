"""Each rule that was fixed beforehand, and its value."""

from prescriptive.report.document import Block, Bullets, Heading, Paragraph, Table
from prescriptive.report.grid import INTERVAL, Cell, Grid
from prescriptive.report.phrasing import decimals_of
from prescriptive.report.sections.calculator import calculator
from prescriptive.report.sections.rules import IN_BRACKETS, scores
from prescriptive.report.sections.summary import fixed_rule_in_words
from prescriptive.report.sections.value import marked, quantities
from prescriptive.report.sections.variation import groups_table
from prescriptive.report.text import Emphasis, Strong, sentences
from prescriptive.results.findings import Findings


def fixed_rules(findings: Findings) -> list[Block]:
    names = sorted(findings.confirmation.rules, key=lambda name: name != findings.primary)
    if not names:
        return []
    title = "Rules put to the test" if len(names) > 1 else "A rule put to the test"
    introduction = sentences(
        "A rule that was fixed before the data were seen needs no patients to learn from, so every "
        "patient scores it.",
        Strong("That it was fixed beforehand is the analyst's claim."),
        "If these data had any part in choosing it, its figures are too optimistic.",
        "The intervals do not allow for trying several rules." if len(names) > 1 else "",
    )
    blocks: list[Block] = [Heading(title, 2, "fixed", "Put to the test"), Paragraph(introduction)]
    for name in names:
        blocks += _description(findings, name) + _value(findings, name)
        if name == findings.primary:
            blocks += calculator(findings)
    return blocks


def _description(findings: Findings, name: str) -> list[Block]:
    trial, found = findings.trial, findings.confirmation.rules[name]
    called = f"{name}, the primary rule" if name == findings.primary else name
    verdict = "it beats every single treatment" if found.is_confirmed else "not confirmed"
    remarks = [f"It is a saved rule: {found.origin}."] if found.origin else []
    if not found.is_confirmed:
        remarks.append(
            "It is not shown to beat giving everyone the same treatment, and is not advice."
        )
    if name != findings.primary:
        remarks.append("It does not decide this report's finding.")
    blocks: list[Block] = [Heading(f"{called}: {verdict}", level=3)]
    if remarks:
        blocks.append(Paragraph(sentences(*remarks)))
    blocks.append(Bullets(fixed_rule_in_words(findings, name)))
    if found.rule.covariates:
        first = trial.account.arm_name(found.rule.arms[0])
        blocks += scores(trial, found.rule, found.outcome.sign, findings.values_used_by(name))
        blocks.append(
            Paragraph(f"The highest score wins, where {first} scores 0. {IN_BRACKETS}", "aside")
        )
    return blocks


def _value(findings: Findings, name: str) -> list[Block]:
    trial, found = findings.trial, findings.confirmation.rules[name]
    if not found.evaluation:
        return [Paragraph(f"It cannot be valued. {findings.validation.obstacle}")]
    outcome = trial.account.outcome
    meaning = (
        f"is the {outcome.mean_text} if everyone followed it. {outcome.better.capitalize()} is "
        f"better."
    )
    rows: list[list[Cell]] = [
        [quantity, marked(interval, found.evaluation, decimals_of(trial))]
        for quantity, interval in quantities(found.evaluation, trial).items()
    ]
    named = [g.model_copy(update={"label": trial.account.arm_name(g.label)}) for g in found.groups]
    blocks: list[Block] = [
        Paragraph(sentences("Its", Emphasis("value"), meaning)),
        Table(Grid(["Quantity", "Estimate (95% CI)"], rows, {1: INTERVAL}), f"fixed_value_{name}"),
    ]
    if named:
        blocks.append(
            Table(groups_table(trial, 0, {"The rule picks": named}), f"fixed_groups_{name}", 1)
        )
    if found.seems_in_sample:
        blocks.insert(0, Paragraph("These figures seem to be in-sample.", "warning"))
    return blocks
