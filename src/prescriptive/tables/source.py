"""A trial table as a cohort, its covariates and its outcome."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from prescriptive.cautions import Caution, gravest_first
from prescriptive.config.schema import Analysis, Where
from prescriptive.errors import InputError, Problems, counted
from prescriptive.formats.reading import read_table
from prescriptive.formats.spelling import folded
from prescriptive.formats.table import NoSuchColumn, Table
from prescriptive.tables.appending import appended
from prescriptive.tables.cohort import read_cohort
from prescriptive.tables.columns import Columns, naming_known_columns
from prescriptive.tables.conditions import in_words, meeting, names_in, truth_of
from prescriptive.tables.covariates import read_covariates
from prescriptive.tables.expression import columns_in, parse
from prescriptive.tables.filling import fill_down
from prescriptive.tables.ids import check_ids_differ, patients_of
from prescriptive.tables.imputations import check_one_copy
from prescriptive.tables.joining import join
from prescriptive.tables.outcome import read_outcome
from prescriptive.tables.redcap import blank_unfilled_forms
from prescriptive.tables.repeats import CROSSOVER, check_one_row_each
from prescriptive.tables.shaping import Shaper
from prescriptive.tables.studies import unlike_strata
from prescriptive.tables.taking import Taking, arms_differ
from prescriptive.trial.assembly import arm_names_of
from prescriptive.trial.parts import Parts, members_of

ANOTHER_ROW = "Another row of the same patient"


@dataclass(frozen=True)
class Shaped:
    shaper: Shaper
    analysis: Analysis  # without entries that name no column
    left_out: pd.Series  # by row: why `where` or `take` does not keep it, or blank
    taking: Taking | None


def read_joined(analysis: Analysis, problems: Problems) -> tuple[Table, list[str]]:
    """Return the table with its appended rows and joined columns, and sentences on each step."""
    wanted = _wanted(analysis)
    table = read_table(Path(str(analysis.table)), wanted, analysis)
    if table.cells.empty:
        raise InputError(f"{table.name} has a header but no patients. Check the file.")
    table.number_repeats()
    blank_unfilled_forms(table)
    sentences = fill_down(table, analysis.fill_down, analysis, "fill_down")
    if analysis.append:
        table, of_appending = appended(table, analysis, wanted)
        sentences += of_appending
    n_problems = len(problems.found)
    for keys in analysis.join:
        with problems.gathering():
            sentences.append(join(table, analysis, keys, wanted))
    if len(problems.found) > n_problems:
        problems.overlook(NoSuchColumn)
    named = set(map(folded, [*wanted, *analysis.exclude]))
    for place, others in table.repeats.items():
        if folded(table.headers[place]) in named and not named & set(map(folded, others)):
            table.doubts[place] = table.repeated_header(place)
    return table, sentences


def shape_table(analysis: Analysis, problems: Problems) -> Shaped:
    table, sentences = read_joined(analysis, problems)
    shaper = Shaper(table, analysis, problems)
    analysis = naming_known_columns(table, analysis, problems)
    shaper.sentences += sentences
    shaper.clean()
    left_out = pd.Series(index=table.cells.index, dtype="str")
    # Rows that a plain column rules out are not derived in, so a fault in them stops nothing.
    conditions = _conditions(analysis.where)
    derived = {folded(name) for name in shaper.derived.values()}
    later = [each for each in conditions if derived & set(map(folded, names_in(each)))]
    _apply_where(shaper, analysis, [c for c in conditions if c not in later], left_out, problems)
    shaper.derive(left_out.index[left_out.isna()])
    _apply_where(shaper, analysis, later, left_out, problems)
    try:
        check_one_copy(table, left_out.index[left_out.isna()])
    except InputError as error:  # all else that is found would follow from it
        problems.add(error)
        problems.raise_any()
    taking = None
    if analysis.take:
        taking = _apply_take(shaper, analysis, left_out, problems)
    return Shaped(shaper, analysis, left_out, taking)


def _conditions(where: Where) -> list[Where]:
    return [where] if isinstance(where, str) else [{name: where[name]} for name in where]


def _apply_where(
    shaper: Shaper,
    analysis: Analysis,
    conditions: list[Where],
    left_out: pd.Series,
    problems: Problems,
) -> None:
    for condition in conditions:
        with problems.gathering():
            rows = left_out.index[left_out.isna()]
            columns = Columns(shaper.table, analysis, rows)
            if isinstance(condition, str):
                truth = truth_of(columns, rows, condition, "where")
                left_out[rows[truth == 0]] = f"Not so that {condition}"
                left_out[rows[truth.isna()]] = f"A blank leaves open whether {condition}"
            else:
                ((name, values),) = condition.items()
                meets = meeting(columns, name, values, "where")
                left_out[rows[~meets]] = f"{name} is not {' or '.join(values)}"
            shaper.warnings += columns.warnings
            kept = counted(int(left_out.isna().sum()), "row")
            shaper.sentences.append(f"Kept the {kept} where {in_words(condition)}.")


def _apply_take(
    shaper: Shaper, analysis: Analysis, left_out: pd.Series, problems: Problems
) -> Taking:
    assert analysis.take
    table = shaper.table
    try:
        patients = patients_of(table, analysis, left_out.isna()).dropna()
        taking = Taking(analysis.take, patients, "take")
        columns = Columns(table, analysis, patients.index)
        treatment = table.place(str(analysis.treatment), "treatment")
        is_mixed = arms_differ(columns, treatment, patients)
        kept = summarize_or_pick(taking, table, analysis)
    except InputError as error:  # without it, every repeated id would be blamed too
        problems.add(error)
        problems.raise_any()
        raise
    if is_mixed and isinstance(analysis.take, dict) and "last" in analysis.take:
        doubt = "differs between a patient's rows, and the last one's arm was taken."
        remedy = f"The arm must be the one that was assigned. {CROSSOVER}"
        columns.warn(treatment, Caution("taken_rows", doubt, remedy, "cluster"))
        shaper.warnings += columns.warnings
    left_out[patients.index.difference(kept)] = ANOTHER_ROW
    shaper.sentences.append(
        f"Took {taking.in_words} for each patient, which made {len(kept):,} of "
        f"{counted(len(patients), 'row')}."
    )
    return taking


def summarize_or_pick(taking: Taking, table: Table, analysis: Analysis) -> pd.Index:
    names = [analysis.id, analysis.study, analysis.cluster]
    names += [decision.treatment for decision in analysis.decisions]
    kinds = [place for name in names if name for place in table.places_of(name)]
    outcomes = [analysis.outcome, analysis.survival.status if analysis.survival else None]
    measured = [place for name in outcomes if name for place in table.places_of(name)]
    keys = naming_known_columns(table, analysis, Problems())
    return taking.apply(Columns(table, keys, taking.groups.index), kinds, measured)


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
            repeats = check_one_row_each(table, arm, values, analysis.cluster, members.get("study"))
            cohort.account.warnings = repeats + cohort.account.warnings
    if cohort and covariates and not problems.found:
        used = [*roles, *(p for name in covariates.frame for p in table.places_of(name))]
        cohort.account.warnings += unlike_strata(table, members, cohort.account, used)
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
    named += [analysis.study, *analysis.fill_down]
    named += analysis.take.values() if isinstance(analysis.take, dict) else []
    named += [entry for entries in analysis.baseline_entries.values() for entry in entries]
    named += [*names_in(analysis.where), *(name for keys in analysis.join for name in keys.pairs)]
    for source in analysis.derive.values():
        with suppress(InputError):  # which is reported with the other problems
            named += columns_in(parse(source))
    return [name for name in named if name]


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
