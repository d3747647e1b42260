"""The DR-learner (Kennedy 2023), for effects that no straight line or threshold can follow."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone, is_classifier

from prescriptive.errors import InputError
from prescriptive.learning.learners.base import NotFitted
from prescriptive.learning.learners.rule import best_arm
from prescriptive.learning.values import cross_fitted_scores
from prescriptive.stats.coding import Coding, as_fitted, as_frame
from prescriptive.trial.arguments import Propensity, as_arrays


class DRLearner(BaseEstimator):  # type: ignore[misc]
    """Regress each arm's doubly robust scores, less the first arm's, on the covariates.

    The scores are noisy, so the regressor must smooth heavily: give a forest leaves of about a
    twentieth of the patients. Its rule cannot be saved or read, so it is for Python only.

    Parameters
    ----------
    regressor : any scikit-learn regressor
        It is copied for each arm. It gets an array of the columns in their order, in which a
        category becomes an indicator of each of its values but the commonest.
    seed : int
        Seeds the folds, and the regressor where its ``random_state`` is not set.

    Attributes
    ----------
    regressors_ : dict, the fitted regressor of each arm but the first
    selected_ : list of all the columns' names, since it selects none
    """

    def __init__(self, regressor: Any, seed: int = 0) -> None:
        self.regressor, self.seed = regressor, seed

    def fit(
        self,
        X: Any,
        treatment: Any,
        outcome: Any,
        propensity: Propensity = None,
        *,
        clusters: Any = None,
    ) -> Self:
        """Learn a rule. Arguments are as for `ModelAverage`, and a higher outcome is better."""
        regressor = self._seeded()
        trial, coding = as_arrays(X, treatment, outcome, propensity, clusters)
        scores = cross_fitted_scores(trial, self.seed)

        self._columns = as_frame(X).columns
        self._coding = Coding(list(self._columns), coding.levels)
        x = self._coding.encode(as_frame(X)).T
        self.arms_, self.selected_ = list(trial.arms), list(self._columns)
        self.n_features_in_ = len(self._columns)
        self.regressors_ = {arm: clone(regressor) for arm in self.arms_[1:]}
        for fitted, own_scores in zip(self.regressors_.values(), scores[1:], strict=True):
            fitted.fit(x, own_scores - scores[0])
        return self

    def _seeded(self) -> Any:
        given = self.regressor
        has_methods = all(hasattr(given, name) for name in ("fit", "predict", "get_params"))
        is_estimator = has_methods and not isinstance(given, type)
        if not is_estimator or (isinstance(given, BaseEstimator) and is_classifier(given)):
            raise InputError(
                "regressor must be a scikit-learn regressor, such as RandomForestRegressor(); got "
                f"{given!r}."
            )
        regressor = clone(given)
        for name, value in regressor.get_params().items():
            if name.endswith("random_state") and value is None:
                regressor.set_params(**{name: self.seed})
        return regressor

    def predict_effects(self, X: Any) -> pd.DataFrame:
        """Return each arm's predicted outcome minus the first arm's, with one column an arm."""
        if not hasattr(self, "regressors_"):
            raise NotFitted("This DRLearner is not fitted yet. Call fit first.")
        x = self._coding.encode(as_fitted(X, self._columns)).T
        effects = [np.ravel(regressor.predict(x)) for regressor in self.regressors_.values()]
        index = X.index if isinstance(X, pd.DataFrame) else None
        return pd.DataFrame(np.column_stack([np.zeros(len(x)), *effects]), index, self.arms_)

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the recommended arm's label for each row. Columns are matched by name."""
        chosen = best_arm(self.predict_effects(X).to_numpy().T, tolerance=0)
        return np.asarray(pd.Index(self.arms_).to_numpy()[chosen])
