"""The paper's estimate: inverse probability weighting on the patients who shaped the rule."""

import numpy as np

from prescriptive.evaluation.intervals import against_arms, evaluation_of
from prescriptive.evaluation.nuisance import dropout_weights, fit_propensities, imputed
from prescriptive.evaluation.regime import Policy, fixed_policies, followers
from prescriptive.parallel import with_progress
from prescriptive.results.estimates import Evaluation
from prescriptive.trial.arrays import TrialArrays, of_arm


def ipw_value(
    trial: TrialArrays, policy: Policy, seed: int, n_bootstrap: int, progress: str | None = None
) -> Evaluation:
    """Return the mean of Y 1{A = rule(X)} / pi(A), with percentile intervals.

    The rule and the propensities are held fixed in the bootstrap, which draws whole units.
    """
    weighted = np.nan_to_num(trial.y)
    for decision in trial.decisions:
        reached = decision.reached
        complete = imputed(decision, reached)
        probability = of_arm(fit_propensities(complete, reached), decision.arm)
        weighted *= dropout_weights(complete, reached)
        weighted[reached] /= probability[reached]

    fixed = fixed_policies(trial)
    of_arms = np.array([weighted * followers(trial, each) for each in fixed.values()])
    scores = against_arms(weighted * followers(trial, policy), of_arms)
    rng, units = np.random.default_rng(seed), trial.units
    totals, sizes = units.sums(scores), units.sums(np.ones(len(trial.y)))
    draws = []
    for _ in with_progress(range(n_bootstrap), progress):
        times_drawn = np.bincount(
            rng.integers(units.count, size=units.count), minlength=units.count
        )
        draws.append(np.einsum("ki,i->k", totals, times_drawn) / (sizes @ times_drawn))
    low, high = np.percentile(draws, [2.5, 97.5], axis=0)
    return evaluation_of(np.column_stack([scores.mean(axis=1), low, high]), list(fixed), trial)
