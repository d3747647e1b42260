"""A caller's own learner: any object with ``fit(X, treatment, outcome)`` and ``predict(X)``."""

import inspect
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Ints
from prescriptive.errors import InputError, listing
from prescriptive.learning.learners.base import Learner
from prescriptive.stats.arrays import TrialArrays


def is_built_in(learner: object) -> bool:
    """A subclass with its own ``fit`` or ``predict`` must be run through them."""
    if not isinstance(learner, Learner):
        return False
    return all(
        each.__module__.startswith("prescriptive.") for each in (learner.fit, learner.predict)
    )


def check_learner(learner: Any, *methods: str) -> None:
    if inspect.isclass(learner):
        raise InputError(f"{learner.__name__} is a class. Pass {learner.__name__}() instead.")
    if absent := [name for name in methods if not callable(getattr(learner, name, None))]:
        raise InputError(
            f"learner must have fit(X, treatment, outcome) and predict(X), as ModelAverage() does. "
            f"{type(learner).__name__} has no {listing(absent)}."
        )


@dataclass(frozen=True)
class ExternalLearner:
    learner: Any
    X: Any  # as the caller gave it
    trial: TrialArrays

    def choices(self, training: Flags) -> Ints:
        """Fit a fresh copy to some patients, and return its arm for every patient."""
        from sklearn.base import clone  # slow to import

        trial, name = self.trial, type(self.learner).__name__
        with _blaming(f"{name} cannot be copied"):
            copy = clone(self.learner, safe=False)
        treatment = pd.Index(trial.arms).to_numpy()[trial.arm[training]]
        with _blaming(f"{name}.fit(X, treatment, outcome) failed on {training.sum()} patients"):
            copy.fit(
                _rows(self.X, training), treatment, trial.y[training], **self._design(training)
            )
        return choices_of(copy, _rows(self.X, trial.everyone), trial.arms)

    def _design(self, training: Flags) -> dict[str, object]:
        """Return the propensities and clusters that were given, if ``fit`` names such arguments."""
        trial, design = self.trial, dict[str, object]()
        if trial.propensity == "known":
            design["propensity"] = dict(
                zip(trial.arms, trial.propensities[:, training], strict=True)
            )
        if trial.clusters is not None:
            design["clusters"] = trial.clusters[training]
        taken = inspect.signature(self.learner.fit).parameters if design else {}
        return {name: value for name, value in design.items() if name in taken}


def _rows(X: Any, patients: Flags) -> Any:
    """Return a copy, since a learner may change what it is given."""
    if isinstance(X, pd.DataFrame):
        return X.iloc[np.flatnonzero(patients)].reset_index(drop=True)
    return np.asarray(X)[patients]


def choices_of(rule: Any, X: Any, arms: Sequence[Hashable]) -> Ints:
    """Return the place among ``arms`` of each arm that a fitted rule recommends."""
    name = type(rule).__name__
    with _blaming(f"{name}.predict(X) failed"):
        recommended = np.asarray(rule.predict(X))
    if recommended.shape not in ((len(X),), (len(X), 1)):
        raise InputError(
            f"{name}.predict(X) must return one arm for each of the {len(X)} rows of X, and "
            f"returned an array of shape {recommended.shape}."
        )
    places, labels = {arm: a for a, arm in enumerate(arms)}, recommended.ravel().tolist()
    with _blaming(f"{name}.predict(X) returned something other than arms"):
        unknown = sorted({repr(label) for label in labels if label not in places})
    if unknown:
        raise InputError(
            f"{name} recommends {listing(unknown, 3)}, but treatment holds only "
            f"{listing(map(repr, arms))}. Its predict must return those labels."
        )
    return np.array([places[label] for label in labels], np.int64)


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    """Say whose code failed. The original error stays attached, for its traceback."""
    try:
        yield
    except Exception as error:
        raise InputError(f"{what}: {type(error).__name__}: {error}") from error
