"""What this trial could have shown, and the size of the next."""

from functools import partial

from prescriptive.errors import counted
from prescriptive.report.document import Block, Figure, Heading, Paragraph, Table
from prescriptive.report.figures.methods import power
from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.phrasing import Phrasing
from prescriptive.report.text import Span, Strong, Text, sentences
from prescriptive.results.estimates import Planning
from prescriptive.results.findings import Findings
from prescriptive.trial.table import Trial


def planning(findings: Findings) -> list[Block]:
    trial, plan = findings.trial, findings.planning
    if plan is None:
        return []
    clusters = ", and clusters of the same size" if trial.account.clustering else ""
    return [
        Heading("Planning the next trial", 2, "planning", "The next trial"),
        Paragraph(_detectable(findings, plan)),
        *_to_confirm(findings, plan),
        Table(_sizes(trial, plan), "planning"),
        Figure(
            "power",
            partial(power, plan, Phrasing.of(trial)),
            "Power against the number of patients",
            "The probability that a new trial confirms a fixed rule. It assumes this trial's "
            f"patients, follow-up, spread of outcomes and shares of the arms{clusters}.",
        ),
    ]


def _detectable(findings: Findings, plan: Planning) -> Text:
    account = findings.trial.account
    share = "half" if plan.is_hypothetical else f"{plan.departing:.0%}"
    n_departing = round(plan.departing * account.n)
    if not plan.is_hypothetical and account.disclosure.any_small(
        [n_departing, account.n - n_departing]
    ):
        share = "the present rule's share"
    learning = "Learning a rule and testing it in one trial takes a larger gain."
    return sentences(
        "This trial could have shown a gain of",
        Strong(Phrasing.of(findings.trial).size(plan.detectable_gain)),
        f"over {account.arm_name(plan.rival)} for everyone, with 80% power, for a rule that was "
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
    gain = Phrasing.of(findings.trial).size(plan.curves[0].gain)
    size: list[Span] = [
        f"To confirm the gain found, {gain}, a new trial of the same design needs ",
        Strong(counted(plan.patients_to_confirm, "patient")),
        " for analysis. That gives the rule 80% power to beat every single treatment. ",
        Strong("A gain that was picked because it looked good is likely too large"),
        ", so it is safer to plan for a smaller one.",
    ]
    if findings.verdict != "beats_every_arm":
        size.append(" This trial leaves open that there is none.")
    if findings.fixed_primary:
        return [Paragraph(size)]
    return [
        Paragraph(size),
        Paragraph(
            "That gain is the validated one, of rules learned from part of this trial. The rule "
            "fitted to all patients may gain more, and would then need fewer patients, but this "
            "trial cannot say by how much."
        ),
    ]


def _sizes(trial: Trial, plan: Planning) -> Grid:
    first = "As found" if plan.patients_to_confirm else "What this trial could show"
    rows: list[list[Cell]] = [
        [label, Figures(Phrasing.of(trial).size(curve.gain), [curve.gain]), curve.patients]
        for label, curve in zip([first, "Three quarters of that", "Half"], plan.curves, strict=True)
    ]
    sizes = Grid(["If the true gain is", "Gain", "Patients for 80% power"], rows)
    if trial.account.clustering:
        sizes.add_column("Clusters", [curve.clusters for curve in plan.curves])
    return sizes
