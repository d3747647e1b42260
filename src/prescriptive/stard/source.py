"""One comparison of a cleaned download as a table, which the reader of any trial then reads."""

import pandas as pd

from prescriptive.config.outcome_keys import OutcomeKeys
from prescriptive.config.schema import SecondStage
from prescriptive.config.sections import LevelKeys, LevelOutcomesKeys
from prescriptive.errors import InputError, Problems
from prescriptive.formats.reading import Files
from prescriptive.formats.table import Cleaned, Origin, Table
from prescriptive.stard.cohort import build_cohort, entries_of
from prescriptive.stard.covariates import Column, covariate_columns, finish_account
from prescriptive.stard.outcome import named_outcome
from prescriptive.stard.side_effects import harms_of
from prescriptive.stard.tables import Tables, at_level
from prescriptive.tables.covariates import read_covariates
from prescriptive.tables.outcome import read_outcome
from prescriptive.tables.shaped import Shaped, shape_table
from prescriptive.tables.source import read_entries, roles_of
from prescriptive.trial.account import CovariatesAccount, OutcomeAccount
from prescriptive.trial.parts import Part, Parts, covariates_part, members_of
from prescriptive.trial.trial import SecondaryData

ID, TREATMENT = "subjectkey", "treatment"


class LevelTable:
    """A row for each patient who was randomized among the arms."""

    def __init__(self, tables: Tables, keys: LevelKeys) -> None:
        self._tables, self._keys = tables, keys
        self.cohort = build_cohort(tables, keys)
        self._members = members_of(self.cohort).assign(row=lambda own: range(1, len(own) + 1))
        if self._members.empty:
            raise InputError("no patient is in this comparison. Check 'arms' and 'stard.level'.")

    def covariates(self) -> Part[CovariatesAccount]:
        problems, keys = Problems(), self._keys
        columns = covariate_columns(self._tables, self.cohort, keys.labels)
        table = self._table(columns, pd.DataFrame())
        chosen = table.select(keys.covariates or ["*"], "covariates").keys()
        names = [
            table.headers[p] for p in sorted(chosen - table.select(keys.exclude, "exclude").keys())
        ]
        later = [column.name for column in columns if column.later_form_of in names]
        table.select(keys.labels, "labels")  # only to refuse a name, since the columns have theirs
        own = {"covariates": names, "exclude": [], "second_stage": SecondStage(covariates=later)}
        shaped = self._shaped(table, OutcomeKeys(), problems, **own)
        roles = roles_of(shaped.shaper, shaped.analysis, problems)
        part = read_covariates(shaped.shaper, shaped.analysis, self._members, {}, roles, problems)
        problems.raise_any()
        finish_account(part.account, columns)
        return covariates_part(part.frame.index, dict(part.frame), part.account)

    def outcome(self) -> Part[OutcomeAccount]:
        problems, named = Problems(), named_outcome(self._tables, self.cohort, self._keys)
        shaped = self._shaped(self._table([], named.columns), named.keys, problems)
        part = read_outcome(shaped, self._members, {}, problems)
        problems.raise_any()
        return named.applied_to(part)

    def parts(self) -> Parts:
        return Parts(self.cohort, self.covariates(), self.outcome())

    def _table(self, columns: list[Column], others: pd.DataFrame) -> Table:
        """Patterns pick only what was known before the first decision."""
        members, given = self._members, {column.name: column.values for column in columns}
        given |= {
            ID: members.index.to_series(),
            TREATMENT: members["arm"],
            **dict(others.reindex(members.index)),
        }
        arrays = {place: values.array for place, values in enumerate(given.values())}
        table = Table(
            self._keys.table, list(given), pd.DataFrame(arrays, members["row"].to_numpy()), ""
        )
        table.unlisted = set(range(len(columns), len(given)))
        table.cleaned = dict.fromkeys(table.unlisted, Cleaned())
        for place, column in enumerate(columns):
            table.labels[place], table.n_coded[place] = column.label, column.missing_codes
            table.origins[place] = Origin(column.source, table, ".")
            table.cleaned[place] = column.cleaned
            if not column.is_listed:
                table.unlisted.add(place)
        return table

    def _shaped(
        self, table: Table, outcome: OutcomeKeys, problems: Problems, **keys: object
    ) -> Shaped:
        keys |= {"id": ID, "treatment": TREATMENT, "labels": {}, **dict(outcome)}
        return shape_table(self._keys.model_copy(update=keys), problems, Files(table))


def read_level(tables: Tables, keys: LevelOutcomesKeys) -> tuple[Parts, SecondaryData]:
    """Return the main outcome's parts, and the other outcomes and the side effects."""
    level, problems, secondary, parts = LevelTable(tables, keys), Problems(), SecondaryData(), None
    with problems.gathering_each():
        parts = level.parts()
    secondary.outcomes = read_entries(
        keys.outcomes, lambda entry: LevelTable(tables, entry).parts(), parts, problems
    )
    if keys.harms:
        ticks = at_level(tables.side_effects, entries_of(level.cohort, 0))
        with problems.gathering():
            secondary.harms = harms_of(
                ticks, tables.account.checklist, tables.patients["sex"], level.cohort
            )
    problems.raise_any()
    assert parts
    return parts, secondary
