"""Apply a saved rule to new patients."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from prescriptive.analysis.prediction import Contribution, contribution
from prescriptive.analysis.preparing import prepare
from prescriptive.config.schema import Reading
from prescriptive.errors import InputError, counted, listing
from prescriptive.formats.reading import read_table
from prescriptive.formats.table import Table
from prescriptive.learners.rule import best_arm
from prescriptive.results.rules import DecisionRule, NumberTerm, SavedRule
from prescriptive.sequences import distinct
from prescriptive.tables.columns import Columns
from prescriptive.tables.redcap import blank_unfilled_forms
from prescriptive.trial.account import stored_column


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
    keys = prepare(table, rule, options)
    headers = _headers(table, rule.names)
    codes = {headers[term.name]: term.missing_values for term in rule.covariates}
    columns = Columns(table, keys.model_copy(update={"missing_values": codes}))

    predicted = np.tile(list(rule.intercepts.values()), (len(table.cells), 1))
    parts = {}
    for term in rule.covariates:
        place = table.place(headers[term.name], "the rule")
        parts[term.name] = contribution(term, columns, place, rule.arms)
        predicted += parts[term.name].effect
    sign = -1 if saved.outcome.better == "lower" else 1
    best = best_arm(sign * predicted.T, rule.tie)
    shown = predicted.clip(0, 1) if saved.outcome.binary else predicted

    ids, id_warnings = _ids(columns, id_names)
    rows: list[list[object]] = [
        ["id", "recommended", *(f"predicted_{a}" for a in rule.arms), "note"]
    ]
    n_blank = n_capped = 0
    for k, patient in enumerate(ids):
        answer = [rule.arms[best[k]], *(float(f"{value:.10g}") for value in shown[k])]
        notes = []
        if blanks := [name for name, part in parts.items() if part.blank[k]]:
            n_blank += 1
            notes.append(f"{'imputed' if saved.imputes else 'blank'}: {', '.join(blanks)}")
            if not saved.imputes:
                answer = [""] * len(answer)
        if strays := [name for name, part in parts.items() if part.out_of_range[k]]:
            notes.append(f"outside the training range: {', '.join(strays)}")
        if (shown[k] != predicted[k]).any() and (saved.imputes or not blanks):
            n_capped += 1
            notes.append("probability capped at 0 or 1")
        rows.append([patient, *answer, "; ".join(notes)])

    warnings = [*table.warnings, *_range_warnings(rule, parts), *id_warnings]
    if n_blank:
        result = "filled in with the training mean" if saved.imputes else "so no recommendation"
        warnings.append(
            f"A value is blank for {counted(n_blank, 'patient')}, {result}. See 'note'."
        )
    if n_capped:
        warnings.append(
            f"A predicted probability was capped at 0 or 1 for {counted(n_capped, 'patient')}. The "
            "rule is linear, so it ranks the arms there but cannot size the benefit."
        )
    return Recommendations(rows, distinct(warnings + columns.warnings))


def _headers(table: Table, names: list[str]) -> dict[str, str]:
    """Find each covariate. As in trial.parquet, one called `arm` or `id` may carry a suffix."""
    headers = {n: stored_column(n) if table.has(stored_column(n)) else n for n in names}
    if absent := [f"'{name}'" for name in names if not table.has(headers[name])]:
        raise InputError(
            f"{table.name} lacks {listing(absent, 50)}, which the rule uses. Add each."
        )
    return headers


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
