"""A table's patients: their ids, their arms, and their probabilities of assignment."""

from contextlib import suppress

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Where
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, example
from prescriptive.formats.table import Table
from prescriptive.sequences import distinct
from prescriptive.tables.arms import (
    arm_received,
    control_among,
    given_propensities,
    read_arms,
    second_propensities,
)
from prescriptive.tables.clusters import (
    read_clusters,
    read_studies,
    seems_a_crossover,
    stray_patients,
    unnamed_clusters,
)
from prescriptive.tables.columns import Columns, known_entries
from prescriptive.tables.conditions import in_words
from prescriptive.tables.filling import left_blank, typed_once
from prescriptive.tables.ids import joins_across_studies, row_ids
from prescriptive.tables.shaped import Shaped
from prescriptive.tables.values import NO, label_key
from prescriptive.tables.where import ANOTHER_ROW, NO_ARM, OTHER_ARM, not_among
from prescriptive.trial.account import CohortAccount, Decision, Treatment
from prescriptive.trial.parts import ARM_COLUMNS, NOT_AMONG, Part, flow_of, propensity_column

OTHER_SECOND_ARM = "In a second arm outside this comparison"


def read_cohort(shaped: Shaped, problems: Problems) -> Part[CohortAccount]:
    """Return a row for each person. In a crossover, each of their periods has one."""
    table, analysis, left_out = shaped.shaper.table, shaped.analysis, shaped.rows.left_out
    picked, is_person = left_out.isna(), left_out != ANOTHER_ROW
    has_outcome = _has_outcome(table, analysis, shaped.rows.kept)
    columns = Columns(table, analysis, left_out.index[picked])
    people = pd.DataFrame({"row": table.cells.index, "left_out": left_out}, table.cells.index)
    decisions, treatments = [], []
    for index, keys in enumerate(analysis.decisions):
        name = str(keys.treatment)
        place = table.place(name, "second_stage.treatment" if index else "treatment")
        arm, meanings = read_arms(columns, place, keys.arms)
        people[ARM_COLUMNS[index]] = arm = arm.reindex(people.index)
        treated = columns.text(place).reindex(people.index).notna()
        if index == 0:
            people.loc[picked & ~treated, "left_out"] = NO_ARM
            is_filled = place in table.select(
                known_entries(table, analysis.fill_down, "fill_down", Problems()), "fill_down"
            )
            doubt_blanks = left_blank if is_filled else typed_once
            columns.warnings += doubt_blanks(name, treated[picked], has_outcome)
            if keys.propensity != "estimated":
                columns.warnings += arm_received(table, shaped.shaper.sources(place), arm[picked])
            outside_population = people.index[is_person & ~picked]
            people["arm"] = arm.fillna(
                _arms_in(table, analysis, outside_population, place, meanings)
            )
        outside = treated & arm.isna() & people["left_out"].isna()
        people.loc[outside, "left_out"] = OTHER_ARM if index == 0 else OTHER_SECOND_ARM
        treatments.append(Treatment(name=name, label=table.labels.get(place, name), codes=meanings))

        arms = distinct(meanings.values())
        if keys.arms is None:
            control = _control(arms, analysis)
            arms = distinct([control, *arms]) if control else arms
            is_coded = label_key(arms[0]) in NO
            if analysis.has_margin and index == 0 and not (control or is_coded):
                columns.warnings.append(_unknown_comparator(name, arms))
        if isinstance(keys.propensity, dict):
            rows = people.index[people["left_out"].isna() & arm.notna()]
            given = _propensities(table, analysis, keys.propensity, rows)
            if index == 0:
                propensities = given_propensities(given, meanings)
            else:
                first = people.loc[rows, "arm"]
                propensities = second_propensities(given, meanings, first, arm[rows])
            for label in arms:
                people[propensity_column(index, label)] = propensities[label]
            decisions.append(Decision(arms=arms, propensity="given"))
        else:
            decisions.append(Decision(arms=arms, propensity=keys.propensity))
    members = people.index[people["left_out"].isna()]
    first_arm = people.loc[members, "arm"]
    analysed = members[has_outcome[members]]
    is_crossover = False
    if analysis.study:
        people["study"] = read_studies(Columns(table, analysis, members), analysis.study)
        columns.warnings += joins_across_studies(table, analysis)
        if decisions[0].propensity == "share":
            decisions[0].propensity = "within_study"
    if analysis.cluster:
        with problems.gathering():
            clusters = read_clusters(Columns(table, analysis, members), analysis.cluster)
            if analysis.study:  # each study numbers its own
                clusters = people.loc[members, "study"] + "/" + clusters
            is_crossover = seems_a_crossover(table, analysis.cluster, first_arm, clusters)
            people["cluster"] = clusters
            columns.warnings += stray_patients(
                analysis.cluster, first_arm[analysed], clusters[analysed]
            )
    elif analysis.has_own_columns:
        columns.warnings += unnamed_clusters(table, first_arm[analysed])
    if analysis.among:
        people[NOT_AMONG] = _not_among(shaped, members, columns)
    if len(shaped.rows.lost):
        people["lost"] = shaped.rows.lost
    with problems.gathering():
        people.index = row_ids(table, analysis, picked, people["left_out"].isna(), is_person)
    people = people[is_person.to_numpy()]
    filtered_out = left_out[is_person & ~left_out.isin([NO_ARM, OTHER_ARM])].dropna()
    account = CohortAccount(
        source=table.name,
        synthetic=analysis.synthetic,
        id_column=analysis.id,
        cluster_column=analysis.cluster,
        study_column=analysis.study,
        is_crossover=is_crossover,
        n_source=len(people),
        source_label=f"{'Periods' if is_crossover else 'People'} in {table.name}",
        decisions=decisions,
        first_treatment=treatments[0],
        flow=flow_of(people, [NO_ARM, OTHER_ARM], [OTHER_SECOND_ARM], list(filtered_out.unique())),
        shaping=shaped.shaper.sentences,
        population=population_of(shaped.rows.population, analysis.among),
        notes=[f"{table.name}: {table.form}, {shaped.joint.n_rows:,} rows.", *columns.notes],
        warnings=table.warnings + columns.warnings,
    )
    return Part(people, account)


