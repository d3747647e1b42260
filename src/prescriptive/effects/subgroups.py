"""Effects within levels of baseline variables, and within groups by risk."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.effects.comparison import Comparison, GroupEffects
from prescriptive.effects.records import Subgroup
from prescriptive.effects.shrinkage import shrunken_effects
from prescriptive.effects.studies import effects_among, tests_within_studies
from prescriptive.stats.contrasts import interaction_p_value
from prescriptive.stats.estimate import Estimate, Interval
from prescriptive.stats.regression import inverse
from prescriptive.trial.subgroup_levels import Levels

STEP = 1e-5  # of a numerical derivative


def subgroups_in(
    comparison: Comparison, variables: Mapping[Hashable, Levels], adjusters: Floats, seed: int
) -> list[Subgroup]:
    subgroups = [plain_subgroup(comparison, name, levels) for name, levels in variables.items()]
    if not subgroups:
        return []
    members = [np.array(list(levels.values())) for levels in variables.values()]
    if comparison.sample.studies is not None:  # last, so that its own effects are passed over
        members.append(comparison.sample.study_flags)
    if shrunken := shrunken_effects(comparison, members, adjusters, seed):
        levels = [level for subgroup in subgroups for level in subgroup.levels]
        for level, by_arm in zip(levels, shrunken, strict=False):
            for arm, effect in level.effects.items():
                effect.shrunken = by_arm[comparison.sample.arms.index(arm)]
    return subgroups


def plain_subgroup(comparison: Comparison, name: Hashable, levels: Levels) -> Subgroup:
    groups = {label: effects_among(comparison, members) for label, members in levels.items()}
    ratio = comparison.response.ratio
    log_ratios = [group.log_ratios[ratio] for group in groups.values()] if ratio else []
    compared = [group.members for group in groups.values() if group.differences.arms]
    p_value, ratio_p_value = tests_within_studies(comparison, compared) or (
        interaction_p_value([group.differences for group in groups.values()]),
        interaction_p_value(log_ratios),
    )
    return Subgroup(
        name=name,
        p_value=p_value,
        ratio_p_value=ratio_p_value,
        levels=[group.level(label) for label, group in groups.items()],
    )


def under_a_common_ratio(
    comparison: Comparison, groups: Sequence[Flags]
) -> list[dict[int, Interval]]:
    """Return each group's differences by arm, if one odds or hazard ratio held in all groups."""
    sample, response = comparison.sample, comparison.response
    found: list[dict[int, Interval]] = [{} for _ in groups]
    design = comparison.design(np.array(groups[1:], np.float64).T)
    fit = response.fit_ratio(design, sample.balancing_weights, sample.everyone)
    if fit is None or not response.ratio_gives_means:
        return found
    like = GroupEffects(comparison, sample.everyone).differences
    log_ratios = comparison.log_ratios(fit, sample.everyone, like)
    covariance = inverse(fit.information)
    if not comparison.is_simple:
        influence = comparison.sandwich_influence(fit, sample.everyone)
        covariance = influence @ influence.T

    terms = np.eye(design.shape[1])
    for k, members in enumerate(groups):
        on_first = terms[0] + (terms[sample.n_arms + k - 1] if k else 0)
        for a, df in zip(log_ratios.arms, log_ratios.df, strict=True):
            if response.n_informative(members):
                rows = np.array([on_first, on_first + terms[a]])
                means = fit.predict(rows @ fit.coefficients)
                slopes = (fit.predict(rows @ fit.coefficients + STEP) - means) / STEP
                gradient = slopes[1] * rows[1] - slopes[0] * rows[0]
                error = np.sqrt(max(gradient @ covariance @ gradient, 0))
                found[k][a] = comparison.bounded(
                    Estimate(means[1] - means[0], error, df).interval()
                )
    return found
