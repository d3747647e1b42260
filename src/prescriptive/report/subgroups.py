"""Effects in subgroups, by risk and in each study: the forest plots, and their figures."""

from functools import partial

from prescriptive.effects.records import Level
from prescriptive.errors import counted
from prescriptive.report.document import Block, Figure, Folded, Heading, Paragraph, Table
from prescriptive.report.figures.forest import NARROW, WIDE, forest_plot
from prescriptive.report.forest import (
    PROGNOSIS,
    Forest,
    by_prognosis,
    forest_of,
    forest_of_arms,
    pages_of,
    subgroups_shown,
)
from prescriptive.report.grid import Cell, Grid, p_cell
from prescriptive.report.heterogeneity import by_risk
from prescriptive.report.phrasing import Phrasing, capitalized, labels_listed, ratio_cell
from prescriptive.report.text import Text, p_text, sentences
from prescriptive.results.findings import Findings
from prescriptive.trial.outcome import Ratio

SUBGROUPS = Heading("Subgroups and risk", 2, "subgroups", "Subgroups")


def leading_forest(findings: Findings) -> list[Block]:
    """Return the subgroups of two arms, or else every arm's average effect."""
    trial = findings.trial
    first, *others = trial.first_decision.arms
    if len(others) == 1:
        return _forests(findings, others[0], "forest")
    when = " at the first decision" if trial.has_two_decisions else ""
    caption = (
        f"The average effect{when}, as each treatment {Phrasing.of(trial).measure.between_arms} "
        f"{trial.arm_name(first)}, with 95% intervals that are not widened for the number of arms."
    )
    return _figures(forest_of_arms(findings), "forest_arms", caption)


def subgroups(findings: Findings) -> list[Block]:
    """Return all of it but the leading forest plot, which a page and a paper place differently."""
    arms, outcome = findings.trial.first_decision.arms, findings.trial.outcome
    ratio = Phrasing.of(findings.trial).second_measure(outcome)
    suffixes = {arm: f"_arm{place}" if place > 2 else "" for place, arm in enumerate(arms[1:], 2)}
    blocks: list[Block] = []
    for arm, suffix in suffixes.items() if len(arms) > 2 else []:
        blocks += _forests(findings, arm, f"forest{suffix}")
    if not subgroups_shown(findings):
        return blocks + _by_risk(findings)
    further: list[Block] = []
    for arm, suffix in suffixes.items() if ratio else []:
        further += _forests(findings, arm, f"forest_ratio{suffix}", ratio)
    further += [_levels_table(findings), _tests_table(findings)]
    title = "The subgroups as ratios, and in tables" if ratio else "The subgroups in tables"
    return [*blocks, Folded(title, further), *_by_risk(findings)]


def choice_of_subgroups(findings: Findings) -> str:
    """Say who chose the variables and their cuts, and so what a plan can cover."""
    effects = findings.effects
    if not effects.subgroups_were_named:
        chosen = "The subgroups are exploratory: the program took them from the covariates."
    elif findings.planned:
        chosen = "The analyst named the subgroup variables, and states that they were planned."
    else:
        chosen = "The subgroups are exploratory."
    if not effects.cut_at_median:
        return chosen
    labels = labels_listed((findings.trial.labels[name] for name in effects.cut_at_median), 12)
    return f"{chosen} The program cut {labels} at the median."


def introduction(findings: Findings) -> list[Block]:
    shown = subgroups_shown(findings)
    if not shown:
        return [SUBGROUPS, Paragraph("No subgroups were analysed."), *_earlier_visits(findings)]
    parts = [f"The forest plot has {counted(len(shown), 'subgroup variable')}."]
    parts.append(choice_of_subgroups(findings))
    if len(shown) > 1:
        parts.append(
            "Their tests of interaction do not allow for each other, so one in twenty falls below "
            "0.05 by chance."
        )
    parts.append("An effect that is significant in one level only is no sign that levels differ.")
    if any(e.shrunken for s in shown for level in s.levels for e in level.effects.values()):
        parts.append(
            "Observed effects scatter more than true ones. The shrunken effects correct for that, "
            "and are the better guess for a level, though they can understate a real exception."
        )
    else:
        parts.append("The patients are too few for shrunken effects.")
    return [SUBGROUPS, Paragraph(sentences(*parts)), *_earlier_visits(findings)]


