"""One comparison of a cleaned download as a table, which the reader of any trial then reads."""

from copy import copy
from dataclasses import replace

import pandas as pd

from prescriptive.config.outcome_keys import OutcomeKeys
from prescriptive.config.schema import SecondStage
from prescriptive.config.sections import LevelKeys, LevelOutcomesKeys
from prescriptive.errors import InputError, Problems, example, listing
from prescriptive.formats.reading import Files
from prescriptive.formats.table import Origin, Table
from prescriptive.sequences import distinct
from prescriptive.stard import design
from prescriptive.stard.cohort import build_cohort, entries_of
from prescriptive.stard.covariates import Column, covariate_columns, finish_account
from prescriptive.stard.level_columns import (
    ID,
    TREATMENT,
    chosen_afterwards,
    level_columns,
    resting_on,
    used_as_baseline,
)
from prescriptive.stard.outcome import named_outcome
from prescriptive.stard.side_effects import harms_of
from prescriptive.stard.tables import Tables, at_level
from prescriptive.tables.cohort import population_of
from prescriptive.tables.columns import Columns, known_entries
from prescriptive.tables.conditions import in_words, names_in
from prescriptive.tables.covariates import read_covariates
from prescriptive.tables.outcome import read_outcome
from prescriptive.tables.shaped import Shaped, read_joined, shape_table
from prescriptive.tables.shaping import Shaper, outcome_source_places
from prescriptive.tables.source import read_entries, roles_of, weighed
from prescriptive.tables.where import filter_and_derive, not_among
from prescriptive.trial.account import CohortAccount, CovariatesAccount, OutcomeAccount
from prescriptive.trial.assembly import arm_names_of
from prescriptive.trial.parts import NOT_AMONG, Part, Parts, covariates_part, members_of, narrowed
from prescriptive.trial.trial import SecondaryData

SHAPING = (
    "join",
    "labels",
    "derive",
    "recode",
    "blank_means",
    "missing_values",
    "not_missing",
    "categorical",
    "numeric",
)


