"""Outcomes that the config left blank. They are not missing at random, so no weight mends them."""

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.tables.columns import Columns
from prescriptive.tables.shaped import Shaped
from prescriptive.tables.suspicions import are_limits

FEWEST_WITH_A_VALUE, MOST_VALUES = 5, 10


def made_blanks(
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
                columns.warnings.append(Caution("blank_meaning", doubt, remedy, "derive", (name,)))
                return own.index
    return pd.Index([])