def _earlier_visits(findings: Findings) -> list[Block]:
    if not findings.trial.main.flow.seen_at_other_visits:
        return []
    when = findings.trial.outcome.when
    text = (
        "Subgroups, the test of variation and any rules take "
        f"one number for each patient: the outcome{when} that their covariates "
        "and earlier visits foretell, corrected by how similar patients who stayed turned out. "
        "Like the average effect, this assumes that those who left would have gone on like those "
        "patients. The other assumptions were tried for the average effect only."
    )
    return [Paragraph(text)]


def _forests(findings: Findings, arm: str, name: str, ratio: Ratio | None = None) -> list[Block]:
    forest = forest_of(findings, arm, ratio)
    return _figures(forest, name, _caption(findings, forest))


def _figures(forest: Forest, name: str, caption: Text) -> list[Block]:
    return [
        Figure(
            name if number == 1 else f"{name}_{number}",
            partial(forest_plot, forest, rows, WIDE),
            f"Forest plot of {forest.arms[0]} against {forest.arms[1]}",
            caption if number == 1 else "The same forest plot, continued.",
            partial(forest_plot, forest, rows, NARROW),
        )
        for number, rows in enumerate(pages_of(forest.rows), 1)
    ]


def _caption(findings: Findings, forest: Forest) -> Text:
    trial = findings.trial
    arm, comparator = forest.arms
    when = " at the first decision" if trial.has_two_decisions else ""
    parts = [
        f"The effect{when}, as {arm} {'over' if forest.is_ratio else 'minus'} {comparator}, with "
        "95% intervals. The dashed line is the effect in the first row."
    ]
    if forest.margin is not None:
        parts.append("The dotted line is the margin of non-inferiority.")
    has_levels = any(row.role == "level" for row in forest.rows)
    if trial.studies:
        parts.append(
            "Outcomes and effects are adjusted for the study, and counts are not. A subgroup's "
            "p-value compares its levels within studies only."
        )
    elif trial.is_adjusted:
        parts.append("Outcomes are weighted, and counts are not. Subgroups are not adjusted.")
    elif has_levels and not trial.main.flow.seen_at_other_visits:
        parts.append("The figures of subgroups are the observed ones, unadjusted.")
    if findings.average.course:
        model, when = trial.outcome.model_name, trial.outcome.when
        parts.append(f"The figures of all patients are from the {model},{when}.")
    if has_levels and trial.main.flow.seen_at_other_visits:
        parts.append("Those of subgroups use the earlier visits of patients who left.")
    if any(row.p_value for row in forest.rows):
        of_all = " are of all the arms together, and" if len(findings.average.effects) > 1 else ""
        parts.append(f"The p-values{of_all} do not allow for each other.")
    if any(row.label == PROGNOSIS and row.p_value for row in forest.rows):
        parts.append("The p-value for prognosis is of a trend.")
    if any(row.role != "variable" and not row.plain for row in forest.rows):
        parts.append("An effect is not estimated where an arm has too few patients or events.")
    return sentences(*parts)


