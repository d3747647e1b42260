"""An outcome in each arm: its plain figures, its histogram and its survival curves."""

import numpy as np
import pandas as pd

from prescriptive.describe.records import ArmOutcome, Histogram
from prescriptive.stats.estimate import Interval
from prescriptive.stats.intracluster import intracluster_correlation
from prescriptive.stats.units import Units
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.parts import cluster_numbers

N_BARS = 16


def outcome_by_arm(analysed: AnalysisSet, decision: int) -> dict[str, ArmOutcome]:
    recorded = analysed.recorded.assign(outcome=analysed.observed)
    arm, outcome, described = analysed.arm_at(decision), analysed.account.outcome, {}
    means = recorded["outcome"].groupby(arm).mean()
    for label in analysed.account.decisions[decision].arms:
        own = recorded[arm == label]
        described[label] = ArmOutcome(
            n=len(own),
            n_observed=own["outcome"].count(),
            mean=means[label],
            sd=own["outcome"].std(),
            tally=dict(outcome.tally(own)),
            totals=dict(outcome.totals(own)),
        )
        if outcome.has_quartiles:
            low, median, high = own["outcome"].quantile([0.25, 0.5, 0.75])
            described[label].median, described[label].quartiles = median, (low, high)
    return described


def correlation_in_clusters(analysed: AnalysisSet) -> Interval | None:
    y = analysed.observed.dropna()
    people = analysed.design_rows.loc[y.index]
    units = Units.of(cluster_numbers(people), len(y))
    return intracluster_correlation(y.to_numpy(), pd.factorize(people["arm"])[0], units)


def histogram(analysed: AnalysisSet, low: float, high: float) -> Histogram:
    """Count the outcomes between two bounds. The outermost bars hold any beyond them."""
    y = analysed.observed.dropna()
    patients = analysed.patients.loc[y.index]
    if (y % 1 == 0).all():  # whole bins for whole scores, or the bars would alternate
        width = max(1, round((high - low) / N_BARS))
        edges = np.arange(round(low) - 0.5, round(high) + width, width)
    else:
        edges = np.histogram_bin_edges([low, high], N_BARS)
    counts = {
        arm: np.histogram(y[patients["arm"] == arm].clip(edges[0], edges[-1]), edges)[0].tolist()
        for arm in analysed.account.first_decision.arms
    }
    return Histogram(edges=edges.tolist(), counts=counts)
