"""A table's outcome, as a number for each patient in the comparison."""

import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, example, listing
from prescriptive.formats.table import Table
from prescriptive.tables import suspicions
from prescriptive.tables.columns import Columns
from prescriptive.tables.covariates import labels_of
from prescriptive.tables.survival import read_times
from prescriptive.tables.values import NO, YES, is_among
from prescriptive.trial.account import Outcome, OutcomeAccount
from prescriptive.trial.parts import Part


def read_outcome(table: Table, analysis: Analysis, members: pd.DataFrame) -> Part[OutcomeAccount]:
    columns = Columns(table, analysis, pd.Index(members["row"]))
    place = table.place(str(analysis.outcome), "outcome")
    label = labels_of(table, analysis).get(place, str(analysis.outcome))
    _check_rows(table, analysis, place, members)
    read = read_times if analysis.survival else _read_values
    frame, outcome = read(columns, analysis, label)
    account = OutcomeAccount(
        outcome=outcome,
        blank=int(frame["outcome"].isna().sum()),
        missing_codes=columns.n_coded[place],
        notes=columns.notes,
        warnings=columns.warnings,
    )
    return Part(frame.set_axis(members.index), account)


def _read_values(columns: Columns, analysis: Analysis, label: str) -> tuple[pd.DataFrame, Outcome]:
    name = str(analysis.outcome)
    place = columns.table.place(name, "outcome")
    where = columns.table.describe(place)
    labels, codes = columns.labels(place), columns.text(place)
    if doubt := suspicions.flag_or_blank(name, codes):
        raise InputError(f"the outcome, {where}, {doubt}")
    levels = sorted(labels.dropna().unique())
    if analysis.event is not None:
        happened = is_among(labels, [analysis.event])
        happened = happened if happened.any() else is_among(codes, [analysis.event])
        if not happened.any():
            raise InputError(
                f"'event' names '{analysis.event}', which {where} never holds. Name one of its "
                "values.",
                private=f"They are {listing(levels)}.",
            )
        y = happened.astype(float).where(labels.notna())
        label = f"{label} = {labels[happened].iloc[0]}"
        unknown = [
            v
            for v in levels
            if suspicions.MEANS_MISSING.search(v) or v.casefold() in suspicions.NULLS
        ]
        if 2 < len(levels) <= 20 or set(unknown) - set(labels[happened]):
            others = listing((f"'{level}'" for level in sorted(set(labels[y == 0]))), 20)
            columns.warnings.append(
                f"In {where}, {others} all count as no event. If one of them means that the "
                "outcome is unknown, declare it under 'missing_values'."
            )
    elif is_among(labels.dropna(), YES + NO).all():
        y = is_among(labels, YES).astype(float).where(labels.notna())
    elif not columns.has_numbers(place):
        raise InputError(
            f"the outcome, {where}, holds text. Use a column of numbers, or name the value that "
            f"counts as the event with the key 'event'. {example('event', 'THE VALUE')}",
            private=f"It holds {listing(levels)}.",
        )
    else:
        y = columns.numbers(place, ", or name a binary outcome's 'event'")
        values = sorted(y.dropna().unique())
        if len(values) == 2 and values != [0, 1] and not columns.is_declared(place):
            columns.warn(
                place,
                f"holds only {values[0]:g} and {values[1]:g}, and is averaged as a score. If those "
                "are codes, name the one that is the event under 'event'; if not, list it under "
                f"'numeric'. {example('event', float(values[0]))}".removesuffix(".0"),
            )
    binary = set(y.dropna()) == {0, 1}
    outcome = Outcome(label=label, better=analysis.better or "higher", source=where, binary=binary)
    return y.to_frame("outcome"), outcome


def _check_rows(table: Table, analysis: Analysis, place: int, members: pd.DataFrame) -> None:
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
