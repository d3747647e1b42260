"""Each study's effect, and whether a rule travels from the others to it."""

from prescriptive.effects.records import Level
from prescriptive.report.document import Block, Heading, Paragraph, Table
from prescriptive.report.grid import Cell, Grid
from prescriptive.report.phrasing import Phrasing
from prescriptive.report.sections.subgroups import against_comparator, effects_table
from prescriptive.report.text import p_text, sentences
from prescriptive.results.findings import Findings


def each_study(findings: Findings) -> list[Block]:
    studies = findings.effects.studies
    if studies is None or not studies.levels:
        return []
    parts = [
        "Arms were compared only within a study. The pooled effect is an average over these "
        "studies, and its interval does not allow for how another might differ."
    ]
    if studies.p_value is not None:
        parts.append(f"The test that their differences are equal gives {p_text(studies.p_value)}.")
    named: list[tuple[list[Cell], Level]] = [([level.label], level) for level in studies.levels]
    caption = f"The unadjusted effect in each study, {against_comparator(findings)}"
    return [
        Heading("Each study", level=3),
        Paragraph(sentences(*parts)),
        Table(effects_table(findings, named, ["Study"]), "studies", 2, caption),
    ]


def rule_by_study(findings: Findings) -> list[Block]:
    by_study, phrase = findings.by_study, Phrasing.of(findings.trial)
    if not by_study or not (findings.fixed_primary or findings.offers_learned_rule):
        return []
    trial, grid = findings.trial, Grid(["Study"], [[study] for study in by_study])
    for arm in trial.first_decision.arms:
        cells = [phrase.cell(found.versus[arm]) for found in by_study.values()]
        grid.add_intervals(f"Rule minus {trial.arm_name(arm)}", cells)
    which = "the primary rule" if findings.fixed_primary else "a rule learned on the other studies"
    caption = sentences(
        f"How {which} does in each study, against giving everyone there the same.",
        f"{trial.outcome.better.capitalize()} is better.",
        phrase.scale.units_note,
        "A study that is too small is left out." if len(by_study) < len(trial.studies) else "",
    )
    return [
        Heading("Does the rule travel?", 2, "travel"),
        Table(grid, "rule_by_study", caption=caption),
    ]
