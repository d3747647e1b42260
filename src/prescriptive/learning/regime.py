"""Rules for each decision, learned by backward induction, and the arms that they choose."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.learning.learners.base import Learner, learn
from prescriptive.learning.learners.rule import Rule
from prescriptive.stats.arrays import TrialArrays, of_arm
from prescriptive.stats.nuisance import (
    column_means,
    dropout_weights,
    filled,
    fit_propensities,
    imputed,
)

Policy = list[Ints]  # for each decision, the arm chosen for every patient


@dataclass(frozen=True)
class LearnedRule:
    rule: Rule
    imputed: Floats  # the training mean of each of the rule's columns

    def used(self, decision: TrialArrays) -> Floats:
        return filled(decision.x[self.rule.columns], self.imputed)


Regime = list[LearnedRule]


def learn_regime(learner: Learner, trial: TrialArrays, training: Flags) -> Regime:
    """Run the whole learner, imputation included, on the ``training`` patients alone.

    An earlier decision learns from the outcome that each patient would have had
    under the later rules. Those who left before a decision keep their own outcome.
    """
    y, weights, regime = trial.y, trial.weights, []
    for decision in reversed(trial.decisions):
        fitting = training & decision.reached
        complete = replace(imputed(decision, fitting), y=y)
        weights = weights * dropout_weights(complete, fitting)
        complete = replace(
            complete, propensities=fit_propensities(complete, fitting), weights=weights
        )
        rule = learn(learner, complete.patients(fitting & complete.observed))
        regime.append(LearnedRule(rule, column_means(decision, fitting)[rule.columns]))
        if decision is not trial:
            predicted = rule.outcomes(complete.x[rule.columns])
            on_best_arm = y + predicted.max(axis=0) - of_arm(predicted, decision.arm)
            y = np.where(decision.reached, on_best_arm, y)
    return regime[::-1]


def policy_of(regime: Regime, trial: TrialArrays) -> Policy:
    pairs = zip(regime, trial.decisions, strict=True)
    return [learned.rule.choose(learned.used(decision)) for learned, decision in pairs]


def fixed_policies(trial: TrialArrays) -> dict[Hashable, Policy]:
    """Return "everyone gets this arm", or with two decisions "this sequence", by label."""
    decisions = trial.decisions
    policies: dict[Hashable, Policy] = {}
    for sequence in product(*(range(decision.n_arms) for decision in decisions)):
        labels = [decision.arms[a] for decision, a in zip(decisions, sequence, strict=True)]
        label = labels[0] if len(labels) == 1 else " then ".join(map(str, labels))
        policies[label] = [np.full(len(trial.y), a) for a in sequence]
    return policies


def followers(trial: TrialArrays, policy: Policy) -> Flags:
    """Mark the patients who got the policy's arm at every decision that they reached."""
    followed = trial.everyone
    for decision, chosen in zip(trial.decisions, policy, strict=True):
        followed &= ~decision.reached | (decision.arm == chosen)
    return followed
