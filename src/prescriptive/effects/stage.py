"""The stage `effects`: each outcome's average effects under Holm's method, and the subgroups."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Floats
from prescriptive.config.sections import AverageKeys, EffectKeys
from prescriptive.effects.average import AverageEffects
from prescriptive.effects.comparison import Comparison
from prescriptive.effects.groups import totals_of
from prescriptive.effects.non_inferiority import by_the_interval, of_two_risks
from prescriptive.effects.records import DROPOUT_WEIGHTS, Effect, Effects, OutcomeEffects, Subgroup
from prescriptive.effects.subgroups import plain_subgroup, subgroups_in
from prescriptive.errors import InputError
from prescriptive.records import MAIN_OUTCOME
from prescriptive.stats.coding import Coding
from prescriptive.stats.nuisance import whole_sample
from prescriptive.stats.response import Response
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of, response_of
from prescriptive.trial.margin import Margin
from prescriptive.trial.subgroup_levels import (
    Levels,
    adjusted_for,
    check_effect_keys,
    cut_at_median,
    observed_values,
    subgroups_of,
)
from prescriptive.trial.trial import Trial


def find_effects(trial: Trial, keys: EffectKeys, seed: int) -> Effects:
    main = trial.main
    check_effect_keys(main, keys)
    variables = subgroups_of(main, keys)
    with threadpool_limits(1):
        comparison = _comparison(main, main.account.outcome.subgroup_response(main))
        outcomes = {MAIN_OUTCOME: _on_average(main, comparison, keys, trial.assigned)}
        entries = trial.secondary.with_keys(keys.outcomes)
        for name, analysed, entry in entries:
            outcomes[name] = effects_of_entry(analysed, entry.model_copy(update={"name": name}))
        subgroups = subgroups_in(comparison, dict(variables.items()), _adjusters(main, keys), seed)
        for subgroup, levels in zip(subgroups, variables.values(), strict=True):
            _add_totals(subgroup, levels, comparison)
        studies = None
        if main.account.studies:
            levels = dict(zip(main.account.studies, comparison.sample.study_flags, strict=True))
            studies = plain_subgroup(comparison, "Study", levels)
            _add_totals(studies, levels, comparison)
    co_primary, n_in_families = [name for name, _, entry in entries if entry.co_primary], []
    if keys.multiplicity == "holm":
        primary = [MAIN_OUTCOME, *co_primary]
        for family in (primary, [name for name in outcomes if name not in primary]):
            members = [outcomes[name] for name in family]
            n_in_families.append(apply_holm(members, ranked=outcomes[MAIN_OUTCOME]))
    return Effects(
        outcomes=outcomes,
        co_primary=co_primary,
        n_in_families=n_in_families,
        subgroups=subgroups,
        studies=studies,
        subgroups_were_named=keys.names_subgroups,
        cut_at_median=cut_at_median(main, keys, list(variables)),
        n_blank={name: int(observed_values(main, name).isna().sum()) for name in variables},
    )


def effects_of_entry(analysed: AnalysisSet, keys: AverageKeys) -> OutcomeEffects:
    try:
        return _on_average(analysed, _comparison(analysed, response_of(analysed)), keys, None)
    except InputError as error:
        raise error.within(f"outcome '{keys.name}'") from None


def _comparison(analysed: AnalysisSet, response: Response) -> Comparison:
    stand_ins = [f"an outcome {each.what}" for each in analysed.account.stand_ins]
    if analysed.account.lacks_outcomes:
        stand_ins.append(DROPOUT_WEIGHTS)
    return Comparison.of(whole_sample(arrays_of(analysed)), response, stand_ins)


def _as_observed(analysed: AnalysisSet, comparison: Comparison) -> Comparison:
    """Return the comparison without its allowance for losses and censoring, if it has any."""
    outcome, sample = analysed.account.outcome, comparison.sample
    if not sample.weighs_losses and not outcome.allows_for_censoring:
        return comparison
    response = outcome.plain_response(analysed.recorded.dropna(subset="outcome"))
    return Comparison.of(
        replace(sample, weights=np.ones(len(sample.y)), chances_seen=None), response
    )


def _adjusters(analysed: AnalysisSet, keys: AverageKeys) -> Floats:
    """Return the columns under `adjust`, with a row for each patient who has an outcome."""
    if not (names := adjusted_for(analysed, keys)):
        return np.empty((analysed.patients["outcome"].count(), 0))
    frame = analysed.adjusting_values(names)[analysed.patients["outcome"].notna()]
    return Coding.of(frame).encode(frame, blanks=True).T


def _on_average(
    analysed: AnalysisSet, comparison: Comparison, keys: AverageKeys, assigned: pd.DataFrame | None
) -> OutcomeEffects:
    outcome, as_observed = analysed.account.outcome, _as_observed(analysed, comparison)
    found = outcome.modelled_effects(analysed, adjusted_for(analysed, keys), assigned)
    found = found or _by_regression(analysed, comparison, as_observed, keys)
    found.everyone.totals = totals_of(comparison.sample, comparison.sample.everyone)
    found.margin = margin = Margin.of(keys.margin, outcome) if keys.margin else None
    found.worthwhile, means = keys.worthwhile, found.everyone.means
    for arm, effect in found.effects.items():
        _add_measures(effect, str(arm), analysed, as_observed)
        if margin and outcome.has_two_values:
            risks = means[comparison.sample.arms[0]], means[arm]
            effect.non_inferiority = of_two_risks(effect.main, margin, *risks)
        elif margin:
            effect.non_inferiority = by_the_interval(effect.main, margin)
    return found


def _by_regression(
    analysed: AnalysisSet, comparison: Comparison, as_observed: Comparison, keys: AverageKeys
) -> OutcomeEffects:
    names = adjusted_for(analysed, keys)
    adjusters = _adjusters(analysed, keys) if names else None
    average = AverageEffects(comparison, adjusters)
    if as_observed is not comparison:
        for arm, effect in AverageEffects(as_observed, adjusters).effects.items():
            figures = effect.model_dump(include={"difference", "p_value", "ratios", "adjusted"})
            average.effects[arm].unweighted = Effect.model_validate(figures)
    return OutcomeEffects(
        everyone=average.everyone,
        effects=average.effects,
        adjusted_for=names,
        ranking=average.ranking(analysed.sign),
    )


def _add_totals(subgroup: Subgroup, levels: Levels, comparison: Comparison) -> None:
    for level, members in zip(subgroup.levels, levels.values(), strict=True):
        level.totals = totals_of(comparison.sample, members)


def _add_measures(effect: Effect, arm: str, analysed: AnalysisSet, comparison: Comparison) -> None:
    """Add what papers give beside a difference: its standardized size, and a test by ranks."""
    outcome, sample = analysed.account.outcome, comparison.sample
    if outcome.has_quartiles and (sd := _pooled_sd(analysed, arm)):
        effect.standardized = effect.main.difference.times(1 / sd)
    if not outcome.rank_test:
        return
    if obstacle := _obstacle_to_ranks(comparison):
        remark = f"No figure is given for {outcome.rank_test}, which would ignore {obstacle}."
        effect.remarks = [*effect.remarks, remark]
        return
    own, comparator = sample.received[[sample.arms.index(arm), 0]]
    by_ranks = comparison.response.by_ranks(own, comparator)
    effect.shift, effect.rank_p_value, effect.log_rank_p_value = by_ranks


def _pooled_sd(analysed: AnalysisSet, arm: str) -> float:
    by_arm = analysed.observed.groupby(analysed.patients["arm"]).agg(["var", "count"])
    pair = by_arm.loc[[arm, analysed.account.first_decision.arms[0]]]
    return math.sqrt((pair["var"] * (pair["count"] - 1)).sum() / (pair["count"].sum() - 2))


def _obstacle_to_ranks(comparison: Comparison) -> str | None:
    if comparison.sample.units.are_clusters:
        return "the clusters"
    if comparison.sample.studies is not None and not comparison.response.is_stratified:
        return "the studies"
    return "the weights" if comparison.for_regression().is_weighted else None


def apply_holm(family: Sequence[OutcomeEffects], ranked: OutcomeEffects | None = None) -> int:
    """Give each test its Holm p-value, and return their number.

    Each outcome's arms are tested against the first. Those of the ``ranked`` one, whose best arm a
    headline may name, are also tested against each other.
    """
    tests = [
        (outcome, pair)
        for outcome in family
        for pair in outcome.ranking.pairs
        if outcome is ranked or pair.arms[0] not in outcome.effects
    ]
    adjusted = [pair.p_value for _, pair in tests]
    if len(tests) > 1:
        from statsmodels.stats.multitest import multipletests  # slow to import

        adjusted = multipletests(adjusted, method="holm")[1].tolist()
    for (outcome, pair), p_value in zip(tests, adjusted, strict=True):
        pair.holm_p_value = p_value
        if pair.arms[0] not in outcome.effects:  # it is the comparator
            outcome.effects[pair.arms[1]].holm_p_value = p_value
    return len(tests)
