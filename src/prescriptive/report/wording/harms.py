"""Sentences about harms and leaving, which the first screen and their sections share."""

from prescriptive.describe.records import RARER_REASONS, ByArm, Description, Harm, HarmsDescription
from prescriptive.errors import listing
from prescriptive.report.phrasing import arms_listed
from prescriptive.report.text import share_text
from prescriptive.sequences import distinct


def overall(harms: HarmsDescription) -> dict[str, Harm]:
    """Return any harm and serious ones, by their titles. A lone harm goes by its own name."""
    counts = harms.counts
    if harms.form == "columns" and len(counts.terms) == 1:
        return dict(counts.terms)
    titles = {"events": "Any harm", "columns": "Any listed harm", "checklist": "Any symptom ticked"}
    found = {titles[harms.form]: counts.any}
    return found | ({"Any serious harm": counts.serious} if counts.serious else {})


def in_each_arm(trial: Description, counts: ByArm, totals: ByArm) -> str:
    if set(counts.values()) == {None}:
        return "a withheld number in each arm"
    each = []
    for arm, n in counts.items():
        figure = "a withheld number" if n is None else f"{n:,}"
        if n is not None and (total := totals.get(arm)):
            figure += f" of {total:,} ({share_text(n / total)})"
        each.append(f"{figure} with {trial.arm_name(arm)}")
    return listing(each, 20)


def more_often_with(trial: Description, harm: Harm) -> dict[str, list[str]]:
    """Return, by the name of an arm, the arms that are shown to have the harm more often."""
    name, differences = trial.arm_name, harm.differences.items()
    first = name(trial.first_decision.arms[0])
    found = {first: [name(arm) for arm, each in differences if each.low > 0]}
    found |= {name(arm): [first] for arm, each in differences if each.high < 0}
    return {arm: others for arm, others in found.items() if others}


def arms_with_more_harms(trial: Description) -> list[str]:
    """Return the names of those that are shown to have more of any harm, or of serious ones."""
    harms = overall(trial.harms).values() if trial.harms else []
    names = (n for harm in harms for more in more_often_with(trial, harm).values() for n in more)
    return distinct(names)


def harm_in_words(trial: Description, title: str, harm: Harm) -> str:
    sentence = f"{title}: {in_each_arm(trial, harm.patients, harm.n)}."
    clauses = [
        f"with {arms_listed(more)} than with {arm}"
        for arm, more in more_often_with(trial, harm).items()
    ]
    return f"{sentence} That is more {', and more '.join(clauses)}." if clauses else sentence


def leaving_in_words(trial: Description) -> str:
    if not (leaving := trial.leaving):
        return ""
    if not leaving.reasons:
        return "Nobody has a reason for leaving."
    assigned: ByArm = dict(trial.main.flow.assigned.by_arm)
    parts = [f"Those who left the trial were {in_each_arm(trial, leaving.left, assigned)}."]
    reason, counts = next(iter(leaving.reasons.items()))
    if None not in counts.values() and reason != RARER_REASONS:
        numbers = listing((f"{n:,}" for n in counts.values()), 20)
        parts.append(f"The commonest reason was \u201c{reason}\u201d ({numbers}).")
    if leaving.some_have_the_outcome:
        parts.append("Some of them still have the outcome.")
    return " ".join(parts)
