"""The weights that make each arm stand for all patients."""

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.effects.records import Weights
from prescriptive.sequences import distinct
from prescriptive.stats.arrays import TrialArrays, of_arm
from prescriptive.stats.nuisance import (
    dropout_columns,
    dropout_weights,
    fit_propensities,
    imputed,
    losses_are_selective,
    whole_sample,
)
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of, coding_of

EXTREME_WEIGHT = 20


def weights_of(analysed: AnalysisSet) -> list[Weights]:
    return [_at_decision(decision) for decision in arrays_of(analysed).decisions]


def losses_follow(analysed: AnalysisSet) -> list[str] | None:
    """Name the covariates of the weights for missing outcomes, or None if those are all equal."""
    if not analysed.account.lacks_outcomes:
        return None
    arrays, names = arrays_of(analysed), []
    if not whole_sample(arrays).weighs_losses:
        return None
    for k, decision in enumerate(arrays.decisions):
        complete = imputed(decision, decision.reached)
        if losses_are_selective(complete, decision.reached):
            owners = decision.owners[dropout_columns(complete, decision.reached)]
            names += [str(coding_of(analysed, k).names[j]) for j in owners]
    return distinct(names)


def weighted_means(decision: TrialArrays) -> dict[str, float]:
    """Return each arm's mean, as the report gives it."""
    means = whole_sample(decision).arm_means
    return dict(zip(map(str, decision.arms), means.tolist(), strict=True))


def _at_decision(decision: TrialArrays) -> Weights:
    """Describe a decision's weights, and the arms' overlap where propensities are estimated."""
    complete = imputed(decision, decision.reached)
    propensities = fit_propensities(complete, decision.reached)
    weights = dropout_weights(complete, decision.reached) / of_arm(propensities, decision.arm)
    weights = weights[decision.reached & decision.observed]
    return Weights(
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
