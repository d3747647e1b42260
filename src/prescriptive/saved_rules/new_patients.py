"""Apply a saved rule to new patients."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from prescriptive.config.schema import Reading
from prescriptive.errors import counted
from prescriptive.formats.reading import read_table
from prescriptive.results.rules import DecisionRule, NumberTerm, SavedRule
from prescriptive.saved_rules.prediction import Contribution, predict
from prescriptive.sequences import distinct
from prescriptive.tables.columns import Columns
from prescriptive.tables.redcap import blank_unfilled_forms


@dataclass(frozen=True)
class Recommendations:
    rows: list[list[object]]  # the header first
    warnings: list[str]


def recommend(saved: SavedRule, decision: int, path: Path, options: Reading) -> Recommendations:
    """Return every patient's arm and predicted outcomes, or the reason that there are none."""
    rule = saved.decisions[decision]
    id_names = [saved.id_column, "id"] if saved.id_column else ["id"]
    raw_names = [step.name for step in rule.preparations or []]
    table = read_table(path, [*id_names, *rule.names, *raw_names], options)
    blank_unfilled_forms(table)
    found = predict(rule, saved.outcome.sign, table, options, table.cells.index)
    predicted = np.empty((len(table.cells), 0)) if found.predicted is None else found.predicted
    shown = predicted.clip(0, 1) if saved.outcome.binary else predicted
    of_blank, on_blanks = "blank", "so no recommendation"
    if rule.written:
        of_blank, on_blanks = "blank, so taken as false", "so its condition counts as false"
    elif saved.imputes:
        of_blank, on_blanks = "imputed", "filled in with the training mean"

    ids, id_warnings = _ids(found.columns, id_names)
    headers = [] if rule.written else [f"predicted_{arm}" for arm in rule.arms]
    rows: list[list[object]] = [["id", "recommended", *headers, "note"]]
    n_blank = n_capped = 0
    for k, patient in enumerate(ids):
        answer = [rule.arms[found.chosen[k]], *(float(f"{value:.10g}") for value in shown[k])]
        notes = []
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

    warnings = [*table.warnings, *_range_warnings(rule, found.parts), *id_warnings]
    if n_blank:
        warnings.append(
            f"A value is blank for {counted(n_blank, 'patient')}, {on_blanks}. See 'note'."
        )
    if n_capped:
        warnings.append(
            f"A predicted probability was capped at 0 or 1 for {counted(n_capped, 'patient')}. The "
            "rule is linear, so it ranks the arms there but cannot size the benefit."
        )
    return Recommendations(rows, distinct(warnings + found.columns.warnings))


def _ids(columns: Columns, names: list[str]) -> tuple[list[object], list[str]]:
    """Return the patients' ids, or else their numbers with a warning."""
    table = columns.table
    for name in names:
        if table.has(name):
            return list(columns.ids(table.place(name, "id")).fillna("")), []
    warnings = [f"{table.name} has no column '{names[0]}', so patients are numbered."]
    if table.n_empty_rows:
        warnings.append(
            f"The numbers skip {counted(table.n_empty_rows, 'empty row')}. If those are "
            "patients with no values, add ids to have them listed."
        )
    return list(range(1, len(table.cells) + 1)), warnings


def _range_warnings(rule: DecisionRule, parts: dict[str, Contribution]) -> list[str]:
    warnings = []
    for term in rule.covariates:
        n_outside = int(parts[term.name].out_of_range.sum())
        if n_outside and isinstance(term, NumberTerm):
            low, high = term.range
            warnings.append(
                f"'{term.name}' is outside the training range, {low:.10g} to {high:.10g}, for "
                f"{counted(n_outside, 'patient')}. The rule is a guess there."
            )
    return warnings
