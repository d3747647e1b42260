"""Who was assigned, who was analysed, and what was done about missing values, for the methods."""

from prescriptive.describe.records import Count, Description
from prescriptive.errors import counted, listing
from prescriptive.report.phrasing import Phrasing, capitalized, labels_listed
from prescriptive.results.findings import AverageFindings, Findings


def sample_in_words(findings: Findings) -> list[str]:
    """Return the sentences of the methods' paragraph on the patients."""
    trial = findings.trial
    n_covariates = trial.n_covariates
    sentences = ["The data are synthetic."] if trial.synthetic else []
    sentences += [*trial.population, *_assigned_and_analysed(trial)]
    sentences.append(
        f"There {'was' if n_covariates == 1 else 'were'} "
        f"{counted(n_covariates, 'baseline covariate')}. The outcome was "
        f"\u201c{trial.outcome.label}\u201d, on which {trial.outcome.better} is better."
    )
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
        sentences += [
            f"The outcome was missing for {_numbers(trial, missing)}.",
            _dropout_weights(trial),
        ]
    if trial.n_imputed != 0:
        sentences.append(
            "Missing covariates were replaced by their means, recomputed in each training sample."
        )
    return sentences


def outcome_in_words(trial: Description) -> list[str]:
    """Say how a further outcome was taken, without the counts that its table has."""
    sentences = trial.outcome.schedule_text(is_main=False) + trial.outcome_provenance
    if trial.lacks_outcomes:
        sentences += ["Some patients had no outcome.", _dropout_weights(trial)]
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
    if not flow.losses:
        arms = _by_arm(trial, flow.assigned.by_arm, "assigned to")
        if flow.without_outcome:
            return [f"The comparison had {trial.size_text} ({arms})."]
        return [f"We analysed all {trial.size_text} ({arms})."]
    assigned = "those who were assigned"
    if flow.assigned.n is not None:
        assigned = counted(flow.assigned.n, trial.row_name)
    if flow.assigned.by_arm:
        assigned += f" ({_by_arm(trial, flow.assigned.by_arm, 'assigned to')})"
    reasons = []
    for loss in flow.losses:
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
            "Having one was not seen to depend on the covariates, so within an arm all who had one "
            "weigh the same. This assumes that it depended on nothing that bears on the outcome."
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
