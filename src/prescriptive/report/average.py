"""The average effect of each arm against the first."""

from dataclasses import astuple

from prescriptive.effects.records import Effect
from prescriptive.errors import listing
from prescriptive.report.document import Block, Detail, Heading, Paragraph, Table
from prescriptive.report.grid import Cell, Grid, p_cell
from prescriptive.report.patients import allowance_in_words, unweighted_in_words, unweighted_name
from prescriptive.report.phrasing import (
    Phrasing,
    adjusters_in_words,
    arms_listed,
    capitalized,
    divider,
    file_name,
    groups_table,
    ratio_cell,
)
from prescriptive.report.text import Text, p_text, sentences
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.sequences import distinct
from prescriptive.stats.scales import Scale
from prescriptive.trial.outcome import Outcome


def average(findings: Findings) -> list[Block]:
    trial, arms = findings.trial, findings.trial.first_decision.arms
    comparator, phrase = trial.arm_name(arms[0]), Phrasing.of(trial)
    subject = trial.arm_name(arms[1]) if len(arms) == 2 else "each treatment"
    against = phrase.measure.between_arms + ", or over," * bool(
        phrase.second_measure(trial.outcome)
    )
    caption = sentences(
        f"The average effect: {subject} {against} {comparator}.", phrase.measure.note
    )
    table = Table(_table(findings), "effects", grouped=int(len(arms) > 2), caption=caption)
    in_words = [Paragraph(_in_words(findings, arm)) for arm in arms[1:]]
    blocks: list[Block] = [
        Heading("The average effect", 2, "average", "Average effect"),
        *divider(trial, 0),
        *in_words,
        *_changes(findings),
        Detail([table]) if trial.entries else table,  # whose table has the leading figures
    ]
    if found := unweighted_in_words(findings):  # the summary has it too
        blocks.append(Detail([Paragraph(sentences(allowance_in_words(trial), found))]))
    if notes := _notes(findings):
        blocks.append(Detail([Paragraph(notes, "aside")]))
    if len(arms) > 2:
        blocks.append(Paragraph(_ranking(findings)))
    for k, later in enumerate(findings.heterogeneity.decisions[1:], 1):
        reached = later.everyone.model_copy(update={"label": "All"})
        grid = groups_table(trial, k, [reached], "Who reached it")
        caption = sentences(
            f"The unadjusted effect at the {trial.decision_name(k)}.", phrase.scale.units_note
        )
        blocks += [*divider(trial, k), Table(grid, file_name("effects", k), caption=caption)]
    return blocks


def _in_words(findings: Findings, arm: str) -> Text:
    effect, phrase = findings.average.effects[arm], Phrasing.of(findings.trial)

    def figures(found: Effect) -> str:
        return phrase.effect(found.difference, found.p_value)

    name = findings.trial.arm_name
    measure = phrase.measure
    pair = f"{name(arm)} {measure.between_arms} {name(findings.trial.first_decision.arms[0])}"
    parts = [_each_outcome(findings, arm), f"The {measure.name}, {pair}, is {figures(effect)}."]
    if effect.adjusted:
        parts.append(
            f"Adjusted for {adjusters_in_words(findings)}, it is {figures(effect.adjusted)}."
        )
    if effect.standardized and not findings.trial.main.is_skewed:
        size = Phrasing(Scale("standard deviations"), 2).effect(effect.standardized)
        parts.append(f"{phrase.before_a_standardized} is {size}.")
    if effect.holm_p_value not in (None, effect.main.p_value):
        parts.append(f"By Holm's method, {p_text(effect.holm_p_value or 0)}.")
    return sentences(
        *parts,
        _chance_of_doing_better(findings, arm),
        _number_needed(findings, arm),
        against_worthwhile(findings, arm),
        _disagreement(effect, findings.trial.outcome),
    )


