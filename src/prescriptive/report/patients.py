"""Who was analysed, and what they were like before treatment."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

from prescriptive.effects.descriptions import (
    BaselineRow,
    BaselineVariable,
    Count,
    Description,
    Flow,
)
from prescriptive.errors import counted, listing
from prescriptive.report.document import (
    Block,
    Bullets,
    Detail,
    Figure,
    Folded,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.flow import MOST_COLUMNS, narrow_flow, participant_flow
from prescriptive.report.figures.patients import overlap
from prescriptive.report.grid import WITHHELD, Cell, Figures, Grid, count_cell, total_count
from prescriptive.report.heterogeneity import LEADING
from prescriptive.report.outcome import pooling_note
from prescriptive.report.phrasing import Phrasing, capitalized, file_name, labels_listed
from prescriptive.report.text import Text, fixed, sentences, share_text
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.sequences import distinct
from prescriptive.stats.scales import AMOUNT
from prescriptive.trial.account import NOT_RANDOMIZED

LONGEST_BASELINE, SHORT_BASELINE = 30, 15  # covariates
PROPENSITIES = {
    "share": "The probability of assignment to each arm was taken to be its share of the patients.",
    "given": "The probability of assignment to each arm was known by design.",
    "acceptability": (
        "The probability of assignment to each arm was that of the patient's acceptability "
        "stratum, in which every acceptable treatment was equally likely."
    ),
    "within_study": (
        "The probability of assignment to each arm was taken to be its share of the patients in "
        "the same study."
    ),
    "estimated": NOT_RANDOMIZED,
}


def patients(findings: Findings) -> list[Block]:
    trial, flow = findings.trial, findings.trial.main.flow
    counts = Table(_flow_table(trial, flow), "flow", caption="The counts of the flow diagram.")
    return [
        Heading("The patients", 2, "patients", "Patients"),
        *_flow_diagrams(trial),
        Detail([counts, Paragraph(_design(trial)), *_overlap(findings)]),
        *_baseline(findings),
        Detail(_idle_covariates(trial)),
        *_shaping(trial),
    ]


def _flow_diagrams(trial: Description) -> list[Block]:
    arms = trial.first_decision.arms
    n_figures = math.ceil(len(arms) / MOST_COLUMNS)
    n_columns = math.ceil(len(arms) / n_figures)
    caption = sentences(
        f"The flow of {trial.row_name}s" + (", for the main outcome." if trial.entries else "."),
        "" if trial.main.flow.left_out else "Nobody was left out of the analysis.",
        "One who left the trial was still analysed if the outcome was known."
        if trial.leaving
        else "",
    )
    return [
        Figure(
            f"flow_{k + 1}" if k else "flow",
            partial(participant_flow, trial, arms[k * n_columns : (k + 1) * n_columns]),
            "Participant flow diagram. A table has the same counts.",
            "The same diagram, for further arms." if k else caption,
            partial(narrow_flow, trial, arms[k * n_columns : (k + 1) * n_columns]),
        )
        for k in range(n_figures)
    ]


def _shaping(trial: Description) -> list[Block]:
    steps = list(trial.shaping)
    for name, entry in trial.entries.items():
        own = entry.shaping if entry else []
        steps += [f"For \u201c{name}\u201d: {step}" for step in own if step not in trial.shaping]
    return (
        [Folded("How the data were joined, derived and picked", [Bullets(steps, "aside")])]
        if steps
        else []
    )


def _flow_table(trial: Description, flow: Flow) -> Grid:
    arms = flow.analysed.by_arm
    steps = [(f"Left out: {each.label}", each) for each in flow.left_out]
    if flow.set_aside:
        steps.insert(len(flow.outside + flow.set_aside), (flow.assigned.label, flow.assigned))
    steps.insert(len(flow.outside), ("Assigned", flow.all_assigned))
    steps = [(flow.source.label, flow.source), *steps, ("Analysed", flow.analysed)]
    steps += [(f"Among the analysed: {each.label}", each) for each in flow.unobserved]
    rows: list[list[Cell]] = [
        [label, count_cell(count.n), *map(count.by_arm.get, arms)] for label, count in steps
    ]
    after_assigned = len(flow.outside + flow.set_aside) + 2 + bool(flow.set_aside)
    rows[after_assigned:after_assigned] = _clusters(trial, flow.assigned) + _leaving(trial)
    rows += _clusters(trial, flow.analysed)
    if trial.has_two_decisions:
        rows.append(
            [
                "Had the first decision only",
                count_cell(flow.first_decision_only),
                *[None] * len(arms),
            ]
        )
    heading = "Periods" if trial.is_crossover else "People"
    return Grid(["Step", heading, *map(trial.arm_name, arms)], rows)


def _clusters(trial: Description, count: Count) -> list[list[Cell]]:
    if not (count.clusters and trial.clustering):
        return []
    return [[f"{count.label}: {trial.unit_name}s", None, *count.clusters.values()]]


def _leaving(trial: Description) -> list[list[Cell]]:
    if not trial.leaving:
        return []
    counts = {"Left the trial": trial.leaving.left}
    counts |= {f"Left the trial: {r}": by_arm for r, by_arm in trial.leaving.reasons.items()}
    rows: list[list[Cell]] = []
    for label, by_arm in counts.items():
        total = total_count(by_arm.values())
        rows.append([label, count_cell(total), *map(count_cell, by_arm.values())])
    return rows


def _design(trial: Description) -> Text:
    parts = distinct(PROPENSITIES[decision.propensity] for decision in trial.decisions)
    if trial.is_crossover:
        parts.append(f"These are {trial.size_text}, and the counts are of periods.")
    elif clustering := trial.clustering:
        how = "each of which had one arm" if clustering.randomized else "within which the arms vary"
        parts.append(f"The patients are in {clustering.n:,} clusters, {how}.")
    if correlation := trial.main.intracluster_correlation:
        within = "within-subject" if trial.is_crossover else "intracluster"
        figures = Phrasing(AMOUNT, 3).effect(correlation)
        parts.append(f"The outcome's {within} correlation is {figures}.")
    if trial.n_imputed != 0:
        n = "withheld" if trial.n_imputed is None else f"{trial.n_imputed:,}"
        parts.append(f"Patients with at least one imputed covariate: {n}.")
    if trial.weighs_losses:
        parts.append(
            "Patients without an outcome are kept, and those with one are weighted to stand for "
            "them."
        )
    elif trial.lacks_outcomes:
        parts.append(
            "Some of them have no outcome. No covariate is seen to bear on that, so the average "
            "effects are those of the others."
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
    flow, whom = trial.main.flow, "The analysed patients"
    if trial.baseline_sizes == flow.assigned.by_arm:
        whom = "The patients in the population," if flow.set_aside else "All who were assigned,"
    elif trial.baseline_sizes != flow.analysed.by_arm:
        whom = "The patients in the comparison"
    whole = Table(baseline(trial, known), "baseline", caption=f"{whom} at baseline. {key}")
    if len(known) <= LONGEST_BASELINE:
        return [whole]
    named = [*findings.average.adjusted_for, *(s.name for s in findings.effects.subgroups)]
    named += findings.leading_rules[0].rule.names[:LEADING] if findings.leading else []
    named_first = sorted(known, key=lambda covariate: covariate.name not in named)
    shown = named_first[: max(SHORT_BASELINE, len(set(named)))]
    caption = f"{whom} at baseline, by {len(shown)} of {len(known):,} covariates. {key}"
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


def baseline(trial: Description, variables: list[BaselineVariable]) -> Grid:
    """Return mean (SD) or count (%) by arm, and the widest standardized difference."""
    sizes = trial.baseline_sizes
    rows: list[list[Cell]] = [[trial.rows_heading, *_counts(sizes.values()), None]]
    for variable in variables:
        for row in variable.rows:
            gap = row.standardized_difference
            standardized = None if gap is None else Figures(fixed(gap, 2), [gap])
            rows.append([row.label, *_cells(row, len(sizes)), standardized])
        if variable.n_blank and any(variable.n_blank):
            rows.append([f"{variable.label}: no value", *_counts(variable.n_blank), None])
    headers = ["Covariate", *map(trial.arm_name, sizes), "Standardized difference"]
    parts = dict.fromkeys(range(1, 1 + len(sizes)), ("mean or count", "SD or percent"))
    return Grid(headers, rows, dict(parts))


def _cells(row: BaselineRow, n_arms: int) -> Sequence[Cell]:
    if row.means and row.sds:
        digits = max(0, 1 - math.floor(math.log10(max(row.sds) or 1)))
        pairs = zip(row.means, row.sds, strict=True)
        return [Figures(f"{fixed(m, digits)} ({fixed(sd, digits)})", [m, sd]) for m, sd in pairs]
    if row.counts and row.shares:
        shares = zip(row.counts, row.shares, strict=True)
        return [Figures(f"{n:,} ({share_text(share)})", [n, 100 * share]) for n, share in shares]
    if row.counts:
        return _counts(row.counts)
    return [WITHHELD if row.is_withheld else None] * n_arms


def _counts(counts: Iterable[int]) -> list[Figures]:
    return [Figures(f"{n:,}", [n]) for n in counts]


def sample_in_words(findings: Findings) -> tuple[list[str], list[str]]:
    """Return the sentences of the methods' paragraph on the patients, and its details."""
    trial, n_covariates = findings.trial, findings.trial.n_covariates
    details = [
        f"There {'was' if n_covariates == 1 else 'were'} "
        f"{counted(n_covariates, 'baseline covariate')}."
    ]
    sentences = ["The data are synthetic."] if trial.synthetic else []
    sentences += [*trial.population, *_assigned_and_analysed(trial)]
    label, better = trial.outcome.label, trial.outcome.better
    sentences.append(f"The outcome was \u201c{label}\u201d, on which {better} is better.")
    sentences += trial.outcome.schedule_text(is_main=True) + trial.outcome_provenance
    if others := trial.main.flow.seen_at_other_visits:
        sentences.append(
            f"Of the analysed, {_numbers(trial, others)} had no outcome{trial.outcome.when}, "
            "but had one at another visit."
        )
    for stand_in in trial.main.flow.stand_ins:
        who = _numbers(trial, stand_in)
        sentences.append(f"It was {stand_in.label} for {who}, and analysed as if it were observed.")
    if missing := trial.main.flow.without_outcome:
        how = ", and the others were weighted to stand for them" * trial.weighs_losses
        sentences.append(f"The outcome was missing for {_numbers(trial, missing)}{how}.")
        details.append(_dropout_weights(trial))
    if trial.n_imputed != 0:
        refitted = ", recomputed in each training sample" * bool(findings.leading)
        details.append(f"Missing covariates were replaced by their means{refitted}.")
    return sentences, details


