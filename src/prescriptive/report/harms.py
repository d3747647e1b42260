"""The harms in each arm, as CONSORT Harms asks for them."""

import re
from functools import partial

from prescriptive.effects.descriptions import (
    RARER_REASONS,
    ByArm,
    Description,
    Harm,
    HarmsDescription,
)
from prescriptive.errors import counted, listing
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
from prescriptive.report.figures.effects import dot_plot
from prescriptive.report.grid import WITHHELD, Cell, Figures, Grid, count_cell
from prescriptive.report.phrasing import Phrasing, arms_listed
from prescriptive.report.text import Indented, Span, Strong, Text, sentences, share_text
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct
from prescriptive.stats.scales import PROBABILITY

POINTS = Phrasing(PROBABILITY, 1)
FEW_TERMS = 10  # of those that were asked about, which the main table then has all of
MOST_DRAWN = 15
UNTELLING = re.compile(r"[\W\d]*(yes|no|true|false|y|n|other|unknown)?\W*", re.I)  # as a reason
CHECKLIST = (
    "A side effect here is an item that was ticked at any visit of the level after the day of "
    "assignment. The checklist also asks about symptoms of depression itself, so the table gives "
    "beside each how many did not have it on entering the level. That reading is ours, and not "
    "the trial's. An item that concerns one sex is counted among that sex."
)


def harms_section(findings: Findings) -> list[Block]:
    trial = findings.trial
    if not (harms := trial.harms):
        return []
    terms = harms.counts.terms
    differing = {t for t, h in terms.items() if any(d.excludes(0) for d in h.differences.values())}
    common = {term: harm for term, harm in terms.items() if harm.is_common or term in differing}
    if harms.form != "events" and len(terms) <= FEW_TERMS:
        common = terms
    which = (
        "Harms"
        if len(common) == len(terms) and not harms.has_unlisted_terms
        else ("Harms overall, and those that befell at least 5% of an arm")
    )
    if len(common) < len(terms) and not all(harm.is_common for harm in common.values()):
        which += " or whose interval excludes 0"
    in_words = [Paragraph(_in_words(trial, title, harm)) for title, harm in overall(harms).items()]
    blocks: list[Block] = [
        Heading("Harms", 2, "harms", "Harms"),
        Detail([Paragraph(_introduction(trial, harms)), *in_words]),
        Table(_table(trial, harms, common), caption=_caption(trial, harms, which)),
        Attachment(_every_figure(trial, harms), "harms"),
        Detail(_figure(trial, harms)),
    ]
    if len(common) < len(terms):
        title = f"All {counted(len(terms), 'kind')} of harm"
        caption = _caption(trial, harms, title)
        blocks.append(Folded(title, [Table(_table(trial, harms, terms), caption=caption)]))
    return blocks


def _introduction(trial: Description, harms: HarmsDescription) -> Text:
    parts = [f"Harms are from {harms.source}. They are counted among {harms.population}."]
    if harms.form == "checklist":
        parts.append(CHECKLIST)
    if harms.weighted_for:
        parts.append(f"The differences allow for {harms.weighted_for}, and the shares do not.")
    if None in harms.counts.n.values():
        parts.append(
            "The numbers counted, and so the shares and their differences, are withheld: they "
            "would give away a small number who were lost."
        )
    else:
        parts.append(
            "No harm was tested, and the intervals do not allow for each other. One that includes "
            "0 does not show that a harm is absent."
        )
    if harms.has_unlisted_terms:
        parts.append(f"Harms of fewer than {trial.smallest_count} patients are not listed.")
    return sentences(*parts)


def _in_words(trial: Description, title: str, harm: Harm) -> Text:
    """Say what each interval leaves open."""
    parts = [f"{title}: {_in_each_arm(trial, harm.patients, harm.n)}."]
    first = trial.arm_name(trial.first_decision.arms[0])
    each = [f"{POINTS.effect(d)} with {trial.arm_name(a)}" for a, d in harm.differences.items()]
    if each:
        parts.append(f"The difference from {first} is {listing(each, 20)}.")
    if harm.new:
        parts.append(f"Any that is new since entry: {_in_each_arm(trial, harm.new, harm.n)}.")
    return sentences(*parts)


