"""The columns that effects are adjusted for, and the levels that subgroups are made of."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags
from prescriptive.config.sections import AverageKeys, EffectKeys
from prescriptive.errors import InputError, Problems, example
from prescriptive.sequences import distinct
from prescriptive.trial.account import Covariate
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.margin import Margin

MOST_BY_DEFAULT = 12  # covariates
MOST_LEVELS_BY_DEFAULT = 10
MOST_LEVELS = 60

Levels = dict[str, Flags]  # by label. A patient with a blank is in none


def check_at_baseline(covariate: Covariate, key: str) -> None:
    if covariate.dropped:
        raise InputError(
            f"'{key}' names '{covariate.name}', which cannot be used ({covariate.dropped}). "
            "Remove it."
        )
    if covariate.decision > 1:
        raise InputError(
            f"'{key}' names '{covariate.name}', which was known only at the second decision. "
            "Effects are those of the first, so remove it."
        )


def check_effect_keys(analysed: AnalysisSet, keys: EffectKeys) -> None:
    """Refuse what only the trial's values can show to be a mistake."""
    problems = Problems()
    with problems.gathering():
        subgroups_of(analysed, keys)
    with problems.gathering_each():
        check_average_keys(analysed, keys)
    problems.raise_any()


def check_average_keys(analysed: AnalysisSet, keys: AverageKeys) -> None:
    problems, outcome = Problems(), analysed.account.outcome
    if keys.worthwhile and keys.worthwhile >= outcome.scale.largest_difference:
        problems.add(
            InputError(
                f"'worthwhile' is {keys.worthwhile:g}, but a difference in this outcome is a "
                f"share, below 1. {example('worthwhile', keys.worthwhile / 100)}"
            )
        )
    if keys.margin:
        with problems.gathering():
            Margin.of(keys.margin, outcome)
    problems.raise_any()


def adjusted_for(analysed: AnalysisSet, keys: AverageKeys) -> list[str]:
    account = analysed.account
    named = (name for entry in keys.adjust for name in account.expansions[entry])
    return distinct(filter(None, [account.own_baseline, *named]))


def observed_values(analysed: AnalysisSet, name: str) -> pd.Series:
    """Return a baseline column for the patients who have an outcome."""
    return analysed.values_of(analysed.baseline(name))[analysed.patients["outcome"].notna()]


def subgroups_of(analysed: AnalysisSet, keys: EffectKeys) -> dict[str, Levels]:
    """Return the levels of each subgroup variable, among the patients who have an outcome."""
    if not keys.names_subgroups:
        return _by_default(analysed)
    problems, subgroups = Problems(), {}
    for name, cuts in _given_cuts(analysed, keys).items():
        with problems.gathering():
            subgroups[name] = _as_asked(analysed, name, cuts)
    problems.raise_any()
    return subgroups


def _given_cuts(analysed: AnalysisSet, keys: EffectKeys) -> dict[str, list[float]]:
    cuts_of: dict[str, list[float]] = {}
    for entry, cuts in keys.subgroup_cuts:
        for name in analysed.account.expansions[entry]:
            cuts_of[name] = cuts or cuts_of.get(name, [])
    return cuts_of


def cut_at_median(analysed: AnalysisSet, keys: EffectKeys, names: list[str]) -> list[str]:
    given = _given_cuts(analysed, keys)
    return [n for n in names if not given.get(n) and _needs_a_cut(observed_values(analysed, n))]


def _needs_a_cut(values: pd.Series) -> bool:
    return bool(values.dtype.kind in "fiu" and values.nunique() > 2)


def _by_default(analysed: AnalysisSet) -> dict[str, Levels]:
    names = list(analysed.known_before(0))
    if len(names) > MOST_BY_DEFAULT:
        return {}
    every = {n: levels_of(observed_values(analysed, n)) for n in names}
    return {n: levels for n, levels in every.items() if 2 <= len(levels) <= MOST_LEVELS_BY_DEFAULT}


def _as_asked(analysed: AnalysisSet, name: str, cuts: list[float]) -> Levels:
    values = observed_values(analysed, name)
    if cuts and analysed.baseline(name).kind == "category":
        raise InputError(
            f"'subgroups' gives cuts for '{name}', which holds categories. Remove the cuts, or "
            "group the categories under 'recode'."
        )
    levels = _between(values, cuts) if cuts else levels_of(values)
    if len(levels) < 2:
        raise InputError(
            f"'subgroups' names '{name}', but all the patients fall in one level of it. "
            + ("Move its cuts to within its values." if cuts else "Remove it.")
        )
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"'subgroups' names '{name}', which has {len(levels)} levels, and the limit is "
            f"{MOST_LEVELS}. Group them under 'recode' or 'derive'."
        )
    return levels


def levels_of(values: pd.Series, avoided: Sequence[object] = ()) -> Levels:
    """Return a level for each category, or for each side of a number's median.

    The cut is none of the ``avoided`` values. That changes its label, and not who is on each side.
    """
    if _needs_a_cut(values):
        return _between(values, [_median_cut(values.dropna().astype(float), avoided)])
    return categories_of(values)


def categories_of(values: pd.Series) -> Levels:
    present = values.dropna().drop_duplicates()
    is_ordered = values.dtype.kind in "fiub" or isinstance(values.dtype, pd.CategoricalDtype)
    ordered = (
        present.sort_values(kind="stable") if is_ordered else sorted(present, key=_numbers_in_order)
    )
    return {_label(value): values.isin([value]).to_numpy() for value in ordered}


def _numbers_in_order(value: object) -> str:
    """Return a key that puts "site 2" before "site 10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(value).casefold())


def _label(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _between(values: pd.Series, cuts: Sequence[float]) -> Levels:
    x = values.to_numpy(float, na_value=np.nan)
    levels = {f"< {_label(cuts[0])}": x < cuts[0]}
    for low, high in pairwise(cuts):
        levels[f"{_label(low)} to < {_label(high)}"] = (x >= low) & (x < high)
    levels[f"\u2265 {_label(cuts[-1])}"] = x >= cuts[-1]
    return {label: members for label, members in levels.items() if members.any()}


def _median_cut(values: pd.Series, avoided: Sequence[object]) -> float:
    """Return the shortest number that parts the patients as the median does."""
    median = values.median()
    if median == values.min():  # nobody would be below it
        median = values[values > median].min()
    below, above = values[values < median].max(), values[values >= median].min()
    aim = (below + above) / 2 if median in avoided else median
    for decimals in range(17):
        step = 10.0**-decimals
        for cut in (round(aim, decimals), round(aim - step, decimals)):
            if below < cut <= above and cut not in avoided:
                return float(cut)
    return float(aim)
