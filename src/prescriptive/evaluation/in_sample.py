"""The paper's estimate: inverse probability weighting on the patients who shaped the rule."""

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.evaluation.data import Policy, TrialData, of_arm
from prescriptive.evaluation.nuisance import dropout_weights, propensities
from prescriptive.evaluation.results import Evaluation, against_arms


def ipw_value(data: TrialData, policy: Policy, seed: int, n_bootstrap: int) -> Evaluation:
    """Return the mean of Y 1{A = rule(X)} / pi(A), with percentile intervals.

    The rule and the propensities are held fixed in the bootstrap.
    """
    weighted, n = np.nan_to_num(data.y), len(data.y)
    for index, stage in enumerate(data.stages):
        x, _ = stage.imputed(stage.reached)
        chance = of_arm(propensities(stage, x, data.y, stage.reached), stage.arm)
        weighted *= dropout_weights(data, index, x, stage.reached)
        weighted[stage.reached] /= chance[stage.reached]

    def terms(chosen: Policy) -> Floats:
        pairs = zip(data.stages, chosen, strict=True)
        return weighted * np.all([~s.reached | (s.arm == arm) for s, arm in pairs], axis=0)

    fixed = data.fixed_policies()
    scores = against_arms(terms(policy), np.array([terms(each) for each in fixed.values()]))
    rng = np.random.default_rng(seed)
    counts = (np.bincount(rng.integers(n, size=n), minlength=n) for _ in range(n_bootstrap))
    draws = [np.einsum("ki,i->k", scores, drawn) / n for drawn in counts]
    low, high = np.percentile(draws, [2.5, 97.5], axis=0)
    return Evaluation.of(np.column_stack([scores.mean(axis=1), low, high]), list(fixed), data.y)
