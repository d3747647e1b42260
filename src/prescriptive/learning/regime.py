"""Rules for each decision, learned by backward induction, and the arms that they choose."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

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
    decisions, n = range(len(trial.decisions)), len(trial.y)
    # At a decision that a sequence never reaches, any arm gives it the same value.
    return {
        label: [np.full(n, arms.get(k, 0)) for k in decisions]
        for label, arms in trial.sequences.items()
    }


def agreement(policy: Policy, trial: TrialArrays, as_reached: bool) -> Flags:
    """Mark, for each fixed policy, the patients to whom this one gives the same arms.

    With ``as_reached``, only the decisions that a patient reached are compared.
    """
    skipped = [as_reached & ~decision.reached for decision in trial.decisions]
    return np.array(
        [
            np.all([(policy[k] == arm) | skipped[k] for k, arm in arms.items()], axis=0)
            for arms in trial.sequences.values()
        ]
    )


def by_arm_at(decision: int, by_sequence: Floats, trial: TrialArrays) -> Floats:
    """Add up the rows of the fixed policies that give the same arm at a decision."""
    arm = np.array([arms.get(decision, -1) for arms in trial.sequences.values()])
    n_arms = trial.decisions[decision].n_arms
    return np.array([by_sequence[arm == a].sum(axis=0) for a in range(n_arms)])


def followers(trial: TrialArrays, policy: Policy) -> Flags:
    """Mark the patients who got the policy's arm at every decision that they reached."""
    followed = trial.everyone
    for decision, chosen in zip(trial.decisions, policy, strict=True):
        followed &= ~decision.reached | (decision.arm == chosen)
    return followed
