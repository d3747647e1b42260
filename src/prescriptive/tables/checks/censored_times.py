"""A check for a time to an event that would be averaged as if nobody were censored."""

import re

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import example
from prescriptive.formats.table import Table, letters_of
from prescriptive.tables.values import as_text, without_blanks

TIME = re.compile(r"time|days|weeks|months|years|^t2[a-z]{3}|^(aval|t|fu|followup|dur(ation)?)$")
CENSORING = re.compile(r"(is|was|right)?(cens(or(ed|ing)?)?|cnsr)(fl|flag|ind(icator)?|yn)?")
MOST_REASONS = 10  # for censoring, each of which ADaM gives a code
SURVIVAL = re.compile(r"^surv(?!ey)|survival|^(os|pfs|dfs|tte|futime)(time|days|months)?$")
STATUS = re.compile(r"(os|pfs|dfs|fu|vital)?(cens(or(ed)?)?|cnsr|status|event|death|died|dead)")


def may_be_censored(table: Table, place: int, y: pd.Series) -> Caution | None:
    """Judge by the outcome's name, and by whether a column seems to be its status."""
    if y.min() < 0 or y.nunique() <= 2:
        return None
    status = likely_status(table, place, y.index)
    if not (status or SURVIVAL.search(letters_of(table.headers[place]))):
        return None
    survival = {"status": status or "YOUR_STATUS_COLUMN", "event": "THE VALUE"}
    if str(status).upper() == "CNSR":  # whose event ADaM fixes
        del survival["event"]
    survival["horizon"] = "THE LAST TIME"
    return Caution(
        "censored_time",
        "seems to be a time to an event, but is averaged as if every patient had had the event.",
        "If some were censored, describe that under 'survival'. If none was, list the outcome "
        f"under 'numeric'. {example('survival', survival)}",
        "survival",
    )


def likely_status(table: Table, place: int, rows: pd.Index) -> str | None:
    """Return a column of few values that is named like a status, or after the time's event."""
    own = letters_of(table.headers[place])
    names = {other: letters_of(h) for other, h in enumerate(table.headers) if h and other != place}
    times = [other for other, name in names.items() if _is_a_time(name)]
    candidates = [other for other, name in names.items() if CENSORING.fullmatch(name)]
    if _is_a_time(own):
        event = re.sub(r"^(time|days|weeks|months|years)(to)?|^t2", "", own)
        candidates = [other for other, name in names.items() if name == event] + candidates
        candidates += [other for other, name in names.items() if STATUS.fullmatch(name)]
    else:  # the censoring may be of another column
        candidates = [c for c in candidates if not times or _is_nearest(place, c, times)]
    for other in candidates:
        most = MOST_REASONS if CENSORING.fullmatch(names[other]) else 3
        if 2 <= without_blanks(as_text(table.cells[other].loc[rows])).nunique() <= most:
            return table.headers[other]
    return None


def _is_a_time(name: str) -> bool:
    return bool(SURVIVAL.search(name) or TIME.search(name))


def _is_nearest(place: int, status: int, times: list[int]) -> bool:
    return abs(place - status) == 1 and all(abs(other - status) > 1 for other in times)
