"""The interface that all learners share."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.exceptions import NotFittedError

from prescriptive.array_types import Floats
from prescriptive.errors import InputError, suggestion
from prescriptive.learning.learners.rule import Rule
from prescriptive.stats.arrays import TrialArrays, within_studies
from prescriptive.stats.coding import Coding, as_fitted, as_frame
from prescriptive.trial.arguments import Propensity, as_arrays


class NotFitted(InputError, NotFittedError):  # type: ignore[misc]
    """Caught as either this package's error or scikit-learn's."""


@dataclass(eq=False)
class Learner:
    """A method that learns a rule. A subclass is a dataclass of options with ``_learn``."""

    title: ClassVar[str]
    summary: ClassVar[str]  # one sentence for the report's methods paragraph

    def _learn(self, sample: TrialArrays) -> Rule:
        raise NotImplementedError

    def _ranking(self, sample: TrialArrays, rule: Rule, length: int) -> list[int]:
        """Return the first covariates in the method's order, past its stopping point."""
        return rule.selected[:length]

    def fit(
        self,
        X: Any,
        treatment: Any,
        outcome: Any,
        propensity: Propensity = None,
        *,
        clusters: Any = None,
    ) -> Self:
        """Learn a rule, and set ``selected_`` and ``arms_``.

        Parameters
        ----------
        X : data frame or array of shape (n_patients, n_covariates)
            Measured before treatment. Text and categorical columns enter as a whole.
        treatment : array of shape (n_patients,)
            The arm that each patient received. Rows are paired by position, so pandas
            inputs must have equal indexes.
        outcome : array of shape (n_patients,), Censored or Visits
            Higher is better.
        propensity : mapping, optional
            Each arm's probability, as one number or one a patient. Default: the arm's share.
        clusters : array of shape (n_patients,), optional
            Each patient's site, school or other group of patients who are alike.
        """
        sample, coding = as_arrays(X, treatment, outcome, propensity, clusters)
        self._rule = self._learn(sample)
        self._coding = coding.subset(self._rule.selected)
        self._fitted_columns = as_frame(X).columns
        self.n_features_in_ = len(self._fitted_columns)
        vars(self).pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in self._fitted_columns.tolist()):
            self.feature_names_in_ = self._fitted_columns.to_numpy(object)
        self.arms_ = list(sample.arms)
        self.selected_ = list(self._coding.names)
        for name, value in vars(self._rule.details).items():
            if value is not None:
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
        if not self.__sklearn_is_fitted__():
            raise NotFitted(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._coding.encode(as_fitted(X, self._fitted_columns))

    # scikit-learn's protocol, without the second that importing it adds to every job.
    def get_params(self, deep: bool = True) -> dict[str, object]:
        options = {option.name: getattr(self, option.name) for option in fields(self)}
        for name, value in list(options.items()):
            if deep and isinstance(value, Learner):
                options |= {f"{name}__{inner}": v for inner, v in value.get_params().items()}
        return options

    def set_params(self, **options: object) -> Self:
        for name in sorted(options, key=lambda name: "__" in name):  # a learner before its options
            if name not in self.get_params():
                raise InputError(f"Unknown option '{name}'. {suggestion(name, self.get_params())}")
            outer, _, inner = name.partition("__")
            if inner:
                getattr(self, outer).set_params(**{inner: options[name]})
            else:
                setattr(self, name, options[name])
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_rule")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=True))


def learn(learner: Learner, sample: TrialArrays) -> Rule:
    """Return a learner's rule. This is a function so that learners' public methods stay few."""
    return learner._learn(within_studies(sample))


def ranking(learner: Learner, sample: TrialArrays, rule: Rule, length: int) -> list[int]:
    return learner._ranking(sample, rule, length)
