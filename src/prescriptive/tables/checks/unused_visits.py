"""Notice that a table has earlier visits of the patients who lack the outcome."""

import re
from contextlib import suppress

import pandas as pd

from prescriptive.errors import InputError, example
from prescriptive.formats.spelling import folded
from prescriptive.tables.checks.visit_names import visits_in_rows
from prescriptive.tables.columns import Columns
from prescriptive.tables.shaped import Shaped
from prescriptive.tables.shaping import outcome_source_places

NUMBERED = re.compile(r"(.*?)([0-9]+)([^0-9]*)")
LEAST_CORRELATION = 0.2


def unused_visits(shaped: Shaped, y: pd.Series) -> str | None:
    """Return the key that would use them. ``y`` is each member's outcome, by row."""
    table, analysis = shaped.shaper.table, shaped.analysis
    if y.notna().all() or analysis.second_stage or analysis.propensity == "estimated":
        return None
    in_place = ", in place of the condition on that column."
    sources = set(outcome_source_places(table, analysis))
    for joined in reversed(shaped.joint.joins):
        if joined.unused_visits and sources & set(joined.places):
            return joined.unused_visits + in_place
    if shaped.rows.visit and (key := visits_in_rows(Columns(table, analysis), analysis.where)):
        return key + in_place
    return _in_columns(shaped, y)


def _in_columns(shaped: Shaped, y: pd.Series) -> str | None:
    """Look for columns such as score_4 beside the outcome score_8."""
    table, name = shaped.shaper.table, str(shaped.analysis.outcome)
    if not (own := NUMBERED.fullmatch(folded(name))):
        return None
    columns, earlier = Columns(table, shaped.analysis, y.index), {}
    at_baseline = set(map(folded, shaped.analysis.covariates or []))
    for place, header in enumerate(table.headers):
        other = NUMBERED.fullmatch(folded(header))
        if not other or other.group(1, 3) != own.group(1, 3) or other[0] in at_baseline:
            continue
        with suppress(InputError):
            if 0 < int(other[2]) < int(own[2]) and _foretells(columns.numbers(place), y):
                earlier[int(other[2])] = header
    by_visit = dict(sorted(earlier.items())) | {int(own[2]): name}
    return example("visits", {"columns": by_visit}) if earlier else None


def _foretells(values: pd.Series, y: pd.Series) -> bool:
    both = values.notna() & y.notna()
    varies = values[both].nunique() > 2 and y[both].nunique() > 2
    return bool(varies and values[y.isna()].notna().any() and values.corr(y) > LEAST_CORRELATION)