def _changes(findings: Findings) -> list[Block]:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    each = [
        f"{phrase.effect(own.change)} with {trial.arm_name(arm)}"
        for arm, own in trial.main.arms[0].items()
        if own.change
    ]
    what = "mean change from" if phrase.gives_differences else "geometric mean ratio to"
    text = f"Among those with both values, the {what} baseline was {listing(each, 20)}."
    return [Paragraph(text)] if each else []


def _chance_of_doing_better(findings: Findings, arm: str) -> str:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    benefit = findings.average.effects[arm].difference.times(findings.trial.sign)
    chance = trial.outcome.scale.chance_of_doing_better
    # Ranks among all the patients mean this only if those are just the two arms'.
    if chance(0) is None or len(findings.average.effects) > 1 or trial.is_adjusted:
        return ""
    estimate, low, high = (phrase.number(chance(d) or 0) for d in astuple(benefit))
    name, comparator = map(trial.arm_name, (arm, trial.first_decision.arms[0]))
    return (
        f"The chance that a patient given {name} does better than one given {comparator}, with "
        f"ties halved, is {estimate}% (95% CI {low} to {high}). The unadjusted difference is how "
        "far that is from one half."
    )


def _number_needed(findings: Findings, arm: str) -> str:
    trial, effect = findings.trial, findings.average.effects[arm]
    difference, needed = effect.main.difference, trial.outcome.scale.number_needed
    if not effect.is_shown or needed(difference.estimate) is None:
        return ""
    near, far = sorted([abs(difference.low), abs(difference.high)])
    is_better = trial.outcome.sign * difference.estimate > 0
    pair = [arm, trial.first_decision.arms[0]]
    better, worse = map(trial.arm_name, pair if is_better else pair[::-1])
    return (
        f"So one more patient does well for every {needed(difference.estimate):,} who get {better} "
        f"in place of {worse} (the number needed to treat; 95% CI {needed(far):,} to "
        f"{needed(near):,})."
    )


def _disagreement(effect: Effect, outcome: Outcome) -> str:
    is_shown = effect.main.difference.excludes(0)
    others = [
        outcome.ratio_title(n)
        for n, ratio in effect.main.ratios.items()
        if ratio.excludes(1) != is_shown
    ]
    if not others:
        return ""
    return (
        f"The difference is {'' if is_shown else 'not '}significant at 5%, unlike the "
        f"{listing(others)}. The summary follows the difference."
    )


def _table(findings: Findings) -> Grid:
    effects, phrase = findings.average.effects, Phrasing.of(findings.trial)
    ratios = distinct(n for e in effects.values() for n in [*e.ratios, *e.main.ratios])
    ratios = [name for name in ratios if name not in phrase.scale.ratios]

    def cells(found: Effect | None) -> list[Cell]:
        if found is None:
            return [None] * (2 + len(ratios))
        own = [ratio_cell(found.ratios[n]) if n in found.ratios else None for n in ratios]
        return [phrase.effect_cell(found.difference), p_cell(found.p_value), *own]

    measures = [
        capitalized(phrase.measure.name),
        f"p-value of the {phrase.measure.name}",
        *(capitalized(findings.trial.outcome.ratio_title(n)) for n in ratios),
    ]
    grid = Grid(["Measure"], [[measure] for measure in measures])
    if len(effects) > 1:
        names = map(findings.trial.arm_name, effects)
        grid = Grid(["Treatment", "Measure"], [[name, each] for name in names for each in measures])
    plain = "Adjusted for the study" if findings.trial.studies else "Unadjusted"
    grid.add_intervals(plain, [cell for e in effects.values() for cell in cells(e)])
    grid.add_intervals("Adjusted", [cell for e in effects.values() for cell in cells(e.adjusted)])
    observed = [cell for e in effects.values() for cell in cells(e.unweighted)]
    grid.add_intervals(f"{plain}, {unweighted_name(findings.trial)}", observed)
    return grid


