"""Average effects, subgroup effects and the heterogeneity test, for callers with a data frame."""

import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Floats
from prescriptive.effects.average import AverageEffects
from prescriptive.effects.comparison import Comparison, basis_of
from prescriptive.effects.records import Effect, HeterogeneityTest, Subgroup
from prescriptive.effects.score_test import N_FLIPS, named_test, sign_flip_test
from prescriptive.effects.subgroups import subgroups_in
from prescriptive.errors import InputError, counted, listing
from prescriptive.outcomes.binary import Events
from prescriptive.outcomes.time_to_event.censoring import (
    Censored,
    Times,
    allowing_for,
    completed,
    not_allowed_for,
)
from prescriptive.outcomes.visits.augmentation import (
    Visits,
    are_events,
    check_attendance,
    scores_of,
)
from prescriptive.outcomes.visits.mixed import MixedEffects
from prescriptive.outcomes.visits.shares import SharesByVisit
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.coding import Coding, as_frame
from prescriptive.stats.response import Response
from prescriptive.stats.scales import PROBABILITY
from prescriptive.stats.splits import too_few_clusters
from prescriptive.trial.arguments import (
    Propensity,
    as_arrays,
    check_alignment,
    check_count,
    first_column,
)
from prescriptive.trial.subgroup_levels import (
    MOST_LEVELS,
    MOST_LEVELS_BY_DEFAULT,
    Levels,
    categories_of,
    levels_of,
)


def average_effects(
    treatment: Any,
    outcome: Any,
    *,
    adjust: Any = None,
    control: Any = None,
    propensity: Propensity = None,
    clusters: Any = None,
) -> dict[Hashable, Effect]:
    """Return each arm's average effect against the first, by the arm's label.

    An effect has ``difference``, ``p_value`` and ``ratios``, and the same three under
    ``adjusted``. Where a figure is absent, ``remarks`` says why.

    Parameters
    ----------
    treatment : array of shape (n_patients,)
    outcome : array of shape (n_patients,), Censored or Visits
        One that holds only 0 and 1 is binary, and 1 is the event. The effects on Visits are those
        at the visit that counts: by a mixed model, or if it is binary by augmented weighting.
    adjust : data frame or 2-d array, optional
        Baseline columns. Text is taken as categories, and a blank as the column's mean.
    control : optional
        The arm to compare with. By default it is the first in sorted order.
    propensity, clusters : optional
        As in a learner's ``fit``.
    """
    if isinstance(outcome, Visits):
        check_alignment(None, treatment, outcome, propensity, clusters=clusters, adjust=adjust)
        # Any column will do, since the model takes its outcomes from the visits themselves.
        sample = _sample_of(treatment, first_column(outcome), control, propensity, clusters)
        return _over_visits(sample, outcome, adjust)
    comparison = comparison_of(treatment, outcome, control, propensity, clusters, adjust=adjust)
    with threadpool_limits(1):
        adjusters = None if adjust is None else _adjusters(adjust, comparison)
        return AverageEffects(comparison, adjusters).effects


def _over_visits(sample: TrialArrays, visits: Visits, adjust: Any) -> dict[Hashable, Effect]:
    y, schedule = scores_of(visits)
    check_attendance(y, schedule, sample.arm, sample.arms, sample.clusters)
    adjusters = _frame(np.empty((len(y), 0)) if adjust is None else adjust, "adjust", len(y))
    seen = np.isfinite(y).sum(axis=1) > 0
    if are_events(y):
        if np.nanmin(y) < 0:
            raise InputError("the effects on a binary outcome are of its event. Remove the minus.")
        shares = SharesByVisit(sample.patients(seen), y[seen], adjusters[seen], adjusters[seen])
        effects, remarks = shares.at(schedule.at).effects, []
    else:
        mixed = MixedEffects(sample.patients(seen), y[seen], schedule, adjusters[seen])
        effects, remarks = mixed.effects, [each.doubt for each in mixed.warnings(sample.arms)]
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
    if not seen.all():
        remarks.append(
            f"The model leaves out {counted(int((~seen).sum()), 'patient')} with no visit."
        )
    for effect in effects.values():
        effect.remarks += remarks
    return effects


def subgroup_effects(
    categories: Any,
    treatment: Any,
    outcome: Any,
    seed: int = 0,
    *,
    adjust: Any = None,
    control: Any = None,
    propensity: Propensity = None,
    clusters: Any = None,
) -> list[Subgroup]:
    """Return, for each column of ``categories``, its tests of interaction and its levels' effects.

    Each value of a column is a level, but numbers with over ten values are cut at their median.
    A patient with a blank is in no level of that column. ``adjust`` affects the shrunken effects
    only. The other arguments are as in `average_effects`.
    """
    comparison = comparison_of(
        treatment, outcome, control, propensity, clusters, categories=categories, adjust=adjust
    )
    frame = _frame(categories, "categories", len(comparison.sample.y))
    variables = {name: _levels(column) for name, column in frame.items()}
    with threadpool_limits(1):
        no_columns = np.empty((len(frame), 0))
        adjusters = no_columns if adjust is None else _adjusters(adjust, comparison)
        return subgroups_in(comparison, variables, adjusters, seed)