def _caption(trial: Description, harms: HarmsDescription, which: str) -> Text:
    after = {
        "events": ", and in square brackets the number of events",
        "columns": "",
        "checklist": ", and in square brackets those who did not have it on entry",
    }[harms.form]
    parts = [f"{which}. Figures are the patients with at least one (%){after}."]
    if harms.counts.any.differences:
        first = trial.arm_name(trial.first_decision.arms[0])
        parts.append(f"Differences from {first} are in percentage points.")
    if any(harm.n != harms.counts.n for harm in harms.counts.terms.values()):
        who = "of the other sex" if harms.form == "checklist" else "with a blank"
        parts.append(f"A patient {who} is left out of that harm's denominator.")
    return sentences(*parts)


def _table(trial: Description, harms: HarmsDescription, terms: dict[str, Harm]) -> Grid:
    counts, (_, *others) = harms.counts, trial.first_decision.arms
    named: list[tuple[Span, Harm | None]] = [(Strong(t), h) for t, h in overall(harms).items()]
    if overall(harms) != terms:
        groups = distinct([*counts.groups, *(harm.group for harm in terms.values())])
        for group in groups:
            own = [(Indented(t) if group else t, h) for t, h in terms.items() if h.group == group]
            if own and group:
                named.append((Strong(group), counts.groups.get(group)))
            named += own
    rows: list[list[Cell]] = [
        [title, *(_cell(harms, harm, arm) if harm else None for arm in counts.n)]
        for title, harm in named
    ]
    arms = [
        trial.arm_name(a) + ("" if n is None else f" (n\u00a0=\u00a0{n:,})")
        for a, n in counts.n.items()
    ]
    grid = Grid(["Harm", *arms], rows)
    for arm in others:
        differences = [harm.differences.get(arm) if harm else None for _, harm in named]
        header = f"Difference with {trial.arm_name(arm)}" if len(others) > 1 else "Difference"
        grid.add_intervals(header, [POINTS.cell(each) if each else None for each in differences])
    return grid


def _cell(harms: HarmsDescription, harm: Harm, arm: str) -> Figures:
    n, share = harm.patients[arm], harm.share(arm)
    if n is None:
        return WITHHELD
    text = f"{n:,}"
    if share is not None:
        of_whom = "" if harm.n[arm] == harms.counts.n[arm] else f"/{harm.n[arm]:,}"
        text += f"{of_whom} ({share_text(share)})"
    in_brackets = harm.events if harms.form == "events" else harm.new or {}
    is_of_all_ticks = harms.form == "checklist" and harm is harms.counts.any
    if n and in_brackets.get(arm) is not None and not is_of_all_ticks:
        text += f" [{in_brackets[arm]:,}]"
    return Figures(text, [n])


def _figure(trial: Description, harms: HarmsDescription) -> list[Block]:
    arms, terms = trial.first_decision.arms, harms.counts.terms
    known = [term for term, harm in terms.items() if None not in map(harm.share, arms)]
    drawn = {term: terms[term] for term in known[:MOST_DRAWN]}
    if not drawn:
        return []
    which = "Each harm" if len(drawn) == len(terms) else f"The {len(drawn)} commonest harms"
    if len(known) < len(terms):
        which += " of which no count is withheld" if trial.smallest_count else " known in every arm"
    caption = f"{which}: the share of each arm"
    if harms.counts.any.differences:
        caption += f", and the differences from {trial.arm_name(arms[0])} with 95% intervals"
    description = "Dot plot of the commonest harms in each arm"
    return [Figure("harms", partial(dot_plot, trial, drawn), description, f"{caption}.")]


