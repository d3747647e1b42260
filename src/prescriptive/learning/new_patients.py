"""Apply a saved rule to the raw rows of a table, such as those of new patients."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.cautions import Caution, gravest_first
from prescriptive.config.schema import Reading, Shaping
from prescriptive.errors import InputError, Problems, counted, listing
from prescriptive.formats.reading import read_table
from prescriptive.formats.table import Table, folded
from prescriptive.learning.learners.rule import best_arm
from prescriptive.learning.saved_rule import (
    Branch,
    CategoryTerm,
    DecisionRule,
    NumberTerm,
    SavedRule,
)
from prescriptive.tables.columns import Columns
from prescriptive.tables.expression import columns_in, parse
from prescriptive.tables.filling import blank_unfilled_forms
from prescriptive.tables.interpreter import Interpreter
from prescriptive.tables.shaping import Shaper
from prescriptive.tables.values import label_key
from prescriptive.trial.account import Preparation, stored_column

MOST_QUOTED = 5


@dataclass(frozen=True)
class Contribution:
    """What one covariate adds to each patient's predictions."""

    values: pd.Series
    effect: Floats  # (n_patients, n_arms)
    out_of_range: Flags


@dataclass
class Prediction:
    columns: Columns
    chosen: Ints  # among the rule's arms
    predicted: Floats | None = None  # (n_patients, n_arms); a written rule predicts nothing
    parts: dict[str, Contribution] = field(default_factory=dict)
    blanks: dict[str, Flags] = field(default_factory=dict)  # by covariate, or by condition
    one_sided: list[str] = field(default_factory=list)  # conditions that part no patients


def predict(
    rule: DecisionRule, sign: int, table: Table, options: Reading, rows: pd.Index
) -> Prediction:
    """Prepare ``table`` in place, and apply the rule. A blank counts as the training mean."""
    keys = _prepare(table, rule, options, rows)
    headers = _headers(table, rule.names)
    codes = {headers[term.name]: term.missing_values for term in rule.covariates}
    columns = Columns(table, keys.model_copy(update={"missing_values": codes}), rows)
    found = Prediction(columns, np.zeros(len(rows), np.int64))
    if rule.written:
        found.columns = Columns(table, keys, rows)
        _follow(rule.written.branch, np.ones(len(rows), np.bool_), rule.arms, rows, found)
        return found
    predicted = np.tile(list(rule.intercepts.values()), (len(rows), 1))
    for term in rule.covariates:
        place = table.place(headers[term.name], "the rule")
        if isinstance(term, NumberTerm):
            part = _of_number(term, columns.numbers(place), rule.arms)
        else:
            part = _of_category(term, columns, place, rule.arms)
        found.parts[term.name], found.blanks[term.name] = part, part.values.isna().to_numpy()
        predicted += part.effect
    found.predicted, found.chosen = predicted, best_arm(sign * predicted.T, rule.tie)
    return found


def _headers(table: Table, names: list[str]) -> dict[str, str]:
    """Find each covariate. As in trial.parquet, one called `arm` or `id` may carry a suffix."""
    headers = {n: stored_column(n) if table.has(stored_column(n)) else n for n in names}
    if absent := [f"'{name}'" for name in names if not table.has(headers[name])]:
        raise InputError(
            f"{table.name} lacks {listing(absent, 50)}, which the rule uses. Add each."
        )
    return headers


def _follow(
    choice: str | Branch, reaching: Flags, arms: list[str], rows: pd.Index, found: Prediction
) -> None:
    """Fill in ``found`` for the patients who reach this part of a written rule."""
    if isinstance(choice, str):
        found.chosen[reaching] = arms.index(choice)
        return
    interpreter, where = Interpreter(found.columns, rows), f"condition {choice.condition!r}"
    try:
        values = interpreter.column(parse(choice.condition))
        if not values.dropna().isin([0, 1]).all():
            raise InputError("it must be true or false, as in: age > 65, or smoker == 'Yes'.")
    except InputError as error:
        raise error.within(f"the {where}") from None
    found.columns.warnings += [each.about(f"the {where}") for each in interpreter.warnings]
    blank = reaching & values.isna().to_numpy()
    found.blanks[choice.condition] = found.blanks.get(choice.condition, False) | blank
    if values.nunique() < 2:
        found.one_sided.append(choice.condition)
    holds = (values == 1).to_numpy()
    _follow(choice.then, reaching & holds, arms, rows, found)
    _follow(choice.otherwise, reaching & ~holds, arms, rows, found)


