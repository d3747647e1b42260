"""A trial table as a cohort, its covariates and its outcome."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from prescriptive.cautions import gravest_first
from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, Problems, counted
from prescriptive.formats.reading import read_table
from prescriptive.formats.table import NoSuchColumn, Table
from prescriptive.tables.cohort import check_ids_differ, read_cohort
from prescriptive.tables.columns import Columns, naming_known_columns
from prescriptive.tables.conditions import meeting
from prescriptive.tables.covariates import read_covariates
from prescriptive.tables.expression import columns_in, parse
from prescriptive.tables.joining import join
from prescriptive.tables.outcome import read_outcome
from prescriptive.tables.redcap import blank_unfilled_forms
from prescriptive.tables.repeats import check_one_row_each
from prescriptive.tables.shaping import Shaper
from prescriptive.trial.assembly import arm_names_of
from prescriptive.trial.parts import Parts, members_of


@dataclass(frozen=True)
class Shaped:
    shaper: Shaper
    analysis: Analysis  # without entries that name no column
    left_out: pd.Series  # by row: the condition that it does not meet, or blank


def read_joined(analysis: Analysis, problems: Problems) -> tuple[Table, list[str]]:
    """Return the table with its joined columns, and a sentence for each join."""
    wanted = _wanted(analysis)
    table = read_table(Path(str(analysis.table)), wanted, analysis)
    if table.cells.empty:
        raise InputError(f"{table.name} has a header but no patients. Check the file.")
    blank_unfilled_forms(table)
    joins = []
    for keys in analysis.join:
        with problems.gathering():
            joins.append(join(table, analysis, keys, wanted))
    return table, joins


def shape_table(analysis: Analysis, problems: Problems) -> Shaped:
    table, joins = read_joined(analysis, problems)
    if len(joins) < len(analysis.join):
        problems.overlook(NoSuchColumn)
    shaper = Shaper(table, analysis, problems)
    analysis = naming_known_columns(table, analysis, problems)
    shaper.sentences += joins
    shaper.clean()
    left_out = pd.Series(index=table.cells.index, dtype="str")
    # Rows that a plain column rules out are not derived in, so a fault in them stops nothing.
    of_derived = [n for n in analysis.where if shaper.derived.keys() & set(table.places_of(n))]
    _apply_where(
        shaper, analysis, [n for n in analysis.where if n not in of_derived], left_out, problems
    )
    shaper.derive(left_out.index[left_out.isna()])
    _apply_where(shaper, analysis, of_derived, left_out, problems)
    return Shaped(shaper, analysis, left_out)


def read_parts(analysis: Analysis) -> Parts:
    problems = Problems()
    shaped = shape_table(analysis, problems)
    shaper, table, analysis = shaped.shaper, shaped.shaper.table, shaped.analysis
    table.warnings += shaper.warnings
    roles = roles_of(shaper, analysis, problems)
    # If the cohort cannot be told, every row stands in for it, to find the other problems.
    rows = shaped.left_out.index[shaped.left_out.isna()]
    members = pd.DataFrame({"row": rows, "arm": "", "second_arm": ""}, rows)
    cohort = covariates = outcome = None
    with problems.gathering():
        cohort = read_cohort(table, analysis, shaped.left_out, problems)
        cohort.account.shaping = shaper.sentences
        members = members_of(cohort)
        arm_names_of(cohort.account.decisions, analysis)
    if cohort is None:
        with problems.gathering():
            check_ids_differ(table, analysis, shaped.left_out.isna())
    with problems.gathering():
        covariates = read_covariates(shaper, analysis, members, roles, problems)
    with problems.gathering():
        outcome = read_outcome(table, analysis, members, problems)
    if cohort and covariates and analysis.id is None:
        with problems.gathering():
            arm = members["arm"].set_axis(members["row"])
            values = covariates.frame.drop(columns=[c.column for c in covariates.account.others])
            repeats = check_one_row_each(table, arm, values, analysis.cluster)
            cohort.account.warnings = repeats + cohort.account.warnings
    accounts = [part.account for part in (cohort, covariates, outcome) if part]
    warnings = gravest_first(warning for account in accounts for warning in account.warnings)
    problems.raise_any(warning.text for warning in warnings)
    assert cohort
    assert covariates
    assert outcome
    return Parts(cohort, covariates, outcome)


def _wanted(analysis: Analysis) -> list[str]:
    """Return the columns that the config names, which reveal a file's header row and sheet."""
    named = [analysis.id, analysis.treatment, analysis.outcome, *(analysis.covariates or [])]
    named += [analysis.cluster, analysis.survival.status if analysis.survival else None]
    named += [entry for entries in analysis.baseline_entries.values() for entry in entries]
    named += [*analysis.where, *(name for keys in analysis.join for name in keys.pairs)]
    for source in analysis.derive.values():
        with suppress(InputError):  # which is reported with the other problems
            named += columns_in(parse(source))
    return [name for name in named if name]


def _apply_where(
    shaper: Shaper, analysis: Analysis, names: list[str], left_out: pd.Series, problems: Problems
) -> None:
    for name in names:
        with problems.gathering():
            columns = Columns(shaper.table, analysis, left_out.index[left_out.isna()])
            meets = meeting(columns, name, analysis.where[name], "where")
            values = " or ".join(analysis.where[name])
            left_out[meets.index[~meets]] = f"{name} is not {values}"
            shaper.warnings += columns.warnings
            shaper.sentences.append(
                f"Kept the {counted(int(meets.sum()), 'row')} where {name} is {values}."
            )


def roles_of(shaper: Shaper, analysis: Analysis, problems: Problems) -> dict[int, str]:
    """Return the columns that cannot be covariates, with the key that names each."""
    named = {"id": analysis.id, "treatment": analysis.treatment, "outcome": analysis.outcome}
    if analysis.second_stage:
        named["second_stage.treatment"] = analysis.second_stage.treatment
    if analysis.survival:
        named["survival.status"] = analysis.survival.status
    roles: dict[int, str] = {}
    for key, name in named.items():
        if name is None:
            continue
        with problems.gathering():
            place = shaper.table.place(name, key)
            if place in roles:
                raise InputError(
                    f"'{roles[place]}' and '{key}' both name column '{name}'. Correct one."
                )
            roles[place] = key
    if cluster := analysis.cluster:
        with problems.gathering():
            role = roles.get(shaper.table.place(cluster, "cluster"), "id")
            if role != "id":  # which makes each patient a cluster
                raise InputError(f"'{role}' and 'cluster' both name '{cluster}'. Correct one.")
    return roles
