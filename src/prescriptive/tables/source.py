"""An analysis's tables as a trial: its cohort, covariates, outcomes and harms."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import pandas as pd

from prescriptive.cautions import Caution, gravest_first
from prescriptive.config.schema import Harms
from prescriptive.config.sections import EntryKeys, ReadKeys, TableKeys
from prescriptive.errors import InputError, Problems, example, listing
from prescriptive.formats.reading import Files
from prescriptive.tables.checks.repeats import check_one_row_each
from prescriptive.tables.clusters import unlike_strata
from prescriptive.tables.cohort import read_cohort
from prescriptive.tables.covariates import read_covariates
from prescriptive.tables.harms import patient_rows, read_harms, read_leaving
from prescriptive.tables.ids import check_ids_differ
from prescriptive.tables.outcome import read_outcome
from prescriptive.tables.patterns import expanded
from prescriptive.tables.shaped import shape_table
from prescriptive.tables.shaping import Shaper, outcome_sources, sources_of
from prescriptive.trial.account import CohortAccount, CovariatesAccount, OutcomeAccount
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.assembly import analysis_set, arm_names_of
from prescriptive.trial.parts import Part, Parts, members_of, narrowed
from prescriptive.trial.subgroup_levels import check_average_keys
from prescriptive.trial.trial import SecondaryData


def read_tables(keys: ReadKeys) -> tuple[Parts, SecondaryData]:
    files, problems, secondary, parts = Files(), Problems(), SecondaryData(), None
    with problems.gathering_each():
        parts = read_parts(keys, files)
    matches = expanded(keys.outcomes, files, problems)
    keys = keys.model_copy(update={"outcomes": [match.keys for match in matches]})
    if parts:
        parts.covariates.account.warnings += _named_as_results(keys, parts.covariates.account)
    secondary.outcomes = read_entries(
        keys.outcomes, partial(read_parts, files=files), parts, problems
    )
    for match in matches:
        if analysed := secondary.outcomes.get(match.keys.name):
            analysed.account.pattern = match.pattern
            analysed.account.notes += match.notes
    if parts and (keys.harms or keys.leaving):
        patients = patient_rows(keys, parts.cohort, files)
        if keys.harms:
            with problems.gathering_each():
                secondary.harms = read_harms(keys.harms, patients, files)
        if keys.leaving:
            with problems.gathering_each():
                secondary.leaving = read_leaving(keys.leaving, patients)
    problems.raise_any()
    assert parts
    return parts, secondary


AnyEntry = TypeVar("AnyEntry", bound=EntryKeys)


def read_entries(
    entries: Sequence[AnyEntry],
    read: Callable[[AnyEntry], Parts],
    main: Parts | None,
    problems: Problems,
) -> dict[str, AnalysisSet]:
    """Return each entry's analysis set. ``main`` is absent if it could not be read."""
    found = {}
    for entry in entries:
        with problems.gathering_each(f"outcome '{entry.name}'"):
            own = read(entry)
            if main and _would_borrow(own.outcome, entry):
                own = _with_borrowed(own, main.covariates, entry)
            found[entry.name] = _analysed_entry(own, entry, main.cohort.account if main else None)
    return found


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
        analysed = members_of(narrowed(cohort)) if cohort else members
        outcome = read_outcome(shaped, analysed, arm_names, problems)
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
        account.warnings = [weighed(warning, analysis) for warning in account.warnings]
    warnings = gravest_first(warning for account in accounts for warning in account.warnings)
    problems.raise_any(warning.text for warning in warnings)
    assert cohort
    assert covariates
    assert outcome
    return Parts(cohort, covariates, outcome)


def weighed(warning: Caution, analysis: TableKeys) -> Caution:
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


def _would_borrow(outcome: Part[OutcomeAccount], keys: EntryKeys) -> bool:
    """Say whether the analysis's covariates could allow for an entry's losses or censoring."""
    has_losses = keys.missing_outcomes == "weight" and outcome.account.blank > 0
    has_a_use = outcome.account.outcome.needs_covariates(has_losses)
    return has_a_use and keys.shares_patients and not keys.needs_covariates


def _with_borrowed(parts: Parts, lent: Part[CovariatesAccount], keys: EntryKeys) -> Parts:
    own = parts.covariates
    usable = [c for c in lent.account.covariates if not c.dropped]
    borrowed = [c for c in usable if c.name.casefold() != str(keys.outcome).casefold()]
    others = [c for c in own.account.others if c.name not in {each.name for each in borrowed}]
    values = lent.frame[[c.column for c in borrowed if c.column not in own.frame]]
    account = own.account.model_copy(update={"covariates": borrowed, "others": others})
    return Parts(parts.cohort, Part(own.frame.join(values), account), parts.outcome)


def _analysed_entry(parts: Parts, keys: EntryKeys, main: CohortAccount | None) -> AnalysisSet:
    """``main`` is absent if the analysis's own cohort could not be read."""
    arms = parts.cohort.account.first_decision.arms
    if main and arms != main.first_decision.arms:
        raise InputError(
            f"its arms are {listing(arms)}, but the analysis's are "
            f"{listing(main.first_decision.arms)}. Check its 'where' and 'treatment', or list "
            "under 'arms' only those that every outcome has."
        )
    analysed = analysis_set(parts, keys)
    check_average_keys(analysed, keys)
    return analysed


def _named_as_results(keys: ReadKeys, account: CovariatesAccount) -> list[Caution]:
    roles, warnings = _results_of(keys), []
    for column in account.covariates + account.others:
        role = roles.get(column.name.casefold())
        if role and column.decision == 1 and not column.dropped:
            doubt = f"'{column.name}' is {role}, but is also used as if known before treatment."
            remedy = (
                "Leave it out of 'covariates', 'adjust' and 'subgroups'. "
                f"{example('exclude', [column.name])}"
            )
            warnings.append(Caution("after_treatment", doubt, remedy, "exclude", (column.name,)))
    return warnings


def _results_of(keys: ReadKeys) -> dict[str, str]:
    """Return the columns of the analysis's own rows that hold a result, with what each is."""
    roles = {}
    for entry in keys.outcomes:
        has_same_rows = (entry.table, entry.where) == (keys.table, keys.where)
        if entry.outcome and has_same_rows and not entry.visits:
            roles[entry.outcome] = f"the outcome '{entry.name}'"
    if isinstance(keys.harms, Harms) and not keys.harms.table:
        roles |= dict.fromkeys(keys.harms.columns, "a harm")
    if keys.leaving:
        roles[keys.leaving.column] = "the reason for leaving"
    return {name.casefold(): role for name, role in roles.items()}
