"""The two estimates of a rule's value, for callers with a data frame."""

from typing import Any

import numpy as np
import pandas as pd

from prescriptive.errors import InputError, listing
from prescriptive.evaluation.in_sample import ipw_value
from prescriptive.evaluation.validated import validate
from prescriptive.learners.arguments import Propensity, as_arrays, check_count
from prescriptive.learners.base import Learner
from prescriptive.learners.coding import as_frame
from prescriptive.results.estimates import Evaluation


def in_sample_value(
    rule: Learner,
    X: Any,
    treatment: Any,
    outcome: Any,
    seed: int = 0,
    *,
    propensity: Propensity = None,
    n_bootstrap: int = 1000,
) -> Evaluation:
    """Return the paper's estimate: a fitted rule's IPW value, with bootstrap intervals.

    On the patients that the rule was fitted to, this is far too optimistic: pure
    noise usually appears to beat every arm. Conclude from `validated_value`.
    Arguments are as in ``fit``, and a higher outcome is better.
    """
    check_count("n_bootstrap", n_bootstrap, least=1)
    recommended = rule.predict(X)
    no_covariates = pd.DataFrame(index=range(len(recommended)))
    trial, _ = as_arrays(no_covariates, treatment, outcome, propensity)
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
) -> Evaluation:
    """Return the doubly robust value of a learner's rules on patients that they never saw.

    Each split reruns the whole learner on at most half of the patients, so this
    is usually a little below the value of the rule fitted to all of them.
    Arguments are as in ``fit``, and a higher outcome is better. ``learner`` is not changed.
    """
    check_count("n_splits", n_splits, least=1)
    if not isinstance(learner, Learner):
        raise InputError(f"learner must be one such as SequentialAdvantage(); got {learner!r}.")
    trial, _ = as_arrays(as_frame(X), treatment, outcome, propensity)
    return validate({"learner": learner}, trial, seed, n_splits)["learner"].evaluation
