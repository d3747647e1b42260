"""A check for a time to an event that would be averaged as if nobody were censored."""

import re

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import example
from prescriptive.sources.formats.spelling import letters_of
from prescriptive.sources.formats.table import Table
from prescriptive.sources.tables.values import as_text, without_blanks

TIME = re.compile(r"time|days|weeks|months|years|^t2[a-z]{3}")
SURVIVAL = re.compile(r"^surv(?!ey)|survival|^(os|pfs|dfs|tte|futime)(time|days|months)?$")
STATUS = re.compile(r"(os|pfs|dfs|fu|vital)?(cens(or(ed)?)?|cnsr|status|event|death|died|dead)")


def may_be_censored(table: Table, place: int, y: pd.Series) -> Caution | None:
    """Judge by the outcome's name, and by whether a column seems to be its status."""
    name = letters_of(table.headers[place])
    says_so = SURVIVAL.search(name)
    if y.min() < 0 or y.nunique() <= 2 or not (says_so or TIME.search(name)):
        return None
    status = likely_status(table, place)
    if not (status or says_so):
        return None
    survival = {"status": status or "YOUR_STATUS_COLUMN", "event": 1, "horizon": "THE LAST TIME"}
    return Caution(
        "censored_time",
        "seems to be a time to an event, but is averaged as if every patient had had the event.",
        "If some were censored, describe that under 'survival'. If none was, list the outcome "
        f"under 'numeric'. {example('survival', survival)}",
        "survival",
    )


def likely_status(table: Table, place: int) -> str | None:
    """Return a column of few values that is named like a status, or after the time's event."""
    event = re.sub(
        r"^(time|days|weeks|months|years)(to)?|^t2", "", letters_of(table.headers[place])
    )
    names = {other: letters_of(h) for other, h in enumerate(table.headers) if h and other != place}
    after_the_event = [other for other, name in names.items() if name == event]
    for other in after_the_event + [o for o, name in names.items() if STATUS.fullmatch(name)]:
        if 2 <= without_blanks(as_text(table.cells[other])).nunique() <= 3:
            return table.headers[other]
    return None
