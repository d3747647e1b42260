"""A table's outcome, as a number for each patient in the comparison."""

from collections.abc import Mapping
from functools import cached_property

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, example, listing
from prescriptive.formats.table import Table, number_text
from prescriptive.tables.checks import column_checks
from prescriptive.tables.checks.amounts import OUTCOME_GAP, UnitColumns, warn_of_outliers
from prescriptive.tables.checks.column_checks import are_limits
from prescriptive.tables.checks.stand_ins import stand_ins_of
from prescriptive.tables.columns import Columns
from prescriptive.tables.covariates import labels_of
from prescriptive.tables.shaped import Shaped
from prescriptive.tables.shaping import outcome_source_places
from prescriptive.tables.values import are_with_units
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.outcome import Better, Outcome, kinds
from prescriptive.trial.parts import Part

FEWEST_WITH_A_VALUE, MOST_VALUES = 5, 10


class OutcomeColumn:
    """What a kind of outcome reads itself from. ``members`` are the cohort's rows."""

    def __init__(
        self,
        shaped: Shaped,
        members: pd.DataFrame,
        arm_names: Mapping[str, str],
        problems: Problems,
    ) -> None:
        self.shaped, self.members, self.arm_names = shaped, members, arm_names
        self.table, self.keys = shaped.outcome_table, shaped.analysis
        self.place = self.table.place(str(self.keys.outcome), "outcome")
        self.label = labels_of(self.table, self.keys, problems).get(
            self.place, str(self.keys.outcome)
        )
        self.better: Better = self.keys.better or "higher"
        self.source = self.table.describe(self.place)
        self.sources = outcome_source_places(self.table, self.keys)
        self._with_a_row = members[~members["row"].isin(shaped.rows.lost.index)]

    @cached_property
    def columns(self) -> Columns:
        """Return the cells of the patients who have a row with an outcome."""
        _check_rows(self.table, self.keys, self.place, self._with_a_row)
        return Columns(self.table, self.keys, pd.Index(self._with_a_row["row"]))

    def refuse_ticks(self) -> None:
        """Refuse a column of ticks and blanks, in which a blank could be a no or be missing."""
        text = self.columns.text(self.place)
        ticks = column_checks.flag_or_blank(str(self.keys.outcome), text)
        if ticks and self.place not in self.table.cleaned:
            raise InputError(f"the outcome, {self.source}, {ticks.text}")

    def as_part(self, frame: pd.DataFrame, outcome: Outcome) -> Part[OutcomeAccount]:
        """``frame`` has `outcome` and the kind's other columns, by row of the table."""
        shaped, columns, is_blank = self.shaped, self.columns, frame["outcome"].isna()
        arm = self._with_a_row.set_index("row")["arm"]
        columns.warnings += UnitColumns(self.table, arm.index).doubts(self.sources, is_outcome=True)
        stand_ins = stand_ins_of(shaped, self.sources, arm[~is_blank], self.arm_names)
        made_blank = _made_blanks(shaped, columns, self.sources, is_blank)
        account = OutcomeAccount(
            outcome=outcome,
            blank=len(self.members) - int((~is_blank).sum()),
            missing_codes=columns.n_coded[self.place],
            made_blank=made_blank,
            provenance=provenance_of(shaped),
            stand_ins=stand_ins.found,
            notes=columns.notes,
            warnings=columns.warnings + stand_ins.warnings,
        )
        return Part(frame.reindex(self.members["row"]).set_axis(self.members.index), account)


def read_outcome(
    shaped: Shaped, members: pd.DataFrame, arm_names: Mapping[str, str], problems: Problems
) -> Part[OutcomeAccount]:
    column = OutcomeColumn(shaped, members, arm_names, problems)
    return next(kind for kind in kinds() if kind.claims(column)).read(column)


def provenance_of(shaped: Shaped) -> list[str]:
    sentences = [f"Of a patient's rows, the outcome used {t.in_words}." for t in shaped.taken]
    if visit := shaped.rows.visit:
        sentences.insert(0, f"An outcome counted only where {' and '.join(visit)}.")
    return sentences


