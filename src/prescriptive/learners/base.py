"""The interface that all learners share."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prescriptive.array_types import Floats
from prescriptive.errors import InputError, suggestion
from prescriptive.learners.coding import Coding, as_frame
from prescriptive.learners.rule import Rule
from prescriptive.learners.sample import (
    Sample,
    arm_shares,
    check_outcome,
    check_propensity,
    check_treatment,
)


@dataclass(eq=False)
class Learner:
    """A method that learns a rule. A subclass is a dataclass of options with ``_learn``."""

    title: ClassVar[str]
    summary: ClassVar[str]  # one sentence for the report's methods paragraph

    def _learn(self, sample: Sample) -> Rule:
        raise NotImplementedError

    def _ranking(self, sample: Sample, rule: Rule, length: int) -> list[int]:
        """Return the first covariates in the method's order, past its stopping point."""
        return rule.selected[:length]

    def fit(
        self, X: Any, treatment: Any, outcome: Any, propensity: Mapping[Any, Any] | None = None
    ) -> Self:
        """Learn a rule, and set ``selected_`` and ``arms_``.

        Parameters
        ----------
        X : data frame or array of shape (n_patients, n_covariates)
            Measured before treatment. Text and categorical columns enter as a whole.
        treatment : array of shape (n_patients,)
            The arm that each patient received. Rows are matched by position.
        outcome : array of shape (n_patients,)
            Higher is better.
        propensity : mapping, optional
            Each arm's chance, as one number or one a patient. Default: the arm's share.
        """
        frame = as_frame(X)
        n = len(frame)
        arms, arm = check_treatment(treatment, n)
        y = check_outcome(outcome, n)
        if propensity is None:
            chances = arm_shares(arm, len(arms)).repeat(n, axis=1)
        else:
            chances = check_propensity(propensity, arms, n)
        coding = Coding.of(frame)
        sample = Sample(coding.encode(frame), coding.starts, arm, y, chances, np.arange(n))
        self._rule = self._learn(sample)
        self._coding = coding.subset(self._rule.selected)
        self._fitted_columns = frame.columns
        self.arms_ = arms
        self.selected_ = list(self._coding.names)
        for name, value in self._rule.details.items():
            setattr(self, f"{name}_", value)
        self._name_results(coding)
        return self

    def _name_results(self, coding: Coding) -> None:
        """Put names on any fitted result that has one entry a covariate."""

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the recommended arm's label for each row. Columns are matched by name."""
        used = self._used(X)
        return np.asarray(pd.Index(self.arms_).to_numpy()[self._rule.choose(used)])

    def predict_outcomes(self, X: Any) -> pd.DataFrame:
        """Return the working model's predicted outcome, with one column an arm."""
        used = self._used(X)
        return pd.DataFrame(self._rule.outcomes(used).T, getattr(X, "index", None), self.arms_)

    def _used(self, X: Any) -> Floats:
        if not hasattr(self, "_rule"):
            raise InputError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        frame = as_frame(X)
        if not isinstance(X, pd.DataFrame):
            if frame.shape[1] != len(self._fitted_columns):
                raise InputError(
                    f"X has {frame.shape[1]} columns, but the rule was fitted on "
                    f"{len(self._fitted_columns)}. Pass them all, or a data frame with names."
                )
            frame = frame.set_axis(self._fitted_columns, axis=1)
        return self._coding.encode(frame)

    # scikit-learn's protocol, without the second that importing it adds to every job.
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {option.name: getattr(self, option.name) for option in fields(self)}

    def set_params(self, **options: Any) -> Self:
        known = self.get_params()
        for name, value in options.items():
            if name not in known:
                raise InputError(f"Unknown option '{name}'. {suggestion(name, known)}")
            setattr(self, name, value)
        return self


def check_count(name: str, value: Any, least: int = 0) -> None:
    """Refuse an option that is neither None nor a whole number of at least ``least``."""
    if value is not None and not (isinstance(value, int | np.integer) and value >= least):
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
