"""The analysis of Fan, Lu & Song, what chance alone gives by it, and any known truth."""

from functools import partial
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from prescriptive.errors import counted, listing
from prescriptive.learning.records import Evaluation
from prescriptive.report.document import (
    Attachment,
    Block,
    Bullets,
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
from prescriptive.report.rules import about_guesses
from prescriptive.report.text import Strong, Text, fixed, p_text, sentences
from prescriptive.report.value import about_capping, cells_of, quantities
from prescriptive.results.findings import PAPER_METHODS, Findings
from prescriptive.results.summary import results_of
from prescriptive.sequences import distinct

COLUMNS = ["Method", "Covariates", "Quantity"]
NEGATED = "With the paper's sign"
AS_PRINTED = "SAS, stopping as printed"


def paper(findings: Findings) -> list[Block]:
    """Return the section that leads an analysis with any of the paper's methods."""
    if not findings.has_paper_methods:
        return []
    outcome, grid = findings.trial.outcome, _values(findings)
    samples = counted(findings.selection.n_bootstrap, "bootstrap sample")
    introduction = sentences(
        "Fan, Lu & Song compare sequential advantage selection (SAS), the S-score and the LASSO. "
        "They value each rule by inverse probability weighting (IPW) on the patients it was fitted "
        f"to, here with {samples}.",
        Strong("In-sample figures tend to be too optimistic to conclude from."),
        findings.validation.obstacle or "Validated ones are of patients that the rules never saw.",
    )
    caption = sentences(
        f"Each rule's value, which is the {outcome.mean_text} if everyone followed it, and that "
        "minus the value of giving everyone the same.",
        outcome.direction_text,
        f"The paper negates the score, so \u201c{NEGATED}\u201d reverses that."
        if outcome.is_restored
        else "",
        outcome.scale.units_note,
        about_capping(grid),
    )
    return [
        Heading("The paper's analysis", 2, "paper", "The paper's analysis"),
        Paragraph(introduction),
        Table(_under_subheadings(grid), caption=caption),
        Attachment(grid, "paper_values"),
        *_stopping_rules(findings),
        *_selected(findings),
        *_beside(findings),
    ]


class Rule(NamedTuple):
    """One that the paper's table has rows for."""

    title: str
    selected: list[list[str]] | None  # by decision. The user's own method does not say
    in_sample: Evaluation
    validated: Evaluation | None


def _rules(findings: Findings) -> list[Rule]:
    methods, rules = findings.selection.methods, []
    for name in distinct([*(name for name in PAPER_METHODS if name in methods), *methods]):
        fitted, held_out = methods[name], findings.validation.methods.get(name)
        whose = "the analyst's own" if fitted.is_own else "" if name in PAPER_METHODS else "ours"
        is_primary = name == findings.primary and len(methods) > 1
        remarks = ", ".join(filter(None, [whose, "primary" * is_primary]))
        rules.append(
            Rule(
                f"{fitted.title} ({remarks})" if remarks else fitted.title,
                None if fitted.is_own else [each.rule.names for each in fitted.decisions],
                fitted.in_sample,
                held_out.validated if held_out else None,
            )
        )
        if printed := fitted.as_printed:
            selected = [printed.selected, *(printed.selected_later or [])]
            rules.append(Rule(AS_PRINTED, selected, printed.in_sample, None))
    return rules


def _values(findings: Findings) -> Grid:
    """Return a row for each rule and quantity, so that any number of arms fits."""
    trial, phrase, grid = findings.trial, Phrasing.of(findings.trial), Grid(COLUMNS.copy(), [])
    in_sample, negated, validated = list[Cell](), list[Cell](), list[Cell]()
    for rule in _rules(findings):
        sizes = listing(map(len, rule.selected), 20) if rule.selected else ""
        names = quantities(rule.in_sample, trial)
        grid.rows += [[rule.title, sizes, quantity] for quantity in names]
        in_sample += cells_of(rule.in_sample, trial)
        negated += cells_of(rule.in_sample.negated(), trial) if trial.outcome.is_restored else []
        validated += cells_of(rule.validated, trial) if rule.validated else [None] * len(names)
    for arm, value in findings.selection.arm_values.items():
        grid.rows.append(["The same for everyone", "", trial.arm_name(arm)])
        in_sample.append(phrase.mean_cell(value))
        negated += [phrase.mean_cell(value.negated())] if trial.outcome.is_restored else []
        held_out = findings.validation.arm_values.get(arm)
        validated.append(phrase.mean_cell(held_out) if held_out else None)
    grid.add_intervals("In-sample IPW", in_sample)
    grid.add_intervals(NEGATED, negated)
    grid.add_intervals("Validated", validated)
    return grid


def _under_subheadings(grid: Grid) -> Grid:
    """Give each rule's name and size a row of their own, which leaves room for the intervals."""
    rows: list[list[Cell]] = []
    for (title, sizes), own in groupby(grid.rows, lambda row: row[:2]):
        size = f": {sizes} covariate{'s' * (sizes != '1')}" if sizes else ""
        rows.append([Strong(f"{title}{size}"), *[None] * (len(grid.headers) - len(COLUMNS))])
        rows += [row[2:] for row in own]
    return Grid(grid.headers[2:], rows)


def _stopping_rules(findings: Findings) -> list[Block]:
    sas = findings.selection.methods.get("sas")
    if not (sas and sas.as_printed):
        return []
    ours, printed = (
        (each if findings.trial.sign > 0 else each.negated()).beats_every_arm()
        for each in (sas.in_sample, sas.as_printed.in_sample)
    )
    under = {
        (True, True): "under both",
        (True, False): "only under our default",
        (False, True): "only under the printed one",
        (False, False): "under neither",
    }[ours, printed]
    text = sentences(
        Strong("Two stopping rules."),
        "The paper prints one that starts from the best arm's lead over the overall mean, but its "
        "simulations reproduce only with the lead over the worst arm, which is our default.",
        f"Here SAS beats every single treatment in sample {under}.",
    )
    return [Paragraph(text)]


def _selected(findings: Findings) -> list[Block]:
    """List each rule's covariates in the order in which they entered."""
    labels, items, named = findings.trial.labels, list[Text](), list[str]()
    first: dict[int, list[str]] = {}  # by decision. They are of SAS, if it ran
    for rule in _rules(findings):
        for k, names in enumerate(rule.selected or []):
            shown = "; ".join(f"{n}.\u00a0{labels[name]}" for n, name in enumerate(names, 1))
            earlier = first.setdefault(k, names)
            if rule.title == AS_PRINTED and earlier and names[: len(earlier)] == earlier:
                further = list(enumerate(names, 1))[len(earlier) :]
                added = "; ".join(f"{n}.\u00a0{labels[name]}" for n, name in further)
                shown = f"the same, and then {added}" if added else "the same"
            when = f", {findings.trial.decision_name(k)}" * findings.trial.has_two_decisions
            items.append(sentences(Strong(f"{rule.title}{when}:"), f"{shown or 'none'}."))
            named += names
    blocks: list[Block] = [
        Heading("The selected covariates, in order", 3, "selected"),
        Bullets(items),
    ]
    if guesses := about_guesses(findings, named):
        blocks.append(Paragraph(guesses, "aside"))
    return blocks


def _beside(findings: Findings) -> list[Block]:
    if not (theirs_and_ours := beside_the_paper(findings)):
        return []
    caption = "The paper's figures beside these. As in the paper, the score is negated."
    return [
        Heading("Beside the paper", level=3),
        Paragraph(
            "Fan, Lu & Song do not say which visits they used, and probably had an older "
            "release of the data, so expect differences. Their values are in-sample: agreement "
            "with them is no evidence that personalizing helps."
        ),
        Table(theirs_and_ours, "paper", caption=caption),
    ]


def chance(findings: Findings) -> list[Block]:
    if not findings.has_paper_methods:
        return []
    return [Heading("What chance alone gives", 3, "chance"), *_chance(findings)]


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


def beside_the_paper(findings: Findings) -> Grid | None:
    """Return the comparison only for real patients in the paper's own analysis."""
    trial, methods = findings.trial, findings.selection.methods
    arm_of = {"+".join(codes): arm for arm, codes in (trial.treatments or {}).items()}
    same_arms = trial.level == "2" and set(arm_of) == {"BUP", "SER"}
    same_analysis = same_arms and trial.outcome.as_in_paper and not trial.has_two_decisions
    if trial.synthetic or not same_analysis:
        return None
    results, sign = results_of(findings), trial.sign
    arms = {arm.label: arm for arm in results.arms}
    bup, ser = arm_of["BUP"], arm_of["SER"]
    rows: list[tuple[str, float, float | None]] = [
        ("Patients on BUP", 153, arms[bup].n),
        ("Patients on SER", 166, arms[ser].n),
        ("Covariates", 305, results.n_covariates),
        ("Mean outcome on BUP", -10.74, sign * arms[bup].outcome_mean),
        ("Mean outcome on SER", -10.52, sign * arms[ser].outcome_mean),
    ]
    if sas := results.methods.get("sas"):
        versus = {arm: each.times(sign) for arm, each in sas.in_sample.versus.items()}
        rows += [
            ("Covariates selected by SAS", 33, len(sas.selected)),
            ("Patients whom SAS sends to BUP", 155, sas.assigned[bup]),
            ("Patients whom SAS sends to SER", 164, sas.assigned[ser]),
            ("In-sample value of the SAS rule", -7.84, sign * sas.in_sample.value.estimate),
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
        found = None if fitted.is_own else Figures("{} of {}".format(*counts), counts)
        row: list[Cell] = [fitted.title, found]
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
