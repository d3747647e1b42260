"""The weights that make each arm stand for all patients."""

from collections.abc import Hashable, Sequence

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.models.nuisance import (
    dropout_columns,
    dropout_weights,
    fit_propensities,
    imputed,
    whole_sample,
)
from prescriptive.models.records import Weights
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.arrays import TrialArrays, of_arm
from prescriptive.trial.encoding import arrays_of, coding_of

EXTREME_WEIGHT = 20


def weights_of(analysed: AnalysisSet) -> list[Weights]:
    decisions = enumerate(arrays_of(analysed).decisions)
    return [_at_decision(decision, coding_of(analysed, k).names) for k, decision in decisions]


def weighted_means(decision: TrialArrays) -> dict[str, float]:
    """Return each arm's mean, as the report gives it."""
    means = whole_sample(decision).arm_means
    return dict(zip(map(str, decision.arms), means.tolist(), strict=True))


def _at_decision(decision: TrialArrays, names: Sequence[Hashable]) -> Weights:
    """Describe a decision's weights, and the arms' overlap where propensities are estimated."""
    complete = imputed(decision, decision.reached)
    propensities = fit_propensities(complete, decision.reached)
    weights = dropout_weights(complete, decision.reached) / of_arm(propensities, decision.arm)
    weights = weights[decision.reached & decision.observed]
    of_dropout = None
    if not decision.observed[decision.ends_here].all():
        owners = decision.owners[dropout_columns(complete, decision.reached)]
        of_dropout = [str(names[j]) for j in np.unique(owners)]
    return Weights(
        dropout_covariates=of_dropout,
        largest=float(weights.max()),
        extreme_from=EXTREME_WEIGHT,
        n_extreme=int((weights > EXTREME_WEIGHT + 1e-9).sum()),
        overlap=_overlap(decision, propensities) if decision.propensity == "estimated" else None,
    )


def _overlap(decision: TrialArrays, propensities: Floats) -> dict[str, dict[str, list[int]]]:
    arms = [str(arm) for arm in decision.arms]
    overlap: dict[str, dict[str, list[int]]] = {arm: {} for arm in arms}
    for arm, probability in zip(arms, propensities, strict=True):
        for received, members in zip(arms, decision.received, strict=True):
            counts, _ = np.histogram(probability[members], bins=20, range=(0, 1))
            overlap[arm][received] = counts.tolist()
    return overlap