def outcome_in_words(trial: Description) -> list[str]:
    """Say how a further outcome was taken, without the counts that its table has."""
    sentences = trial.outcome.schedule_text(is_main=False) + trial.outcome_provenance
    if trial.lacks_outcomes:
        sentences += [_dropout_weights(trial)]
    return sentences + [f"Some outcomes were {each.label}." for each in trial.main.flow.stand_ins]


def _by_arm(trial: Description, counts: dict[str, int], word: str = "with") -> str:
    each = (f"{n:,} {word} {trial.arm_name(arm)}" for arm, n in counts.items())
    return listing(each, 20)


def _numbers(trial: Description, count: Count) -> str:
    if count.n is None:
        return f"some {trial.row_name}s"
    return f"{counted(count.n, trial.row_name)} ({_by_arm(trial, count.by_arm)})"


def _assigned_and_analysed(trial: Description) -> list[str]:
    flow = trial.main.flow
    if not (flow.losses or flow.set_aside):
        arms = _by_arm(trial, flow.assigned.by_arm, "assigned to")
        if flow.without_outcome:
            return [f"The comparison had {trial.size_text} ({arms})."]
        return [f"We analysed all {trial.size_text} ({arms})."]
    assigned, everyone = "those who were assigned", flow.all_assigned
    if everyone.n is not None:
        assigned = counted(everyone.n, trial.row_name)
    if everyone.by_arm:
        assigned += f" ({_by_arm(trial, everyone.by_arm, 'assigned to')})"
    reasons = []
    for loss in flow.set_aside + flow.losses:
        n = "number withheld" if loss.n is None else f"{loss.n:,}"
        reasons.append(
            f"\u201c{loss.label}\u201d ({_by_arm(trial, loss.by_arm) if loss.by_arm else n})"
        )
    verb = "kept" if flow.without_outcome else "analysed"
    return [
        f"Of {assigned}, we {verb} {trial.size_text} ({_by_arm(trial, flow.analysed.by_arm)}).",
        f"The others were excluded for {listing(reasons)}.",
    ]


