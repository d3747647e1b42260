"""A table's patients: their ids, their arms, and their probabilities of assignment."""

import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, Problems, example, listing
from prescriptive.formats.table import Table
from prescriptive.sequences import distinct
from prescriptive.tables.arms import given_propensities, read_arms
from prescriptive.tables.clusters import read_clusters, stray_patients, unnamed_clusters
from prescriptive.tables.columns import Columns
from prescriptive.tables.control import control_among
from prescriptive.tables.joining import id_key
from prescriptive.trial.account import CohortAccount, Decision, Treatment
from prescriptive.trial.parts import ARM_COLUMNS, Part, flow_of, propensity_column

NO_ARM, OTHER_ARM = "No treatment recorded", "In an arm outside this comparison"
OTHER_SECOND_ARM = "In a second arm outside this comparison"


def read_cohort(
    table: Table, analysis: Analysis, left_out: pd.Series, problems: Problems
) -> Part[CohortAccount]:
    """``left_out`` gives, by row, the condition of `where` that it does not meet."""
    picked = left_out.isna()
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
        outside = treated & arm.isna() & people["left_out"].isna()
        people.loc[outside, "left_out"] = OTHER_ARM if index == 0 else OTHER_SECOND_ARM
        treatments.append(Treatment(name=name, label=table.labels.get(place, name), codes=meanings))

        arms = distinct(meanings.values())
        if keys.arms is None and analysis.arm_order == "control_first":
            arms = _control_first(arms, analysis)
        if isinstance(keys.propensity, dict):
            rows = people.index[people["left_out"].isna() & arm.notna()]
            propensities = given_propensities(
                _propensities(table, analysis, keys.propensity, rows), meanings
            )
            for label in arms:
                people[propensity_column(index, label)] = propensities[label]
            decisions.append(Decision(arms=arms, propensity="given"))
        else:
            decisions.append(Decision(arms=arms, propensity=keys.propensity))
    members = people.index[people["left_out"].isna()]
    first_arm = people.loc[members, "arm"]
    if analysis.cluster:
        with problems.gathering():
            clusters = read_clusters(Columns(table, analysis, members), analysis.cluster)
            people["cluster"] = clusters
            columns.warnings += stray_patients(analysis.cluster, first_arm, clusters)
    else:
        columns.warnings += unnamed_clusters(table, first_arm)
    with problems.gathering():
        people.index = _ids(table, analysis, picked, people["left_out"].isna())
    account = CohortAccount(
        source=table.name,
        synthetic=analysis.synthetic,
        id_column=analysis.id,
        cluster_column=analysis.cluster,
        n_source=len(people),
        source_label=f"Rows in {table.name}",
        decisions=decisions,
        first_treatment=treatments[0],
        flow=flow_of(people, [*left_out.dropna().unique(), NO_ARM, OTHER_ARM, OTHER_SECOND_ARM]),
        notes=[f"{table.name}: {table.form}, {len(people):,} rows.", *columns.notes],
        warnings=table.warnings + columns.warnings,
    )
    return Part(people, account)


def _control_first(arms: list[str], analysis: Analysis) -> list[str]:
    renamed = {arm.casefold(): name for arm, name in analysis.arm_names.items()}
    control = control_among({arm: arm for arm in arms})
    control = control or control_among({arm: renamed.get(arm.casefold(), arm) for arm in arms})
    return distinct([control, *arms]) if control else arms


def _propensities(
    table: Table, analysis: Analysis, given: dict[str, float | str], rows: pd.Index
) -> dict[str, pd.Series]:
    columns = Columns(table, analysis, rows)
    return {
        arm: columns.numbers(table.place(probability, "propensity"))
        if isinstance(probability, str)
        else pd.Series(probability, rows)
        for arm, probability in given.items()
    }


def _ids(table: Table, analysis: Analysis, picked: pd.Series, members: pd.Series) -> pd.Index:
    rows = table.cells.index
    if analysis.id is None:
        return pd.Index([str(k + 1) for k in range(len(rows))], name="id")
    place = table.place(analysis.id, "id")
    ids, where = Columns(table, analysis).ids(place), table.describe(place)
    if (ids.isna() & members).any():
        blank = listing(rows[ids.isna() & members], 5)
        raise InputError(f"{where} has no id in row {blank}. Fill it in, or remove the key 'id'.")
    check_ids_differ(table, analysis, picked)
    # A row that `where` left out keeps its id only if no other row has it.
    is_spare = ~picked & (ids.isin(set(ids[picked])) | ids.duplicated())
    return pd.Index(
        ids.mask(is_spare).fillna("(row " + rows.to_series().astype("str") + ")"), name="id"
    )


def check_ids_differ(table: Table, analysis: Analysis, picked: pd.Series) -> None:
    if analysis.id is None:
        return
    place = table.place(analysis.id, "id")
    keys = Columns(table, analysis).ids(place)[picked].dropna().map(id_key)
    if keys.duplicated().any():
        first = keys[keys.duplicated()].iloc[0]
        raise InputError(
            f"{table.describe(place)} has a repeated id, in rows "
            f"{listing(keys.index[keys == first], 5)}. The analysis needs one row a patient: pick "
            "it with 'where', and bring in other visits with 'join'. "
            + example("where", {"YOUR_VISIT_COLUMN": "THE VISIT"}),
            private=f"The id is '{first}'.",
        )
