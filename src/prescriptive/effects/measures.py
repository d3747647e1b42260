"""What papers give beside a difference: the standardized difference, and tests by ranks."""

import math

from prescriptive.effects.comparison import Comparison
from prescriptive.effects.records import Effect
from prescriptive.trial.analysis_set import AnalysisSet


def add_measures(effect: Effect, arm: str, analysed: AnalysisSet, comparison: Comparison) -> None:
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