class LevelTable:
    """A row for each patient who was randomized among the arms, and whom `where` keeps."""

    def __init__(self, tables: Tables, keys: LevelKeys) -> None:
        self._tables, self._keys = tables, keys
        self._is_named = design.is_named_outcome(keys)
        self.cohort = build_cohort(tables, keys)
        if self._members.empty:
            raise InputError("no patient is in this comparison. Check 'arms' and 'stard.level'.")
        if keys.where or keys.among or keys.derive or keys.join:
            self.cohort = self._shaped_cohort()
        if self._members.empty:
            raise InputError(f"no patient has {in_words(keys.where)}. Check 'where'.")

    @property
    def _members(self) -> pd.DataFrame:
        return members_of(self.cohort).assign(row=lambda own: range(1, len(own) + 1))

    def covariates(self) -> Part[CovariatesAccount]:
        problems, columns = Problems(), self._columns()
        shaped = self._shaped(columns, self._outcome_keys(), problems)
        shaper, table = shaped.shaper, shaped.shaper.table
        later = resting_on(_later_places(columns), shaper)
        roles = roles_of(shaper, shaped.analysis, problems)
        table.unlisted |= later | resting_on(set(roles), shaper)
        names = self._covariate_names(table, columns)
        second = [column.name for column in columns if column.later_form_of in names]
        own = {"covariates": names, "exclude": [], "second_stage": SecondStage(covariates=second)}
        keys = shaped.analysis.model_copy(update=own)
        part = read_covariates(shaper, keys, self._members, {}, roles, problems)
        problems.raise_any()
        finish_account(part.account, columns)
        at_first = [
            c.name for c in part.account.covariates + part.account.others if c.decision == 1
        ]
        part.account.warnings += used_as_baseline(at_first, table, later)
        if unused := self._unused(shaped, at_first):
            part.account.notes.append(
                f"The joined columns {listing(map(repr, unused))} are not covariates. To add them, "
                f"name them under 'covariates', after \"*\" for the codebook's."
            )
        return covariates_part(part.frame.index, dict(part.frame), part.account)

    def outcome(self) -> Part[OutcomeAccount]:
        among = copy(self)
        among.cohort = narrowed(self.cohort)
        return among._outcome()

    def _outcome(self) -> Part[OutcomeAccount]:
        problems, keys = Problems(), self._keys
        if not self._is_named:
            shaped = self._shaped(self._columns(), self._outcome_keys(), problems)
            names = arm_names_of(self.cohort.account.decisions, keys.arm_names)
            part = read_outcome(shaped, self._members, names, problems)
            problems.raise_any()
            part.account.warnings = [weighed(each, keys) for each in part.account.warnings]
            return part
        named = named_outcome(self._tables, self.cohort, keys)
        columns = [c for c in level_columns(self._tables, self.cohort) if c.name in (ID, TREATMENT)]
        columns += [
            Column(str(name), own, str(name), "the outcome") for name, own in named.columns.items()
        ]
        plain = {key: type(getattr(keys, key))() for key in SHAPING}
        shaped = self._shaped(columns, named.keys, problems, **plain)
        part = read_outcome(shaped, self._members, {}, problems)
        problems.raise_any()
        return named.applied_to(part)

    def parts(self) -> Parts:
        return Parts(self.cohort, self.covariates(), self.outcome())

    def _shaped_cohort(self) -> Part[CohortAccount]:
        """Shape the rows of all who were assigned, and put those whom `where` removes outside."""
        problems, columns = Problems(), self._columns()
        keys = self._keys.model_copy(
            update={"id": ID, "treatment": TREATMENT, **dict(self._outcome_keys())}
        )
        joint = read_joined(keys, problems, Files(self._table(columns)))
        table, shaper = joint.table, Shaper(joint.table, keys, problems)
        if self._is_named and self._keys.outcome and table.has(self._keys.outcome):
            raise InputError(
                f"'{self._keys.outcome}' is one of STAR*D's own outcomes, and also a joined "
                "column. Give the join a 'prefix', and name the one that you mean. "
                + example("prefix", "my_")
            )
        shaper.clean()
        rows = filter_and_derive(shaper, keys, problems)
        problems.raise_any()
        ids = self._members.index.to_series(index=rows.left_out.index)
        cohort = build_cohort(self._tables, self._keys, rows.left_out.dropna().rename(ids))
        if keys.among:
            kept = Columns(table, keys, rows.kept)
            reasons = not_among(kept, rows.kept.to_series(), keys.among).rename(ids)
            cohort.frame[NOT_AMONG] = reasons.reindex(members_of(cohort).index)
            shaper.warnings += kept.warnings
        account, later = cohort.account, resting_on(_later_places(columns), shaper)
        account.shaping = joint.sentences + shaper.sentences
        account.population += population_of(
            [in_words(keys.where)] if keys.where else [], keys.among
        )
        account.warnings += [weighed(each, keys) for each in table.warnings + shaper.warnings]
        account.warnings += chosen_afterwards(distinct(names_in(keys.where)), table, later)
        return cohort

    def _columns(self) -> list[Column]:
        columns = covariate_columns(self._tables, self.cohort, self._keys.labels)
        taken = {column.name for column in columns}  # as by a user's codebook
        columns += [
            replace(column, label=self._keys.labels.get(column.name, column.label))
            for column in level_columns(self._tables, self.cohort)
            if column.name not in taken
        ]
        _refuse_empty(columns, self._keys)
        return columns

    def _outcome_keys(self) -> OutcomeKeys:
        """Return those that name columns. STAR*D's own outcomes are not among the columns."""
        own = (
            {}
            if self._is_named
            else {key: getattr(self._keys, key) for key in OutcomeKeys.model_fields}
        )
        return OutcomeKeys.model_construct(**own)

    def _covariate_names(self, table: Table, columns: list[Column]) -> list[str]:
        """Without `covariates`, take only the codebook's: a joined column may be of any time."""
        keys = self._keys
        chosen = {place for place in range(len(columns)) if place not in table.unlisted}
        if keys.covariates:
            chosen = set(table.select(keys.covariates, "covariates"))
        chosen -= table.select(keys.exclude, "exclude").keys()
        return [table.headers[place] for place in sorted(chosen)]

    def _unused(self, shaped: Shaped, covariates: list[str]) -> list[str]:
        """Return the joined columns that a user may have taken to be covariates by default."""
        if self._keys.covariates:
            return []
        table = shaped.shaper.table
        used = {*outcome_source_places(table, shaped.analysis)}
        joined = (p for each in shaped.joint.joins for p in each.places if p not in used)
        return [table.headers[p] for p in joined if table.headers[p] not in covariates]

    def _table(self, columns: list[Column]) -> Table:
        """Patterns pick only what was known before the first decision."""
        members, keys = self._members, self._keys
        arrays = {place: c.values.reindex(members.index).array for place, c in enumerate(columns)}
        cells = pd.DataFrame(arrays, members["row"].to_numpy())
        table = Table(keys.table, [column.name for column in columns], cells, "")
        for place, column in enumerate(columns):
            table.labels[place], table.n_coded[place] = column.label, column.missing_codes
            table.origins[place] = Origin(column.source, table, ".")
            table.cleaned[place] = column.cleaned
            if not column.is_listed:
                table.unlisted.add(place)
        # A column that the user changes is read again, like one of any table.
        coded = list(keys.missing_values) if isinstance(keys.missing_values, dict) else []
        changed = [*keys.recode, *keys.blank_means, *keys.categorical, *coded]
        for place in table.select(known_entries(table, changed, "", Problems()), ""):
            del table.cleaned[place]
        return table

    def _shaped(
        self, columns: list[Column], outcome: OutcomeKeys, problems: Problems, **keys: object
    ) -> Shaped:
        table = self._table(columns)
        labels = {name: text for name, text in self._keys.labels.items() if not table.has(name)}
        own = {"id": ID, "treatment": TREATMENT, "labels": labels, "where": {}, **dict(outcome)}
        return shape_table(self._keys.model_copy(update=own | keys), problems, Files(table))


def _later_places(columns: list[Column]) -> set[int]:
    return {place for place, column in enumerate(columns) if column.is_later}


def _refuse_empty(columns: list[Column], keys: LevelKeys) -> None:
    """Name the file behind a column that a key computes with, if the download has none of it."""
    used = [*names_in(keys.where), *(n for each in keys.derive.values() for n in names_in(each))]
    names = {name.casefold() for name in [*used, *keys.measured_columns]}
    for column in columns:
        if column.name.casefold() in names and column.values.isna().all():
            why = column.cleaned.dropped or f"{column.source.split(':')[0]} gives none"
            raise InputError(
                f"'{column.name}' is blank for every patient of this comparison: {why}. Add what "
                "is missing to the download, or use another column."
            )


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
