"""The outcome in each arm, as a section and as lines of a table. A kind may register its figure."""

from dataclasses import dataclass, field
from functools import partial, singledispatch

from prescriptive.effects.descriptions import ArmOutcome, Curves, Description, SurvivalCurves
from prescriptive.errors import listing
from prescriptive.outcomes.binary import TwoValued
from prescriptive.outcomes.ordered import OnAScale
from prescriptive.outcomes.time_to_event.outcome import COMPETED, TimeToEvent
from prescriptive.report.document import (
    Attachment,
    Block,
    Detail,
    Figure,
    Folded,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.patients import event_rates, histograms, kaplan_meier, stacked_bars
from prescriptive.report.grid import (
    WITHHELD,
    Cell,
    Figures,
    Grid,
    count_cell,
    p_cell,
)
from prescriptive.report.phrasing import Phrasing, capitalized, ratio_cell
from prescriptive.report.text import (
    Emphasis,
    Span,
    Strong,
    Text,
    brief,
    p_text,
    sentences,
    share_text,
)
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.trial.outcome import Outcome

HEADING = Heading("The outcome in each arm", 2, "outcome", "Outcome")
MOST_PANELS = 6
ALL_ALIKE = "all arms alike"
ByArm = dict[str, Figures | int | None]
SHORT_FOR = {"risk": "RR", "odds": "OR", "hazard": "HR", "rate": "IRR", "geometric": "GMR"}


@singledispatch
def outcome_section(outcome: Outcome, findings: Findings) -> list[Block]:
    """Give a table of the outcome's tallies and totals if it has any, and else of its means."""
    trial = findings.trial
    if next(iter(trial.main.arms[0].values())).tally:
        caption = sentences(_caption(trial), outcome.totals_text, outcome.scale.units_note)
        return [HEADING, Detail([Table(_tallies(trial), "outcome", caption=caption)])]
    means = Table(_means(trial), "outcome", caption=_caption(trial))
    shown: list[Block] = [HEADING, Detail([means, *_by_ranks(findings)])]
    if not trial.main.histogram:  # it is withheld
        return shown
    caption = sentences(
        "The outcome in each arm. The dashed line is the arm's mean.",
        _unweighted(trial),
        pooling_note(trial),
    )
    figure = Figure(
        "outcome",
        partial(histograms, trial, trial.main.histogram),
        "The outcome in each arm",
        caption,
    )
    return [*shown, Folded("The spread of the outcome in each arm", [figure])]


def _by_ranks(findings: Findings) -> list[Block]:
    """A skewed outcome gets the comparison that goes with its medians."""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    first = trial.arm_name(trial.first_decision.arms[0])
    parts = [
        f"The Hodges-Lehmann shift, {trial.arm_name(arm)} {phrase.measure.between_arms} {first}, "
        f"is {phrase.effect(effect.shift, effect.rank_p_value)}."
        for arm, effect in findings.average.effects.items()
        if effect.shift and trial.main.is_skewed
    ]
    if not parts:
        return []
    closing = (
        "That is unadjusted and unweighted, with the rank-sum test's p-value. The summary follows "
        "the means."
    )
    return [Paragraph(sentences("The outcome is skewed.", *parts, closing))]


@outcome_section.register
def _of_binary(outcome: TwoValued, findings: Findings) -> list[Block]:
    trial = findings.trial
    caption = sentences("The share of each arm with the event.", _unweighted(trial))
    figure = Figure("outcome", partial(event_rates, trial), "The outcome in each arm", caption)
    table = Table(_tallies(trial), "outcome", caption=_caption(trial))
    return [HEADING, Detail([table]), Folded("The event rates as a chart", [figure])]


@outcome_section.register
def _of_times(outcome: TimeToEvent, findings: Findings) -> list[Block]:
    trial, curves = findings.trial, findings.trial.main.curves
    assert curves
    everyone = _panels(outcome, curves)
    method, alike = outcome.curve_name, ""
    if outcome.allows_for_censoring:
        alike = " The effects assume that only of patients who were as likely to be censored."
    groups = {f"The rule picks {trial.arm_name(a)}": c for a, c in findings.curves_by_pick.items()}
    introduction: Text = [
        f"The event is \u201c{outcome.event}\u201d, and only the first {outcome.horizon_text} "
        "count. A patient whose follow-up ended earlier is ",
        Emphasis("censored"),
        ", and is assumed to have fared like those in the same arm who were still followed.",
        alike,
    ]
    if outcome.competing:
        rules_out = (
            f"The competing event, \u201c{outcome.competing}\u201d, rules the event out. Such a "
            "patient is not censored, and counts as without the event throughout."
        )
        introduction = sentences(introduction, rules_out)
    coarse = (
        f"A curve falls only after {trial.smallest_count} or more events, so it lags the true one."
    )
    caption = sentences(
        f"{method} curves by arm. {outcome.on_the_curve} A {outcome.better} curve is better.",
        "That is of the event itself: the last panel is of the competing one."
        if outcome.competing
        else "",
        _bands(trial),
        _unweighted(trial),
        coarse if trial.smallest_count else "",
    )
    return [
        Heading("Time to the event", 2, "survival", "Time to the event"),
        Detail([Paragraph(introduction)]),
        Figure(
            "kaplan_meier",
            partial(kaplan_meier, trial, curves.ticks, everyone),
            f"{method} curves by arm, with the numbers at risk",
            caption,
        ),
        Detail([Table(_tallies(trial), "outcome", caption=_caption(trial))]),
        Paragraph(_medians_and_log_rank(outcome, findings)),
        Attachment(_at_risk(trial, curves.ticks, everyone | groups), "at_risk"),
        *_figure_by_rule(findings, curves.ticks, groups),
    ]


def _medians_and_log_rank(outcome: TimeToEvent, findings: Findings) -> Text:
    trial, arms = findings.trial, findings.trial.main.arms[0]
    parts = ["" if trial.smallest_count else "No arm reached its median time by the horizon."]
    if any(own.median is not None for own in arms.values()):
        each = (f"{_median_time_cell(findings, a).text} with {trial.arm_name(a)}" for a in arms)
        unit = f", in {outcome.unit}," if outcome.unit else ""
        parts = [f"The median time{unit} was {listing(each, 20)}."]
    tests = [
        p_text(effect.log_rank_p_value) + (f" for {trial.arm_name(arm)}" if len(arms) > 2 else "")
        for arm, effect in findings.average.effects.items()
        if effect.log_rank_p_value is not None
    ]
    if tests:
        against = f" against {trial.arm_name(next(iter(arms)))}" if len(arms) > 2 else ""
        parts.append(
            f"The log-rank test{against} gives {listing(tests, 20)}. The summary follows the "
            f"difference in the {outcome.mean_text}."
        )
    if any(effect.unweighted for effect in findings.average.effects.values()):
        parts.append("These are of the observed times, with no weights.")
    return sentences(*parts)


@outcome_section.register
def _of_scale(outcome: OnAScale, findings: Findings) -> list[Block]:
    trial = findings.trial
    table = Table(_tallies(trial), "outcome", caption=_caption(trial))
    if trial.main.withholds_tallies:
        return [HEADING, table]
    counts = {trial.arm_name(arm): own.tally for arm, own in trial.main.arms[0].items()}
    figure = Figure(
        "outcome",
        partial(stacked_bars, counts, trial.sign),
        "Stacked bars of the outcome's categories in each arm",
        sentences("The percentage of each arm in each category.", _unweighted(trial)),
    )
    return [HEADING, figure, Detail([table]) if trial.entries else table]


@singledispatch
def beside_the_answers(outcome: Outcome, findings: Findings) -> list[Block]:
    """Return what the first screen must say of the outcome, lest its answers mislead."""
    return []


@beside_the_answers.register
def _competing_events(outcome: TimeToEvent, findings: Findings) -> list[Block]:
    trial = findings.trial
    if not outcome.competing or any(w.kind == "unequal_competing" for w in findings.warnings):
        return []  # that warning says the same
    text = sentences(
        f"Weigh these answers against the competing event, \u201c{outcome.competing}\u201d, which "
        "they count only as not having the event.",
        "" if trial.main.withholds_tallies else Strong(_n_competing(trial)),
    )
    return [Paragraph(text, "warning")]


def _n_competing(trial: Description) -> str:
    shares = []
    for arm, own in trial.main.arms[0].items():
        n = sum(count or 0 for count in own.tally.values())
        shares.append(f"{own.tally[COMPETED]:,} of {n:,} with {trial.arm_name(arm)}")
    return f"It was seen by the horizon in {listing(shares, 20)}."


def _panels(outcome: TimeToEvent, curves: SurvivalCurves) -> dict[str, Curves]:
    """Return everyone's curves or each study's, and then those of any competing event."""
    panels = {"All patients": curves.everyone}
    if 0 < len(curves.by_study) <= MOST_PANELS:
        panels = dict(curves.by_study)
    if curves.competing:
        panels[f"The competing event: {outcome.competing}"] = curves.competing
    return panels


def _caption(trial: Description) -> Text:
    return sentences(f"The outcome, \u201c{trial.outcome.label}\u201d, by arm.", _unweighted(trial))


def _bands(trial: Description) -> str:
    if trial.smallest_count:
        return "Confidence bands are withheld, since their widths give away small counts."
    widened = ", widened by each arm's design effect" if trial.clustering else ""
    return f"The bands are pointwise 95% intervals{widened}."


def _unweighted(trial: Description) -> str:
    if trial.outcome.observed_text or not trial.is_adjusted:
        return trial.outcome.observed_text
    return f"These figures are not {trial.adjustment_of_means}, unlike the effects."


def pooling_note(trial: Description) -> str:
    if not trial.smallest_count:
        return ""
    return (
        f"A bar of fewer than {trial.smallest_count} patients is added to its neighbour "
        "on the side of the peak, and the outermost bars hold any patients beyond them."
    )


def _means(trial: Description) -> Grid:
    phrase, rows = Phrasing.of(trial), list[list[Cell]]()
    for arm, own in trial.main.arms[0].items():
        figures = [phrase.level_cell(own.mean), phrase.number_cell(own.sd)]
        rows.append([trial.arm_name(arm), own.n, count_cell(own.n_observed), *figures])
    grid = Grid(["Arm", "Analysed", "With an outcome", *phrase.mean_and_sd], rows)
    medians = [_median_cell(own, phrase) for own in trial.main.arms[0].values()]
    grid.add_column("Median (IQR)", medians, ("median", "lower quartile", "upper quartile"))
    return grid


def _tallies(trial: Description) -> Grid:
    phrase, rows = Phrasing.of(trial), list[list[Cell]]()
    for arm, own in trial.main.arms[0].items():
        counts = map(count_cell, own.tally.values())
        rows.append([trial.arm_name(arm), *counts, phrase.level_cell(own.mean)])
    grid = Grid(["Arm", *own.tally, capitalized(trial.outcome.mean_text)], rows)
    for name in own.totals:
        totals = [each.totals[name] for each in trial.main.arms[0].values()]
        grid.add_column(
            name, [WITHHELD if t is None else Figures(brief(t, 4), [t]) for t in totals]
        )
    return grid


def _at_risk(trial: Description, ticks: list[float], panels: dict[str, Curves]) -> Grid:
    rows: list[list[Cell]] = [
        [title, trial.arm_name(arm), *map(count_cell, curve.at_risk)]
        for title, curves in panels.items()
        for arm, curve in curves.items()
    ]
    return Grid(["Group", "Arm", *(f"At risk at {tick:g}" for tick in ticks)], rows)


def _figure_by_rule(
    findings: Findings, ticks: list[float], groups: dict[str, Curves]
) -> list[Block]:
    if not groups:
        return []
    caption: list[Span] = ["The same, within each group of ten or more that the rule forms."]
    if not findings.fixed_primary:
        flattery = Strong(" These curves are in-sample, and tend to flatter the rule")
        caption += [flattery, ", which was fitted to these very patients."]
    figure = Figure(
        "kaplan_meier_by_group",
        partial(kaplan_meier, findings.trial, ticks, groups),
        "Curves by arm within each recommended group, with the numbers at risk",
        caption,
    )
    if findings.fixed_primary:
        return [figure]
    return [Folded("The curves within each group of the fitted rule", [figure])]


@dataclass(frozen=True)
class Line:
    """Each mapping is by arm. The comparator has only a figure."""

    quantity: str
    figures: ByArm
    differences: ByArm = field(default_factory=dict)
    ratios: ByArm = field(default_factory=dict)
    p_values: ByArm = field(default_factory=dict)
    holm_p_values: ByArm = field(default_factory=dict)


def lines_of(findings: AverageFindings) -> list[Line]:
    """Return the line that conclusions rest on, and any that help to read it."""
    further = (_unweighted_line, _overall, _categories, _events, _medians, _changes)
    return [_leading(findings), *(line for lines in further for line in lines(findings))]


def _leading(findings: AverageFindings) -> Line:
    outcome, phrase = findings.trial.outcome, Phrasing.of(findings.trial)
    line = Line(*_figures(findings))
    for key, effect in findings.average.effects.items():
        arm, main = str(key), effect.main
        if phrase.gives_differences:
            line.differences[arm] = phrase.cell(main.difference)
        if name := next((name for name in outcome.ratio_names if name in main.ratios), None):
            cell = ratio_cell(main.ratios[name])
            line.ratios[arm] = Figures(f"{SHORT_FOR[name]} {cell.text}", cell.numbers)
        line.p_values[arm] = p_cell(main.p_value)
        line.holm_p_values[arm] = p_cell(effect.holm_p_value)
    return line


def _figures(findings: AverageFindings) -> tuple[str, ByArm]:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    outcome, arms, means = trial.outcome, trial.main.arms[0], findings.average.everyone.means
    unit = f", {phrase.scale.unit}" if phrase.scale.unit else ""
    how = trial.adjustment_of_means
    levels: ByArm = {arm: phrase.level_cell(means[arm].mean) for arm in arms if arm in means}
    if not how and outcome.has_two_values:
        return "n (%)", {arm: _with_the_event(own, phrase) for arm, own in arms.items()}
    if not how and outcome.has_quartiles and phrase.gives_differences:
        return f"mean (SD){unit}", {
            arm: Figures(f"{phrase.number(own.mean)} ({phrase.number(own.sd)})", [own.mean, own.sd])
            for arm, own in arms.items()
        }
    return f"{how} {outcome.quantity_text}".strip(), levels


def _with_the_event(own: ArmOutcome, phrase: Phrasing) -> Figures:
    n = next(iter(own.tally.values()))
    return (
        phrase.level_cell(own.mean)
        if n is None
        else Figures(f"{n:,} ({phrase.level(own.mean)})", [n])
    )


def _events(findings: AverageFindings) -> list[Line]:
    trial, means = findings.trial, findings.average.everyone.means
    is_given_already = trial.outcome.has_two_values and not trial.adjustment_of_means
    if is_given_already or all(mean.events is None for mean in means.values()):
        return []
    return [Line("events", {str(arm): count_cell(mean.events) for arm, mean in means.items()})]


def _categories(findings: AverageFindings) -> list[Line]:
    described = findings.trial.main
    if not described.outcome.is_in_categories or described.withholds_tallies:
        return []
    lines: dict[str, ByArm] = {}
    for arm, own in described.arms[0].items():
        counts = {category: n or 0 for category, n in own.tally.items()}
        for category, n in counts.items():
            share = share_text(n / sum(counts.values()))
            lines.setdefault(category, {})[arm] = Figures(f"{n:,} ({share})", [n])
    return [Line(category, figures) for category, figures in lines.items()]


def _changes(findings: AverageFindings) -> list[Line]:
    phrase, arms = Phrasing.of(findings.trial), findings.trial.main.arms[0]
    cells: ByArm = {arm: phrase.effect_cell(own.change) for arm, own in arms.items() if own.change}
    name = "change" if phrase.gives_differences else "ratio to baseline"
    return [Line(f"{name} (95% CI)", cells)] if cells else []


def _unweighted_line(findings: AverageFindings) -> list[Line]:
    """Give the figure that other software would, if the leading one is another."""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    line = Line("independent censoring" if trial.outcome.allows_for_censoring else "completers", {})
    for arm, effect in findings.average.effects.items():
        if effect.unweighted:
            cells = line.differences if phrase.gives_differences else line.ratios
            cells[str(arm)] = phrase.effect_cell(effect.unweighted.main.difference)
            line.p_values[str(arm)] = p_cell(effect.unweighted.main.p_value)
    return [line] if line.p_values else []


def _overall(findings: AverageFindings) -> list[Line]:
    p_value, first = findings.average.ranking.overall_p_value, findings.trial.first_decision.arms[0]
    return [] if p_value is None else [Line(ALL_ALIKE, {}, p_values={first: p_cell(p_value)})]


def shows_ranks(findings: AverageFindings) -> bool:
    """Say whether the table of outcomes gives medians, their shift and the rank-sum test."""
    described = findings.trial.main
    has_medians = any(own.median is not None for own in described.arms[0].values())
    return has_medians and described.is_skewed and described.outcome.compares_medians


def _medians(findings: AverageFindings) -> list[Line]:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    arms = trial.main.arms[0]
    if not any(own.median is not None for own in arms.values()):
        return []
    if trial.main.curves:
        return [Line("median time", {a: _median_time_cell(findings, a) for a in arms})]
    if not shows_ranks(findings):
        return []
    effects = findings.average.effects.items()
    shifts: ByArm = {str(arm): phrase.cell(e.shift) for arm, e in effects if e.shift}
    medians: ByArm = {arm: _median_cell(own, phrase) for arm, own in arms.items()}
    tests: ByArm = {str(arm): p_cell(effect.rank_p_value) for arm, effect in effects}
    return [Line("median (IQR)", medians, shifts, p_values=tests)]


def _median_cell(own: ArmOutcome, phrase: Phrasing) -> Figures:
    if own.median is None:
        return WITHHELD
    if own.quartiles is None:
        return phrase.level_cell(own.median)
    cells = [phrase.level_cell(value) for value in (own.median, *own.quartiles)]
    median, low, high = (cell.text for cell in cells)
    return Figures(f"{median} ({low} to {high})", [cell.numbers[0] for cell in cells])


def _median_time_cell(findings: AverageFindings, arm: str) -> Figures:
    trial = findings.trial
    if (median := trial.main.arms[0][arm].median) is not None:
        return Figures(brief(median, 4), [median])
    return WITHHELD if trial.smallest_count else Figures("not reached", [None])