def _notes(findings: Findings) -> Text:
    effects, ratio = findings.average.effects.values(), findings.trial.outcome.ratio
    notes = distinct(remark for effect in effects for remark in effect.remarks)
    notes += findings.trial.outcome.ratio_notes
    is_adjusted = ratio and any(e.adjusted and ratio.name in e.adjusted.ratios for e in effects)
    if ratio and is_adjusted and not ratio.is_collapsible:
        title = findings.trial.outcome.ratio_title(ratio.name)
        notes.append(
            f"The adjusted {title} is conditional: it compares patients who are alike "
            "in the adjusting columns, and tends to lie further from 1 than the unadjusted one."
        )
    return sentences(*notes)


def _ranking(findings: Findings) -> Text:
    ranking, name = findings.average.ranking, findings.trial.arm_name
    adjusted = "adjusted " if ranking.is_adjusted else ""
    parts = [f"The best {adjusted}figure is that of {name(ranking.best)}."]
    if ranking.overall_p_value is not None:
        parts.insert(
            0, f"The test that all arms are alike gives {p_text(ranking.overall_p_value)}."
        )
    if ranking.beaten:
        parts.append(f"It is shown to beat {arms_listed(list(map(name, ranking.beaten)))}.")
    if ranking.unbeaten:
        unbeaten = arms_listed(list(map(name, ranking.unbeaten)), joined_by="or")
        parts.append(f"It is not shown to beat {unbeaten}.")
    closest, lead = next(iter(ranking.leads.items()))
    if findings.trial.first_decision.arms[0] not in (ranking.best, closest):
        phrase = Phrasing.of(findings.trial)
        parts.append(
            f"Against the runner-up, {name(closest)}, its {phrase.measure.name} is "
            f"{phrase.effect(lead)}."
        )
    lost = [
        f"{p_text(ranking.holm_p_value(arm) or 1)} against {name(arm)}"
        for arm in ranking.lost_to_holm
    ]
    if lost:
        parts.append(f"By Holm's method, {listing(lost)}.")
    return sentences(*parts, "The intervals are not widened for the number of arms.")


def better_and_worse(findings: AverageFindings) -> tuple[list[str], list[str]]:
    """Return the names of the arms that are shown to beat the comparator, and to lose to it."""
    name, sign = findings.trial.arm_name, findings.trial.sign
    effects = findings.average.effects.items()
    benefits = {arm: e.main.difference.times(sign) for arm, e in effects if e.is_shown}
    return (
        [name(arm) for arm, benefit in benefits.items() if benefit.low > 0],
        [name(arm) for arm, benefit in benefits.items() if benefit.high < 0],
    )


def verdict_on_average(findings: AverageFindings) -> str:
    return f"{opening(findings)}, {comparison_on_average(findings)}."


def opening(findings: AverageFindings) -> str:
    return "At the first decision" if findings.trial.has_two_decisions else "On average"


def comparison_on_average(findings: AverageFindings) -> str:
    trial, ranking = findings.trial, findings.average.ranking
    name, arms = trial.arm_name, trial.first_decision.arms
    if len(arms) > 2 and ranking.better_arm:
        verdict = f"patients did best with {name(ranking.best)}"
    elif len(arms) > 2 and any(better_and_worse(findings)):
        verdict = _verdict_against_comparator(findings)
    elif ranking.beaten:
        beaten = arms_listed(list(map(name, ranking.beaten)), 3)
        verdict = f"patients did better with {name(ranking.best)} than with {beaten}"
    elif len(arms) > 2:
        verdict = "no treatment is shown to be the best"
    else:
        verdict = f"neither {name(arms[0])} nor {name(arms[1])} is shown to be better"
    return verdict + _proviso(findings)


