"""Ranking by S-score (Gunter, Zhu & Murphy 2011), as Fan, Lu & Song use it."""

from dataclasses import dataclass
from itertools import islice

import pandas as pd

from prescriptive.learning.learners.advantage_path import AdvantagePath
from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.rule import Details, Rule
from prescriptive.learning.learners.sas import SequentialAdvantage
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.coding import Coding
from prescriptive.trial.arguments import check_count


@dataclass(eq=False)
class SScore(Learner):
    """Fit SAS's working model on the covariates with the largest advantage on their own.

    Parameters
    ----------
    k : int, optional
        How many covariates to keep. Default: as many as SAS selects on the same data.
    sas : SequentialAdvantage, optional
        The learner that sets that default.

    Attributes
    ----------
    selected_ : list of column names, by falling S-score
    advantages_ : ndarray, their S-scores
    scores_ : Series, every covariate's S-score; NaN where it cannot be estimated
    n_nonzero_ : int, the number of S-scores above zero
    """

    title = "S-score"
    summary = (
        "The S-score method ranked each covariate by its advantage on its own, and fitted a "
        "linear model in each arm on as many as sequential advantage selection had kept."
    )

    k: int | None = None
    sas: SequentialAdvantage | None = None

    def _learn(self, sample: TrialArrays) -> Rule:
        check_count("k", self.k)
        k = self.k
        if k is None:
            k = len((self.sas or SequentialAdvantage())._learn(sample).selected)
        path = AdvantagePath(sample)
        scores = path.advantages()
        for covariate in path.ranking():
            if len(path.selected) == k:
                break
            path.enter(covariate)  # unless it repeats those above it
        selected = path.selected
        nonzero = int((scores > 0).sum())
        return path.rule(k, Details(advantages=scores[selected], scores=scores, n_nonzero=nonzero))

    def _ranking(self, sample: TrialArrays, rule: Rule, length: int) -> list[int]:
        return list(islice(AdvantagePath(sample).ranking(), length))

    def _name_results(self, coding: Coding) -> None:
        scores = pd.Series(self._rule.details.scores, coding.names)
        self.scores_ = scores.reindex(self._fitted_columns)
