"""What each learned rule would achieve: validated, and beside the paper's methods in-sample too."""

from functools import partial

from prescriptive.describe.records import Description
from prescriptive.errors import listing
from prescriptive.learning.records import Evaluation
from prescriptive.report.document import Block, Figure, Heading, Paragraph, Table
from prescriptive.report.figures.methods import values_plot
from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.phrasing import Phrasing
from prescriptive.report.text import Emphasis, Strong, Text, sentences
from prescriptive.report.wording.gain import gain, gain_against_worthwhile
from prescriptive.results.findings import Findings
from prescriptive.stats.estimate import Interval

IN_SAMPLE = sentences(
    Strong("In-sample"),
    "estimates are those of Fan, Lu & Song. They tend to flatter, because the rule is scored on "
    "the very patients whose luck it was fitted to: with many covariates, even pure noise appears "
    "to beat every arm.",
)
CAPPED = (
    "\u2020 marks a figure that weighting carried past what a probability can be. It is cut off."
)


def value(findings: Findings) -> list[Block]:
    trial, obstacle = findings.trial, findings.validation.obstacle
    title = "Does a learned rule help?" if findings.confirmation.rules else "Does a rule help?"
    blocks: list[Block] = [Heading(title, 2, "value", "Does a rule help?")]
    if obstacle:
        blocks.append(Paragraph(obstacle))
        if not findings.has_paper_methods:
            return blocks
    elif not findings.fixed_primary:
        verdict = "It does." if findings.finding == "rule_helps" else "That is not shown."
        result = sentences(Strong(verdict), gain(findings), gain_against_worthwhile(findings))
        blocks.append(Paragraph(sentences(result, _each_alone(findings))))
    rule, arm = ("a pair of rules", "sequence") if trial.has_two_decisions else ("a rule", "arm")
    meaning = f"of {rule} is the {trial.outcome.mean_text} if everyone were treated as it says."
    blocks.append(Paragraph(sentences("The", Emphasis("value"), meaning, _validated(findings))))
    if findings.has_paper_methods:
        figure = Figure(
            "values",
            partial(values_plot, findings),
            "Plot of validated and in-sample values and differences",
            f"Each rule's value, and its difference from giving everyone the same {arm}.",
        )
        blocks += [Paragraph(sentences(IN_SAMPLE, _exceptions(findings))), figure]
    return [*blocks, _values(findings)]


def _each_alone(findings: Findings) -> str:
    if not findings.trial.has_two_decisions:
        return ""
    first, second = ("" if findings.verdict_at(k) == "beats_every_arm" else "not " for k in (0, 1))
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
        f"{validation.training_share:.0%} of the {whom}, whose rule was then scored on the others. "
        "They are adjusted for covariates, and so differ a little from plain means."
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
    is_capped = any(
        isinstance(c, Figures) and c.text.endswith("\u2020") for c in validated + in_sample
    )
    caption = sentences(
        "The value of each learned rule, and its difference from giving everyone the same.",
        phrase.scale.units_note,
        CAPPED if is_capped else "",
    )
    return Table(grid, "values", grouped=1, caption=caption)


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
