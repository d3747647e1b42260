"""What each learned rule would achieve, by the validated and the in-sample estimate."""

from functools import partial

from prescriptive.report.document import Block, Bullets, Figure, Heading, Paragraph, Table
from prescriptive.report.figures.methods import forest
from prescriptive.report.grid import INTERVAL, Cell, Figures, Grid, interval_cell
from prescriptive.report.phrasing import decimals_of
from prescriptive.report.text import Emphasis, Strong, Text, sentences
from prescriptive.results.estimates import Evaluation, Interval
from prescriptive.results.findings import Findings
from prescriptive.trial.table import Trial

IN_SAMPLE = sentences(
    Strong("In-sample"),
    "estimates are the paper's. They flatter, because the rule is scored on the very patients "
    "whose luck it was fitted to: with many covariates, even pure noise appears to beat every arm.",
)


def value(findings: Findings) -> list[Block]:
    account = findings.trial.account
    each = "each learned rule" if findings.confirmation.rules else "each rule"
    rule, arm = ("a pair of rules", "sequence") if account.has_two_decisions else ("a rule", "arm")
    meaning = f"of {rule} is the mean outcome if every patient were treated as it says."
    blocks: list[Block] = [
        Heading(f"What would {each} achieve?", 2, "value", "Gain"),
        Paragraph(sentences("The", Emphasis("value"), meaning)),
        Bullets([_validated(findings), IN_SAMPLE]),
        Figure(
            "values",
            partial(forest, findings),
            "Forest plot of validated and in-sample values and differences",
            f"Each rule's value, and its difference from giving everyone the same {arm}.",
        ),
        Table(_values(findings), "values", grouped=1),
    ]
    if note := account.outcome.scale.values_note:
        blocks.append(Paragraph(note, "aside"))
    return blocks


def _validated(findings: Findings) -> Text:
    if obstacle := findings.validation.obstacle:
        return sentences("There are no", Strong("validated"), f"estimates. {obstacle}")
    whom = "clusters" if findings.trial.account.clustering else "patients"
    primary = "rule, above," if findings.fixed_primary else "method"
    return sentences(
        Strong("Validated"),
        f"estimates learn rules on {findings.validation.training_share:.0%} of the {whom} and "
        "score them on the rest, many times over. They tend to be worse than the true value of "
        f"the final rule, which learns from everyone. Only the primary {primary} decides the "
        "answer, because picking the best of several afterwards is optimistic too.",
    )


def _values(findings: Findings) -> Grid:
    """Return a row for each method, estimate and quantity, so that any number of arms fits."""
    decimals = decimals_of(findings.trial)
    rows: list[list[Cell]] = []
    for name, fitted in findings.selection.methods.items():
        validated = findings.validation.methods.get(name)
        honest = quantities(validated.validated, findings.trial) if validated else {}
        for quantity, in_sample in quantities(fitted.in_sample, findings.trial).items():
            cell = marked(honest[quantity], validated.validated, decimals) if validated else None
            rows.append(
                [fitted.title, quantity, cell, marked(in_sample, fitted.in_sample, decimals)]
            )
    headers = ["Method", "Quantity", "Validated (95% CI)", "In-sample (95% CI)"]
    return Grid(headers, rows, {2: INTERVAL, 3: INTERVAL})


def marked(interval: Interval, evaluation: Evaluation, decimals: int) -> Figures:
    """Put a dagger on a probability, or a difference of two, that was cut off at its bound."""
    cell = interval_cell(interval, decimals)
    bounds = (0, 1) if interval is evaluation.value else (-1, 1)
    if evaluation.capped and (interval.low in bounds or interval.high in bounds):
        return Figures(f"{cell.text} \u2020", cell.numbers)
    return cell


def quantities(evaluation: Evaluation, trial: Trial) -> dict[str, Interval]:
    """Return a rule's value and its differences, by the name that each is shown under."""
    differences = {
        f"Minus {trial.account.arm_name(arm)}": d for arm, d in evaluation.versus.items()
    }
    return {"Value": evaluation.value, **differences}