def _verdict_against_comparator(findings: AverageFindings) -> str:
    trial, (better, worse) = findings.trial, better_and_worse(findings)
    comparator = trial.arm_name(trial.first_decision.arms[0])
    if not better:
        return f"patients did worse with {arms_listed(worse, 3)} than with {comparator}"
    also = f", and worse with {arms_listed(worse, 3)}" if worse else ""
    return f"patients did better with {arms_listed(better, 3)} than with {comparator}{also}"


def _proviso(findings: AverageFindings) -> str:
    """Say so if a verdict against the comparator rests on Holm's method, or on the adjustment."""
    if lost_to_holm(findings) or findings.average.ranking.lost_to_holm:
        return ", allowing for multiplicity"
    for effect in findings.average.effects.values():
        plain, main = effect.difference, effect.main.difference
        if (plain.low > 0, plain.high < 0) != (main.low > 0, main.high < 0):
            return ", after adjustment"
    return ""


def lost_to_holm(findings: AverageFindings) -> list[str]:
    """Return the arms whose intervals exclude no effect, but whose Holm p-values are too large."""
    effects = findings.average.effects.items()
    return [str(arm) for arm, e in effects if e.main.difference.excludes(0) and not e.is_shown]


def holm_in_words(findings: AverageFindings) -> str:
    """Explain an interval that seems to show what is not claimed."""
    effects, name = findings.average.effects, findings.trial.arm_name
    each = [
        p_text(effects[arm].holm_p_value or 1) + (f" for {name(arm)}" if len(effects) > 1 else "")
        for arm in lost_to_holm(findings)
    ]
    return f"By Holm's method, {listing(each)}." if each else ""


def _each_outcome(findings: AverageFindings, arm: str) -> str:
    """Give an arm's outcome and then the comparator's, in the order of their difference."""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    means = findings.average.everyone.means
    first = trial.first_decision.arms[0]
    levels = [
        f"{phrase.with_unit(means[arm].mean)} with {trial.arm_name(arm)}",
        f"{phrase.level(means[first].mean)} with {trial.arm_name(first)}",
    ]
    quantity = f"{trial.adjustment_of_means} {trial.outcome.mean_text}".strip()
    return f"The {quantity} was {listing(levels)}."


def side_by_side(findings: AverageFindings, arm: str) -> str:
    """Give two arms' outcomes and their signed effect, where neither is shown to be ahead."""
    effect, phrase = findings.average.effects[arm], Phrasing.of(findings.trial)
    estimate, interval = phrase.effect(effect.main.difference).rstrip(")").rsplit(" (", 1)
    measure = f"{'adjusted ' * bool(effect.adjusted)}{phrase.measure.name}"
    levels = _each_outcome(findings, arm).removesuffix(".")
    estimate = estimate.removesuffix(f" {phrase.scale.unit}")  # which the levels have
    return f"{levels} ({measure} {estimate}, {interval})."


def against_worthwhile(findings: AverageFindings, arm: str) -> str:
    """Say what an arm's interval leaves open of the least difference that matters."""
    if not (least := findings.average.worthwhile):
        return ""
    trial = findings.trial
    effect = findings.average.effects[arm]
    benefit = effect.main.difference.times(trial.sign)
    name, comparator = map(trial.arm_name, (arm, trial.first_decision.arms[0]))
    worthwhile = f"A worthwhile advantage ({Phrasing.of(trial).as_given(least)})"
    if effect.is_shown and (benefit.low >= least or benefit.high <= -least):
        return f"{worthwhile} is shown for {name if benefit.low > 0 else comparator}."
    is_open = [(name, benefit.high >= least), (comparator, benefit.low <= -least)]
    possible = [each for each, is_possible in is_open if is_possible]
    if not possible:
        return f"{worthwhile} is ruled out for both."
    if len(possible) == 2:
        return f"{worthwhile} remains possible for either."
    if benefit.excludes(0):
        return f"{worthwhile} is possible for {possible[0]}, but not shown."
    other = comparator if possible[0] == name else name
    return f"{worthwhile} is ruled out for {other}, but not for {possible[0]}."
