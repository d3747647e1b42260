"""Does a rule's gain hold within studies, and does it travel from some studies to another?"""

from collections.abc import Sequence

from prescriptive.array_types import Floats, Ints
from prescriptive.evaluation.groups import FEWEST_IN_A_MEAN
from prescriptive.evaluation.intervals import value_by_scores
from prescriptive.evaluation.regime import learn_regime, policy_of
from prescriptive.evaluation.splits import obstacle_to_validation
from prescriptive.learners.base import Learner
from prescriptive.parallel import ordered_map
from prescriptive.results.estimates import Evaluation
from prescriptive.trial.arrays import TrialArrays, of_arm


def learned_elsewhere(learner: Learner, trial: TrialArrays) -> list[Ints | None]:
    """Return, for each study, the choices of the rule that all the others give, if they can."""

    def chosen_for(study: int) -> Ints | None:
        others = ~trial.study_flags[study]
        if obstacle_to_validation(trial.patients(others)):
            return None
        return policy_of(learn_regime(learner, trial, others), trial)[0]

    return ordered_map(chosen_for, range(len(trial.study_flags)))


def in_each_study(
    choices: Sequence[Ints | None], scores: Floats, trial: TrialArrays
) -> list[Evaluation | None]:
    found: list[Evaluation | None] = []
    for own, chosen in zip(trial.study_flags, choices, strict=True):
        study = trial.patients(own)
        if chosen is None or study.counts.min() < FEWEST_IN_A_MEAN or study.unit_counts.min() < 2:
            found.append(None)
        else:
            found.append(value_by_scores(of_arm(scores, chosen)[own], scores[:, own], study))
    return found
