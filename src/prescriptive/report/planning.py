"""What this trial could have missed, and the size of the next."""

from collections.abc import Hashable
from functools import partial

from prescriptive.effects.descriptions import Description
from prescriptive.errors import counted, percentage
from prescriptive.learning.records import Planning
from prescriptive.report.document import Block, Bullets, Figure, Heading, Paragraph, Table
from prescriptive.report.figures.methods import power
from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.phrasing import Phrasing
from prescriptive.report.text import Span, Strong, Text, sentences
from prescriptive.results.findings import Findings


def missed(findings: Findings) -> list[Block]:
    points = [_on_average(findings, arm) for arm in findings.average.effects]
    points.append(_interaction(findings))
    if findings.planning:
        points.append(_detectable(findings, findings.planning))
    return [
        Heading("What could have been missed", 2, "missed", "What could have been missed"),
        Bullets(points),
    ]


def _on_average(findings: Findings, arm: Hashable) -> Text:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    name, comparator = map(trial.arm_name, (arm, trial.first_decision.arms[0]))
    benefit = findings.average.effects[arm].main.difference.times(findings.trial.sign)
    if not benefit.excludes(0):
        return (
            f"On average, {name} may be better than {comparator} by up to "
            f"{phrase.size(benefit.high)}, or worse by up to {phrase.size(benefit.low)}."
        )
    size = benefit if benefit.low > 0 else benefit.negated()
    return (
        f"On average, {name} is {'better' if benefit.low > 0 else 'worse'} than {comparator} by "
        f"anything from {phrase.limits(size)}{phrase.scale.after_a_difference}."
    )


def _interaction(findings: Findings) -> Text:
    phrase, gap = (
        Phrasing.of(findings.trial),
        findings.heterogeneity.decisions[0].detectable_interaction,
    )
    if gap is None:
        return "The trial could have missed almost any variation of the effect between patients."
    parts: list[Text] = [
        "If a covariate parted the patients into halves whose effects differ by",
        Strong(f"{phrase.size(gap)},"),
        "the overall test would find that 80% of the time. A smaller difference, or one in a "
        "smaller group, could well be missed.",
    ]
    if findings.trial.clustering and not findings.trial.is_crossover:
        parts.append(
            "That is for halves made of whole clusters: within them, a smaller one would do."
        )
    if least := findings.average.worthwhile:
        could = "could well be missed" if gap > least else "would likely be found"
        parts.append(f"One as large as the worthwhile {phrase.as_given(least)} {could}.")
    return sentences(*parts)


def planning(findings: Findings) -> list[Block]:
    trial, plan = findings.trial, findings.planning
    if plan is None:
        return []
    same_size = f", and {trial.unit_name}s with as many {trial.row_name}s each"
    clusters = same_size if trial.clustering else ""
    return [
        Heading("Planning the next trial", 2, "planning", "The next trial"),
        *_to_confirm(findings, plan),
        Table(_sizes(trial, plan), "planning", caption="The size of a trial to confirm a rule."),
        Figure(
            "power",
            partial(power, plan, Phrasing.of(trial)),
            "Power against the number of patients",
            "The probability that a new trial confirms a fixed rule. It assumes this trial's "
            f"patients, follow-up, spread of outcomes and shares of the arms{clusters}.",
        ),
    ]


def _detectable(findings: Findings, plan: Planning) -> Text:
    trial = findings.trial
    share = "the present rule's share" if plan.departing is None else percentage(plan.departing)
    if plan.is_hypothetical:
        share = "half"
    learning = "Learning a rule and testing it in one trial takes a larger gain."
    return sentences(
        "The trial had 80% power to show a gain of",
        Strong(Phrasing.of(findings.trial).size(plan.detectable_gain)),
        f"over giving everyone {trial.arm_name(plan.rival)}, from a rule that was "
        f"fixed beforehand and gives {share} of the patients another treatment.",
        "" if findings.fixed_primary else learning,
    )


def _to_confirm(findings: Findings, plan: Planning) -> list[Block]:
    if not plan.patients_to_confirm:
        return [
            Paragraph(
                "No gain was found, so there is none to confirm. These are the sizes for gains "
                "that a trial might look for."
            )
        ]
    if not findings.fixed_primary and findings.gives_everyone_the_same:
        return [
            Paragraph(
                "The rule gives everyone the same, so there is none to confirm. These sizes are "
                "for the gain of the rules that were learned during validation."
            )
        ]
    gain = Phrasing.of(findings.trial).size(plan.curves[0].gain)
    size: list[Span] = [
        f"To confirm the gain found, {gain}, a new trial of the same design needs ",
        Strong(counted(plan.patients_to_confirm, findings.trial.row_name)),
        " for analysis. That gives the rule 80% power to beat every single treatment. ",
        Strong("A gain that was picked because it looked good is likely too large"),
        ", so it is safer to plan for a smaller one.",
    ]
    if findings.verdict != "beats_every_arm":
        size.append(" This trial leaves open that there is none.")
    if findings.values_the_rule_shown:
        return [Paragraph(size)]
    return [
        Paragraph(size),
        Paragraph(
            "That gain is the validated one, of rules learned from part of this trial. The rule "
            "fitted to all patients may gain more, and would then need fewer patients, but this "
            "trial cannot say by how much."
        ),
    ]


def _sizes(trial: Description, plan: Planning) -> Grid:
    first = "As found" if plan.patients_to_confirm else "What this trial could show"
    rows: list[list[Cell]] = [
        [label, Figures(Phrasing.of(trial).size(curve.gain), [curve.gain]), curve.patients]
        for label, curve in zip([first, "Three quarters of that", "Half"], plan.curves, strict=True)
    ]
    sizes = Grid(["If the true gain is", "Gain", f"{trial.rows_heading} for 80% power"], rows)
    if trial.clustering:
        heading = f"{trial.unit_name.capitalize()}s"
        sizes.add_column(heading, [curve.clusters for curve in plan.curves])
    return sizes
