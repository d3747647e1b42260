"""The stage `effects`: each outcome's average effects, and the main outcome's subgroups."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Floats
from prescriptive.config.sections import EffectKeys
from prescriptive.effects.average import AverageEffects
from prescriptive.effects.comparison import Comparison
from prescriptive.effects.groups import totals_of
from prescriptive.effects.records import (
    DROPOUT_WEIGHTS,
    Effects,
    OutcomeEffects,
    Subgroup,
    summaries,
)
from prescriptive.effects.subgroups import plain_subgroup, subgroups_in
from prescriptive.effects.visits.mixed import MixedEffects
from prescriptive.effects.visits.stage import course_of, mixed_effects, response_for_subgroups
from prescriptive.models.nuisance import whole_sample
from prescriptive.records import MAIN_OUTCOME
from prescriptive.trial.coding import Coding
from prescriptive.trial.encoding import arrays_of, response_of
from prescriptive.trial.subgroup_levels import (
    Levels,
    adjusted_for,
    check_effect_keys,
    cut_at_median,
    observed_values,
    subgroups_of,
)
from prescriptive.trial.trial import AnalysisSet, Trial


def find_effects(trial: Trial, keys: EffectKeys, seed: int) -> Effects:
    main = trial.main
    check_effect_keys(main, keys)
    variables = subgroups_of(main, keys)
    with threadpool_limits(1):
        comparisons = {name: _comparison(analysed) for name, analysed in trial.outcomes.items()}
        outcomes = {
            name: _on_average(trial, analysed, comparisons[name], keys)
            for name, analysed in trial.outcomes.items()
        }
        comparison = comparisons[MAIN_OUTCOME]
        subgroups = subgroups_in(comparison, dict(variables.items()), _adjusters(main, keys), seed)
        for subgroup, levels in zip(subgroups, variables.values(), strict=True):
            _add_totals(subgroup, levels, comparison)
        studies = None
        if main.account.studies:
            levels = dict(zip(main.account.studies, comparison.sample.study_flags, strict=True))
            studies = plain_subgroup(comparison, "Study", levels)
            _add_totals(studies, levels, comparison)
    return Effects(
        outcomes=outcomes,
        subgroups=subgroups,
        studies=studies,
        subgroups_were_named=keys.names_subgroups,
        cut_at_median=cut_at_median(main, keys, list(variables)),
        n_blank={name: int(observed_values(main, name).isna().sum()) for name in variables},
    )


def _comparison(analysed: AnalysisSet) -> Comparison:
    stand_ins = [f"an outcome {each.what}" for each in analysed.account.stand_ins]
    if analysed.account.weighted:
        stand_ins.append(DROPOUT_WEIGHTS)
    response = response_for_subgroups if analysed.account.outcome.schedule else response_of
    return Comparison.of(whole_sample(arrays_of(analysed)), response(analysed), stand_ins)


def _adjusters(analysed: AnalysisSet, keys: EffectKeys) -> Floats:
    """Return the columns under `adjust`, with a row for each patient who has an outcome."""
    if not (names := adjusted_for(analysed, keys)):
        return np.empty((analysed.patients["outcome"].count(), 0))
    frame = pd.DataFrame({name: observed_values(analysed, name) for name in names})
    return Coding.of(frame).encode(frame, blanks=True).T


def _on_average(
    trial: Trial, analysed: AnalysisSet, comparison: Comparison, keys: EffectKeys
) -> OutcomeEffects:
    names, course = adjusted_for(analysed, keys), None
    average: AverageEffects | MixedEffects
    if schedule := analysed.account.outcome.schedule:
        average = mixed_effects(analysed, schedule, names)
        course = course_of(average, analysed, trial.assigned, schedule, names)
    else:
        average = AverageEffects(comparison, _adjusters(analysed, keys) if names else None)
    everyone = average.everyone
    everyone.totals = totals_of(comparison.sample, comparison.sample.everyone)
    return OutcomeEffects(
        everyone=everyone,
        estimates=average.estimates,
        effects=summaries(average.estimates),
        adjusted_for=names,
        ranking=average.ranking(analysed.sign),
        course=course,
    )


def _add_totals(subgroup: Subgroup, levels: Levels, comparison: Comparison) -> None:
    for level, members in zip(subgroup.levels, levels.values(), strict=True):
        level.totals = totals_of(comparison.sample, members)
