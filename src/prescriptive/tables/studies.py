"""A table's studies, and the signs of studies or strata that no key names."""

import re
from collections.abc import Collection

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, example, listing
from prescriptive.formats import limits
from prescriptive.formats.table import Table
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import as_text, without_blanks
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.balance import unlike_arms

STRATUM = re.compile(
    r"study|trial|protocol|source|cohort|phase|wave|batch|strat|site|cent(er|re)|clinic|hospital"
    r"|region|country",
    re.IGNORECASE,
)
# Such a column is often about what happened later, as in `days_on_study`.
LATER = re.compile(r"days?|time|date|end|stat|comp|disc|reason|drug|flag|fl$", re.IGNORECASE)


def read_studies(columns: Columns, name: str) -> pd.Series:
    place = columns.table.place(name, "study")
    labels, where = columns.labels(place), columns.table.describe(place)
    if labels.isna().any():
        raise InputError(
            f"{where} has no study in row {listing(labels.index[labels.isna()], 5)}. Fill it in, "
            f"or give those rows a study under 'blank_means'. {example('blank_means', {name: 'A'})}"
        )
    if not 2 <= labels.nunique() <= limits.CATEGORIES:
        raise InputError(
            f"'study' must name a column of 2 to {limits.CATEGORIES} studies, and {where} has "
            f"{labels.nunique():,}. Remove the key, or correct it."
        )
    return labels


def unlike_strata(
    table: Table, members: pd.DataFrame, account: CohortAccount, used: Collection[int]
) -> list[Caution]:
    """Compare the arms on the unused columns that are named like a study or a stratum."""
    strata = {}
    for place, name in enumerate(table.headers):
        if place not in used and STRATUM.search(name) and not LATER.search(name):
            values = without_blanks(as_text(table.cells[place].loc[members["row"]]))
            if 2 <= values.nunique() <= min(limits.CATEGORIES, len(values) / 4):
                strata[name] = values.set_axis(members.index)
    return unlike_arms(pd.DataFrame(strata, members.index), members, account.first_decision)
