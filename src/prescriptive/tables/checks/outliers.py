"""A check for a few values that lie too far out to be a skewed column's own tail."""

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.cautions import Caution
from prescriptive.errors import counted, listing
from prescriptive.tables.checks.column_checks import far_values
from prescriptive.tables.columns import Columns

MOST_OUTLIERS = 5
FEWEST_IN_THE_TAIL = 10
LIGHTEST_TAIL = 0.15  # a little lighter than the normal's, for scores whose ties show none
LEVEL = 0.002  # for each number of outliers
# How many times as far from the median as every other value they must lie. Covariates are many,
# and no answer rests on one as it does on the outcome.
OUTCOME_GAP, COVARIATE_GAP = 3, 30


def warn_of_outliers(columns: Columns, place: int, values: pd.Series, least_gap: float) -> None:
    """``values`` is indexed by the file's rows."""
    known = columns.undeclared(place, values.dropna())
    if columns.table.unsummarized.get(place):  # which has a warning of its own, as a code does
        return
    codes = [] if columns.origin(place).is_derived else far_values(known)
    columns.warn(place, far_out(known[~known.isin(codes)], least_gap))


def far_out(values: pd.Series, least_gap: float) -> Caution | None:
    if len(known := values.dropna()) <= FEWEST_IN_THE_TAIL:
        return None
    distances = np.abs(known.to_numpy() - np.median(known))
    order = np.argsort(-distances, kind="stable")
    if (n := n_outliers(distances[order], least_gap)) == 0:
        return None
    doubt = (
        f"has {counted(n, 'value')} over {int(distances[order[n - 1]] / distances[order[n]]):,} "
        "times as far from the median as any other, which is enough to decide a result."
    )
    remedy = (
        "Correct a mistake under 'recode', declare a code under 'missing_values', and list a "
        "true value under 'not_missing'."
    )
    rows = f"See row {listing(sorted(known.index[order[:n]]))}."
    return Caution("outlier", doubt, remedy, "recode", private=rows)


def n_outliers(distances: Floats, least_gap: float) -> int:
    """Count the largest distances that a gap sets apart from the rest. They come in falling order.

    In a Pareto tail, which is heavier than a cost's, the k-th gap between logarithms times k is
    exponential. So each gap is tested against the mean of those below it (Hill's estimator).
    """
    logs = np.log(distances[distances > 0])
    gaps = -np.diff(logs) * np.arange(1, len(logs))
    n_below = max(FEWEST_IN_THE_TAIL, len(logs) // 10)
    for n in range(min(MOST_OUTLIERS, len(gaps) - n_below), 0, -1):
        if distances[n - 1] < least_gap * distances[n]:
            continue
        tail = max(LIGHTEST_TAIL, gaps[n : n + n_below].mean())
        p_value = (1 + gaps[n - 1] / (n_below * tail)) ** -n_below
        share_of_variance = (distances[:n] ** 2).sum() / (distances**2).sum()
        if p_value < LEVEL and share_of_variance > 1 / 3:
            return n
    return 0
