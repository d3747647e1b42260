"""Each rule that was fixed beforehand, and its value."""

from prescriptive.report.document import Block, Bullets, Heading, Paragraph, Table
from prescriptive.report.grid import Grid
from prescriptive.report.phrasing import groups_table
from prescriptive.report.sections.calculator import calculator
from prescriptive.report.sections.rules import by_hand
from prescriptive.report.sections.value import CAPPED, cells_of, quantities
from prescriptive.report.text import Emphasis, Strong, sentences
from prescriptive.report.wording.gain import gain, gain_against_worthwhile
from prescriptive.report.wording.rules import rule_in_words, sent_to_each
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
    blocks.append(Bullets(rule_in_words(findings, name) + sent_to_each(found, trial)))
    if found.rule.written:
        blocks.append(Paragraph("A condition that a blank leaves open counts as not met.", "aside"))
    if found.rule.covariates:
        blocks += by_hand(findings, name, 0)
    return blocks


def _value(findings: Findings, name: str) -> list[Block]:
    trial, found = findings.trial, findings.confirmation.rules[name]
    if not found.evaluation:
        return [Paragraph(f"It cannot be valued. {findings.validation.obstacle}")]
    outcome = trial.outcome
    meaning = (
        f"is the {outcome.mean_text} if everyone followed it. {outcome.better.capitalize()} is "
        f"better."
    )
    grid = Grid(["Quantity"], [[quantity] for quantity in quantities(found.evaluation, trial)])
    grid.add_intervals("Estimate", cells_of(found.evaluation, trial))
    parts = [sentences("Its", Emphasis("value"), meaning)]
    if name == findings.primary and not found.seems_in_sample:
        parts.append(sentences(gain(findings), gain_against_worthwhile(findings)))
    units = outcome.scale.units_note
    blocks: list[Block] = [
        Paragraph(sentences(*parts)),
        Table(
            grid,
            f"fixed_value_{name}",
            caption=sentences(
                f"The value of {name}.", units, CAPPED if found.evaluation.capped else ""
            ),
        ),
    ]
    named = [g.model_copy(update={"label": trial.arm_name(g.label)}) for g in found.groups]
    if named:
        caption = sentences(f"The effect within each group that {name} forms.", units)
        grid = groups_table(trial, 0, named, "The rule picks")
        blocks.append(Table(grid, f"fixed_groups_{name}", caption=caption))
    if found.seems_in_sample:
        blocks.insert(0, Paragraph("These figures seem to be in-sample.", "warning"))
    return blocks
