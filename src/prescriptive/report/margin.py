"""Non-inferiority: each arm's interval against the margin."""

from dataclasses import replace
from functools import partial

from prescriptive.effects.records import Effect
from prescriptive.report.document import Block, Detail, Figure, Heading, Paragraph
from prescriptive.report.figures.forest import BARE_NARROW, BARE_WIDE, forest_plot
from prescriptive.report.forest import Row, forest_of, pages_of
from prescriptive.report.phrasing import Phrasing, arms_listed, quoted, ratio_cell
from prescriptive.report.text import Text, beside, exact, p_text, sentences
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.trial.margin import Margin
from prescriptive.trial.outcome import Ratio

NON_INFERIOR, NOT_SHOWN, INFERIOR = "non-inferior", "not shown to be non-inferior", "inferior"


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
        Detail([*_figures(findings, margin), Paragraph(_other_populations(findings))]),
    ]


def _of_arm(findings: Findings, margin: Margin, arm: str) -> Text:
    effect = findings.average.effects[arm]
    assert effect.non_inferiority
    p_value = effect.non_inferiority.p_value
    tested = "" if p_value is None else f" (one-sided {p_text(p_value)})"
    verdict = f"By that rule, {findings.trial.arm_name(arm)} is {standing(effect, margin)}{tested}."
    return sentences(verdict, at_worst(findings, margin, arm))


def _same_outcome_otherwise(findings: Findings) -> dict[str, AverageFindings]:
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
    if others := list(_same_outcome_otherwise(findings)):
        return f"{caution}: see {quoted(findings, others)} in the table of outcomes."
    return f"{caution}. Consider adding such a per-protocol analysis to the outcomes."


def _figures(findings: Findings, margin: Margin) -> list[Block]:
    trial = findings.trial
    first, *others = trial.first_decision.arms
    analyses: dict[str, AverageFindings] = {"Main analysis": findings}
    for name, entry in _same_outcome_otherwise(findings).items():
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


def standing(effect: Effect, margin: Margin) -> str:
    interval = effect.main.by_measure(margin.measure)
    if effect.non_inferiority and effect.non_inferiority.shown:
        return NON_INFERIOR
    return INFERIOR if interval and margin.is_exceeded_by(interval) else NOT_SHOWN


def arms_by_standing(findings: AverageFindings, margin: Margin) -> dict[str, list[str]]:
    """Return the names of the arms, but for the comparator."""
    found: dict[str, list[str]] = {}
    for arm, effect in findings.average.effects.items():
        found.setdefault(standing(effect, margin), []).append(findings.trial.arm_name(arm))
    return {each: found[each] for each in (NON_INFERIOR, NOT_SHOWN, INFERIOR) if each in found}


def verdict_on_margin(findings: AverageFindings, margin: Margin) -> str:
    """Return a clause on which arms are non-inferior."""
    comparator = findings.trial.arm_name(findings.trial.first_decision.arms[0])
    (how, names), *others = arms_by_standing(findings, margin).items()
    if others and how != NON_INFERIOR:
        return f"no treatment is shown to be non-inferior to {comparator}"
    subject = f"{arms_listed(names, 3)} {'is' if len(names) == 1 else 'are'}"
    return (
        f"only {subject} shown to be {how} to {comparator}"
        if others
        else f"{subject} {how} to {comparator}"
    )


def margin_in_words(findings: AverageFindings, margin: Margin) -> str:
    if margin.is_ratio:
        return (
            f"{exact(margin.size, 10)} for the {findings.trial.outcome.ratio_title(margin.measure)}"
        )
    return Phrasing.of(findings.trial).as_given(margin.size)


def at_worst(findings: AverageFindings, margin: Margin, arm: str) -> str:
    """Set the bad end of an arm's interval against the margin."""
    trial, effect = findings.trial, findings.average.effects[arm]
    tested, interval = effect.non_inferiority, effect.main.by_measure(margin.measure)
    assert tested
    if tested.worst is None:
        return f"Its {trial.outcome.ratio_title(margin.measure)} has no limit on the bad side."
    worst = _in_words(findings, margin, tested.worst)
    agrees = interval and worst == _in_words(findings, margin, margin.worst_of(interval))
    limit = exact(margin.size * (1 if margin.is_ratio else trial.outcome.scale.factor), 10)
    how = "" if agrees else ", by the score interval,"
    return f"At worst{how} {worst}, against a margin of {limit}."


def _in_words(findings: AverageFindings, margin: Margin, end: float) -> str:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    if margin.is_ratio:
        return f"its {trial.outcome.ratio_title(margin.measure)} is {beside(end, margin.limit, 2)}"
    factor = phrase.scale.factor
    size = beside(factor * abs(end), factor * margin.size, phrase.decimals)
    direction = "worse" if end * trial.sign < 0 else "better"
    return f"it is {size}{phrase.scale.after_a_difference} {direction}"
