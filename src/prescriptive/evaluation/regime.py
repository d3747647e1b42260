"""One rule for each stage, learned by backward induction."""

from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.evaluation.data import Policy, Stage, TrialData, of_arm
from prescriptive.evaluation.nuisance import propensities
from prescriptive.learners.base import Learner
from prescriptive.learners.rule import Rule


@dataclass(frozen=True)
class StageRule:
    rule: Rule
    imputed: Floats  # the training mean of each of the rule's columns

    def used(self, stage: Stage) -> Floats:
        x = stage.x[self.rule.columns]
        return np.where(np.isnan(x), self.imputed[:, None], x)


Regime = list[StageRule]


def learn_regime(learner: Learner, data: TrialData, training: Flags) -> Regime:
    """Run the whole learner, imputation included, on the ``training`` patients alone.

    An earlier stage learns from the outcome that each patient would have had
    under the later rules. Those who left before a stage keep their own outcome.
    """
    y, regime = data.y, []
    for stage in reversed(data.stages):
        fitting = training & stage.reached
        x, means = stage.imputed(fitting)
        chances = propensities(stage, x, y, fitting)
        rule = learner._learn(stage.sample(x, y, chances, fitting & ~np.isnan(y)))
        regime.append(StageRule(rule, means[rule.columns]))
        if stage is not data.stages[0]:
            predicted = rule.outcomes(x[rule.columns])
            y = np.where(stage.reached, y + predicted.max(axis=0) - of_arm(predicted, stage.arm), y)
    return regime[::-1]


def policy_of(regime: Regime, data: TrialData) -> Policy:
    return [r.rule.choose(r.used(stage)) for r, stage in zip(regime, data.stages, strict=True)]
