"""The patients before treatment, by arm."""

import math

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats
from prescriptive.describe.records import BaselineRow, BaselineVariable, RareFlag
from prescriptive.trial.account import YES, Covariate
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.subgroup_levels import categories_of

RARE, FEW = 0.1, 10  # a flag's share of all patients, and its count in some arm


def baseline_table(analysed: AnalysisSet) -> list[BaselineVariable]:
    members = arm_members(analysed)
    return [_variable(each, analysed.values_of(each), members) for each in analysed.at_baseline]


def arm_members(analysed: AnalysisSet, decision: int = 0) -> list[Flags]:
    arm = analysed.arm_at(decision)
    return [(arm == each).to_numpy() for each in analysed.account.decisions[decision].arms]


def _variable(covariate: Covariate, values: pd.Series, members: list[Flags]) -> BaselineVariable:
    is_known = values.notna().to_numpy()
    known = [own & is_known for own in members]
    if (levels := _counted_levels(covariate, values)) is None:
        rows = [_means(covariate.label, [values.to_numpy(float)[own] for own in known])]
    else:
        flags = {label: (values == level).to_numpy(float) for label, level in levels.items()}
        rows = [_counts(label, [flag[own] for own in known]) for label, flag in flags.items()]
    return BaselineVariable(
        name=covariate.name,
        label=covariate.label,
        is_category=covariate.kind == "category",
        rows=rows,
        n_blank=[int((own & ~is_known).sum()) for own in members],
    )


def _counted_levels(covariate: Covariate, values: pd.Series) -> dict[str, object] | None:
    """Return the values to count, by their rows' labels, or None for a number to average."""
    if covariate.kind == "category":
        categories = list(categories_of(values))
        if len(categories) == 2:  # "no" is the rest
            categories = [each for each in categories if each.casefold() in YES] or categories
        return {f"{covariate.label}: {each}": each for each in categories}
    if values.dropna().isin([0, 1]).all():
        return {covariate.label: 1.0}
    if values.nunique() == 2:
        return {f"{covariate.label}: {values.max():.12g}": values.max()}
    return None


def _counts(label: str, groups: list[Floats]) -> BaselineRow:
    row = BaselineRow(label=label, counts=[int(group.sum()) for group in groups])
    if min(map(len, groups)) >= 2:
        row.shares = [float(group.mean()) for group in groups]
        row.standardized_difference = _standardized_difference(groups)
    return row


def _means(label: str, groups: list[Floats]) -> BaselineRow:
    if min(map(len, groups)) < 2:
        return BaselineRow(label=label)
    return BaselineRow(
        label=label,
        means=[group.mean() for group in groups],
        sds=[group.std(ddof=1) for group in groups],
        standardized_difference=_standardized_difference(groups),
    )


def _standardized_difference(groups: list[Floats]) -> float | None:
    pooled = math.sqrt(np.mean([group.var(ddof=1) for group in groups]))
    return float(np.ptp([group.mean() for group in groups]) / pooled) if pooled else None


def rare_flags(analysed: AnalysisSet, decision: int) -> dict[str, RareFlag]:
    """Count, by arm, the patients with the rarer value of each lopsided two-valued covariate."""
    members, flags = arm_members(analysed, decision), {}
    reached = np.any(members, axis=0)
    for name, column in analysed.known_before(decision).items():
        sizes = column[reached].value_counts()
        if len(sizes) == 2:
            rarer = sizes.sort_index().idxmin()
            counts = [int(((column == rarer).to_numpy() & own).sum()) for own in members]
            if sum(counts) < RARE * sizes.sum() or min(counts) < FEW:
                flags[name] = RareFlag(value=rarer, counts=counts)
    return flags
