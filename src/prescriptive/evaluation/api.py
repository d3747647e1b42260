"""The estimates and the test, for callers with a data frame."""

from typing import Any

import numpy as np
import pandas as pd

from prescriptive.errors import InputError, listing
from prescriptive.evaluation.heterogeneity import N_FLIPS, named_test, sign_flip_test
from prescriptive.evaluation.in_sample import ipw_value
from prescriptive.evaluation.splits import too_few_clusters
from prescriptive.evaluation.validated import validate
from prescriptive.learners.arguments import Propensity, as_arrays, check_alignment, check_count
from prescriptive.learners.base import Learner
from prescriptive.results.estimates import Evaluation
from prescriptive.results.heterogeneity import Heterogeneity


def in_sample_value(
    rule: Learner,
    X: Any,
    treatment: Any,
    outcome: Any,
    seed: int = 0,
    *,
    propensity: Propensity = None,
    n_bootstrap: int = 1000,
    clusters: Any = None,
) -> Evaluation:
    """Return the paper's estimate: a fitted rule's IPW value, with bootstrap intervals.

    On the patients that the rule was fitted to, this is far too optimistic: pure
    noise usually appears to beat every arm. Conclude from `validated_value`.
    Arguments are as in ``fit``, and a higher outcome is better.
    """
    check_count("n_bootstrap", n_bootstrap, least=1)
    check_alignment(X, treatment, outcome, propensity, clusters=clusters)
    recommended = rule.predict(X)
    no_covariates = np.empty((len(recommended), 0))
    trial, _ = as_arrays(no_covariates, treatment, outcome, propensity, clusters)
    arms = trial.arms
    chosen = pd.Index(arms).get_indexer(recommended).astype(np.int64)
    if (chosen < 0).any():
        raise InputError(
            f"The rule recommends {listing(set(recommended[chosen < 0].tolist()))}, but treatment "
            f"holds only {listing(arms)}. Use the labels that the rule was fitted on."
        )
    return ipw_value(trial, [chosen], seed, n_bootstrap)


def validated_value(
    learner: Learner,
    X: Any,
    treatment: Any,
    outcome: Any,
    seed: int = 0,
    *,
    propensity: Propensity = None,
    n_splits: int = 100,
    clusters: Any = None,
) -> Evaluation:
    """Return the doubly robust value of a learner's rules on patients that they never saw.

    Each split reruns the whole learner on at most half of the patients, so this
    is usually a little below the value of the rule fitted to all of them.
    Arguments are as in ``fit``, and a higher outcome is better. ``learner`` is not changed.
    """
    check_count("n_splits", n_splits, least=1)
    if not isinstance(learner, Learner):
        raise InputError(f"learner must be one such as SequentialAdvantage(); got {learner!r}.")
    trial, _ = as_arrays(X, treatment, outcome, propensity, clusters)
    return validate({"learner": learner}, trial, seed, n_splits)["learner"].evaluation


def heterogeneity_test(
    X: Any,
    treatment: Any,
    outcome: Any,
    seed: int = 0,
    *,
    propensity: Propensity = None,
    clusters: Any = None,
    flips: int = N_FLIPS,
) -> Heterogeneity:
    """Test whether the difference between the arms varies with the covariates.

    Return ``p_value``, and ``covariates``: each one's ``name`` and ``p_value``, the strongest
    first, allowing for all that were tried. An effect can vary without changing the best arm,
    so a small p-value does not show that a rule helps. Arguments are as in ``fit``.
    ``flips`` is the most sign flips to draw: 19,999 steady a p-value near 0.05.
    """
    check_count("flips", flips, least=99)
    sample, coding = as_arrays(X, treatment, outcome, propensity, clusters)
    if obstacle := too_few_clusters(sample):
        raise InputError(obstacle)
    return named_test(sign_flip_test(sample, seed, flips), coding.names)
