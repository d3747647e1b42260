"""A table's studies, and the signs of studies or strata that no key names."""

import re
from collections.abc import Collection

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, example, listing
from prescriptive.sources.formats import limits
from prescriptive.sources.formats.table import Table
from prescriptive.sources.tables.columns import Columns
from prescriptive.sources.tables.values import NO, YES, as_text, is_among, without_blanks
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.baseline_balance import unlike_arms

_STRATUM = (
    "study|trial|protocol|source|cohort|phase|wave|batch|strat(um|a|ification|ified)?|site"
    "|cent(er|re)|clinic|hospital|region|country"
)
_FILLER = (
    "id|n|no|nr|num|number|code|cd|name|label|type|gr|grp|masked|pooled|clinical|geographic|data"
    "|recruit(ing|ment)|rand(omi[sz]ation)?|enrol+(ing|ment)|of|x"
)
# The whole name, since `per_protocol`, `site_reaction` and `days_on_study` are of what came later.
STRATUM = re.compile(rf"({_FILLER})*({_STRATUM})({_STRATUM}|{_FILLER})*|strat(um|a)?(?!eg).*")
# As a yes or no, these say that the patient kept to it, or was admitted.
MAY_BE_A_FLAG = re.compile("protocol|hospital|clinic")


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
        letters = re.sub(r"[\W\d_]+", "", name.casefold())
        if place not in used and STRATUM.fullmatch(letters):
            values = without_blanks(as_text(table.cells[place].loc[members["row"]]))
            is_flag = MAY_BE_A_FLAG.fullmatch(letters) and is_among(values.dropna(), YES + NO).all()
            if not is_flag and 2 <= values.nunique() <= min(limits.CATEGORIES, len(values) / 4):
                strata[name] = values.set_axis(members.index)
    return unlike_arms(pd.DataFrame(strata, members.index), members, account.first_decision)
