"""Fit each method to the whole trial, and compute the paper's in-sample estimate."""

import numpy as np

from prescriptive.analysis.numeric import (
    arrays_of,
    coding_of,
    learner_of,
    on_own_scale,
    true_outcomes,
)
from prescriptive.analysis.saving import written_out
from prescriptive.array_types import Floats, Ints
from prescriptive.config.schema import Analysis
from prescriptive.evaluation.imputation import imputed
from prescriptive.evaluation.in_sample import ipw_value
from prescriptive.evaluation.nuisance import dropout_weights, propensities
from prescriptive.evaluation.regime import LearnedRule, learn_regime, policy_of
from prescriptive.learners.coding import Coding
from prescriptive.results.selection import FittedMethod, FittedRule, Selection, Weights
from prescriptive.trial.arrays import TrialArrays, of_arm
from prescriptive.trial.table import Trial

EXTREME_WEIGHT = 20


def select(trial: Trial, analysis: Analysis, seed: int) -> Selection:
    arrays, truth, methods = arrays_of(trial), true_outcomes(trial), {}
    for method in analysis.methods:
        learner = learner_of(method, analysis, seed)
        regime = learn_regime(learner, arrays, arrays.everyone)
        policy = policy_of(regime, arrays)
        methods[method] = FittedMethod(
            title=learner.title,
            summary=learner.summary,
            decisions=[
                _fitted(trial, k, regime[k], policy[k][decision.reached])
                for k, decision in enumerate(arrays.decisions)
            ],
            in_sample=on_own_scale(ipw_value(arrays, policy, seed, analysis.bootstrap), trial),
            true_value=None if truth is None else of_arm(truth, policy[0]).mean(),
        )
    return Selection(methods=methods, weights=[_weights(d) for d in arrays.decisions])


def _fitted(trial: Trial, decision: int, learned: LearnedRule, chosen: Ints) -> FittedRule:
    arms, details = trial.account.decisions[decision].arms, learned.rule.details
    counts = np.bincount(chosen, minlength=len(arms))
    return FittedRule(
        rule=written_out(learned, trial, decision),
        assigned=dict(zip(arms, counts.tolist(), strict=True)),
        advantages=_listed(details.advantages),
        path=_listed(details.path),
        cutoff=details.cutoff,
        n_nonzero=details.n_nonzero,
        inclusion=_by_name(details.inclusion, coding_of(trial, decision)),
        penalty=details.penalty,
    )


def _by_name(inclusion: Floats | None, coding: Coding) -> dict[str, float] | None:
    if inclusion is None:
        return None
    return {str(coding.names[j]): inclusion[j] for j in np.argsort(-inclusion, kind="stable")}


def _listed(values: Floats | None) -> list[float] | None:
    return None if values is None else values.tolist()


def _weights(decision: TrialArrays) -> Weights:
    """Describe a decision's weights, and the overlap of the arms where chances are estimated."""
    complete = imputed(decision, decision.reached)
    chances = propensities(complete, decision.reached)
    weights = dropout_weights(complete, decision.reached) / of_arm(chances, decision.arm)
    weights = weights[decision.reached & decision.observed]
    return Weights(
        largest=float(weights.max()),
        extreme_from=EXTREME_WEIGHT,
        n_extreme=int((weights > EXTREME_WEIGHT + 1e-9).sum()),
        overlap=_overlap(decision, chances) if decision.propensity == "estimated" else None,
    )


def _overlap(decision: TrialArrays, chances: Floats) -> dict[str, dict[str, list[int]]]:
    arms = [str(arm) for arm in decision.arms]
    overlap: dict[str, dict[str, list[int]]] = {arm: {} for arm in arms}
    for arm, chance in zip(arms, chances, strict=True):
        for received, members in zip(arms, decision.received, strict=True):
            counts, _ = np.histogram(chance[members], bins=20, range=(0, 1))
            overlap[arm][received] = counts.tolist()
    return overlap
