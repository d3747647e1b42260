"""The table of the patients before treatment."""

import math

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats
from prescriptive.report.grid import WITHHELD, Cell, Figures, Grid
from prescriptive.report.numbers import exact, fixed
from prescriptive.results.small_counts import Disclosure
from prescriptive.trial.account import YES, Covariate
from prescriptive.trial.analysis_set import Trial
from prescriptive.trial.subgroup_levels import categories_of


def baseline(trial: Trial, covariates: list[Covariate]) -> Grid:
    """Return mean (SD) or count (%) by arm, and the widest standardized difference."""
    arms, limit = trial.account.first_decision.arms, trial.account.disclosure
    members = [(trial.patients["arm"] == arm).to_numpy() for arm in arms]
    sizes = [int(own.sum()) for own in members]
    rows: list[list[Cell]] = [
        [trial.account.rows_heading, *(Figures(f"{n:,}", [n]) for n in sizes), None]
    ]
    for covariate in covariates:
        values = trial.values_of(covariate)
        if covariate.kind == "category":
            categories = list(categories_of(values))
            if len(categories) == 2:  # "no" is the rest
                categories = [each for each in categories if each.casefold() in YES] or categories
            levels: dict[str, object] = {f"{covariate.label}: {v}": v for v in categories}
            rows += _counts(covariate.label, values, levels, members, limit)
        elif values.dropna().isin([0, 1]).all():
            rows += _counts(covariate.label, values, {covariate.label: 1.0}, members, limit)
        elif values.nunique() == 2:
            higher = {f"{covariate.label}: {exact(values.max(), 12)}": values.max()}
            rows += _counts(covariate.label, values, higher, members, limit)
        else:
            rows.append([covariate.label, *_means(values, members, limit)])
        blanks = [int(values[own].isna().sum()) for own in members]
        if any(blanks) and not limit.any_small([*blanks, *np.subtract(sizes, blanks)]):
            cells = [Figures(f"{n:,}", [n]) for n in blanks]
            rows.append([f"{covariate.label}: no value", *cells, None])
    headers = ["Covariate", *map(trial.account.arm_name, arms), "Standardized difference"]
    parts = dict.fromkeys(range(1, 1 + len(arms)), ("mean or count", "SD or percent"))
    return Grid(headers, rows, dict(parts))


def _counts(
    label: str,
    values: pd.Series,
    levels: dict[str, object],
    members: list[Flags],
    limit: Disclosure,
) -> list[list[Cell]]:
    """Return a row for each level, by the name that it is shown under."""
    if not levels:
        return []
    is_known = values.notna().to_numpy()
    flags = [(values == level).to_numpy(float) for level in levels.values()]
    counts = np.array([[int(flag[own].sum()) for own in members] for flag in flags])
    n_known = np.array([is_known[own].sum() for own in members])
    n_blank = np.array([own.sum() for own in members]) - n_known
    # A percentage gives away how many have a value, and so how many have none.
    has_shares = not limit.any_small(n_blank)
    unlisted = n_known - counts.sum(axis=0) + (0 if has_shares else n_blank)
    rows: list[list[Cell]] = []
    for name, flag, ns, is_hidden in zip(
        levels, flags, counts, limit.hidden_rows(counts, unlisted), strict=True
    ):
        groups = [flag[own & is_known] for own in members]
        if limit.any_small(ns.sum()) and name != label:
            continue
        if is_hidden:
            rows.append([name, *[WITHHELD] * len(members), None])
        elif n_known.min() < 2:
            rows.append([name, *[None] * len(members), None])
        elif has_shares:
            cells = [
                Figures(f"{n:,} ({_share(g.mean())})", [int(n), 100 * g.mean()])
                for n, g in zip(ns, groups, strict=True)
            ]
            rows.append([name, *cells, _standardized(groups)])
        else:
            rows.append([name, *(Figures(f"{n:,}", [int(n)]) for n in ns), None])
    if len(rows) < len(levels):
        rows.append([f"{label}: rarer categories", *[WITHHELD] * len(members), None])
    return rows


def _share(share: float) -> str:
    """A rare trait does not round to nobody, nor a common one to everybody."""
    return f"{share:.1%}" if 0 < min(share, 1 - share) < 0.01 else f"{share:.0%}"


def _means(values: pd.Series, members: list[Flags], limit: Disclosure) -> list[Cell]:
    if limit.is_limited and any(limit.hardly_varies(values[own]) for own in members):
        return [*[WITHHELD] * len(members), None]
    x = values.to_numpy(float)
    groups = [x[own & ~np.isnan(x)] for own in members]
    if min(map(len, groups)) < 2:
        return [None] * (len(groups) + 1)
    means, spreads = [g.mean() for g in groups], [g.std(ddof=1) for g in groups]
    digits = max(0, 1 - math.floor(math.log10(max(spreads) or 1)))
    cells = [
        Figures(f"{fixed(mean, digits)} ({fixed(spread, digits)})", [mean, spread])
        for mean, spread in zip(means, spreads, strict=True)
    ]
    return [*cells, _standardized(groups)]


def _standardized(groups: list[Floats]) -> Cell:
    pooled = math.sqrt(np.mean([group.var(ddof=1) for group in groups]))
    if pooled == 0:
        return None
    gap = np.ptp([group.mean() for group in groups]) / pooled
    return Figures(f"{gap:.2f}", [gap])