def _dropout_weights(trial: Description) -> str:
    """Say what was done about missing outcomes."""
    if trial.losses_follow is None:
        return (
            "Having an outcome was not seen to depend on the covariates, so within an arm all who "
            "had one weigh the same. This assumes that it depended on nothing that bears on the "
            "outcome."
        )
    terms = ["the study"] * bool(trial.studies) + [trial.labels[n] for n in trial.losses_follow]
    basis = "That was the share with an outcome among those who had the same treatments"
    if terms:
        listed = labels_listed(terms, 30)
        basis = f"That was from a penalized logistic regression in each arm on {listed}"
    return (
        "Each observed outcome was weighted by the inverse of its probability of being observed. "
        f"{basis}. This assumes that being observed depended on nothing else that bears on the "
        "outcome."
    )


def unweighted_name(trial: Description) -> str:
    """Name the analysis that allows for neither missing outcomes nor censoring."""
    if trial.outcome.allows_for_censoring:
        return "with censoring taken as independent"
    return "among the completers alone"


def allowance_in_words(trial: Description) -> str:
    causes = ["who was censored"] * trial.outcome.allows_for_censoring
    causes += ["who has an outcome"] * trial.weighs_losses
    return f"The estimates allow for {listing(causes)}, which differs between kinds of patient."


def unweighted_in_words(findings: AverageFindings) -> str:
    """Give the figures that other software would, if the leading ones are others."""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    each = [
        f"{phrase.effect(effect.unweighted.difference, effect.unweighted.p_value)} for "
        f"{trial.arm_name(arm)}"
        for arm, effect in findings.average.effects.items()
        if effect.unweighted
    ]
    if not each:
        return ""
    comparator = trial.arm_name(trial.first_decision.arms[0])
    return (
        f"{capitalized(unweighted_name(trial))}, the unadjusted {phrase.measure.name} against "
        f"{comparator} is {listing(each, 20)}."
    )
