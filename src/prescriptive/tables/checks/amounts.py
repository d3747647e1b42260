"""Checks of amounts: values that lie far out, and units that differ between patients."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.cautions import Caution
from prescriptive.errors import counted, example, listing
from prescriptive.formats.table import Table, folded, letters_of
from prescriptive.tables.checks.column_checks import far_values
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import BLANKS, as_text, parse_numbers, without_blanks

MOST_OUTLIERS = 5
FEWEST_IN_THE_TAIL = 10
LIGHTEST_TAIL = 0.15  # a little lighter than the normal's, for scores whose ties show none
LEVEL = 0.002  # for each number of outliers
# How many times as far from the median as every other value they must lie. Covariates are many,
# and no answer rests on one as it does on the outcome.
OUTCOME_GAP, COVARIATE_GAP = 3, 30
UNIT_WORD = r"(units?|uom|u)"
_AMOUNT = r"[mnpkfcdu\u03bc]?(g|mol|eq|iu|u|l|m)|mcg|cells|copies|x? ?10[\^*e]?\d+"
UNIT = re.compile(
    rf"({_AMOUNT})?(/({_AMOUNT}|mm3|m2|min|day|h))+|{_AMOUNT}|%|mmhg|kpa|lbs?|oz|in(ch(es)?)?|ft"
    r"|(\u00b0|deg(rees)? ?)?[cf]|celsius|fahrenheit|(pound|kilo|gram|second|minute|hour|day|week"
    r"|month|year|kilogram)s?|secs?|mins?|hrs?"
)
MOST_UNITS = 6
UNLIKE = 1.5  # the ratio of two units' medians. Below it they have been converted, or are one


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


class UnitColumns:
    """Finds the column that gives another's unit: by its name, or else right beside it."""

    def __init__(self, table: Table, rows: pd.Index) -> None:
        self._table, self._rows = table, rows
        self._places = table.cells.index.get_indexer(rows)
        self._by_subject: dict[str, int] = {}
        for place, header in enumerate(table.headers):
            name = letters_of(header)
            if match := re.fullmatch(rf"(.*?){UNIT_WORD}", name) or re.fullmatch(
                "units?(.+)", name
            ):
                self._by_subject.setdefault(match[1], place)

    def doubts(self, sources: Collection[int], is_outcome: bool) -> list[Caution]:
        """Check the raw columns that one is made of. A unit that is among them is allowed for."""
        found = []
        for place in sources:
            for of_unit, is_named in self._candidates(place, is_outcome).items():
                if of_unit not in sources and (units := self._mixed(place, of_unit, is_named)):
                    found.append(self._caution(place, of_unit, units))
                    break
        return found

    def _candidates(self, place: int, is_outcome: bool) -> dict[int, bool]:
        """Return each column that may hold the unit, and whether its name says so."""
        name = letters_of(self._table.headers[place])
        # CDISC's LBSTRESU is the unit of LBSTRESN, and `dose_unit` that of `dose_value`.
        stems = [name, re.sub(r"((?<=stres)[nc]|val(ue)?|result)$", "", name)]
        candidates = {self._by_subject[s]: True for s in stems if s and s in self._by_subject}
        for subject, of_unit in self._by_subject.items():
            if (len(subject) > 2 and subject in name) or (is_outcome and not subject):
                candidates.setdefault(of_unit, False)
        if place + 1 < len(self._table.headers):
            candidates.setdefault(place + 1, False)
        return candidates

    def _mixed(self, place: int, of_unit: int, is_named: bool) -> list[str]:
        cells = self._table.cells
        if not is_named and not self._holds_units(of_unit):
            return []
        units = without_blanks(as_text(cells[of_unit].loc[self._rows]))
        text = without_blanks(as_text(cells[place].loc[self._rows]))
        numbers = parse_numbers(text, ".").fillna(parse_numbers(text, ","))
        medians = numbers.abs().groupby(units).median().dropna()
        are_unlike = medians.max() > UNLIKE * medians.min()
        was_summarized_across = place in self._table.unsummarized and of_unit in self._table.faults
        if was_summarized_across or (2 <= len(medians) <= MOST_UNITS and are_unlike):
            return sorted(medians.index)
        return []

    def _holds_units(self, place: int) -> bool:
        values = self._table.cells[place].array.take(self._places).unique()
        if len(values) > MOST_UNITS + 2:
            return False
        words = [word for word in map(folded, map(str, values.tolist())) if word not in BLANKS]
        # Letters alone, such as F and M, are far more often something else.
        return any(len(word) > 1 for word in words) and all(map(UNIT.fullmatch, words))

    def _caution(self, place: int, of_unit: int, units: list[str]) -> Caution:
        name, unit_name = self._table.headers[place], self._table.headers[of_unit]
        doubt = (
            f"is in more than one unit, as column '{unit_name}' says ({listing(units)}), but its "
            "numbers are taken as alike."
        )
        converted = f"if_else(`{unit_name}` == '{units[0]}', `{name}` * THE_FACTOR, `{name}`)"
        remedy = "Convert them under 'derive', and use that column. "
        remedy += example("derive", {"converted": converted})
        caution = Caution("mixed_units", doubt, remedy, "derive")
        return caution.about(self._table.describe(place), name, unit_name)
