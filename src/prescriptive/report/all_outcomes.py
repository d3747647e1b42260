"""One table of all the outcomes, as a journal prints it."""

from collections.abc import Sequence
from dataclasses import astuple

from prescriptive.errors import counted, listing
from prescriptive.records import MAIN_OUTCOME
from prescriptive.report.average import against_worthwhile, better_and_worse
from prescriptive.report.document import (
    Attachment,
    Block,
    Bullets,
    Detail,
    Folded,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.grid import WITHHELD, Cell, Figures, Grid, count_cell
from prescriptive.report.margin import margin_in_words, standing, verdict_on_margin
from prescriptive.report.outcome import ALL_ALIKE, SHORT_FOR, Line, lines_of, shows_ranks
from prescriptive.report.patients import allowance_in_words
from prescriptive.report.phrasing import adjusters_in_words, arms_listed, capitalized, quoted
from prescriptive.report.text import Indented, Strong, Text, p_text, sentences
from prescriptive.report.visits import course_of_entry
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.sequences import distinct
from prescriptive.stats.estimate import Interval

MOST_COURSES = 4  # that are drawn
MOST_NAMED = 4
MOST_WARNINGS = 1  # that a manuscript prints under the table


def all_outcomes(findings: Findings) -> list[Block]:
    every = {MAIN_OUTCOME: findings, **findings.entries}
    saved = Attachment(_every_figure(every), "outcomes")
    if not findings.trial.entries:
        return [saved]
    courses = [name for name, entry in findings.entries.items() if entry.average.course]
    remarks = said_once(findings, {n: _remarks_on(own) for n, own in findings.entries.items()})
    remarks += filter(None, [multiplicity_in_words(findings)])
    blocks: list[Block] = [
        Heading("All the outcomes", 2, "outcomes", "All outcomes"),
        Table(_table(findings, every), grouped=1, caption=_caption(findings)),
        saved,
        Bullets([_key(every), *_notes(findings, every)], "aside"),
        Detail([Bullets(remarks, "aside")] if remarks else []),
        *_warnings(findings),
    ]
    for number, name in enumerate(courses, 1):
        entry = every[name]
        blocks += course_of_entry(entry, _title_of(name, entry), number, number <= MOST_COURSES)
    return [*blocks, Folded("Who was analysed for each outcome", [_flows(findings)])]


def _caption(findings: Findings) -> Text:
    trial = findings.trial
    first, *others = map(trial.arm_name, trial.first_decision.arms)
    subject = others[0] if len(others) == 1 else "each treatment"
    return f"Every outcome. Effects are {subject} minus, or over, {first}."


def _table(findings: Findings, every: dict[str, AverageFindings]) -> Grid:
    """Two arms stand side by side. More have a row each."""
    trial, primary = findings.trial, [MAIN_OUTCOME, *findings.effects.co_primary]
    arms = trial.first_decision.arms
    rows_of, of_arms = _side_by_side, ["Analysed", *map(trial.arm_name, arms)]
    if len(arms) > 2:
        rows_of, of_arms = _arm_by_arm, ["Arm", "Analysed", "Figure"]
    headers = ["Outcome", *of_arms, "Difference (95% CI)", "Ratio (95% CI)", "p", "Holm p"]
    families = {
        "Primary": primary,
        "Other": [name for name in trial.entries if name not in primary],
    }
    rows: list[list[Cell]] = []
    for family, names in families.items():
        if names:
            rows.append([Strong(f"{family} outcome{'s' * (len(names) > 1)}")])
        patterns = set[str]()
        for name in sorted(names, key=lambda n: n in every and bool(every[n].trial.pattern)):
            if name not in every:
                rows.append([name, *[None] * (len(arms) > 2), WITHHELD])
                continue
            own = every[name]
            title = own.trial.outcome.label if name == MAIN_OUTCOME else _title_of(name, own)
            if (pattern := own.trial.pattern) and pattern not in patterns:
                rows.append([Strong(pattern)])
                patterns.add(pattern)
            for k, line in enumerate(lines_of(own)):
                label = (
                    Indented(line.quantity)
                    if k
                    else ", ".join(filter(None, [title, line.quantity]))
                )
                rows += [[label, *row] for row in rows_of(own, line, k == 0)]
    width = len(headers) - (not findings.effects.uses_holm)
    padded = [(row + [None] * width)[:width] for row in rows]
    return Grid(headers[:width], padded).without_empty_columns()


def _effects(line: Line, arm: str) -> list[Cell]:
    return [
        by_arm.get(arm)
        for by_arm in (line.differences, line.ratios, line.p_values, line.holm_p_values)
    ]


def _sizes(findings: AverageFindings) -> dict[str, int]:
    """Count those whose outcomes an arm's figures rest on, unless a number is withheld."""
    described = findings.trial.main
    if not described.flow.without_outcome:
        return described.flow.analysed.by_arm
    observed = {arm: own.n_observed for arm, own in described.arms[0].items() if own.n_observed}
    return observed if len(observed) == len(described.arms[0]) else {}


def _side_by_side(findings: AverageFindings, line: Line, is_leading: bool) -> list[list[Cell]]:
    arms, sizes = findings.trial.first_decision.arms, _sizes(findings)
    n = (
        Figures(", ".join(f"{n}" for n in sizes.values()), list(sizes.values()))
        if sizes
        else WITHHELD
    )
    return [[n if is_leading else None, *map(line.figures.get, arms), *_effects(line, arms[1])]]


def _arm_by_arm(findings: AverageFindings, line: Line, is_leading: bool) -> list[list[Cell]]:
    trial, rows = findings.trial, list[list[Cell]]()
    for arm in trial.first_decision.arms:
        n = count_cell(_sizes(findings).get(arm)) if is_leading else None
        if any(cells := [n, line.figures.get(arm), *_effects(line, arm)]) or line.figures:
            rows.append([None if line.quantity == ALL_ALIKE else trial.arm_name(arm), *cells])
    return rows


def _key(every: dict[str, AverageFindings]) -> Text:
    lines = [(own, line) for own in every.values() for line in lines_of(own)]
    used = {
        cell.text.split()[0]
        for _, line in lines
        for cell in line.ratios.values()
        if isinstance(cell, Figures)
    }
    meanings = distinct(
        f"{SHORT_FOR[name]}, {own.trial.outcome.ratio_title(name)}"
        for own in every.values()
        for name in own.trial.outcome.ratio_names
        if SHORT_FOR[name] in used
    )
    parts = [f"{'; '.join(meanings)}." if meanings else ""]
    if any(own.trial.outcome.scale.factor == 100 for own in every.values()):
        parts.append("A difference of two percentages is in points.")
    parts.append("Each p-value is two-sided, and of the difference wherever one is given.")
    if any(shows_ranks(own) and line.differences for own, line in lines if "IQR" in line.quantity):
        parts.append("Beside medians stand the Hodges-Lehmann shift and the rank-sum test.")
    if any(own.trial.lacks_outcomes for own in every.values()):
        parts.append("The numbers analysed leave out patients without an outcome.")
    if any(own.average.ranking.is_adjusted for own in every.values()):
        parts.append("Where effects are adjusted, the arms' figures are not.")
    return sentences(*parts)


def _in_common(said: dict[str, list[str]]) -> dict[tuple[str, ...], list[str]]:
    """Return the sentences that hold for each set of outcomes, given each outcome's own."""
    names_by_sentence: dict[str, list[str]] = {}
    for name, own in said.items():
        for sentence in distinct(own):
            names_by_sentence.setdefault(sentence, []).append(name)
    found: dict[tuple[str, ...], list[str]] = {}
    for sentence, names in names_by_sentence.items():
        found.setdefault(tuple(names), []).append(sentence)
    return found


def subject_of(findings: Findings, names: Sequence[str]) -> str:
    """Name some of the outcomes, or else the fewer that are not among them."""
    others = [name for name in names if name != MAIN_OUTCOME]
    rest = [name for name in findings.entries if name not in names]
    has_main = MAIN_OUTCOME in names
    if len(others) > 1 and 4 * len(rest) < len(others):
        every = "Every outcome" if has_main else "Every further outcome"
        return f"{every} but {quoted(findings, rest)}" if rest else every
    named = ["The main outcome"] * has_main + ([quoted(findings, others)] if others else [])
    return capitalized(", and ".join(named) if len(others) > 1 else " and ".join(named))


def said_once(findings: Findings, said: dict[str, list[str]]) -> list[str]:
    common = _in_common(said).items()
    return [f"{subject_of(findings, names)}: {' '.join(own)}" for names, own in common]


def _notes(findings: Findings, every: dict[str, AverageFindings]) -> list[str]:
    said = {name: _notes_of(own, findings, name == MAIN_OUTCOME) for name, own in every.items()}
    return said_once(findings, said)


def _notes_of(own: AverageFindings, main: Findings, is_main: bool) -> list[str]:
    """The main outcome has sections of its own, and so needs fewer."""
    trial, average = own.trial, own.average
    notes = [trial.outcome.direction_text]
    if average.ranking.is_adjusted:
        notes.append(f"Adjusted for {adjusters_in_words(own)}.")
    if any(effect.unweighted for effect in average.effects.values()):
        notes.append(allowance_in_words(trial))
    if is_main:
        return notes + [each for each in trial.population if _is_its_own(each, main)]
    notes += [sentence for sentence in trial.population if sentence not in main.trial.population]
    if trial.first_treatment.name != main.trial.first_treatment.name:
        notes.append(f"The arms are those of {trial.first_treatment.label}.")
    notes += [f"Some outcomes were {each.label}." for each in trial.main.flow.stand_ins]
    for arm, effect in average.effects.items():
        if worthwhile := against_worthwhile(own, str(arm)):
            notes.append(worthwhile)
        if (margin := average.margin) and (tested := effect.non_inferiority):
            p_value = "" if tested.p_value is None else f" (one-sided {p_text(tested.p_value)})"
            notes.append(
                f"With a margin of {margin_in_words(own, margin)}, {trial.arm_name(arm)} is "
                f"{standing(effect, margin)}{p_value}."
            )
    return notes


def _is_its_own(sentence: str, main: Findings) -> bool:
    return all(sentence not in entry.trial.population for entry in main.entries.values())


def _remarks_on(own: AverageFindings) -> list[str]:
    return [remark for effect in own.average.effects.values() for remark in effect.remarks]


def _warnings(findings: Findings) -> list[Block]:
    names_by_doubt: dict[str, list[str]] = {}
    for warning in findings.warnings:
        if warning.outcome:
            names_by_doubt.setdefault(warning.doubt, []).append(warning.outcome)
    every: list[Block] = [
        Paragraph(capitalized(f"{quoted(findings, distinct(names))}: {doubt}"), "warning")
        for doubt, names in names_by_doubt.items()
    ]
    if len(every) <= MOST_WARNINGS:
        return every
    doubted = distinct(name for names in names_by_doubt.values() for name in names)
    in_brief = f"{subject_of(findings, doubted)}: See the warnings in the supplement."
    return [Detail(every, [Paragraph(in_brief, "warning")])]


def _flows(findings: Findings) -> Table:
    arms, rows = findings.trial.first_decision.arms, list[list[Cell]]()
    main = findings.trial.main.flow
    shared = {each.label for each in main.outside + main.set_aside}
    for name, entry in findings.entries.items():
        flow = entry.trial.main.flow
        steps = [(f"Left out: {c.label}", c) for c in flow.left_out if c.label not in shared]
        steps.append(("Analysed", flow.analysed))
        steps += [(f"Among the analysed: {each.label}", each) for each in flow.unobserved]
        title = _title_of(name, entry)
        rows += [[title, step, count_cell(c.n), *map(c.by_arm.get, arms)] for step, c in steps]
    headers = ["Outcome", "Step", findings.trial.rows_heading, *map(findings.trial.arm_name, arms)]
    caption = "Who was analysed for each further outcome."
    return Table(Grid(headers, rows), "outcomes_flow", grouped=1, caption=caption)


def _every_figure(every: dict[str, AverageFindings]) -> Grid:
    """Return a row for each outcome and arm, with all that the printed table leaves out too."""
    cases = [
        (name, own, arm) for name, own in every.items() for arm in own.trial.first_decision.arms
    ]
    rows: list[list[Cell]] = []
    for name, own, arm in cases:
        trial = own.trial
        figures, n = trial.main.arms[0][arm], _sizes(own).get(arm)
        estimated = own.average.everyone.means.get(arm) if trial.adjustment_of_means else None
        mean = estimated.mean if estimated else figures.mean  # as the printed table has it
        described = [
            mean,
            figures.mean,
            figures.sd,
            figures.median,
            *(figures.quartiles or (None, None)),
        ]
        scale = trial.outcome.scale.analysed_unit
        rows.append(
            [name, trial.outcome.label, scale, trial.arm_name(arm), count_cell(n), *described]
        )
    headers = [
        "Outcome",
        "Label",
        "Unit",
        "Arm",
        "Analysed",
        "Mean",
        "Observed mean",
        "SD",
        "Median",
    ]
    grid = Grid([*headers, "Lower quartile", "Upper quartile"], rows)
    effects = [own.average.effects.get(arm) for _, own, arm in cases]

    def add(header: str, intervals: list[Interval | None]) -> None:
        cells = [Figures("", astuple(each)) if each else None for each in intervals]
        grid.add_intervals(header, cells)

    add("Unadjusted difference", [e.difference if e else None for e in effects])
    add(
        "Unweighted difference",
        [e.unweighted.difference if e and e.unweighted else None for e in effects],
    )
    add("Difference", [e.main.difference if e else None for e in effects])
    for ratio in SHORT_FOR:
        add(
            f"{ratio.capitalize()} ratio",
            [e.main.ratios.get(ratio) if e else None for e in effects],
        )
    add("Standardized difference", [e.standardized if e else None for e in effects])
    add("Shift", [e.shift if e else None for e in effects])
    grid.add_column("p", [e.main.p_value if e else None for e in effects])
    grid.add_column("Holm p", [e.holm_p_value if e else None for e in effects])
    grid.add_column("Rank-sum p", [e.rank_p_value if e else None for e in effects])
    grid.add_column("Log-rank p", [e.log_rank_p_value if e else None for e in effects])
    return grid


def _title_of(name: str, entry: AverageFindings) -> str:
    """Two entries may read one column, so a label stands alone only if the analyst gave it."""
    outcome = entry.trial.outcome
    stands_alone = outcome.is_named or entry.trial.pattern or outcome.label == name
    return outcome.label if stands_alone else f"{name}: {outcome.label}"


def _verdict(entry: AverageFindings) -> str:
    """Return "" if no arm is shown to differ from the comparator."""
    trial, (better, worse) = entry.trial, better_and_worse(entry)
    subject, good, bad = "patients did", "better", "worse"
    if trial.outcome.better == "neither":
        subject, (bad, good) = f"the {trial.outcome.mean_text} was", trial.outcome.comparatives
    elif len(trial.first_decision.arms) == 2 and worse:
        return f"{subject} better with {trial.arm_name(trial.first_decision.arms[0])}"
    found = [
        f"{how} with {arms_listed(arms)}" for how, arms in ((good, better), (bad, worse)) if arms
    ]
    return f"{subject} {listing(found)}" if found else ""


def co_primary_in_words(findings: Findings) -> list[str]:
    """Give each co-primary outcome's verdict, for the headline."""
    by_verdict: dict[str, list[str]] = {}
    for name in findings.effects.co_primary:
        clause = "the figures are withheld"
        if entry := findings.entries.get(name):
            verdict, margin = _verdict(entry), entry.average.margin
            clause = verdict or "no difference is shown"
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
        found.append(f"On {quoted(findings, names, MOST_NAMED)}, {verdict}.")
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
