"""A value that was typed once for a block of rows."""

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Reading
from prescriptive.errors import Problems, counted, example
from prescriptive.formats.table import Table
from prescriptive.tables.columns import Columns, naming_known_columns


def fill_down(table: Table, entries: list[str], keys: Reading, key: str) -> list[str]:
    """Give each blank the value above it, and return a sentence for each column."""
    # The other entries may name columns that are yet to be joined or derived.
    columns, sentences = Columns(table, naming_known_columns(table, keys, Problems())), []
    for place, name in table.select(entries, key).items():
        is_blank = columns.ids(place).isna()
        table.cells[place] = table.cells[place].mask(is_blank).ffill()
        n_filled = int((is_blank & table.cells[place].notna()).sum())
        sentences.append(f"Filled {name} of {table.name} downwards: {counted(n_filled, 'row')}.")
    return sentences


def typed_once(name: str, has_arm: pd.Series, has_outcome: pd.Series) -> list[Caution]:
    """Notice an arm that stands in the first row, and is blank in most that have an outcome."""
    without = has_outcome & ~has_arm
    if (
        not has_arm.iloc[0]
        or without.sum() < has_arm.sum()
        or without.sum() < 0.8 * (~has_arm).sum()
    ):
        return []
    doubt = (
        f"Column '{name}' is blank for {counted(int(without.sum()), 'row')} with an outcome, as if "
        "the arm was typed only at the top of each block. Those rows are left out."
    )
    remedy = (
        f"If so, name it under 'fill_down'. If they were never assigned, leave them out with "
        f"'where'. {example('fill_down', [name])}"
    )
    return [Caution("blank_arms", doubt, remedy, "fill_down", (name,))]