def read_amounts(columns: Columns, place: int) -> pd.Series:
    table = columns.table
    if not columns.has_numbers(place) and not are_with_units(columns.text(place).dropna()):
        raise InputError(
            f"the outcome, {table.describe(place)}, holds text. Use a column of numbers, list "
            "its categories in order under 'scale', or name the value that counts as the event "
            "with the key 'event'. " + example("event", "THE VALUE"),
            private=f"It holds {listing(sorted(columns.labels(place).dropna().unique()))}.",
        )
    y = columns.numbers(place, ", or name a binary outcome's 'event'")
    warn_of_outliers(columns, place, y, OUTCOME_GAP)
    if not columns.is_declared(place) or columns.is_category(place):
        held = [number_text(value) for value in sorted(y.dropna().unique())]
        is_factor = columns.is_declared(place) or table.types.get(place) == "category"
        labels = table.value_labels.get(place, {})
        columns.warn(place, column_checks.averaged_codes(held, labels, is_factor))
    return y


def _check_rows(table: Table, analysis: TableKeys, place: int, members: pd.DataFrame) -> None:
    """Refuse an outcome that stands on other rows than the arm, as in an export by event."""
    filled = Columns(table, analysis).ids(place).notna()
    with_arm = filled.loc[members["row"]].sum()
    if with_arm <= 0.1 * len(members) and filled.sum() - with_arm >= 0.25 * len(members):
        visit = {"YOUR_VISIT_COLUMN": "THE VISIT"}
        joined = [{"by": analysis.id or "YOUR_ID_COLUMN", "where": visit, "prefix": "later_"}]
        raise InputError(
            f"the outcome, {table.describe(place)}, is blank on the rows that have an arm, and "
            "filled in on others. Pick the first rows with 'where', and bring the outcome to them "
            f"with 'join'. {example('join', joined)}"
        )


def _made_blanks(
    shaped: Shaped, columns: Columns, sources: list[int], is_blank: pd.Series
) -> dict[str, int]:
    """Count them by key. ``columns`` is of those with an outcome's row, and gets any warning."""
    blank = is_blank.index[is_blank].union(shaped.rows.set_aside)
    if blank.empty:
        return {}
    made = [("where", shaped.rows.set_aside)]
    made.append(("derive", _tied_to_a_value(shaped, columns, sources, is_blank)))
    for place in sources:
        made += shaped.shaper.made_blank.get(place, {}).items()
        if columns.codes(place):
            cells = columns.ids(place)
            made.append(("missing_values", cells.index[are_limits(cells)]))
    counts: dict[str, int] = {}
    for key, rows in made:
        if len(own := blank.intersection(rows)):
            counts[key] = counts.get(key, 0) + len(own)
            blank = blank.difference(own)
    return counts


def _tied_to_a_value(
    shaped: Shaped, columns: Columns, sources: list[int], is_blank: pd.Series
) -> pd.Index:
    """Warn if a derived outcome is blank for all who have some value, as it may be for the dead."""
    raw = [place for place in sources if place not in shaped.shaper.derived]
    for place in raw if 2 <= len(raw) < len(sources) else []:
        values = columns.labels(place).dropna()
        if values.nunique() > MOST_VALUES:
            continue
        for value, own in is_blank.groupby(values):
            others = is_blank[values.index.difference(own.index)]
            if len(own) >= FEWEST_WITH_A_VALUE and own.all() and others.mean() < 0.5:
                name = columns.table.headers[place]
                doubt = (
                    f"The derived outcome is blank for all {len(own):,} patients whose '{name}' is "
                    f"{value}, so they count as missing."
                )
                remedy = "If that decides the outcome, say so with 'or' or if_else under 'derive'."
                columns.warnings.append(
                    Caution("blank_meaning", doubt, remedy, "derive", (name,), is_decisive=True)
                )
                return own.index
    return pd.Index([])
