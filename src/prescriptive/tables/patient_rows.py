"""Every row of each patient who was assigned, also those that `where` and `take` pass over."""

from dataclasses import dataclass

import pandas as pd

from prescriptive.config.sections import TableKeys
from prescriptive.errors import Problems
from prescriptive.formats.reading import Files
from prescriptive.formats.table import Table
from prescriptive.tables.columns import Columns
from prescriptive.tables.filtering import filter_and_derive
from prescriptive.tables.ids import patients_of
from prescriptive.tables.shaped import read_joined
from prescriptive.tables.shaping import Shaper
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.parts import Part, assigned_in


@dataclass(frozen=True)
class PatientRows:
    table: Table
    keys: TableKeys
    cohort: CohortAccount
    arm: pd.Series  # by the id of each who was assigned
    owner: pd.Series  # that id, by row

    def columns(self) -> Columns:
        return Columns(self.table, self.keys, self.owner.index)

    def last(self, values: pd.Series) -> pd.Series:
        """Return each patient's last value that is not blank."""
        return values.groupby(self.owner).last().reindex(self.arm.index)


def patient_rows(keys: TableKeys, cohort: Part[CohortAccount], files: Files) -> PatientRows:
    table = read_joined(keys, Problems(), files).table  # whose problems the cohort's reading raised
    shaper = Shaper(table, keys, Problems())
    shaper.clean()
    filter_and_derive(shaper, keys, Problems())
    assigned = assigned_in(cohort.frame, cohort.account.flow)
    owner = pd.Series(assigned.index, assigned["row"]).reindex(table.cells.index)
    if keys.id:
        patients = patients_of(table, keys, pd.Series(True, owner.index))
        arm = Columns(table, keys).ids(table.place(str(keys.treatment), "treatment")).str.casefold()
        own_arm = arm.where(owner.notna()).groupby(patients).transform("first")
        in_another_period = arm.notna() & (arm != own_arm)
        owner = owner.fillna(owner.groupby(patients).transform("first").mask(in_another_period))
    return PatientRows(table, keys, cohort.account, assigned["arm"], owner.dropna())
