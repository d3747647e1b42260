"""LASSO screening followed by SAS, as the discussion of Fan, Lu & Song suggests."""

from dataclasses import dataclass, replace

import numpy as np

from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.lasso import (
    N_FOLDS,
    covariates_of,
    cross_validated_lasso,
    interactions,
)
from prescriptive.learning.learners.rule import Rule
from prescriptive.learning.learners.sas import SequentialAdvantage
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.splits import stratified_folds


@dataclass(eq=False)
class HybridSelection(Learner):
    """Run SAS on the covariates that a LASSO of main effects and interactions keeps.

    Parameters
    ----------
    sas : SequentialAdvantage, optional
    seed : int
        Draws the LASSO's folds.
    """

    title = "LASSO, then SAS"
    summary = (
        "The hybrid method screened main effects and interactions with a cross-validated LASSO, "
        "and ran sequential advantage selection on the covariates that remained."
    )

    sas: SequentialAdvantage | None = None
    seed: int = 0

    def _learn(self, sample: TrialArrays) -> Rule:
        design = np.vstack([sample.x - sample.x[:, :1], interactions(sample)])
        folds = stratified_folds(sample, N_FOLDS, np.random.default_rng(self.seed))
        fit = cross_validated_lasso(
            design, sample.centred_arms[1:], sample.y, folds, sample.weights
        )
        screened = sorted(covariates_of(sample, fit.kept))
        rule = (self.sas or SequentialAdvantage())._learn(sample.covariates(screened))
        selected = [screened[j] for j in rule.selected]
        return replace(rule, selected=selected, columns=sample.columns(selected))