def _effects_table(
    findings: Findings, named: list[tuple[list[Cell], Level]], names: list[str]
) -> Grid:
    """Return a row for each level and each arm but the first. ``named`` gives the first cells."""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    first, *others = trial.first_decision.arms
    cases = [(cells, level, arm) for cells, level in named for arm in others]
    grid = Grid(
        [*names, trial.rows_heading],
        [[*cells, level.n] for cells, level, _ in cases],
    )
    subject = trial.arm_name(others[0])
    if len(others) > 1:
        subject = "it"
        grid.add_column("Treatment", [trial.arm_name(arm) for _, _, arm in cases])
    for heading, means in (
        (subject, [level.means.get(arm) for _, level, arm in cases]),
        (trial.arm_name(first), [level.means.get(first) for _, level, _ in cases]),
    ):
        cells = [phrase.level_cell(mean.mean) if mean else None for mean in means]
        grid.add_column(f"Outcome with {heading}", cells)
    effects = [level.effects.get(arm) for _, level, arm in cases]
    grid.add_intervals("Difference", [phrase.cell(e.difference) if e else None for e in effects])
    grid.add_intervals(
        "Shrunken difference",
        [phrase.cell(e.shrunken) if e and e.shrunken else None for e in effects],
    )
    if ratio := trial.outcome.ratio:
        ratios = [effect.ratios.get(ratio.name) if effect else None for effect in effects]
        grid.add_intervals(
            capitalized(trial.outcome.ratio_title(ratio.name)),
            [ratio_cell(r) if r else None for r in ratios],
        )
    return grid


def _against_comparator(findings: Findings) -> str:
    trial = findings.trial
    comparator = trial.arm_name(trial.first_decision.arms[0])
    return f"against {comparator}. {trial.outcome.scale.units_note}".strip()


def _levels_table(findings: Findings) -> Table:
    named: list[tuple[list[Cell], Level]] = [
        ([str(subgroup.name), level.label], level)
        for subgroup in subgroups_shown(findings)
        for level in subgroup.levels
    ]
    grid = _effects_table(findings, named, ["Subgroup", "Level"])
    return Table(grid, "subgroups", 1, f"Effects in subgroups, {_against_comparator(findings)}")


def _tests_table(findings: Findings) -> Table:
    shown, trial = subgroups_shown(findings), findings.trial
    grid = Grid(
        ["Subgroup", "p for differences"], [[str(s.name), p_cell(s.p_value)] for s in shown]
    )
    if ratio := Phrasing.of(trial).second_measure(trial.outcome):
        grid.add_column(
            f"p for {trial.outcome.ratio_title(ratio.name)}s",
            [p_cell(s.ratio_p_value) for s in shown],
        )
    blanks = [findings.effects.n_blank.get(str(s.name), 0) for s in shown]
    if any(blanks):
        grid.add_column("Patients with a blank, who are in no level", blanks)
    return Table(grid, "interaction_tests", caption="Tests of interaction.")


def _by_risk(findings: Findings) -> list[Block]:
    quarters, groups = by_prognosis(findings), findings.heterogeneity.decisions[0].risk_groups
    if not quarters or not groups:
        return []
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    grid = _effects_table(
        findings, [([level.label], level) for level in quarters.levels], ["Prognosis"]
    )
    parts = [
        "Patients were put in quarters by the outcome that their covariates foretold, using a "
        "model that never saw their own. Ties were broken at random."
    ]
    if (ratio := trial.outcome.ratio) and any(group.expected for group in groups):
        arms = trial.first_decision.arms[1:]
        expected = [(group.expected or {}).get(arm) for group in groups for arm in arms]
        grid.add_intervals("Expected difference", [phrase.cell(e) if e else None for e in expected])
        parts.append(
            f"The expected difference is what a quarter would show if the {ratio.name} ratio were "
            "the same in all four. It is steadier than the observed one."
        )
    caption = f"Effects by prognosis, {_against_comparator(findings)}"
    return [
        Heading("By risk", level=3),
        Paragraph(sentences(*parts, by_risk(findings))),
        Table(grid, "risk", grouped=2, caption=caption),
    ]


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
    caption = f"The unadjusted effect in each study, {_against_comparator(findings)}"
    return [
        Heading("Each study", level=3),
        Paragraph(sentences(*parts)),
        Table(_effects_table(findings, named, ["Study"]), "studies", 2, caption),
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
