"""The outcome in each arm. Each kind of outcome registers its own section here."""

from functools import partial, singledispatch

from prescriptive.errors import listing
from prescriptive.outcomes.binary import Binary
from prescriptive.outcomes.ordered import OnAScale
from prescriptive.outcomes.outcome import Outcome
from prescriptive.outcomes.time_to_event import TimeToEvent
from prescriptive.report.document import (
    Attachment,
    Block,
    Figure,
    Folded,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.patients import event_rates, histograms, stacked_bars
from prescriptive.report.figures.survival import Curves, curves_of, kaplan_meier, ticks_to
from prescriptive.report.formula import recommended_arms
from prescriptive.report.grid import (
    WITHHELD,
    Cell,
    Grid,
    count_cell,
)
from prescriptive.report.phrasing import Phrasing, capitalized
from prescriptive.report.text import Emphasis, Span, Strong, Text, sentences
from prescriptive.results.findings import Findings
from prescriptive.saved_rules.records import assigned_column
from prescriptive.trial.analysis_set import Trial

HEADING = Heading("The outcome in each arm", 2, "outcome", "Outcome")
MOST_PANELS = 6
FEWEST_IN_A_GROUP = 10  # a smaller group's curves would show single patients


@singledispatch
def outcome_section(outcome: Outcome, findings: Findings) -> list[Block]:
    trial = findings.trial
    caption = sentences(
        "The outcome in each arm. The dashed line is the arm's mean.",
        _unweighted(trial),
        pooling_note(trial),
    )
    figure = Figure("outcome", partial(histograms, trial), "The outcome in each arm", caption)
    table = Table(_means(trial), "outcome", caption=_caption(trial))
    return [HEADING, table, Folded("The spread of the outcome in each arm", [figure])]


@outcome_section.register
def _of_binary(outcome: Binary, findings: Findings) -> list[Block]:
    trial = findings.trial
    caption = sentences("The share of each arm with the event.", _unweighted(trial))
    figure = Figure("outcome", partial(event_rates, trial), "The outcome in each arm", caption)
    table = Table(_tallies(trial), "outcome", caption=_caption(trial))
    return [HEADING, table, Folded("The event rates as a chart", [figure])]


@outcome_section.register
def _of_times(outcome: TimeToEvent, findings: Findings) -> list[Block]:
    trial, limit = findings.trial, findings.trial.account.disclosure
    everyone = _panels(outcome, trial)
    method = "Aalen-Johansen" if outcome.competing else "Kaplan-Meier"
    groups = _curves_by_rule(outcome, findings)
    introduction: Text = [
        f"The event is \u201c{outcome.event}\u201d, and only the first {outcome.horizon_text} "
        "count. A patient whose follow-up ended earlier is ",
        Emphasis("censored"),
        ", and is assumed to have fared like those in the same arm who were still followed.",
    ]
    if outcome.competing:
        rules_out = (
            f"The competing event, \u201c{outcome.competing}\u201d, rules the event out. Such a "
            "patient is not censored, and counts as without the event throughout."
        )
        introduction = sentences(introduction, rules_out)
    coarse = (
        f"A curve falls only after {limit.smallest_count} or more events, so it lags the true one."
    )
    caption = sentences(
        f"{method} curves by arm. {outcome.on_the_curve} A {outcome.better} curve is better.",
        "That is of the event itself: the last panel is of the competing one."
        if outcome.competing
        else "",
        _bands(trial),
        _unweighted(trial),
        coarse if limit.is_limited else "",
    )
    return [
        Heading("Time to the event", 2, "survival", "Time to the event"),
        Paragraph(introduction),
        Figure(
            "kaplan_meier",
            partial(kaplan_meier, trial, outcome.horizon, everyone),
            f"{method} curves by arm, with the numbers at risk",
            caption,
        ),
        Table(_tallies(trial), "outcome", caption=_caption(trial)),
        Attachment(_at_risk(trial, outcome.horizon, everyone | groups), "at_risk"),
        *_figure_by_rule(outcome, findings, groups),
    ]


@outcome_section.register
def _of_scale(outcome: OnAScale, findings: Findings) -> list[Block]:
    trial = findings.trial
    table = Table(_tallies(trial), "outcome", caption=_caption(trial))
    if trial.withholds_tallies:
        return [HEADING, table]
    arms, name = trial.account.first_decision.arms, trial.account.arm_name
    counts = {
        name(arm): outcome.tally(trial.recorded[trial.patients["arm"] == arm]) for arm in arms
    }
    figure = Figure(
        "outcome",
        partial(stacked_bars, counts),
        "Stacked bars of the outcome's categories in each arm",
        sentences("The percentage of each arm in each category.", _unweighted(trial)),
    )
    return [HEADING, figure, table]


@singledispatch
def beside_the_answers(outcome: Outcome, findings: Findings) -> list[Block]:
    """Return what the first screen must say of the outcome, lest its answers mislead."""
    return []


@beside_the_answers.register
def _competing_events(outcome: TimeToEvent, findings: Findings) -> list[Block]:
    trial = findings.trial
    if not outcome.competing or any(w.kind == "unequal_competing" for w in findings.warnings):
        return []  # that warning says the same
    shares = []
    for arm in trial.account.first_decision.arms:
        own = trial.recorded[trial.patients["arm"] == arm].dropna(subset="time")
        n = outcome.n_competing(own)
        shares.append(f"{n:,} of {len(own):,} with {trial.account.arm_name(arm)}")
    seen = f"It was seen by the horizon in {listing(shares, 20)}."
    text = sentences(
        f"Weigh these answers against the competing event, \u201c{outcome.competing}\u201d, which "
        "they count only as not having the event.",
        "" if trial.withholds_tallies else Strong(seen),
    )
    return [Paragraph(text, "warning")]


def _panels(outcome: TimeToEvent, trial: Trial) -> dict[str, Curves]:
    """Return everyone's curves or each study's, and then those of any competing event."""
    patients, limit = trial.recorded, trial.account.disclosure
    groups = {"All patients": patients}
    if 0 < len(trial.account.studies) <= MOST_PANELS and not limit.is_limited:
        groups = {study: patients[patients["study"] == study] for study in trial.account.studies}
    if outcome.competing:
        swapped = patients.assign(happened=patients["competed"], competed=patients["happened"])
        groups[f"The competing event: {outcome.competing}"] = swapped
    return {title: curves_of(own, outcome.horizon, limit) for title, own in groups.items()}


def _caption(trial: Trial) -> Text:
    return sentences(
        f"The outcome, \u201c{trial.account.outcome.label}\u201d, by arm.", _unweighted(trial)
    )


def _bands(trial: Trial) -> str:
    if trial.account.disclosure.is_limited:
        return "Confidence bands are withheld, since their widths give away small counts."
    widened = ", widened by each arm's design effect" if trial.account.clustering else ""
    return f"The bands are pointwise 95% intervals{widened}."


def _unweighted(trial: Trial) -> str:
    if not trial.account.is_adjusted:
        return ""
    return f"These figures are not {trial.account.adjustment_of_means}, unlike the effects."


def pooling_note(trial: Trial) -> str:
    if not trial.account.disclosure.is_limited:
        return ""
    return (
        f"A bar of fewer than {trial.account.smallest_count} patients is added to its neighbour "
        "on the side of the peak, and the outermost bars hold any patients beyond them."
    )


def _means(trial: Trial) -> Grid:
    phrase, rows = Phrasing.of(trial), list[list[Cell]]()
    for arm in trial.account.first_decision.arms:
        y = trial.patients.loc[trial.patients["arm"] == arm, "outcome"]
        is_small = trial.account.disclosure.any_small(y.isna().sum())
        figures = [phrase.number_cell(y.mean()), phrase.number_cell(y.std())]
        rows.append(
            [
                trial.account.arm_name(arm),
                len(y),
                WITHHELD if is_small else int(y.count()),
                *figures,
            ]
        )
    return Grid(["Arm", "Analysed", "With an outcome", "Mean", "SD"], rows)


def _tallies(trial: Trial) -> Grid:
    outcome, rows = trial.account.outcome, list[list[Cell]]()
    for arm, counts in trial.published_tallies().items():
        own = trial.recorded[trial.patients["arm"] == arm]
        level = Phrasing.of(trial).level_cell(own["outcome"].mean())
        rows.append([trial.account.arm_name(arm), *map(count_cell, counts.values()), level])
    return Grid(["Arm", *outcome.tally(trial.recorded), capitalized(outcome.mean_text)], rows)


def _at_risk(trial: Trial, horizon: float, panels: dict[str, Curves]) -> Grid:
    rows: list[list[Cell]] = [
        [title, trial.account.arm_name(arm), *map(count_cell, curve.at_risk)]
        for title, curves in panels.items()
        for arm, curve in curves.items()
    ]
    return Grid(["Group", "Arm", *(f"At risk at {tick:g}" for tick in ticks_to(horizon))], rows)


def _curves_by_rule(outcome: TimeToEvent, findings: Findings) -> dict[str, Curves]:
    trial, limit = findings.trial, findings.trial.account.disclosure
    if limit.is_limited:  # one group's curves, taken from everyone's, would give another's
        return {}
    if findings.fixed_primary:
        picks = findings.assigned[assigned_column(findings.primary)]
    else:
        rule = findings.selection.methods[findings.primary].first_decision.rule
        picks = recommended_arms(rule, trial.sign, trial.known_before(0))
    return {
        f"The rule picks {trial.account.arm_name(arm)}": curves_of(
            trial.recorded[picks == arm], outcome.horizon, limit
        )
        for arm in trial.account.first_decision.arms
        if FEWEST_IN_A_GROUP <= (picks == arm).sum() < len(picks)
    }


def _figure_by_rule(
    outcome: TimeToEvent, findings: Findings, groups: dict[str, Curves]
) -> list[Block]:
    if not groups:
        return []
    caption: list[Span] = ["The same, within each group of ten or more that the rule forms."]
    if not findings.fixed_primary:
        flattery = Strong(" These curves are in-sample, and tend to flatter the rule")
        caption += [flattery, ", which was fitted to these very patients."]
    figure = Figure(
        "kaplan_meier_by_group",
        partial(kaplan_meier, findings.trial, outcome.horizon, groups),
        "Curves by arm within each recommended group, with the numbers at risk",
        caption,
    )
    if findings.fixed_primary:
        return [figure]
    return [Folded("The curves within each group of the fitted rule", [figure])]
