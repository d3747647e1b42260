"""Non-inferiority: each arm's interval against the margin."""

from dataclasses import replace
from functools import partial

from prescriptive.report.document import Block, Figure, Heading, Paragraph
from prescriptive.report.figures.forest import BARE_NARROW, BARE_WIDE, forest_plot
from prescriptive.report.forest import Row, forest_of, pages_of
from prescriptive.report.phrasing import Phrasing, ratio_cell
from prescriptive.report.text import Text, p_text, sentences
from prescriptive.report.wording.entries import quoted
from prescriptive.report.wording.margin import at_worst, margin_in_words, standing
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.trial.margin import Margin
from prescriptive.trial.outcome import Ratio


def non_inferiority(findings: Findings) -> list[Block]:
    if not (margin := findings.average.margin):
        return []
    trial = findings.trial
    first, *others = trial.first_decision.arms
    adjusted = "adjusted " if findings.average.ranking.is_adjusted else ""
    rule = (
        f"The margin is {margin_in_words(findings, margin)}. A treatment is non-inferior to "
        f"{trial.arm_name(first)} if the whole 95% interval of its {adjusted}effect is on the good "
        "side of that."
    )
    if trial.outcome.has_two_values:
        rule += " So must a score interval be, which is the safer one with few events."
    return [
        Heading("Non-inferiority", 2, "margin", "Non-inferiority"),
        Paragraph(sentences(rule, *(_of_arm(findings, margin, arm) for arm in others))),
        *_figures(findings, margin),
        Paragraph(_other_populations(findings)),
    ]


def _of_arm(findings: Findings, margin: Margin, arm: str) -> Text:
    effect = findings.average.effects[arm]
    assert effect.non_inferiority
    p_value = effect.non_inferiority.p_value
    tested = "" if p_value is None else f" (one-sided {p_text(p_value)})"
    verdict = f"By that rule, {findings.trial.arm_name(arm)} is {standing(effect, margin)}{tested}."
    return sentences(verdict, at_worst(findings, margin, arm))


def same_outcome_otherwise(findings: Findings) -> dict[str, AverageFindings]:
    """Return the entries that analyse the main outcome among other patients."""
    main = findings.trial

    def differs_in_patients(entry: AverageFindings) -> bool:
        own = entry.trial
        return (own.population, own.first_treatment) != (main.population, main.first_treatment)

    return {
        name: entry
        for name, entry in findings.entries.items()
        if differs_in_patients(entry) and entry.trial.outcome.source == main.outcome.source
    }


def _other_populations(findings: Findings) -> str:
    caution = (
        "Patients who leave or switch push the arms together, which favours non-inferiority. So it "
        "should also hold among those who kept to the protocol"
    )
    if others := list(same_outcome_otherwise(findings)):
        return f"{caution}: see {quoted(findings, others)} in the table of outcomes."
    return f"{caution}. Consider adding such a per-protocol analysis to the outcomes."


def _figures(findings: Findings, margin: Margin) -> list[Block]:
    trial = findings.trial
    first, *others = trial.first_decision.arms
    analyses: dict[str, AverageFindings] = {"Main analysis": findings}
    for name, entry in same_outcome_otherwise(findings).items():
        if entry.average.margin == margin:
            analyses[name] = entry
    rows = []
    for arm in others:
        if len(others) > 1:
            rows.append(Row("variable", trial.arm_name(arm)))
        rows += [_row(label, each, arm, margin) for label, each in analyses.items()]
    ratio = None
    if margin.is_ratio:
        ratio = Ratio(margin.measure, 1 if margin.good_side == "above" else -1)
    forest = forest_of(findings, others[0], ratio)
    if len(others) > 1:
        sides = trial.arm_name(first), "the treatment"
        forest = replace(
            forest, favours=sides if margin.good_side == "above" else (sides[1], sides[0])
        )
    forest = replace(forest, rows=rows, rows_heading="Analysis", marks_average=False)
    caption = "The effect with its 95% interval. The dotted line is the margin of non-inferiority."
    return [
        Figure(
            "margin" if number == 1 else f"margin_{number}",
            partial(forest_plot, forest, page, BARE_WIDE),
            "The effect against the margin of non-inferiority",
            caption if number == 1 else "The same plot, continued.",
            partial(forest_plot, forest, page, BARE_NARROW),
        )
        for number, page in enumerate(pages_of(rows), 1)
    ]


def _row(label: str, findings: AverageFindings, arm: str, margin: Margin) -> Row:
    phrase = Phrasing.of(findings.trial)
    interval = findings.average.effects[arm].main.by_measure(margin.measure)
    if interval is None:
        return Row("level", label, text="not estimated")
    if margin.is_ratio:
        return Row("level", label, plain=interval, text=ratio_cell(interval).text)
    return Row(
        "level", label, plain=interval.times(phrase.scale.factor), text=phrase.cell(interval).text
    )
