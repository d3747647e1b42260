"""Joint selection of prognostic terms and interactions with treatment."""

from dataclasses import dataclass

from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.rule import Rule, rule_from_effects
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.kernels.terms import INTERACTION
from prescriptive.stats.terms import TermModel


@dataclass(eq=False)
class JointSelection(Learner):
    """Search main effects, squares, products and interactions; only interactions set the rule.

    Prognostic terms remove noise that SAS would chase. The search minimizes
    n log(RSS) plus, for each term, log n a column and 1.4 log(number of rival
    candidates), so a covariate must earn its place against all that were tried.

    Attributes
    ----------
    selected_ : list of column names with an interaction, in order of entry
    """

    title = "Joint selection"
    summary = (
        "Joint selection searched prognostic terms and interactions with treatment together, "
        "under an extended Bayesian information criterion, and built its rule from the "
        "interactions."
    )

    def _learn(self, sample: TrialArrays) -> Rule:
        model = TermModel(sample, curved=True, causal=True)
        selected = model.covariates(INTERACTION)
        return rule_from_effects(sample, selected, *model.linear_part(selected, main_effects=False))