def population_of(conditions: list[str], among: Where) -> list[str]:
    sentences = []
    if conditions:
        sentences.append(f"The analysis is only of patients for whom {' and '.join(conditions)}.")
    if among:
        sentences.append(f"This outcome is only of patients for whom {in_words(among)}.")
    return sentences


def _not_among(shaped: Shaped, members: pd.Index, read: Columns) -> pd.Series:
    """Look at all of a patient's visits, if the table has a row for each."""
    owner = members.to_series()
    if shaped.visits:
        owner = shaped.visits.owner[shaped.visits.owner.isin(members)].combine_first(owner)
    columns = Columns(shaped.outcome_table, shaped.analysis, owner.index)
    reasons = not_among(columns, owner.astype(int), shaped.analysis.among)
    read.warnings += columns.warnings
    return reasons


def _has_outcome(table: Table, analysis: TableKeys, rows: pd.Index) -> pd.Series:
    """Take everyone to have one if the column cannot be read, which is reported elsewhere."""
    with suppress(InputError):
        place = table.place(str(analysis.outcome), "outcome")
        if (is_known := Columns(table, analysis, rows).text(place).notna()).any():
            return is_known
    return pd.Series(True, rows)


def _arms_in(
    table: Table, analysis: TableKeys, rows: pd.Index, place: int, meanings: dict[str, str]
) -> pd.Series:
    """Return the arms of people outside the population, whose rows may hold anything."""
    with suppress(InputError):
        labels = Columns(table, analysis, rows).labels(place).dropna()
        return labels.map({v: meanings.get(label_key(v)) for v in labels.unique()}).astype("str")
    return pd.Series(dtype="str")


def _control(arms: list[str], analysis: TableKeys) -> str | None:
    renamed = {arm.casefold(): name for arm, name in analysis.arm_names.items()}
    control = control_among({arm: arm for arm in arms})
    return control or control_among({arm: renamed.get(arm.casefold(), arm) for arm in arms})


def _unknown_comparator(name: str, arms: list[str]) -> Caution:
    doubt = (
        f"No arm in column '{name}' is plainly the control, so the 'margin' would be applied "
        f"against '{arms[0]}' only because it is sorted first."
    )
    remedy = f"List the arms under 'arms', with the standard first. {example('arms', arms[::-1])}"
    return Caution("comparator", doubt, remedy, "arms", (name,))


def _propensities(
    table: Table, analysis: TableKeys, given: dict[str, float | str], rows: pd.Index
) -> dict[str, pd.Series]:
    columns = Columns(table, analysis, rows)
    return {
        arm: columns.numbers(table.place(probability, "propensity"))
        if isinstance(probability, str)
        else pd.Series(probability, rows)
        for arm, probability in given.items()
    }
