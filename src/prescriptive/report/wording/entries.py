"""Sentences about the other outcomes, which the first screen and several sections share."""

from prescriptive.errors import counted, listing
from prescriptive.report.phrasing import arms_listed
from prescriptive.report.wording.average import better_and_worse
from prescriptive.report.wording.margin import verdict_on_margin
from prescriptive.results.findings import AverageFindings, Findings

MOST_NAMED = 4


def title_of(name: str, entry: AverageFindings) -> str:
    """Two entries may read one column, so a label stands alone only if the analyst gave it."""
    outcome = entry.trial.outcome
    return (
        outcome.label if outcome.is_named or outcome.label == name else f"{name}: {outcome.label}"
    )


def quoted(findings: Findings, names: list[str], most: int = 100) -> str:
    """List entries in a sentence, each as briefly as tells it apart."""
    titles = []
    for name in names:
        outline = findings.trial.entries[name]
        titles.append(outline.outcome.label if outline and outline.outcome.is_named else name)
    return listing((f"\u201c{title}\u201d" for title in titles), most)


def _verdict(entry: AverageFindings) -> str:
    """Return "" if no arm is shown to differ from the comparator."""
    trial, (better, worse) = entry.trial, better_and_worse(entry)
    if len(trial.first_decision.arms) == 2 and worse:
        return f"better with {trial.arm_name(trial.first_decision.arms[0])}"
    found = [(how, arms) for how, arms in (("better", better), ("worse", worse)) if arms]
    return listing(f"{how} with {arms_listed(arms)}" for how, arms in found) if found else ""


def co_primary_in_words(findings: Findings) -> list[str]:
    """Give each co-primary outcome's verdict, for the headline."""
    by_verdict: dict[str, list[str]] = {}
    for name in findings.effects.co_primary:
        clause = "the figures are withheld"
        if entry := findings.entries.get(name):
            verdict, margin = _verdict(entry), entry.average.margin
            clause = f"patients did {verdict}" if verdict else "no difference is shown"
            if margin and not verdict:
                clause = verdict_on_margin(entry, margin)
        by_verdict.setdefault(clause, []).append(name)
    return [
        f"On the co-primary {quoted(findings, names, MOST_NAMED)}, {clause}."
        for clause, names in by_verdict.items()
    ]


def entries_in_words(findings: Findings) -> list[str]:
    """Give each margin, and the outcomes other than co-primary ones that show a difference."""
    entries, co_primary, found = findings.entries, findings.effects.co_primary, []
    by_verdict: dict[str, list[str]] = {}
    for name, entry in entries.items():
        verdict, title = _verdict(entry), quoted(findings, [name])
        if name not in co_primary:
            by_verdict.setdefault(verdict, []).append(name)
        if margin := entry.average.margin:
            found.append(f"On {title}, {verdict_on_margin(entry, margin)}.")
    alike = by_verdict.pop("", [])
    for verdict, names in by_verdict.items():
        found.append(f"On {quoted(findings, names, MOST_NAMED)}, patients did {verdict}.")
    if alike:
        which = quoted(findings, alike) if len(alike) == 1 else counted(len(alike), "other outcome")
        found.append(f"No difference is shown on {which}.")
    if withheld := [name for name in findings.trial.entries if name not in entries]:
        found.append(f"The figures of {quoted(findings, withheld, MOST_NAMED)} are withheld.")
    return found


def multiplicity_in_words(findings: Findings) -> str:
    n_arms, n_outcomes = len(findings.average.effects), 1 + len(findings.trial.entries)
    if not (families := findings.effects.n_in_families):
        sources = ["outcomes"] * (n_outcomes > 1) + ["arms"] * (n_arms > 1)
        return (
            f"No allowance was made for the number of {listing(sources, joined_by='or')}."
            if sources
            else ""
        )
    if not findings.effects.uses_holm:
        return ""
    n_primary, n_others = families
    primary = "primary outcomes" if findings.effects.co_primary else "primary outcome"
    pairs = ", among them every pair of arms on the main outcome" * (n_arms > 1)
    within = f"the {primary} ({counted(n_primary, 'comparison')}{pairs})"
    if n_others:
        within += f", and separately to the other outcomes ({n_others:,})"
    return (
        f"Holm's method was applied to {within}. A difference counts as shown only if its Holm "
        "p-value is below 0.05 too. Intervals were not widened."
    )
