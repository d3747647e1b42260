"""What each learned or fixed rule would achieve, validated."""

from functools import partial

from prescriptive.effects.descriptions import Description
from prescriptive.errors import listing
from prescriptive.learning.records import Evaluation
from prescriptive.report.calculator import calculator
from prescriptive.report.document import (
    Attachment,
    Block,
    Bullets,
    Detail,
    Figure,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.methods import values_plot
from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.phrasing import (
    Phrasing,
    groups_table,
)
from prescriptive.report.rules import (
    by_hand,
    rule_in_words,
    sent_to_each,
)
from prescriptive.report.text import Emphasis, Strong, Text, sentences
from prescriptive.results.findings import Findings
from prescriptive.stats.estimate import Interval

IN_SAMPLE = sentences(
    Strong("In-sample"),
    "estimates are those of Fan, Lu & Song. They tend to flatter, because the rule is scored on "
    "the very patients whose luck it was fitted to: with many covariates, even pure noise appears "
    "to beat every arm.",
)
TOO_SMALL = "The trial is too small."
CAPPED = (
    "\u2020 marks a figure that weighting carried past what a probability can be. It is cut off."
)


def value(findings: Findings) -> list[Block]:
    if not findings.leading:
        return []
    trial, obstacle = findings.trial, findings.validation.obstacle
    title = "Does a learned rule help?" if findings.confirmation.rules else "Does a rule help?"
    blocks: list[Block] = [Heading(title, 2, "value", "Does a rule help?")]
    if obstacle:
        blocks.append(Paragraph(obstacle))
        if not findings.has_paper_methods:
            return blocks
    elif not findings.fixed_primary:
        verdict = "It does." if findings.finding == "rule_helps" else "That is not shown."
        result = sentences(Strong(verdict), gain(findings), _gain_against_worthwhile(findings))
        blocks.append(Paragraph(sentences(result, _each_alone(findings))))
    rule, arm = ("a pair of rules", "sequence") if trial.has_two_decisions else ("a rule", "arm")
    meaning = f"of {rule} is the {trial.outcome.mean_text} if everyone were treated as it says."
    explanation = Paragraph(sentences("The", Emphasis("value"), meaning, _validated(findings)))
    values = _values(findings)
    if findings.has_paper_methods:
        figure = Figure(
            "values",
            partial(values_plot, findings),
            "Plot of validated and in-sample values and differences",
            f"Each rule's value, and its difference from giving everyone the same {arm}.",
        )
        flattery = Paragraph(sentences(IN_SAMPLE, _exceptions(findings)))
        # The paper's table shows the figures.
        return [*blocks, Detail([explanation, flattery, figure]), Attachment(values.grid, "values")]
    return [*blocks, Detail([explanation]), values]


def _each_alone(findings: Findings) -> str:
    if not findings.trial.has_two_decisions:
        return ""
    trial = findings.trial
    shown = [findings.verdict_at(k) == "beats_every_arm" for k in range(len(trial.decisions))]
    if trial.first_decision.options:
        places = [f"at the {trial.decision_name(k)}" for k, own in enumerate(shown) if own]
        which = f"a rule is shown to beat every single treatment {listing(places)}"
        if not all(shown):
            which = f"{which}, and at no other" if places else "none is shown to help by itself"
        return f"That is of the rules together. With the others kept, {which}."
    first, second = ("" if own else "not " for own in shown)
    return (
        f"That is of the two rules together. With the other rule kept, the first is {first}shown "
        f"to beat every single first treatment, and the second is {second}shown to beat every "
        "single second one."
    )


def _exceptions(findings: Findings) -> str:
    """Name the methods whose in-sample value is the worse one after all."""
    sign, fitted = findings.trial.sign, findings.selection.methods
    titles = [
        fitted[name].title
        for name, held_out in findings.validation.methods.items()
        if sign * fitted[name].in_sample.value.estimate < sign * held_out.validated.value.estimate
    ]
    if not titles:
        return ""
    return (
        "They are also the noisier of the two, since they are not adjusted for covariates, and "
        f"here the in-sample value is the worse one for {listing(titles)}."
    )


def _validated(findings: Findings) -> Text:
    if findings.validation.obstacle:
        return ""
    whom = f"{findings.trial.unit_name}s"
    several = len(findings.selection.methods) > 1 or findings.fixed_primary
    primary = "fixed rule" if findings.fixed_primary else "method"
    only = (
        f"Only the primary {primary} decides the answer, because picking the best of several "
        "afterwards is optimistic."
    )
    validation = findings.validation
    how = (
        f"estimates come from {validation.n_fits} reruns of the whole method, each on "
        f"{validation.training_percentage} of the {whom}, whose rule was then scored on the "
        "others. They are adjusted for covariates, and so differ a little from plain means."
    )
    meaning = "They tend to be worse than the true value of the rule that is learned from everyone."
    if validation.is_of_the_final_rule:
        meaning = (
            "The intervals are for the rule in this report, which is learned from everyone: they "
            "are widened by how much the reruns disagree."
        )
        if findings.gives_everyone_the_same and any(validation.methods[findings.leading].stability):
            meaning += " Some reruns found another rule, and the estimates include theirs."
    return sentences(Strong("Validated"), how, meaning, only if several else "")


def _values(findings: Findings) -> Table:
    """Return a row for each method and quantity, so that any number of arms fits."""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    grid, validated, in_sample = Grid(["Method", "Quantity"], []), list[Cell](), list[Cell]()
    for name, fitted in findings.selection.methods.items():
        grid.rows += [[fitted.title, quantity] for quantity in quantities(fitted.in_sample, trial)]
        if held_out := findings.validation.methods.get(name):
            validated += cells_of(held_out.validated, trial)
        if findings.has_paper_methods:
            in_sample += cells_of(fitted.in_sample, trial)
    grid.add_intervals("Validated", validated)
    grid.add_intervals("In-sample", in_sample)
    caption = sentences(
        "The value of each learned rule, and its difference from giving everyone the same.",
        phrase.scale.units_note,
        about_capping(grid),
    )
    return Table(grid, "values", grouped=1, caption=caption)


def about_capping(grid: Grid) -> str:
    cells = (cell for row in grid.rows for cell in row if isinstance(cell, Figures))
    return CAPPED if any(cell.text.endswith("\u2020") for cell in cells) else ""


def cells_of(evaluation: Evaluation, trial: Description) -> list[Cell]:
    """Put a dagger on a probability, or a difference of two, that was cut off at its bound."""
    phrase, cells = Phrasing.of(trial), list[Cell]()
    for interval in quantities(evaluation, trial).values():
        cell, bounds = phrase.cell(interval), (-1, 1)
        if interval is evaluation.value:
            cell, bounds = phrase.mean_cell(interval), (0, 1)
        if evaluation.capped and (interval.low in bounds or interval.high in bounds):
            cell = Figures(f"{cell.text} \u2020", cell.numbers)
        cells.append(cell)
    return cells


def quantities(evaluation: Evaluation, trial: Description) -> dict[str, Interval]:
    """Return a rule's value and its differences, by the name that each is shown under."""
    differences = {f"Minus {trial.arm_name(arm)}": d for arm, d in evaluation.versus.items()}
    return {"Value": evaluation.value, **differences}


def _closest_rival(findings: Findings) -> tuple[str, Interval]:
    """Return the single treatment that the rule is furthest from beating, and the rule minus it."""
    assert findings.evaluation
    versus, sign = findings.evaluation.versus, findings.trial.sign
    unbeaten = [arm for arm in versus if versus[arm].times(sign).low <= 0]
    closest = min(unbeaten or versus, key=lambda arm: sign * versus[arm].estimate)
    return findings.trial.arm_name(closest), versus[closest]


def gain(findings: Findings) -> str:
    if findings.gains_between_studies_only:
        return f"{_figures(findings)} That may come only from telling the studies apart."
    return _figures(findings)


def _figures(findings: Findings) -> str:
    rival, difference = _closest_rival(findings)
    words = ("worse", "better") if findings.trial.sign > 0 else ("better", "worse")
    phrase = Phrasing.of(findings.trial)
    size, interval = phrase.unsigned(difference, words)
    did = f"did {size} than giving everyone {rival} {interval}"
    if phrase.rounds_to_nothing(difference):
        limits = phrase.limits(difference.times(findings.trial.sign))
        did = f"did about as well as giving everyone {rival} (95% CI of the gain, {limits})"
    if findings.fixed_primary:
        if difference.low == difference.high == 0:
            return f"The rule gave everyone {rival}."
        return f"The rule {did}."
    if _cannot_gain(findings):
        fitted = findings.selection.methods[findings.primary].decisions
        arms = " then ".join(findings.trial.arm_name(each.only_arm) for each in fitted)
        return f"The rule that was learned gives everyone {arms}, so it gains nothing."
    if difference.low == difference.high == 0:
        return f"Every rule that was learned during validation gave everyone {rival}."
    if findings.values_the_rule_shown:
        return f"In held-out patients, the rule {did}."
    return f"Rules learned from part of the trial {did}."


def _cannot_gain(findings: Findings) -> bool:
    is_learned = not findings.fixed_primary
    return is_learned and findings.values_the_rule_shown and findings.gives_everyone_the_same


def _gain_against_worthwhile(findings: Findings) -> str:
    least, benefit = (
        findings.average.worthwhile,
        _closest_rival(findings)[1].times(findings.trial.sign),
    )
    is_moot = _cannot_gain(findings) or findings.gains_between_studies_only
    if not least or is_moot or benefit.low == benefit.high:
        return ""
    worthwhile = f"A worthwhile gain ({Phrasing.of(findings.trial).as_given(least)})"
    if benefit.low >= least:
        return f"{worthwhile} is shown."
    if benefit.high >= least:
        return f"{worthwhile} remains possible."
    if findings.values_the_rule_shown:
        return f"{worthwhile} is ruled out for this rule, though not for a better one."
    return f"{worthwhile} is ruled out for those rules, though not for one learned from everyone."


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
        return [Paragraph(f"It cannot be valued. {findings.validation.obstacle or TOO_SMALL}")]
    outcome = trial.outcome
    meaning = (
        f"is the {outcome.mean_text} if everyone followed it. {outcome.better.capitalize()} is "
        f"better."
    )
    grid = Grid(["Quantity"], [[quantity] for quantity in quantities(found.evaluation, trial)])
    grid.add_intervals("Estimate", cells_of(found.evaluation, trial))
    parts = [sentences("Its", Emphasis("value"), meaning)]
    if name == findings.primary and not found.seems_in_sample:
        parts.append(sentences(gain(findings), _gain_against_worthwhile(findings)))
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
