"""Apply a saved rule to new patients."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from prescriptive.array_types import Flags
from prescriptive.cautions import Caution, gravest_first
from prescriptive.config.schema import Reading, Shaping
from prescriptive.errors import counted
from prescriptive.formats.reading import read_table
from prescriptive.learning.saved_rule import DecisionRule, NumberTerm, SavedRule
from prescriptive.saved_rules.prediction import Contribution, predict
from prescriptive.tables.columns import Columns
from prescriptive.tables.filling import blank_unfilled_forms


@dataclass(frozen=True)
class Recommendations:
    rows: list[list[object]]  # the header first
    warnings: list[Caution]


def recommend(saved: SavedRule, decision: int, path: Path, options: Reading) -> Recommendations:
    """Return every patient's arm and predicted outcomes, or the reason that there are none."""
    rule, id_names = saved.decisions[decision], _id_names(saved)
    raw_names = [step.name for step in rule.preparations or []]
    table = read_table(path, [*id_names, *rule.names, *raw_names], options)
    table.number_repeats()
    for place, others in table.repeats.items():
        if not set(others) & {*rule.names, *raw_names}:
            table.doubts[place] = replace(table.repeated_header(place), remedy="Rename one.")
    blank_unfilled_forms(table)
    found = predict(rule, saved.outcome.sign, table, options, table.cells.index)
    predicted = np.empty((len(table.cells), 0)) if found.predicted is None else found.predicted
    shown = predicted.clip(*saved.outcome.scale.bounds)
    of_blank, on_blanks = "blank", "so no recommendation"
    if rule.written:
        of_blank, on_blanks = "blank, so taken as false", "so its condition counts as false"
    elif saved.imputes:
        of_blank, on_blanks = "imputed", "filled in with the training mean"

    ids, id_warnings = _ids(found.columns, id_names)
    impossible = {
        term.name: term.cannot_be(
            found.parts[term.name].values.to_numpy(), bool(rule.smallest_count)
        )
        for term in rule.covariates
        if isinstance(term, NumberTerm)
    }
    rows: list[list[object]] = []
    n_blank = n_capped = 0
    for k, patient in enumerate(ids):
        answer = [rule.arms[found.chosen[k]], *(float(f"{value:.10g}") for value in shown[k])]
        notes = []
        if slips := [name for name, cannot_be in impossible.items() if cannot_be[k]]:
            note = f"unlike the trial's values, so no recommendation: {', '.join(slips)}"
            rows.append([patient, *[""] * len(answer), note])
            continue
        if blanks := [name for name, blank in found.blanks.items() if blank[k]]:
            n_blank += 1
            notes.append(f"{of_blank}: {', '.join(blanks)}")
            if not saved.imputes:
                answer = [""] * len(answer)
        if strays := [name for name, part in found.parts.items() if part.out_of_range[k]]:
            notes.append(f"outside the training range: {', '.join(strays)}")
        if (shown[k] != predicted[k]).any() and (saved.imputes or not blanks):
            n_capped += 1
            notes.append("probability capped at 0 or 1")
        rows.append([patient, *answer, "; ".join(notes)])

    warnings = [*table.warnings, *_range_warnings(rule, found.parts, impossible), *id_warnings]
    if n_blank:
        doubt = f"A value is blank for {counted(n_blank, 'patient')}, {on_blanks}."
        warnings.append(Caution("rule_blanks", doubt, "See 'note'."))
    if n_capped:
        doubt = (
            f"A predicted probability was capped at 0 or 1 for {counted(n_capped, 'patient')}. The "
            "rule is linear, so it ranks the arms there but cannot size the benefit."
        )
        warnings.append(Caution("beyond_the_rule", doubt))
    return Recommendations(
        _with_headers(rows, saved, rule), gravest_first(warnings + found.columns.warnings)
    )


def the_same_for_all(
    saved: SavedRule, decision: int, path: Path, options: Reading, arm: str | None, note: str
) -> Recommendations:
    """Return one arm, or none, for every patient. The columns are those of the rule's answers."""
    rule, id_names = saved.decisions[decision], _id_names(saved)
    table = read_table(path, [*id_names, *rule.names], options)
    table.number_repeats()
    blank_unfilled_forms(table)
    ids, warnings = _ids(Columns(table, Shaping(), table.cells.index), id_names)
    unpredicted = [] if rule.written else [""] * len(rule.arms)
    rows: list[list[object]] = [[patient, arm or "", *unpredicted, note] for patient in ids]
    return Recommendations(_with_headers(rows, saved, rule), [*table.warnings, *warnings])


def _with_headers(
    rows: list[list[object]], saved: SavedRule, rule: DecisionRule
) -> list[list[object]]:
    predicted = [] if rule.written else [f"predicted_{arm}" for arm in rule.arms]
    headers: list[object] = ["id", "recommended", *predicted, "note"]
    if not (names := saved.arm_names):
        return [headers, *rows]
    return [[*headers, "recommended_name"], *([*r, names.get(str(r[1]), r[1])] for r in rows)]


def _id_names(saved: SavedRule) -> list[str]:
    return [saved.id_column, "id"] if saved.id_column else ["id"]


def _ids(columns: Columns, names: list[str]) -> tuple[list[object], list[Caution]]:
    """Return the patients' ids, or else their numbers with a warning."""
    table = columns.table
    for name in names:
        if table.has(name):
            return list(columns.ids(table.place(name, "id")).fillna("")), []
    doubt = f"{table.name} has no column '{names[0]}', so patients are numbered."
    remedy = ""
    if table.n_empty_rows:
        doubt += f" The numbers skip {counted(table.n_empty_rows, 'empty row')}."
        remedy = "If those are patients with no values, add ids to have them listed."
    return list(range(1, len(table.cells) + 1)), [Caution("no_id", doubt, remedy)]


def _range_warnings(
    rule: DecisionRule, parts: dict[str, Contribution], impossible: dict[str, Flags]
) -> list[Caution]:
    warnings = []
    for term in rule.covariates:
        cannot_be = impossible.get(term.name, np.False_)
        n_outside = int((parts[term.name].out_of_range & ~cannot_be).sum())
        if cannot_be.any():
            doubt = (
                f"'{term.name}' is unlike the trial's values for "
                f"{counted(int(cannot_be.sum()), 'patient')}, so they get no recommendation."
            )
            remedy = "Check its unit and its codes."
            warnings.append(Caution("impossible_value", doubt, remedy, columns=(term.name,)))
        if n_outside and isinstance(term, NumberTerm):
            low, high = term.range
            doubt = (
                f"'{term.name}' is outside the training range, {low:.10g} to {high:.10g}, for "
                f"{counted(n_outside, 'patient')}. The rule is a guess there."
            )
            warnings.append(Caution("beyond_the_rule", doubt, columns=(term.name,)))
        elif n_outside:
            doubt = (
                f"'{term.name}' has a category that the rule does not list, for "
                f"{counted(n_outside, 'patient')}. It counts as the trial's average."
            )
            warnings.append(
                Caution("beyond_the_rule", doubt, "Check its spelling.", None, (term.name,))
            )
    return warnings