def _of_number(term: NumberTerm, numbers: pd.Series, arms: list[str]) -> Contribution:
    values, (low, high) = numbers.to_numpy(), term.range
    filled = np.where(np.isnan(values), term.imputed, values)
    effect = np.outer(filled, [term.slopes[arm] for arm in arms])
    for threshold in term.thresholds or []:
        effect += np.outer(filled > threshold.above, [threshold.adds[arm] for arm in arms])
    return Contribution(numbers, effect, (values < low) | (values > high))


def _of_category(term: CategoryTerm, columns: Columns, place: int, arms: list[str]) -> Contribution:
    known = {label_key(category): category for category in term.categories}
    coded = {label_key(code): known.get(label_key(label)) for code, label in term.codes.items()}
    meanings = coded | known
    labels = columns.labels(place)
    values = labels.map(lambda label: meanings.get(label_key(label)), na_action="ignore")
    is_unlisted = values.isna() & labels.notna()
    if term.pooled:
        values = values.astype("str").mask(is_unlisted, term.categories[0])
    elif len(unknown := labels[is_unlisted]):
        held = listing(map(repr, unknown.unique()))
        could_be_ids = unknown.nunique() > MOST_QUOTED  # which must stay out of the logs
        raise InputError(
            f"column '{term.name}' of {columns.table.name} holds "
            f"{'unknown values' if could_be_ids else held} (first in row {unknown.index[0]}), but "
            f"the rule knows only {listing(map(repr, term.categories), 30)}. Recode it, or blank "
            "it.",
            private=f"They are {held}." if could_be_ids else "",
        )
    blank = labels.isna().to_numpy()
    effect = np.zeros((len(labels), len(arms)))
    for category, share in term.imputed.items():
        slopes = [term.slopes[arm][category] for arm in arms]
        effect += np.outer(np.where(blank, share, values == category), slopes)
    return Contribution(values.astype("str"), effect, is_unlisted.to_numpy())


def _prepare(table: Table, rule: DecisionRule, options: Reading, rows: pd.Index) -> Shaping:
    """Do to the raw columns what was done to the trial's, and return the keys to read them with."""
    steps = _needed(table, rule)
    derived = {s.name: s.expression for s in steps if s.expression}
    for name in derived:  # the raw columns are there, and they decide
        table.forget(name)
    for step in steps:
        if step.codes and step.name not in derived:
            table.value_labels.setdefault(table.place(step.name, "the rule"), step.codes)
    keys = Shaping(
        **options.model_dump(include={"sheet", "encoding", "decimal"}),
        missing_values={step.name: step.missing_values for step in steps if step.missing_values},
        not_missing={step.name: step.not_missing for step in steps},
        categorical=[s.name for s in steps if s.is_category],
        numeric=[s.name for s in steps if not s.is_category and not s.recodings],
        blank_means={s.name: s.blank_means for s in steps if s.blank_means is not None},
        recode={step.name: _composed(step) for step in steps if step.recodings},
        derive=derived,
    )
    problems = Problems()
    shaper = Shaper(table, keys, problems)
    shaper.clean()
    shaper.derive(rows)
    problems.raise_any()
    return keys


def _needed(table: Table, rule: DecisionRule) -> list[Preparation]:
    """Return the steps to take. A derived column may be supplied in place of its raw ones."""
    steps = {folded(step.name): step for step in rule.preparations or []}
    wanted, needed, absent = set(map(folded, rule.names)), [], []
    can_be_had: set[str] = set()
    for name, step in steps.items():
        if table.has(name) or (step.expression and _uses(step) <= can_be_had):
            can_be_had.add(name)
    for name, step in reversed(steps.items()):
        if name not in wanted:
            continue
        if step.expression and table.has(name) and not _uses(step) <= can_be_had:
            needed.append(Preparation(name=step.name, is_category=step.is_category))
        elif step.expression or table.has(name):
            needed.append(step)
            wanted |= _uses(step)
        else:
            absent.append(f"'{step.name}'")
    if absent:
        raise InputError(
            f"{table.name} lacks {listing(absent[::-1], 50)}, which the rule uses. Add each."
        )
    return needed[::-1]


def _uses(step: Preparation) -> set[str]:
    return set(map(folded, columns_in(parse(step.expression)))) if step.expression else set()