def _every_figure(trial: Description, harms: HarmsDescription) -> Grid:
    counts = harms.counts
    named = [("Overall", title, harm) for title, harm in overall(harms).items()]
    named += [("Group", group, harm) for group, harm in counts.groups.items()]
    named += [("Term", term, harm) for term, harm in counts.terms.items()]
    cases = [(level, title, harm, arm) for level, title, harm in named for arm in counts.n]
    rows: list[list[Cell]] = [
        [level, harm.group, title, trial.arm_name(arm)]
        + [count_cell(by_arm[arm]) for by_arm in (harm.n, harm.patients, harm.events)]
        for level, title, harm, arm in cases
    ]
    grid = Grid(["Level", "Group", "Harm", "Arm", "Counted", "Patients", "Events"], rows)
    if harms.form == "checklist":
        grid.add_column(
            "New since entry", [count_cell(h.new[a]) if h.new else None for *_, h, a in cases]
        )
    differences = [harm.differences.get(arm) for *_, harm, arm in cases]
    grid.add_intervals("Difference", [POINTS.cell(each) if each else None for each in differences])
    return grid


def overall(harms: HarmsDescription) -> dict[str, Harm]:
    """Return any harm and serious ones, by their titles. A lone harm goes by its own name."""
    counts = harms.counts
    if harms.form == "columns" and len(counts.terms) == 1:
        return dict(counts.terms)
    titles = {"events": "Any harm", "columns": "Any listed harm", "checklist": "Any symptom ticked"}
    found = {titles[harms.form]: counts.any}
    return found | ({"Any serious harm": counts.serious} if counts.serious else {})


def _in_each_arm(trial: Description, counts: ByArm, totals: ByArm) -> str:
    if set(counts.values()) == {None}:
        return "a withheld number in each arm"
    each = []
    for arm, n in counts.items():
        figure = "a withheld number" if n is None else f"{n:,}"
        if n is not None and (total := totals.get(arm)):
            figure += f" of {total:,} ({share_text(n / total)})"
        each.append(f"{figure} with {trial.arm_name(arm)}")
    return listing(each, 20)


def _more_often_with(trial: Description, harm: Harm) -> dict[str, list[str]]:
    """Return, by the name of an arm, the arms that are shown to have the harm more often."""
    name, differences = trial.arm_name, harm.differences.items()
    first = name(trial.first_decision.arms[0])
    found = {first: [name(arm) for arm, each in differences if each.low > 0]}
    found |= {name(arm): [first] for arm, each in differences if each.high < 0}
    return {arm: others for arm, others in found.items() if others}


def arms_with_more_harms(trial: Description) -> list[str]:
    """Return the names of those that are shown to have more of any harm, or of serious ones."""
    harms = overall(trial.harms).values() if trial.harms else []
    names = (n for harm in harms for more in _more_often_with(trial, harm).values() for n in more)
    return distinct(names)


def harm_in_words(trial: Description, title: str, harm: Harm) -> str:
    sentence = f"{title}: {_in_each_arm(trial, harm.patients, harm.n)}."
    clauses = [
        f"with {arms_listed(more)} than with {arm}"
        for arm, more in _more_often_with(trial, harm).items()
    ]
    return f"{sentence} That is more {', and more '.join(clauses)}." if clauses else sentence


def leaving_in_words(trial: Description) -> str:
    if not (leaving := trial.leaving):
        return ""
    if not leaving.reasons:
        return "Nobody has a reason for leaving."
    assigned: ByArm = dict(trial.main.flow.assigned.by_arm)
    parts = [f"Those who left the trial were {_in_each_arm(trial, leaving.left, assigned)}."]
    reason, counts = next(iter(leaving.reasons.items()))
    is_telling = len(leaving.reasons) > 1 and not UNTELLING.fullmatch(reason)
    if None not in counts.values() and reason != RARER_REASONS and is_telling:
        numbers = listing((f"{n:,}" for n in counts.values()), 20)
        parts.append(f"The commonest reason was \u201c{reason}\u201d ({numbers}).")
    if leaving.some_have_the_outcome:
        parts.append("Some of them still have the outcome.")
    return " ".join(parts)
