"""One rule for each decision, learned by backward induction."""

from dataclasses import dataclass, replace

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.evaluation.imputation import column_means, filled, imputed
from prescriptive.evaluation.nuisance import dropout_weights, propensities
from prescriptive.evaluation.policies import Policy
from prescriptive.learners.base import Learner, learn
from prescriptive.learners.rule import Rule
from prescriptive.trial.arrays import TrialArrays, of_arm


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
        complete = replace(complete, chances=propensities(complete, fitting), weights=weights)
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
