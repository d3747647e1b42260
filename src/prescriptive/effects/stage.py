"""The stage `effects`: each outcome's average effects, and the main outcome's subgroups."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from prescriptive.config.schema import Analysis
from prescriptive.effects.average import AverageEffects
from prescriptive.effects.comparison import Comparison
from prescriptive.effects.records import Effects
from prescriptive.effects.subgroups import plain_subgroup, subgroups_in
from prescriptive.models.nuisance import whole_sample
from prescriptive.results.disclosure import published_subgroup, without_events
from prescriptive.trial.analysis_set import Trial
from prescriptive.trial.coding import Coding
from prescriptive.trial.encoding import arrays_of, response_of
from prescriptive.trial.subgroup_levels import (
    adjusted_for,
    check_effect_keys,
    cut_at_median,
    observed_values,
    subgroups_of,
)


def find_effects(trial: Trial, analysis: Analysis, seed: int) -> Effects:
    check_effect_keys(trial, analysis)
    names, variables = adjusted_for(trial, analysis), subgroups_of(trial, analysis)
    with threadpool_limits(1):
        sample = whole_sample(arrays_of(trial))
        comparison = Comparison.of(sample, response_of(trial))
        adjusters = np.empty((len(sample.y), 0))
        if names:
            frame = pd.DataFrame({name: observed_values(trial, name) for name in names})
            adjusters = Coding.of(frame).encode(frame, blanks=True).T
        average = AverageEffects(comparison, adjusters if names else None)
        subgroups = subgroups_in(comparison, dict(variables.items()), adjusters, seed)

    limit = trial.account.disclosure
    studies = None
    if trial.account.studies:
        levels = dict(zip(trial.account.studies, sample.study_flags, strict=True))
        studies = published_subgroup(
            plain_subgroup(comparison, "Study", levels), levels, sample, limit
        )
    return Effects(
        studies=studies,
        everyone=without_events(average.everyone, limit),
        effects=average.effects,
        adjusted_for=names,
        estimation=average.estimation,
        subgroups_were_named=analysis.subgroups is not None,
        cut_at_median=cut_at_median(trial, analysis, list(variables)),
        ranking=average.ranking(trial.sign),
        subgroups=[
            published_subgroup(subgroup, levels, sample, limit)
            for subgroup, levels in zip(subgroups, variables.values(), strict=True)
        ],
    )
