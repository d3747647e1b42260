"""Do to new patients' raw columns what was done to the trial's."""

import pandas as pd

from prescriptive.config.schema import Reading, Shaping
from prescriptive.errors import InputError, Problems, listing
from prescriptive.formats.spelling import folded
from prescriptive.formats.table import Table
from prescriptive.results.rules import DecisionRule
from prescriptive.tables.expression import columns_in, parse
from prescriptive.tables.shaping import Shaper
from prescriptive.trial.account import Preparation


def prepare(table: Table, rule: DecisionRule, options: Reading, rows: pd.Index) -> Shaping:
    """Change ``table`` in place, and return the keys to read it with."""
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
