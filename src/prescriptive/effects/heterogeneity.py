"""The stage `heterogeneity`: the test at each decision, and the effects by risk and covariate."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Flags, Floats
from prescriptive.config.sections import HeterogeneityKeys
from prescriptive.effects.average import effects_among
from prescriptive.effects.comparison import Comparison
from prescriptive.effects.groups import contrast, group_of, groups_on_own_scale
from prescriptive.effects.records import DecisionHeterogeneity, Group, Heterogeneity
from prescriptive.effects.score_test import LEVEL, named_test, prognosis, sign_flip_test
from prescriptive.effects.subgroups import under_a_common_ratio
from prescriptive.stats.arrays import TrialArrays, within_studies
from prescriptive.stats.nuisance import whole_sample
from prescriptive.stats.risk_score import standardized
from prescriptive.stats.splits import obstacle_to_validation, stratified_folds
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of, coding_of, response_of

MOST_GROUPS = 6
MOST_FOLDS, FEWEST_IN_A_FOLD = 10, 20  # patients or clusters; ranks among fewer are too coarse


def find_heterogeneity(analysed: AnalysisSet, keys: HeterogeneityKeys, seed: int) -> Heterogeneity:
    arrays = arrays_of(analysed)
    is_too_small = obstacle_to_validation(arrays) is not None
    decisions = []
    for k, decision in enumerate(arrays.decisions):
        sample = whole_sample(decision)
        effects = _on_average(analysed, sample)
        if not is_too_small:
            level, progress = LEVEL / len(arrays.decisions), f"{keys.name}: sign flips"
            test = sign_flip_test(sample, seed, keys.flips, level, progress)
            effects.test = named_test(test, coding_of(analysed, k).names)
            effects.detectable_interaction = test.detectable_interaction
            quarters = risk_quarters(sample, seed)
            effects.risk_groups = groups_on_own_scale(
                [group_of(sample, members) for members in quarters], analysed
            )
            if k == 0:
                _add_ratios(effects.risk_groups, quarters, sample, analysed)
            for name, values in analysed.known_before(k).iloc[sample.rows].items():
                groups = [group_of(sample, own, label) for label, own in _levels(values).items()]
                effects.by_covariate[name] = groups_on_own_scale(groups, analysed)
        decisions.append(effects)
    return Heterogeneity(decisions=decisions)


def _add_ratios(
    groups: list[Group], quarters: list[Flags], sample: TrialArrays, analysed: AnalysisSet
) -> None:
    comparison = Comparison.of(sample, response_of(analysed))
    arms, expected = sample.arms, under_a_common_ratio(comparison, quarters)
    for group, members, by_arm in zip(groups, quarters, expected, strict=True):
        plain = effects_among(comparison, members)
        group.ratios = {arm: plain.ratios(arms.index(arm)) for arm in group.effects}
        group.expected = {str(arms[a]): e for a, e in by_arm.items() if arms[a] in group.effects}
        level = plain.level("")
        for arm, mean in (group.means or {}).items():
            mean.events = level.means[arm].events
        if analysed.account.studies:  # adjusted for the study, as the subgroups are
            group.effects = {arm: level.effects[arm].difference for arm in group.effects}
            group.means = {arm: level.means[arm] for arm in group.means or {}}


def _on_average(analysed: AnalysisSet, sample: TrialArrays) -> DecisionHeterogeneity:
    everyone = group_of(sample, sample.everyone)
    means = everyone.means or {}
    best, runner_up, *_ = sorted(means, key=lambda arm: -means[arm].mean)
    pair = [sample.received[sample.arms.index(arm)] for arm in (best, runner_up)]
    lead = contrast(sample, pair[0], pair[1])
    return DecisionHeterogeneity(
        everyone=everyone if analysed.sign > 0 else everyone.negated(),
        best_arm=best,
        runner_up=runner_up,
        lead=lead if analysed.sign > 0 else lead.negated(),
    )


def _levels(values: pd.Series) -> dict[str, Flags]:
    """Mark the patients with each of a covariate's commonest values, or else in each quarter."""
    if values.dtype.kind != "f":
        commonest = sorted(values.value_counts().index[:MOST_GROUPS])
        return {category: (values == category).to_numpy() for category in commonest}
    x = values.to_numpy()
    distinct = np.unique(x[~np.isnan(x)])
    if len(distinct) <= MOST_GROUPS:
        return {f"{value:.10g}": x == value for value in distinct}
    quartiles = np.nanquantile(x, [0.25, 0.5, 0.75], method="lower")
    decimals = 2 - int(np.floor(np.log10(np.nanstd(x))))
    cuts = np.unique(quartiles.round(max(decimals, 0)))
    levels = {f"≤ {cuts[0]:.10g}": x <= cuts[0]}
    for low, high in pairwise(cuts):
        levels[f"> {low:.10g} to {high:.10g}"] = (x > low) & (x <= high)
    levels[f"> {cuts[-1]:.10g}"] = x > cuts[-1]
    return {label: members for label, members in levels.items() if members.any()}


def risk_quarters(sample: TrialArrays, seed: int) -> list[Flags]:
    """Mark the quarters from the best prognosis to the worst (Kent et al. 2020).

    A score from all the other patients falls as the patient's own outcome rises, which among equal
    covariates would set the order. So each is ranked among those whom one model never saw.
    """
    rng, z = np.random.default_rng([seed, 4]), standardized(sample.x)
    n_folds = int(np.clip(sample.units.count // FEWEST_IN_A_FOLD, 2, MOST_FOLDS))
    folds, percentiles = stratified_folds(sample, n_folds, rng), np.empty(len(sample.y))
    with threadpool_limits(1):
        for fold in np.unique(folds):
            own = folds == fold
            others = within_studies(replace(sample, x=z).patients(~own))
            slopes = prognosis(others, others.x).slopes
            percentiles[own] = percentile_ranks(-slopes @ z[:, own], rng)
    return quarters_of(percentiles, sample.everyone)


def percentile_ranks(scores: Floats, rng: np.random.Generator) -> Floats:
    """Return ranks, spread evenly from 0 to 1. Ties go at random, since files are often sorted."""
    n = len(scores)
    rounded = np.round((scores - scores[0]) / (np.ptp(scores) or 1), 9)
    percentiles = np.empty(n)
    percentiles[np.lexsort((rng.random(n), rounded))] = (np.arange(n) + rng.random(n)) / n
    return percentiles


def quarters_of(percentiles: Floats, among: Flags) -> list[Flags]:
    order = np.flatnonzero(among)[np.argsort(percentiles[among], kind="stable")]
    return [np.isin(np.arange(len(among)), quarter) for quarter in np.array_split(order, 4)]