def comparison_of(
    treatment: Any, outcome: Any, control: Any, propensity: Propensity, clusters: Any, **frames: Any
) -> Comparison:
    sample = _sample_of(treatment, outcome, control, propensity, clusters, **frames)
    if isinstance(outcome, Censored):
        known = _known(len(sample.y), **frames)
        outcome, names = allowing_for(outcome, sample.arm, known, sample.clusters)
        for doubt in not_allowed_for(outcome, names):
            warnings.warn(doubt.text, stacklevel=3)
        sample = replace(sample, y=completed(outcome, sample.arm, sample.arms))
        return Comparison(sample, Times.of(outcome, sample.y))
    if np.isin(sample.y, (0, 1)).all():
        return Comparison(replace(sample, scale=PROBABILITY), Events(sample.y))
    return Comparison(sample, Response(sample.y))


def _sample_of(
    treatment: Any, outcome: Any, control: Any, propensity: Propensity, clusters: Any, **frames: Any
) -> TrialArrays:
    if np.ndim(treatment) != 1:
        raise InputError("treatment must hold one arm for each patient.")
    n = len(treatment)
    if np.shape(first_column(outcome)) != (n,):
        raise InputError(f"outcome must hold one number for each of the {n} patients.")
    check_alignment(None, treatment, outcome, propensity, clusters=clusters, **frames)
    known = np.empty((n, 0))
    if isinstance(outcome, Visits):  # whose numbers must know who is in each subgroup
        known = basis_of(_known(n, **frames).to_numpy(float))
    sample, _ = as_arrays(known, treatment, outcome, propensity, clusters)
    if sample.unit_counts.min() < 2:
        raise InputError("an arm has only one cluster, so no interval can allow for clusters.")
    if control is not None:
        if control not in sample.arms:
            raise InputError(f"control is {control!r}, but the arms are {listing(sample.arms)}.")
        order = sorted(range(sample.n_arms), key=lambda a: sample.arms[a] != control)
        sample = replace(
            sample,
            arms=[sample.arms[a] for a in order],
            arm=np.argsort(order, kind="stable")[sample.arm],
            propensities=sample.propensities[order],
        )
    return sample


def _known(n: int, **frames: Any) -> pd.DataFrame:
    """Return the baseline columns of all the frames as numbers, with each blank at the mean."""
    columns: dict[str, Floats] = {}
    for frame in (_frame(each, name, n) for name, each in frames.items() if each is not None):
        coding = Coding.of(frame)
        coded = np.split(coding.encode(frame, blanks=True), coding.starts[1:-1])
        for name, rows in zip(coding.names, coded, strict=False):
            columns |= {f"{name} ({k + 1})" if k else str(name): row for k, row in enumerate(rows)}
    known = pd.DataFrame(columns, range(n)).dropna(axis=1, how="all")
    return known.fillna(known.mean())


def _frame(columns: Any, name: str, n: int) -> pd.DataFrame:
    if np.ndim(columns) not in (1, 2) or len(columns) != n:
        raise InputError(f"{name} must be a data frame with a row for each of the {n} patients.")
    return as_frame(pd.DataFrame(columns) if np.ndim(columns) == 1 else columns)


def _adjusters(adjust: Any, comparison: Comparison) -> Floats:
    frame = _frame(adjust, "adjust", len(comparison.sample.y))
    return Coding.of(frame).encode(frame, blanks=True).T


def _levels(column: pd.Series) -> Levels:
    are_few = column.nunique() <= MOST_LEVELS_BY_DEFAULT
    levels = categories_of(column) if are_few else levels_of(column)
    if not 2 <= len(levels) <= MOST_LEVELS:
        raise InputError(
            f"'{column.name}' must have 2 to {MOST_LEVELS} levels, and has {len(levels)}. Drop it "
            "from categories, or group its values."
        )
    return levels


def heterogeneity_test(
    X: Any,
    treatment: Any,
    outcome: Any,
    seed: int = 0,
    *,
    propensity: Propensity = None,
    clusters: Any = None,
    flips: int = N_FLIPS,
) -> HeterogeneityTest:
    """Test whether the difference between the arms varies with the covariates.

    Return ``p_value``, and ``covariates``: each one's ``name`` and ``p_value``, the strongest
    first, allowing for all that were tried. An effect can vary without changing the best arm,
    so a small p-value does not show that a rule helps. Arguments are as in ``fit``.
    ``flips`` is the most sign flips to draw: 19,999 steady a p-value near 0.05.
    """
    check_count("flips", flips, least=99)
    sample, coding = as_arrays(X, treatment, outcome, propensity, clusters)
    if obstacle := too_few_clusters(sample):
        raise InputError(obstacle)
    return named_test(sign_flip_test(sample, seed, flips), coding.names)
