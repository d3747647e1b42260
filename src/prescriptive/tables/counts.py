"""A table's count of events, with each patient's exposure."""

import re

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.outcomes.counts import EventCount
from prescriptive.tables.checks.column_checks import far_values
from prescriptive.tables.checks.later_names import words_of
from prescriptive.tables.checks.outliers import MOST_OUTLIERS, OUTCOME_GAP, warn_of_outliers
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import as_text, parse_numbers

LOGGED = {"log", "ln", "logged", "offset"}  # words in a name
LARGEST_LOG = 20
UNITS_APART = 5  # a factor that parts two units of time, of which the nearest are days and weeks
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
    warn_of_outliers(columns, place, events, OUTCOME_GAP)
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
    logged = _seems_logged(columns, place, exposure)
    if logged and (exposure <= 0).any():
        raise InputError(f"the 'exposure', {where}, {logged.text}")
    known = columns.undeclared(place, exposure.dropna())
    columns.warn(place, logged or _far_longer(known[~known.isin(far_values(known))]))
    if len(faulty := exposure.index[(exposure <= 0) & events.notna()]):
        raise InputError(
            f"the 'exposure', {where}, is 0 or less in {counted(len(faulty), 'row')} "
            f"({listing(faulty, 5)}), which leaves no rate. Correct it, or count those patients as "
            f"lost. {example('where', f'`{name}` > 0')}"
        )
    if n := int((exposure.isna() & events.notna()).sum()):
        columns.notes.append(f"A count is missing for its blank exposure in {counted(n, 'row')}.")
    return exposure


def _seems_logged(columns: Columns, place: int, exposure: pd.Series) -> Caution | None:
    """Notice a regression's ready-made offset, by its name or by the column that it is made of."""
    table, known = columns.table, exposure.dropna()
    name, origin = table.headers[place], None
    if known.nunique() > 2:
        first = known.drop_duplicates().index[:20]
        for other, cells in table.cells.loc[first].drop(columns=place).items():
            times = parse_numbers(as_text(cells), ".")
            is_wide = times.gt(0).all() and times.max() > 1.5 * times.min()  # or log is a line
            if is_wide and any(
                np.ptp(np.log(times) - base * known[first]) < 0.02 * np.ptp(base * known[first])
                for base in (1, np.log(10))
            ):
                origin = table.headers[other]
    is_named = LOGGED.intersection(words_of(name)) or re.match("(?i)(log|ln)(?!g)", name)
    if not (origin or is_named) or known.max() > LARGEST_LOG:
        return None
    doubt = "seems to be the logarithm of a time, but 'exposure' must be the time itself."
    remedy = f"Name that, or derive it with exp. {example('exposure', origin or 'THE COLUMN')}"
    return Caution("logged_exposure", doubt, remedy, "exposure")


def _far_longer(exposure: pd.Series) -> Caution | None:
    """Notice a minority who were all followed many times as long as any of the others."""
    longer = exposure[(exposure >= exposure.median()) & (exposure > 0)].sort_values(kind="stable")
    if not (is_past_a_gap := longer / longer.shift() >= UNITS_APART).any():
        return None
    rows = longer.index[is_past_a_gap.cummax()]
    doubt = (
        f"is at least {UNITS_APART} times as long for {counted(len(rows), 'patient')} as for any "
        "other, as if it were in another unit."
    )
    kind = "outlier" if len(rows) <= MOST_OUTLIERS else "mixed_units"
    remedy = "Correct a few values under 'recode', or convert many with if_else under 'derive'."
    return Caution(kind, doubt, remedy, "derive", private=f"See row {listing(rows, 5)}.")
