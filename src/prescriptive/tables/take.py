"""Make one row of several: pick one, or summarize their numbers."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import visit_in
from prescriptive.config.schema import Summary, Take
from prescriptive.errors import InputError, example, listing
from prescriptive.tables.columns import Columns
from prescriptive.tables.expression import Column
from prescriptive.tables.interpreter import Interpreter
from prescriptive.tables.values import (
    BASELINE,
    DATE,
    VISIT,
    are_with_units,
    as_text,
    is_among,
    without_blanks,
)

MOST_REPEATED = 0.1  # the share of rows whose patient has another at the same visit


@dataclass(frozen=True)
class CollapsedOutcome:
    """How `take` made one outcome of several that a patient had."""

    how: Take
    key: str
    in_words: str
    # By row, where a column ordered the rows. Dates give the days since the patient's first.
    times: pd.Series | None
    are_dates: bool
    with_baseline: Caution | None = None


@dataclass(frozen=True)
class Collapse:
    how: Take
    groups: pd.Series  # by row: whose it is. A row without an owner is not listed
    key: str  # of the config

    @property
    def in_words(self) -> str:
        if isinstance(self.how, dict):
            ((end, name),) = self.how.items()
            return f"the row with the {end} {name}"
        return "the first row" if self.how == "first" else f"the {self.how} of each number"

    @property
    def summary(self) -> Summary | None:
        return None if isinstance(self.how, dict) or self.how == "first" else self.how

    def of_outcome(self, columns: Columns, places: Collection[int]) -> CollapsedOutcome | None:
        """Describe the choice among these columns' values, if they differ within a patient."""
        cells = columns.table.cells.loc[self.groups.index, list(places)]
        varies = (cells.groupby(self.groups).nunique() > 1).any()
        if not varies.any():
            return None
        times, are_dates = None, False
        if isinstance(self.how, dict):
            times = self._order(columns, *self.how.values())
            if are_dates := times.dtype.kind == "M":
                times = (times - times.groupby(self.groups).transform("min")).dt.days
        # A join's first row may well be meant as the baseline of a change.
        is_blind = self.summary or (self.how == "first" and self.key == "take")
        doubt = self._with_baseline(columns, cells.loc[:, varies]) if is_blind else None
        return CollapsedOutcome(self.how, self.key, self.in_words, times, are_dates, doubt)

    def _with_baseline(self, columns: Columns, cells: pd.DataFrame) -> Caution | None:
        """Notice rows of baseline among those that the outcome is made from."""
        table = columns.table
        outcomes = cells.apply(lambda own: without_blanks(as_text(own))).dropna(how="all")
        groups, doubt = self.groups[outcomes.index], f"The outcome is {self.in_words}, but "
        for place, name in enumerate(table.headers):
            if not VISIT.search(name) or place in cells:
                continue
            visits = without_blanks(as_text(table.cells[place].loc[groups.index])).dropna()
            if pd.concat([groups, visits], axis=1).dropna().duplicated().mean() > MOST_REPEATED:
                continue  # a flag or a measurement, and no visit's name
            names = [each for each in visits.unique() if not DATE.fullmatch(each)]
            at_baseline = [each for each in names if BASELINE.search(visit_in(each))]
            has_both = visits.isin(at_baseline).groupby(groups).nunique() > 1
            if has_both.sum() > groups.nunique() / 2:
                doubt += f"a patient's rows include baseline, where '{name}' is {at_baseline[0]}."
                remedy = "Keep only the later rows with 'where', or pick one with 'take'. "
                remedy += example("where", f"`{name}` != '{at_baseline[0]}'")
                return Caution("baseline_in_outcome", doubt, remedy, "where", (name,))
        firsts = outcomes.iloc[:, -1].groupby(groups).first()
        if self.how != "sum" and is_among(firsts, ["0"]).all():
            doubt += "each patient's first row holds 0, as a change does at baseline."
            remedy = "Keep only the later rows with 'where', or pick one with 'take'."
            return Caution("baseline_in_outcome", doubt, remedy, "where")
        return None

    def apply(
        self, columns: Columns, kinds: Collection[int], measured: Collection[int]
    ) -> pd.Index:
        """Return the rows that stay. A summary is written into each group's first.

        The columns in ``kinds`` hold no amounts, and those in ``measured`` are known to.
        """
        if isinstance(self.how, dict):
            ((end, name),) = self.how.items()
            return self._ends(columns, end, name)
        firsts = self.groups.drop_duplicates()
        if self.summary:
            for place in range(len(columns.table.headers)):
                if place not in columns.table.faults and place not in columns.table.failures:
                    self._summarize(columns, place, firsts, place in kinds, place in measured)
            columns.warnings.clear()  # each column has kept its own, in case it is used
        return firsts.index

    def _order(self, columns: Columns, name: str) -> pd.Series:
        place = columns.table.place(name, self.key)
        text = columns.text(place).dropna()
        if text.str.fullmatch(DATE).all() and not are_with_units(text):
            order = _moments(columns, name, self.key)
        else:
            order = columns.numbers(place, f", since '{self.key}' puts the rows in its order")
        return order.loc[self.groups.index]

    def _ends(self, columns: Columns, end: str, name: str) -> pd.Index:
        table, groups, order = columns.table, self.groups, self._order(columns, name)
        extreme = order.groupby(groups).transform("max" if end == "last" else "min")
        picked = groups[(order == extreme) | extreme.isna()]
        tied = picked[picked.duplicated(keep=False)]
        cells = table.cells.loc[tied.index].assign(owner=tied).drop_duplicates()
        if len(differing := cells["owner"][cells["owner"].duplicated(keep=False)]):
            rows = differing.index[differing == differing.iloc[0]]
            raise InputError(
                f"'{self.key}' cannot choose between rows {listing(rows, 5)} of {table.name}: they "
                f"differ, but have the same '{name}', or none. Leave one out with 'where', or "
                "order them by another column.",
                private=f"They are of '{differing.iloc[0]}'.",
            )
        return picked.drop_duplicates().index

    def _summarize(
        self, columns: Columns, place: int, firsts: pd.Series, is_kind: bool, is_measured: bool
    ) -> None:
        table, groups, n_warnings = columns.table, self.groups, len(columns.warnings)
        try:
            text = columns.text(place).loc[groups.index]
            is_amount = not is_kind and not columns.is_category(place)
            numbers = columns.numbers(place).loc[groups.index] if is_amount else None
        except InputError as error:  # which matters only if the column is used
            table.failures[place] = error
            return
        if numbers is None:
            by_group = columns.labels(place).loc[groups.index].groupby(groups)
            if len(differing := groups[by_group.transform("nunique") > 1]):
                rows = listing(differing.index[differing == differing.iloc[0]], 5)
                table.faults[place] = (
                    f"differs between rows {rows}, of which '{self.key}' makes one. It holds no "
                    f"amounts, so it has no {self.how}. Pick whole rows, as with {{first: COLUMN}}."
                )
            values, cells = text.groupby(groups).first(), as_text(table.cells[place])
        else:
            by_group = numbers.groupby(groups)
            values = by_group.agg(self.how).where(by_group.count() > 0)
            cells = numbers.reindex(table.cells.index)
            table.origins[place] = replace(columns.origin(place), decimal=".")
            table.n_coded[place] = columns.n_coded[place]
            table.unsummarized[place] = columns.warnings[n_warnings:]
            table.value_labels.pop(place, None)
            table.types.pop(place, None)
            is_repeated = by_group.nunique().max() == 1 and by_group.count().max() > 1
            if self.how == "sum" and is_repeated and not is_measured:
                table.doubts[place] = _summed_copies(self.key)
        cells.loc[firsts.index] = values.loc[firsts].to_numpy()
        table.cells[place] = cells


def _moments(columns: Columns, name: str, key: str) -> pd.Series:
    """Return dates, with their times of day where those are given."""
    text = columns.text(columns.table.place(name, key))
    try:
        days = Interpreter(columns, text.index, key).dates(Column(name))
    except InputError as error:
        raise error.within(f"'{key}'") from None
    clock = text.str.extract(r"[T ](\d\d?):(\d\d)(?::(\d\d))?").astype(float).fillna(0)
    return days + pd.to_timedelta(clock @ [3600, 60, 1], unit="s")


def _summed_copies(key: str) -> Caution:
    return Caution(
        "taken_rows",
        "is the same in all the rows of a patient, and was added up over them.",
        f"Keep it whole with 'take: first', and bring the sums by a join with its own '{key}'.",
        key,
    )


def arms_differ(columns: Columns, place: int, groups: pd.Series) -> bool:
    arms = columns.labels(place).loc[groups.index]
    return bool((arms.groupby(groups).nunique() > 1).any())
