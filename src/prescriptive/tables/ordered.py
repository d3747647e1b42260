"""A table's outcome on an ordered scale."""

import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, counted, listing
from prescriptive.outcomes.ordered import Ordered, Valued
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import holds


def read_scale(
    columns: Columns, analysis: Analysis, label: str
) -> tuple[pd.DataFrame, Ordered | Valued]:
    """Return each patient's place on the scale. A category that nobody has is no mistake."""
    assert analysis.scale
    place = columns.table.place(str(analysis.outcome), "outcome")
    where, labels = columns.table.describe(place), columns.labels(place)
    categories, places = list(analysis.scale), pd.Series(float("nan"), labels.index)
    for k, category in enumerate(categories):
        rows = holds(columns, place, [category])
        if len(earlier := places[rows].dropna()):
            raise InputError(
                f"'scale' has both '{categories[int(earlier.iloc[0])]}' and '{category}', which "
                f"are one value of {where}. Remove one."
            )
        places[rows] = k
    if len(others := labels[labels.notna() & places.isna()]):
        values = sorted(others.unique())
        quoted = listing(map(repr, values)) if len(values) <= 8 else f"{len(values)} values"
        raise InputError(
            f"the outcome, {where}, holds {quoted} in {counted(len(others), 'row')} "
            f"({listing(others.index, 5)}), and 'scale' does not. Add each in its place, or "
            "declare what means missing under 'missing_values'."
        )
    frame, better = places.to_frame("outcome"), analysis.better or "higher"
    if isinstance(analysis.scale, dict):
        worths = list(analysis.scale.values())
        return frame, Valued(
            label=label, better=better, source=where, categories=categories, worths=worths
        )
    return frame, Ordered(label=label, better=better, source=where, categories=categories)
