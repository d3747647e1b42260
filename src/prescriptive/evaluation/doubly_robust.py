"""Each patient's doubly robust score under a policy."""

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.evaluation.nuisance import (
    dropout_weights,
    expected_outcomes,
    fit_propensities,
    imputed,
)
from prescriptive.evaluation.regime import Policy
from prescriptive.trial.arrays import TrialArrays, of_arm


def doubly_robust_scores(trial: TrialArrays, policies: list[Policy], fitting: Flags) -> Floats:
    """Return m(X, a) + 1{A = a} (Y - m(X, a)) / pi(a | X), where a is each policy's choice.

    m and pi are fitted on the ``fitting`` patients. With two decisions, the second's
    score takes the place of Y in the first's.
    """
    scores = [trial.y] * len(policies)
    targets = [trial.y] * len(policies)  # what the decision's outcome model is to predict
    for index, decision in reversed(list(enumerate(trial.decisions))):
        reached, fitted_on = decision.reached, fitting & decision.reached
        complete = imputed(decision, fitted_on)
        probability = of_arm(fit_propensities(complete, fitted_on), decision.arm)
        weight = dropout_weights(complete, fitted_on) / np.where(reached, probability, 1)
        models: dict[bytes, Floats] = {}
        for k, policy in enumerate(policies):
            key = targets[k].tobytes()  # policies that agree on the later decisions share a model
            if key not in models:
                models[key] = expected_outcomes(complete, targets[k], fitted_on)
            on_chosen = of_arm(models[key], policy[index])
            on_received = of_arm(models[key], decision.arm)
            followed = decision.arm == policy[index]
            correction = followed * weight * _or_zero(scores[k] - on_received)
            scores[k] = np.where(reached, on_chosen + correction, scores[k])
            if index > 0:
                shifted = on_chosen + _or_zero(targets[k] - on_received)
                targets[k] = np.where(reached, shifted, targets[k])
    return np.array(scores)


def _or_zero(residuals: Floats) -> Floats:
    return np.where(np.isnan(residuals), 0, residuals)