def _composed(step: Preparation) -> dict[str, str | None]:
    """Return one recoding that does what several did in turn."""
    changes: dict[str, str | None] = {}
    for later in step.recodings:
        changes = later | {old: later.get(new or "", new) for old, new in changes.items()}
    return changes


@dataclass(frozen=True)
class Recommendations:
    rows: list[list[object]]  # the header first
    warnings: list[Caution]


def recommend(
    saved: SavedRule, decision: int, path: Path, options: Reading, among: pd.Index | None = None
) -> Recommendations:
    """Return every patient's arm and predicted outcomes, or the reason that there are none.

    ``among`` picks some of the file's rows.
    """
    rule, id_names = saved.decisions[decision], _id_names(saved)
    raw_names = [step.name for step in rule.preparations or []]
    table = read_table(path, [*id_names, *rule.names, *raw_names], options)
    table.number_repeats()
    for place, others in table.repeats.items():
        if not set(others) & {*rule.names, *raw_names}:
            table.doubts[place] = replace(table.repeated_header(place), remedy="Rename one.")
    blank_unfilled_forms(table)
    among = table.cells.index if among is None else among
    found = predict(rule, saved.outcome.sign, table, options, among)
    predicted = np.empty((len(among), 0)) if found.predicted is None else found.predicted
    shown = predicted.clip(*saved.outcome.scale.bounds)
    of_blank, on_blanks = "blank", "so no recommendation"
    if rule.written:
        of_blank, on_blanks = "blank, so taken as false", "so its condition counts as false"
    elif saved.imputes:
        of_blank, on_blanks = "imputed", "filled in with the training mean"

    ids, id_warnings = _ids(found.columns, id_names, among)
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
    saved: SavedRule,
    decision: int,
    path: Path,
    options: Reading,
    arm: str | None,
    note: str,
    among: pd.Index | None = None,
) -> Recommendations:
    """Return one arm, or none, for every patient. The columns are those of the rule's answers."""
    rule, id_names = saved.decisions[decision], _id_names(saved)
    table = read_table(path, [*id_names, *rule.names], options)
    table.number_repeats()
    blank_unfilled_forms(table)
    among = table.cells.index if among is None else among
    ids, warnings = _ids(Columns(table, Shaping(), among), id_names, among)
    unpredicted = [] if rule.written else [""] * len(rule.arms)
    rows: list[list[object]] = [[patient, arm or "", *unpredicted, note] for patient in ids]
    return Recommendations(_with_headers(rows, saved, rule), [*table.warnings, *warnings])


def first_arms(saved: SavedRule, path: Path, options: Reading) -> pd.Series:
    """Return the first arm in each row of a file, on which the second options depend."""
    assert saved.first_treatment
    name, arms = saved.first_treatment.name, saved.decisions[0].arms
    table = read_table(path, [*_id_names(saved), name], options)
    table.number_repeats()
    if not table.has(name):
        raise InputError(
            f"{table.name} lacks '{name}', the first arm, which decides the second options. Add it."
        )
    spellings = saved.first_treatment.codes | {arm: arm for arm in arms}
    meanings = {label_key(spelling): arm for spelling, arm in spellings.items()}
    labels = Columns(table, Shaping()).labels(table.place(name, "the rule"))
    found = labels.map(lambda label: meanings.get(label_key(label)), na_action="ignore")
    if len(unknown := labels[labels.notna() & found.isna()]):
        raise InputError(
            f"column '{name}' of {table.name} holds an unknown arm in row {unknown.index[0]}. "
            f"The rule knows {listing(map(repr, arms), 20)}. Recode it, or blank it."
        )
    return found.fillna("")


def gathered(parts: list[tuple[pd.Index, Recommendations]]) -> Recommendations:
    """Put the answers for some rows each into the file's order, with a column for every arm."""
    frames = [pd.DataFrame(own.rows[1:], rows, own.rows[0], object) for rows, own in parts]
    every = pd.concat(frames).sort_index().fillna("")
    last = [name for name in ("note", "recommended_name") if name in every]
    every = every[[*every.columns.drop(last), *last]]
    warnings = gravest_first(warning for _, own in parts for warning in own.warnings)
    return Recommendations([list(every), *every.to_numpy().tolist()], warnings)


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


def _ids(columns: Columns, names: list[str], rows: pd.Index) -> tuple[list[object], list[Caution]]:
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
    return (table.cells.index.get_indexer(rows) + 1).tolist(), [Caution("no_id", doubt, remedy)]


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
