"""Tell from its name and values that a column which `where` names numbers the visits."""

import re
from contextlib import suppress

from prescriptive.config.schema import MOST_VISITS, Filter
from prescriptive.config.visit_checks import times_of
from prescriptive.errors import InputError, example
from prescriptive.sources.tables.columns import Columns
from prescriptive.sources.tables.conditions import names_in
from prescriptive.sources.tables.values import BASELINE

VISIT = re.compile("visit|week|wk|month|day|time|wave|event", re.IGNORECASE)
MOST_SUGGESTED = 12


def visits_in_rows(columns: Columns, where: Filter, prefix: str = "") -> str | None:
    """Return the key that would follow the patients over that column, if there is one."""
    for name in filter(VISIT.search, names_in(where)):
        with suppress(InputError):  # which is reported where the condition is applied
            labels = columns.labels(columns.table.place(name, "where")).dropna().unique()
            later = [label for label in labels if not BASELINE.search(label)]
            if 2 <= len(later) <= MOST_VISITS:
                return example("visits", {"column": prefix + name, "values": _suggested(later)})
    return None


def _suggested(labels: list[str]) -> list[str] | list[float]:
    times = times_of(labels)
    if not times or len(labels) > MOST_SUGGESTED:
        return ["THE FIRST VISIT", "THE NEXT"]
    return [int(time) if time % 1 == 0 else time for time in sorted(times)]
