"""The analysis of Fan, Lu & Song, what chance alone gives by it, and any known truth."""

from functools import partial
from statistics import fmean

from prescriptive.errors import counted, listing
from prescriptive.learning.records import Evaluation
from prescriptive.report.document import (
    Block,
    Figure,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.methods import permuted_gains
from prescriptive.report.grid import (
    INTERVAL,
    Cell,
    Figures,
    Grid,
    count_cell,
)
from prescriptive.report.phrasing import Phrasing
from prescriptive.report.text import Strong, Text, fixed, p_text, sentences
from prescriptive.report.value import cells_of
from prescriptive.results.findings import PAPER_METHODS, Findings
from prescriptive.results.summary import results_of


def paper(findings: Findings) -> list[Block]:
    if not findings.has_paper_methods:
        return []
    samples = counted(findings.selection.n_bootstrap, "bootstrap sample")
    introduction = sentences(
        "Fan, Lu & Song compare sequential advantage selection (SAS), the S-score and the LASSO. "
        "They value each rule by inverse probability weighting (IPW) on the patients it was fitted "
        f"to, with 95% intervals from {samples}.",
        Strong("In-sample figures tend to be too optimistic to conclude from."),
    )
    units = findings.trial.outcome.scale.units_note
    blocks: list[Block] = [
        Heading("The paper's analysis", 2, "paper", "The paper's analysis"),
        Paragraph(introduction),
        Table(_as_in_paper(findings), caption=sentences("In-sample values of the rules.", units)),
    ]
    if theirs_and_ours := beside_the_paper(findings):
        blocks += [
            Heading("Beside the paper", level=3),
            Paragraph(
                "Fan, Lu & Song do not say which visits they used, and probably had an older "
                "release of the data, so expect differences. Their values are in-sample: agreement "
                "with them is no evidence that personalizing helps."
            ),
            Table(theirs_and_ours, "paper", caption="The paper's figures beside these."),
        ]
    return [*blocks, Heading("What chance alone gives", 3, "chance"), *_chance(findings)]


def _chance(findings: Findings) -> list[Block]:
    shuffles, method = findings.permutations.shuffles, findings.permutations.method
    if shuffles is None or method is None:
        return [Paragraph(f"Not computed. {findings.permutations.obstacle}")]
    phrase, gains = Phrasing.of(findings.trial), shuffles.shuffled_gains
    result: Text = [
        f"The arms were shuffled {counted(len(gains), 'time')}, so that no covariate could tell "
        f"who should get which, and one method, {findings.selection.methods[method].title}, was "
        f"rerun each time. On average it still selected {fixed(fmean(shuffles.shuffled_sizes), 1)} "
        f"covariates and gained {phrase.difference(fmean(gains))} in-sample over the best arm, on "
        f"the centred outcome. In this trial it selected {shuffles.size} and gained "
        f"{phrase.difference(shuffles.gain)} (",
        Strong(p_text(shuffles.p_value)),
        "). This checks the in-sample estimate, and has no part in the report's answers.",
    ]
    figure = Figure(
        "chance",
        partial(permuted_gains, shuffles, phrase),
        "Histograms of the gain and the number selected under shuffled arms",
        "The p-value is the share of shuffles with at least this trial's gain. Gains are computed "
        "on the centred outcome, which removes noise that the in-sample differences above still "
        "carry.",
    )
    return [Paragraph(result), figure]


def _as_in_paper(findings: Findings) -> Grid:
    """Return the in-sample figures of the methods that Fan, Lu & Song compare."""
    trial, methods = findings.trial, findings.selection.methods
    compared = [methods[name] for name in PAPER_METHODS if name in methods]
    rows: list[list[Cell]] = []
    for fitted in compared:
        cells = cells_of(fitted.in_sample, trial)
        rows.append([fitted.title, len(fitted.first_decision.rule.covariates), *cells])
    arms = map(trial.arm_name, compared[0].in_sample.versus)
    names = ["In-sample: value", *(f"In-sample: minus {arm}" for arm in arms)]
    return Grid(["Method", "Covariates", *names], rows)


def beside_the_paper(findings: Findings) -> Grid | None:
    """Return the comparison only for real patients in the paper's own analysis."""
    trial, methods = findings.trial, findings.selection.methods
    arm_of = {"+".join(codes): arm for arm, codes in (trial.treatments or {}).items()}
    same_arms = trial.level == "2" and set(arm_of) == {"BUP", "SER"}
    same_analysis = same_arms and trial.outcome.as_in_paper and not trial.has_two_decisions
    if trial.synthetic or not same_analysis:
        return None
    results = results_of(findings)
    arms = {arm.label: arm for arm in results.arms}
    bup, ser = arm_of["BUP"], arm_of["SER"]
    rows: list[tuple[str, float, float | None]] = [
        ("Patients on BUP", 153, arms[bup].n),
        ("Patients on SER", 166, arms[ser].n),
        ("Covariates", 305, results.n_covariates),
        ("Mean outcome on BUP", -10.74, arms[bup].outcome_mean),
        ("Mean outcome on SER", -10.52, arms[ser].outcome_mean),
    ]
    if sas := results.methods.get("sas"):
        versus = sas.in_sample.versus
        rows += [
            ("Covariates selected by SAS", 33, len(sas.selected)),
            ("Patients whom SAS sends to BUP", 155, sas.assigned[bup]),
            ("Patients whom SAS sends to SER", 164, sas.assigned[ser]),
            ("In-sample value of the SAS rule", -7.84, sas.in_sample.value.estimate),
            ("In-sample, rule minus BUP: lower limit", 0.74, versus[bup].low),
            ("In-sample, rule minus BUP: upper limit", 5.15, versus[bup].high),
            ("In-sample, rule minus SER: lower limit", 0.37, versus[ser].low),
            ("In-sample, rule minus SER: upper limit", 4.82, versus[ser].high),
        ]
    if "s_score" in methods:
        rows.append(("Non-zero S-scores", 219, methods["s_score"].first_decision.n_nonzero or 0))
    if "lasso" in methods:
        rows.append(("Covariates selected by LASSO", 0, len(results.methods["lasso"].selected)))

    def cell(value: float | None) -> Cell:
        return Figures(fixed(value, 2), [value]) if isinstance(value, float) else count_cell(value)

    cells: list[list[Cell]] = [[name, cell(theirs), cell(ours)] for name, theirs, ours in rows]
    return Grid(["Figure", "The paper", "This analysis"], cells)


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
