"""A table's outcome, as a number for each patient in the comparison."""

import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, listing
from prescriptive.formats.table import Table
from prescriptive.tables.columns import Columns
from prescriptive.tables.covariates import labels_of
from prescriptive.tables.values import is_among
from prescriptive.trial.account import Outcome, OutcomeAccount
from prescriptive.trial.parts import Part

YES, NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")


def read_outcome(table: Table, analysis: Analysis, members: pd.DataFrame) -> Part[OutcomeAccount]:
    columns = Columns(table, analysis, pd.Index(members["row"]))
    name = str(analysis.outcome)
    place = table.place(name, "outcome")
    label = labels_of(table, analysis).get(place, name)
    where = f"column '{name}' of {table.name}"
    labels, codes = columns.labels(place), columns.text(place)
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
        if 2 < len(levels) <= 20:
            others = listing((f"'{level}'" for level in sorted(set(labels[y == 0]))), 20)
            columns.warnings.append(
                f"In {where}, {others} all count as no event. If one of them means that the "
                "outcome is unknown, declare it under 'missing_values'."
            )
    elif is_among(labels.dropna(), YES + NO).all():
        y = is_among(labels, YES).astype(float).where(labels.notna())
    elif columns.is_category(place) and place not in table.value_labels:
        raise InputError(
            f"the outcome, {where}, holds text. Use a column of numbers, or name the value that "
            "counts as the event with the key 'event'.",
            private=f"It holds {listing(levels)}.",
        )
    else:
        y = columns.numbers(place, ", or name a binary outcome's 'event'")
    binary = set(y.dropna()) == {0, 1}
    account = OutcomeAccount(
        outcome=Outcome(
            label=label, better=analysis.better or "higher", source=where, binary=binary
        ),
        blank=int(y.isna().sum()),
        missing_codes=columns.n_coded[place],
        notes=columns.notes,
        warnings=columns.warnings,
    )
    return Part(pd.DataFrame({"outcome": y.to_numpy()}, members.index), account)
