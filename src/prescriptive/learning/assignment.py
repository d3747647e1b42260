"""Give each analysed patient the arm that each fixed rule picks."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import FixedRule, Shaping
from prescriptive.config.sections import ConfirmationKeys, TableKeys
from prescriptive.errors import InputError, Problems
from prescriptive.formats.frames import table_of
from prescriptive.formats.reading import Files
from prescriptive.formats.table import Table
from prescriptive.learning.fixed_rules import (
    Target,
    doubtful_columns,
    doubts,
    hindsight,
    seems_in_sample,
    translated,
    written_rule,
)
from prescriptive.learning.new_patients import predict
from prescriptive.learning.records import (
    AppliedRule,
    assigned_column,
)
from prescriptive.learning.saved_rule import RuleOutcome, SavedRule
from prescriptive.sequences import distinct
from prescriptive.tables.columns import Columns, naming_known_columns
from prescriptive.tables.shaped import read_joined, shape_table, summarize_or_pick
from prescriptive.tables.shaping import Shaper
from prescriptive.tables.source import roles_of
from prescriptive.tables.visit_rows import one_row_each
from prescriptive.trial.analysis_set import AnalysisSet


@dataclass(frozen=True)
class Assignments:
    rules: dict[str, AppliedRule]
    patients: pd.DataFrame  # by id: each rule's arm, and the values that it used


@dataclass(frozen=True)
class _Source:
    """A rule may use any column of a table, and any covariate of STAR*D."""

    analysed: AnalysisSet
    target: Target
    raw: Table  # before any recoding
    rows: pd.Index  # of the analysed patients
    reading: Shaping


def assign(analysed: AnalysisSet, keys: ConfirmationKeys, names: Iterable[str]) -> Assignments:
    source = _table_of(analysed, keys.table) if keys.table else _covariates_of(analysed)
    rules, columns, problems = {}, dict[str, pd.Series](), Problems()
    for name in names:
        with problems.gathering():
            try:
                rules[name] = _apply(name, keys.fixed_rules[name], source, columns)
            except InputError as error:
                raise error.within(f"the fixed rule '{name}'") from None
    problems.raise_any()
    return Assignments(rules, pd.DataFrame(columns, source.rows).set_axis(analysed.patients.index))


def _table_of(analysed: AnalysisSet, analysis: TableKeys) -> _Source:
    files = Files()
    shaped = shape_table(analysis, Problems(), files)
    rows, shaper = pd.Index(analysed.design_rows["row"]), shaped.shaper
    roles = {p: key for p, key in roles_of(shaper, analysis, Problems()).items() if key != "id"}
    target = Target(analysed.account, shaper, Columns(shaper.table, analysis, rows), roles)
    raw = read_joined(analysis, Problems(), files).table
    if shaped.taking and shaped.taking.summary:
        summarize_or_pick(shaped.taking, raw, analysis)
    if shaped.visits:
        keys = naming_known_columns(raw, analysis, Problems())
        raw = one_row_each(raw, keys, shaped.visits.owner)
    return _Source(analysed, target, raw, rows, analysis)


def _covariates_of(analysed: AnalysisSet) -> _Source:
    frame = analysed.patients.reset_index()
    labels = {covariate.column: covariate.label for covariate in analysed.covariates}
    table = table_of("the list of covariates", "", frame, labels, {})
    roles = {table.place("arm", ""): "treatment", table.place("outcome", ""): "outcome"}
    shaper = Shaper(table, Shaping(), Problems())
    target = Target(analysed.account, shaper, Columns(table, Shaping()), roles)
    return _Source(analysed, target, table, table.cells.index, Shaping())


def _apply(
    name: str, keys: FixedRule, source: _Source, columns: dict[str, pd.Series]
) -> AppliedRule:
    """Return the rule's record, and add its patients' rows to ``columns``."""
    account = source.target.account
    saved = _load_rule(keys)
    rule = translated(saved.decisions[0] if saved else written_rule(keys), keys, source.target)
    outcome = saved.outcome if saved and not rule.written else RuleOutcome.of(account.outcome)
    found = predict(rule, outcome.sign, deepcopy(source.raw), source.reading, source.rows)
    chosen = pd.Series(np.array(rule.arms)[found.chosen], source.rows)
    columns[assigned_column(name)] = chosen
    columns |= {assigned_column(name, n): part.values for n, part in found.parts.items()}
    in_sample = seems_in_sample(rule, found, source.analysed.patients)
    warnings = doubts(rule, found, in_sample) + hindsight(chosen, source.analysed)
    warnings += doubtful_columns(rule, source.target)
    if saved and saved.synthetic and not account.synthetic:
        warnings.append(Caution("synthetic_rule", "It was learned from synthetic data."))
    return AppliedRule(
        rule=rule,
        assigned={arm: int((chosen == arm).sum()) for arm in account.first_decision.arms},
        origin=f"{saved.method}, from the analysis {saved.analysis}" if saved else None,
        outcome=outcome,
        synthetic=bool(saved and saved.synthetic),
        seems_in_sample=in_sample,
        warnings=[each.about(f"Fixed rule \u201c{name}\u201d:") for each in distinct(warnings)],
    )


def _load_rule(keys: FixedRule) -> SavedRule | None:
    if keys.file is None:
        return None
    remedy = "'file' must name a rule that a run saved, such as reports/NAME/rules/average.json."
    if not Path(keys.file).is_file():
        raise InputError(f"there is no file {keys.file}. {remedy}")
    saved = SavedRule.load(Path(keys.file), remedy)
    if len(saved.decisions) != 1:
        raise InputError(
            f"{keys.file} has two decisions, which is not supported. Confirm a rule of one."
        )
    return saved
