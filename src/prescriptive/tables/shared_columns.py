"""A column that two joined tables both have. It stays one, with the values of either."""

from dataclasses import replace

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, example
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import label_key, without_blanks

APART = "the join a 'prefix', and name the one that you mean. " + example("prefix", "later_")


def merge(ours: Columns, place: int, theirs: Columns, its_place: int, matched: pd.Series) -> int:
    """Fill our blanks, and return their number. If two values differ, the column cannot be used.

    ``matched`` gives the other table's row for each of ours that has one.
    """
    table, other = ours.table, theirs.table.describe(its_place)
    own = _spelt(table.cells[place].loc[matched.index], ours.codes(place))
    its = _spelt(
        theirs.table.cells[its_place].loc[matched].set_axis(matched.index),
        ours.codes(place) + theirs.codes(its_place),
    )
    in_both, to_fill = own.notna() & its.notna(), own.isna() & its.notna()
    if n := int((in_both & (own != its)).sum()):
        table.faults[place] = f"differs from {other}, in {counted(n, 'row')}. Give {APART}"
        return 0
    if not to_fill.any():
        return 0
    try:
        _fill(ours, place, theirs, its_place, matched[to_fill])
    except InputError:  # which matters only if the column is used
        table.faults[place] = f"has blanks that {other} fills in another form. Give {APART}"
        return 0
    if not in_both.any():
        table.doubts[place] = Caution(
            "joined_column",
            f"takes {counted(int(to_fill.sum()), 'value')} from {other}. No patient has both, so "
            "nothing shows that the two are one measurement.",
            f"If they are not, give {APART}",
            "join.prefix",
        )
    return int(to_fill.sum())


def _fill(ours: Columns, place: int, theirs: Columns, its_place: int, rows: pd.Series) -> None:
    """Each side is read in its own way first, since their decimal marks and labels may differ."""
    table = ours.table
    own_labels = table.value_labels.get(place, {})
    its_labels = theirs.table.value_labels.get(its_place, {})
    if any(own_labels.get(code, label) != label for code, label in its_labels.items()):
        raise InputError("a code has two labels.")
    is_empty = ours.text(place).isna().all()
    if not theirs.is_category(its_place) and (is_empty or not ours.is_category(place)):
        own, its = ours.numbers(place), theirs.numbers(its_place)
        table.origins[place] = replace(ours.origin(place), decimal=".")
        table.types.pop(place, None)
    else:
        own, its = ours.text(place), theirs.text(its_place)
    own.loc[rows.index] = its.loc[rows].to_numpy()
    table.cells[place] = own
    if its_labels:
        table.value_labels[place] = its_labels | own_labels


def _spelt(cells: pd.Series, missing_codes: list[str]) -> pd.Series:
    text = without_blanks(cells.astype("str"))
    text = text.map({value: label_key(value) for value in text.dropna().unique()}).astype("str")
    return text.mask(text.isin(map(label_key, missing_codes)))
