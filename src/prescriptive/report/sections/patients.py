"""Who was analysed, and what they were like before treatment."""

from functools import partial

from prescriptive.describe.records import Description, Flow
from prescriptive.report.baseline import baseline
from prescriptive.report.document import (
    Attachment,
    Block,
    Bullets,
    Figure,
    Folded,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.diagrams import participant_flow
from prescriptive.report.figures.patients import overlap
from prescriptive.report.grid import Cell, Grid, count_cell
from prescriptive.report.phrasing import file_name
from prescriptive.report.sections.heterogeneity import LEADING
from prescriptive.report.sections.methods import PROPENSITIES
from prescriptive.report.sections.outcome import pooling_note
from prescriptive.report.text import Text, sentences
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct

LONGEST_BASELINE, SHORT_BASELINE = 30, 15  # covariates


def patients(findings: Findings) -> list[Block]:
    trial, flow = findings.trial, findings.trial.main.flow
    return [
        Heading("The patients", 2, "patients", "Patients"),
        Bullets(trial.shaping, "aside"),
        Figure(
            "flow",
            partial(participant_flow, trial, flow),
            "Participant flow diagram",
            "Who was left out, and why." if flow.left_out else "Nobody was left out.",
        ),
        Attachment(_flow_table(trial, flow), "flow"),
        Paragraph(_design(trial)),
        *_overlap(findings),
        *_baseline(findings),
        *_idle_covariates(trial),
    ]


def _flow_table(trial: Description, flow: Flow) -> Grid:
    arms = flow.analysed.by_arm
    steps = [(f"Left out: {each.label}", each) for each in flow.left_out]
    steps.insert(len(flow.outside), ("Assigned", flow.assigned))
    steps = [(flow.source.label, flow.source), *steps, ("Analysed", flow.analysed)]
    steps += [(f"Among the analysed: {each.label}", each) for each in flow.unobserved]
    rows: list[list[Cell]] = [
        [label, count_cell(count.n), *map(count.by_arm.get, arms)] for label, count in steps
    ]
    heading = "Periods" if trial.is_crossover else "People"
    return Grid(["Step", heading, *map(trial.arm_name, arms)], rows)


def _design(trial: Description) -> Text:
    parts = distinct(PROPENSITIES[decision.propensity] for decision in trial.decisions)
    if trial.is_crossover:
        parts.append(f"These are {trial.size_text}, and the counts are of periods.")
    elif clustering := trial.clustering:
        how = "each of which had one arm" if clustering.randomized else "within which the arms vary"
        parts.append(f"The patients are in {clustering.n:,} clusters, {how}.")
    if trial.n_imputed != 0:
        n = "withheld" if trial.n_imputed is None else f"{trial.n_imputed:,}"
        parts.append(f"Patients with at least one imputed covariate: {n}.")
    if trial.weighted:
        parts.append(
            "Patients without an outcome are kept, and those with one are weighted to stand for "
            "them."
        )
    return sentences(*parts)


def _overlap(findings: Findings) -> list[Block]:
    caption = sentences(
        "Overlap of the arms. Where one arm has patients and another has none, the data cannot "
        "compare them.",
        pooling_note(findings.trial),
    )
    return [
        Figure(
            file_name("overlap", decision),
            partial(overlap, findings.trial, weights.overlap),
            "Histograms of the estimated probability of each arm",
            caption,
        )
        for decision, weights in enumerate(findings.selection.weights)
        if weights.overlap
    ]


def _baseline(findings: Findings) -> list[Block]:
    trial = findings.trial
    known = trial.baseline
    key = (
        "Figures are the mean (SD), or the count (% of those with a value). A covariate of 0 and 1 "
        "is counted where it is 1."
    )
    if len(trial.first_decision.arms) > 2:
        key += " The standardized difference is between the two arms furthest apart."
    whole = Table(
        baseline(trial, known), "baseline", caption=f"The analysed patients at baseline. {key}"
    )
    if len(known) <= LONGEST_BASELINE:
        return [whole]
    named = [*findings.average.adjusted_for, *(s.name for s in findings.effects.subgroups)]
    named += findings.selection.methods[findings.leading].first_decision.rule.names[:LEADING]
    named_first = sorted(known, key=lambda covariate: covariate.name not in named)
    shown = named_first[: max(SHORT_BASELINE, len(set(named)))]
    caption = (
        f"The analysed patients at baseline, by {len(shown)} of {len(known):,} covariates. {key}"
    )
    return [
        Table(baseline(trial, shown), caption=caption),
        Folded(f"All {len(known):,} covariates by arm", [whole]),
    ]


def _idle_covariates(trial: Description) -> list[Block]:
    remarks = []
    if trial.constant:
        names = ", ".join(trial.constant)
        remarks.append(f"The same for every analysed patient, and so never selected: {names}.")
    if trial.redundancies:
        which = " ".join(each.sentence for each in trial.redundancies)
        remarks.append(f"Some covariates add nothing to the others. {which}")
    return [Paragraph(remark, "aside") for remark in remarks]
