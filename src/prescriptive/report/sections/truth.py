"""What is known only of made-up patients: the true value of each rule."""

from prescriptive.errors import listing
from prescriptive.learning.records import Evaluation
from prescriptive.report.document import Block, Heading, Paragraph, Table
from prescriptive.report.grid import INTERVAL, Cell, Figures, Grid
from prescriptive.report.phrasing import Phrasing
from prescriptive.results.findings import Findings


def truth(findings: Findings) -> list[Block]:
    trial, true = findings.trial, findings.trial.true_covariates
    if true is None or trial.truth is None:
        return []
    arms, best, luck = trial.truth.arm_values, trial.truth.best_value, trial.truth.luck
    phrase = Phrasing.of(trial)
    modifiers = "No covariate changes the difference between the arms."
    if true:
        labels = "; ".join(trial.labels.get(name, name) for name in true)
        modifiers = (
            f"The covariates that truly change the difference between the arms are: {labels}."
        )
    of_arms = [
        f"{phrase.level(value)} with {trial.arm_name(arm)} for everyone"
        for arm, value in arms.items()
    ]
    return [
        Heading("Which estimate was right?", level=3),
        Paragraph(
            f"The data are synthetic, so the truth is known. {modifiers} The best possible value "
            f"is {phrase.level(best)}, against {listing(of_arms, 20)}."
        ),
        Table(_table(findings, set(true)), "truth", caption="Each estimate beside its truth."),
        Paragraph(
            "By the luck of the draw, these patients' outcomes averaged "
            f"{phrase.size(luck)} {'above' if luck > 0 else 'below'} their expectation. "
            "That moves every estimated value the same way, and mostly cancels in the differences "
            "between a rule and an arm.",
            "aside",
        ),
    ]


def _table(findings: Findings, true: set[str]) -> Grid:
    phrase = Phrasing.of(findings.trial)

    def beside(truth: float | None, estimate: Evaluation) -> list[Cell]:
        assert truth is not None
        return [phrase.number_cell(truth), phrase.cell(estimate.value)]

    rows = []
    for name, fitted in findings.selection.methods.items():
        selected = set(fitted.first_decision.rule.names)
        counts = [len(selected & true), len(selected)]
        row: list[Cell] = [fitted.title, Figures("{} of {}".format(*counts), counts)]
        row += beside(fitted.true_value, fitted.in_sample)
        validated = findings.validation.methods.get(name)
        row += beside(validated.true_value, validated.validated) if validated else [None, None]
        rows.append(row)
    headers = [
        "Method",
        "True among selected",
        "True value of the final rule",
        "In-sample estimate",
        "True value of the reruns' rules",
        "Validated estimate",
    ]
    return Grid(headers, rows, {1: ("true", "selected"), 3: INTERVAL, 5: INTERVAL})
