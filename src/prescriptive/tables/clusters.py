"""A table's clusters, and the signs of clusters that no key names."""

import re

import pandas as pd

from prescriptive.errors import InputError, example, listing
from prescriptive.formats.table import Table
from prescriptive.tables.columns import Columns
from prescriptive.tables.joining import id_key
from prescriptive.tables.values import without_blanks

CLUSTER = re.compile(
    r"clust|site|cent(er|re)|school|class|clinic|practice|hospital|ward|village|house|famil",
    re.IGNORECASE,
)
FEWEST_REPEATS = 20  # rows after each value's first; chance hardly gives so many the same arm


def read_clusters(columns: Columns, name: str) -> pd.Series:
    place = columns.table.place(name, "cluster")
    text = columns.text(place)
    if text.isna().any():
        raise InputError(
            f"{columns.table.describe(place)} has no cluster in row "
            f"{listing(text.index[text.isna()], 5)}. Fill it in, or give those rows a cluster "
            f"under 'blank_means'. {example('blank_means', {name: 'unknown'})}"
        )
    return text.map(id_key).str.casefold()


def unnamed_clusters(table: Table, arm: pd.Series) -> list[str]:
    """Warn of a column within each of whose values every patient had the same arm."""
    found = {}
    for place, name in enumerate(table.headers):
        cells = table.cells[place].loc[arm.index]
        if not 4 <= cells.nunique() <= len(cells) - max(FEWEST_REPEATS, len(cells) / 3):
            continue
        groups = without_blanks(cells.astype("str"))
        if groups.count() < 0.9 * len(cells) or arm.groupby(groups).nunique().max() > 1:
            continue
        # A dose, or a finer coding of the arms, has few values in some arm.
        is_named = CLUSTER.search(name) is not None
        if groups.groupby(arm).nunique().min() >= (2 if is_named else 3):
            found[name] = (is_named, groups.nunique())
    if not found:
        return []
    name = max(found, key=lambda name: found[name])
    return [
        f"All patients with the same value in column '{name}' of {table.name} had the same arm, "
        f"as if its {found[name][1]:,} values were randomized as clusters. If so, the intervals "
        f"are too narrow. Name the clusters' column under 'cluster'. {example('cluster', name)}"
    ]
