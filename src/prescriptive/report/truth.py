"""What is known only of made-up patients: the true value of each rule."""

from dataclasses import dataclass

from prescriptive.report.grid import INTERVAL, Cell, Figures, Grid, interval_cell
from prescriptive.report.numbers import decimals_of, fixed
from prescriptive.results.estimates import Evaluation
from prescriptive.results.findings import Findings
from prescriptive.trial.parts import truth_column
from prescriptive.trial.table import Trial


@dataclass(frozen=True)
class Truth:
    covariates: list[str]  # the labels of those that change the difference between the arms
    arms: dict[str, float]  # the value of each arm for everyone
    best: float
    luck: float  # the outcomes' mean, minus its expectation
    table: Grid


def true_arm_values(trial: Trial) -> dict[str, float]:
    if trial.account.true_covariates is None:
        return {}
    arms = trial.account.first_decision.arms
    return {arm: float(trial.analysed[truth_column(arm)].mean()) for arm in arms}


def truth_of(findings: Findings) -> Truth | None:
    trial, true = findings.trial, findings.trial.account.true_covariates
    if true is None:
        return None
    arms = true_arm_values(trial)
    labels = {covariate.name: covariate.label for covariate in trial.account.covariates}
    expected = sum(trial.analysed[truth_column(a)] * (trial.patients["arm"] == a) for a in arms)
    return Truth(
        covariates=[labels.get(name, name) for name in true],
        arms=arms,
        best=float(trial.analysed[[truth_column(arm) for arm in arms]].max(axis=1).mean()),
        luck=float((trial.patients["outcome"] - expected).mean()),
        table=_table(findings, set(true)),
    )


def _table(findings: Findings, true: set[str]) -> Grid:
    decimals = decimals_of(findings.trial)

    def beside(truth: float | None, estimate: Evaluation) -> list[Cell]:
        assert truth is not None
        return [Figures(fixed(truth, decimals), [truth]), interval_cell(estimate.value, decimals)]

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
        "True value of the splits' rules",
        "Validated estimate",
    ]
    return Grid(headers, rows, {1: ("true", "selected"), 3: INTERVAL, 5: INTERVAL})
