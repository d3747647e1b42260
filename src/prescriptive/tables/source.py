"""A trial table as a cohort, its covariates and its outcome."""

import pandas as pd

from prescriptive.cautions import Caution, gravest_first
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems
from prescriptive.formats.reading import Files
from prescriptive.tables.checks.repeats import check_one_row_each
from prescriptive.tables.clusters import unlike_strata
from prescriptive.tables.cohort import read_cohort
from prescriptive.tables.covariates import read_covariates
from prescriptive.tables.ids import check_ids_differ
from prescriptive.tables.outcome import read_outcome
from prescriptive.tables.shaped import shape_table
from prescriptive.tables.shaping import Shaper, outcome_sources, sources_of
from prescriptive.trial.assembly import arm_names_of
from prescriptive.trial.parts import Parts, members_of


def read_parts(analysis: TableKeys, files: Files) -> Parts:
    problems = Problems()
    shaped = shape_table(analysis, problems, files)
    shaper, table, analysis = shaped.shaper, shaped.shaper.table, shaped.analysis
    table.warnings += shaper.warnings
    roles = roles_of(shaper, analysis, problems)
    # If the cohort cannot be told, every row stands in for it, to find the other problems.
    rows, arm_names = shaped.rows.kept, {}
    members = pd.DataFrame({"row": rows, "arm": "", "second_arm": ""}, rows)
    cohort = covariates = outcome = None
    with problems.gathering():
        cohort = read_cohort(shaped, problems)
        members = members_of(cohort)
        arm_names = arm_names_of(cohort.account.decisions, analysis.arm_names)
    if cohort is None:
        with problems.gathering():
            check_ids_differ(table, analysis, shaped.rows.left_out.isna())
    with problems.gathering():
        covariates = read_covariates(shaper, analysis, members, arm_names, roles, problems)
    with problems.gathering():
        outcome = read_outcome(shaped, members, arm_names, problems)
    if cohort and covariates and analysis.id is None and analysis.needs_covariates:
        with problems.gathering():
            arm = members["arm"].set_axis(members["row"])
            values = covariates.frame.drop(columns=[c.column for c in covariates.account.others])
            repeats = check_one_row_each(table, arm, values, analysis.cluster, members.get("study"))
            cohort.account.warnings = repeats + cohort.account.warnings
    if cohort and covariates and analysis.needs_covariates and not problems.found:
        used = [*roles, *(p for name in covariates.frame for p in table.places_of(name))]
        cohort.account.warnings += unlike_strata(table, members, cohort.account, used)
    accounts = [part.account for part in (cohort, covariates, outcome) if part]
    for account in accounts:
        account.warnings = [_weighed(warning, analysis) for warning in account.warnings]
    warnings = gravest_first(warning for account in accounts for warning in account.warnings)
    problems.raise_any(warning.text for warning in warnings)
    assert cohort
    assert covariates
    assert outcome
    return Parts(cohort, covariates, outcome)


def _weighed(warning: Caution, analysis: TableKeys) -> Caution:
    """Mark a doubt about a column that the outcome or the arm is made from."""
    columns = outcome_sources(analysis)
    if warning.kind != "missing_code":  # in the arms, such a value has a doubt of its own
        columns |= sources_of([str(each.treatment) for each in analysis.decisions], analysis)
    return warning.decisive_in(columns)


def roles_of(shaper: Shaper, analysis: TableKeys, problems: Problems) -> dict[int, str]:
    """Return the columns that cannot be covariates, with the key that names each."""
    named = {"id": analysis.id, "treatment": analysis.treatment, **analysis.outcome_columns}
    if analysis.second_stage:
        named["second_stage.treatment"] = analysis.second_stage.treatment
    named["visits.column"] = analysis.visit_column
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
    for label, name in analysis.columns_by_visit.items():
        with problems.gathering():
            place = shaper.table.place(name, "visits.columns")
            if roles.setdefault(place, f"outcome at visit {label}") in ("id", "treatment"):
                raise InputError(
                    f"'{roles[place]}' and 'visits.columns' both name '{name}'. Correct one."
                )
    if study := analysis.study:
        with problems.gathering():
            place = shaper.table.place(study, "study")
            is_cluster = analysis.cluster and place in shaper.table.places_of(analysis.cluster)
            if role := roles.get(place, "cluster" if is_cluster else None):
                raise InputError(f"'{role}' and 'study' both name '{study}'. Correct one.")
    if cluster := analysis.cluster:
        with problems.gathering():
            role = roles.get(shaper.table.place(cluster, "cluster"), "id")
            if role != "id":  # which makes each patient a cluster
                raise InputError(f"'{role}' and 'cluster' both name '{cluster}'. Correct one.")
    return roles
