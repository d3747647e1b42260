"""A table's patients: their ids, their arms, and the chances that they had of each."""

import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, listing
from prescriptive.formats.table import Table
from prescriptive.sequences import distinct
from prescriptive.tables.arms import given_chances, read_arms
from prescriptive.tables.columns import Columns
from prescriptive.trial.account import CohortAccount, Decision, Treatment
from prescriptive.trial.parts import ARM_COLUMNS, Part, chance_column, flow_of

NO_ARM, OTHER_ARM = "No treatment recorded", "In an arm outside this comparison"
OTHER_SECOND_ARM = "In a second arm outside this comparison"


def read_cohort(table: Table, analysis: Analysis) -> Part[CohortAccount]:
    columns = Columns(table, analysis)
    people = pd.DataFrame({"row": table.cells.index, "left_out": None}, table.cells.index)
    people["left_out"] = people["left_out"].astype("str")
    decisions, treatments = [], []
    for index, keys in enumerate(analysis.decisions):
        name = str(keys.treatment)
        place = table.place(name, "treatment")
        arm, meanings = read_arms(columns, place, keys.arms)
        people[ARM_COLUMNS[index]] = arm
        treated = columns.text(place).notna()
        if index == 0:
            people.loc[~treated, "left_out"] = NO_ARM
        outside = treated & arm.isna() & people["left_out"].isna()
        people.loc[outside, "left_out"] = OTHER_ARM if index == 0 else OTHER_SECOND_ARM
        treatments.append(Treatment(name=name, label=table.labels.get(place, name), codes=meanings))

        arms = distinct(meanings.values())
        if isinstance(keys.propensity, dict):
            rows = people.index[people["left_out"].isna() & arm.notna()]
            chances = given_chances(_chances(table, analysis, keys.propensity, rows), meanings)
            for label in arms:
                people[chance_column(index, label)] = chances[label]
            decisions.append(Decision(arms=arms, propensity="given"))
        else:
            decisions.append(Decision(arms=arms, propensity=keys.propensity))
    people.index = _ids(columns, analysis, people["left_out"].isna())
    account = CohortAccount(
        source=table.name,
        synthetic=analysis.synthetic,
        id_column=analysis.id,
        n_source=len(people),
        source_label=f"Rows in {table.name}",
        decisions=decisions,
        first_treatment=treatments[0],
        flow=flow_of(people, [NO_ARM, OTHER_ARM, OTHER_SECOND_ARM]),
        notes=[f"{table.name}: {table.form}, {len(people):,} rows.", *columns.notes],
        warnings=table.warnings,
    )
    return Part(people, account)


def _chances(
    table: Table, analysis: Analysis, given: dict[str, float | str], rows: pd.Index
) -> dict[str, pd.Series]:
    columns = Columns(table, analysis, rows)
    return {
        arm: columns.numbers(table.place(chance, "propensity"))
        if isinstance(chance, str)
        else pd.Series(chance, rows)
        for arm, chance in given.items()
    }


def _ids(columns: Columns, analysis: Analysis, members: pd.Series) -> pd.Index:
    table, rows = columns.table, columns.table.cells.index
    if analysis.id is None:
        return pd.Index([str(k + 1) for k in range(len(rows))], name="id")
    ids = columns.ids(table.place(analysis.id, "id"))
    where = f"column '{analysis.id}' of {table.name}"
    if (ids.isna() & members).any():
        blank = listing(rows[ids.isna() & members], 5)
        raise InputError(f"{where} has no id in row {blank}. Fill it in, or remove the key 'id'.")
    ids = ids.fillna(pd.Series([f"(row {row})" for row in rows], rows))
    if ids.duplicated().any():
        first = ids[ids.duplicated()].iloc[0]
        raise InputError(
            f"{where} has a repeated id, in rows {listing(rows[ids == first], 5)}. The table needs "
            "one row a patient: remove or merge the repeats.",
            private=f"The id is '{first}'.",
        )
    return pd.Index(ids, name="id")
