"""A table's count of events, with each patient's exposure."""

import re

import pandas as pd

from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.outcomes.counts import EventCount
from prescriptive.sources.tables.columns import Columns

UNIT_OF_TIME = re.compile("hour|day|week|month|year", re.IGNORECASE)


def read_counts(
    columns: Columns, analysis: TableKeys, label: str
) -> tuple[pd.DataFrame, EventCount]:
    place = columns.table.place(str(analysis.outcome), "outcome")
    events, where = columns.numbers(place), columns.table.describe(place)
    if len(faulty := events.index[(events < 0) | (events % 1 > 0)]):
        raise InputError(
            f"'exposure' makes the outcome a count, but {where} is negative or a fraction in "
            f"{counted(len(faulty), 'row')} ({listing(faulty, 5)}). Name the count itself and not "
            "a rate, and declare any code under 'missing_values'."
        )
    if isinstance(name := analysis.exposure, str):
        exposure, in_words = _exposures(columns, name, events), f"each patient's {name}"
        unit = UNIT_OF_TIME.search(name)
        per = unit[0].lower() if unit else f"unit of {name}"
    else:
        exposure, in_words = pd.Series(name, events.index, float), f"{name:g} for every patient"
        per = "patient" if name == 1 else "unit of exposure"
    frame = pd.DataFrame({"outcome": events, "exposure": exposure})
    outcome = EventCount(
        label=label, better=analysis.better or "higher", source=where, exposure=in_words, per=per
    )
    if exposure.nunique() == 1:
        outcome.common_exposure = float(exposure.max())
    return frame.dropna().reindex(frame.index), outcome


def _exposures(columns: Columns, name: str, events: pd.Series) -> pd.Series:
    place = columns.table.place(name, "exposure")
    exposure, where = columns.numbers(place), columns.table.describe(place)
    if len(faulty := exposure.index[(exposure <= 0) & events.notna()]):
        raise InputError(
            f"the 'exposure', {where}, is 0 or less in {counted(len(faulty), 'row')} "
            f"({listing(faulty, 5)}), which leaves no rate. Correct it, or count those patients as "
            f"lost. {example('where', f'`{name}` > 0')}"
        )
    if n := int((exposure.isna() & events.notna()).sum()):
        columns.notes.append(f"A count is missing for its blank exposure in {counted(n, 'row')}.")
    return exposure
