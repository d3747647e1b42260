"""A caller's own learner: any object with ``fit(X, treatment, outcome)`` and ``predict(X)``."""

import inspect
import sys
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.errors import InputError, LearnerError, listing, suggestion
from prescriptive.learning.learners.base import Learner
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.nuisance import imputed
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of, coding_of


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


class Predicted(NamedTuple):
    choices: Ints
    outcomes: Floats | None = None  # by arm, if the learner predicts them


@dataclass(frozen=True)
class ExternalLearner:
    learner: Any
    X: Any  # as the caller gave it
    trial: TrialArrays

    def predictions(self, training: Flags) -> Predicted:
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
        return Predicted(choices_of(copy, _rows(self.X, trial.everyone), trial.arms))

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
        raise LearnerError(f"{what}: {type(error).__name__}: {error}") from error


@dataclass(frozen=True)
class OwnLearner(ExternalLearner):
    """One that the config names. It gets the covariates as ours do: as numbers, filled in."""

    seed: int

    @classmethod
    def of(cls, named: str, analysed: AnalysisSet, seed: int) -> "OwnLearner":
        """``named`` is a Python file and a class in it, as in "mine.py:Forest"."""
        file, _, name = named.rpartition(":")
        path = Path(file).expanduser()
        if not path.is_file():
            raise InputError(f"'learners' names {file}, which does not exist. Correct the path.")
        spec = spec_from_file_location(f"own_{path.stem}", path)
        assert spec
        assert spec.loader
        module = sys.modules[spec.name] = module_from_spec(spec)  # as a dataclass in it needs
        with _blaming(f"{file} cannot be imported"):
            spec.loader.exec_module(module)
        if not hasattr(module, name):
            classes = [key for key, value in vars(module).items() if inspect.isclass(value)]
            raise InputError(f"{file} has no '{name}'. {suggestion(name, classes)}")
        with _blaming(f"{name}() failed"):
            learner = getattr(module, name)()
        check_learner(learner, "fit", "predict")
        trial, coding = arrays_of(analysed), coding_of(analysed, 0)
        names = [
            f"{covariate}={level}" if covariate in coding.levels else str(covariate)
            for covariate in coding.names
            for level in (coding.levels[covariate][1:] if covariate in coding.levels else [""])
        ]
        return cls(learner, pd.DataFrame(trial.x.T, columns=names), trial, seed)

    def predictions(self, training: Flags) -> Predicted:
        trial, name, fitting = (
            self.trial,
            type(self.learner).__name__,
            training & self.trial.observed,
        )
        X = pd.DataFrame(imputed(trial, training).x.T, columns=self.X.columns)
        treatment = pd.Index(trial.arms).to_numpy()[trial.arm[fitting]]
        np.random.seed(self.seed % 2**32)  # so that one without a seed of its own repeats too
        with _blaming(f"{name}() failed"):
            copy = type(self.learner)()
        given = (_rows(X, fitting), treatment, trial.y[fitting])
        with (
            _unchanged(f"{name}.fit", *given),
            _blaming(f"{name}.fit(X, treatment, outcome) failed"),
        ):
            copy.fit(*given, **self._design(fitting))
        with _unchanged(f"{name}.predict", X):
            choices = choices_of(copy, X, trial.arms)
        if not hasattr(copy, "predict_outcomes"):
            return Predicted(choices)
        with _blaming(
            f"{name}.predict_outcomes(X) must give a data frame with a column for each arm"
        ):
            outcomes = copy.predict_outcomes(X)[list(trial.arms)].to_numpy(np.float64)
            return Predicted(choices, outcomes.reshape(len(X), trial.n_arms).T)


@contextmanager
def _unchanged(what: str, *inputs: Any) -> Iterator[None]:
    before = [pd.DataFrame(each, copy=True) for each in inputs]
    yield
    if not all(old.equals(pd.DataFrame(new)) for old, new in zip(before, inputs, strict=True)):
        raise InputError(f"{what} changes its input. Make it work on a copy, such as X.copy().")
