"""A rule's in-sample and validated values, for callers with a data frame."""

from typing import Any

import numpy as np

from prescriptive.errors import InputError
from prescriptive.learning.cross_validation import scheme_named, validate
from prescriptive.learning.learners.external_learner import (
    ExternalLearner,
    check_learner,
    choices_of,
    is_built_in,
)
from prescriptive.learning.records import Evaluation
from prescriptive.learning.values import ipw
from prescriptive.trial.arguments import Propensity, as_arrays, check_alignment, check_count


def in_sample_value(
    rule: Any,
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
    Arguments are as in ``fit``, and a higher outcome is better. ``rule`` may be any object with
    ``predict``. If it is your own and is not yet fitted, a copy is fitted to these patients.
    """
    check_count("n_bootstrap", n_bootstrap, least=1)
    check_learner(rule, "predict")
    check_alignment(X, treatment, outcome, propensity, clusters=clusters)
    if is_built_in(rule):
        rule.predict(X)  # whose own errors say best what is wrong
    trial, _ = as_arrays(np.empty((len(X), 0)), treatment, outcome, propensity, clusters)
    try:
        chosen = choices_of(rule, X, trial.arms)
    except InputError as error:
        # What fit would have set is missing. scikit-learn's NotFittedError is of this kind too.
        if not isinstance(error.__cause__, AttributeError) or not hasattr(rule, "fit"):
            raise
        chosen = ExternalLearner(rule, X, trial).predictions(trial.everyone).choices
    return ipw(trial, [chosen], seed, n_bootstrap).evaluation


def validated_value(
    learner: Any,
    X: Any,
    treatment: Any,
    outcome: Any,
    seed: int = 0,
    *,
    propensity: Propensity = None,
    n_splits: int = 100,
    clusters: Any = None,
    validation: str = "folds",
) -> Evaluation:
    """Return the doubly robust value of a learner's rules on patients that they never saw.

    Arguments are as in ``fit``, and a higher outcome is better.

    Parameters
    ----------
    learner : any object with ``fit(X, treatment, outcome)`` and ``predict(X)``
        It is copied for each fit, and is not changed. ``predict`` must return arms' labels.
    validation : "folds" or "splits"
        Folds learn from nine tenths of the patients, 30 times, and their interval is for the rule
        fitted to all. Each of ``n_splits`` splits learns from at most half, so they have less
        power, and are usually a little below that rule's value.
    """
    check_count("n_splits", n_splits, least=1)
    check_learner(learner, "fit", "predict")
    if validation not in ("folds", "splits"):
        raise InputError(f"validation must be 'folds' or 'splits'; got {validation!r}.")
    trial, _ = as_arrays(X, treatment, outcome, propensity, clusters)
    learners = {"learner": learner if is_built_in(learner) else ExternalLearner(learner, X, trial)}
    return validate(learners, trial, seed, scheme_named(validation, n_splits))["learner"].evaluation
