"""The learner behind each method that a config can name."""

from collections.abc import Callable

from prescriptive.config.sections import LearnerKeys, SelectionKeys, ValidationKeys
from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.external_learner import OwnLearner
from prescriptive.learning.learners.hybrid import HybridSelection
from prescriptive.learning.learners.joint import JointSelection
from prescriptive.learning.learners.lasso import LassoALearning
from prescriptive.learning.learners.model_averaging import ModelAverage
from prescriptive.learning.learners.s_score import SScore
from prescriptive.learning.learners.sas import SequentialAdvantage
from prescriptive.trial.analysis_set import AnalysisSet

# Each is built from the analysis's seed, and from SAS with the analysis's options.
LEARNERS: dict[str, Callable[[int, SequentialAdvantage], Learner]] = {
    "average": lambda seed, sas: ModelAverage(seed),
    "sas": lambda seed, sas: sas,
    "s_score": lambda seed, sas: SScore(sas=sas),
    "lasso": lambda seed, sas: LassoALearning(seed=seed),
    "joint": lambda seed, sas: JointSelection(),
    "hybrid": lambda seed, sas: HybridSelection(sas=sas, seed=seed),
}


def make_learner(method: str, seed: int = 0, sas: SequentialAdvantage | None = None) -> Learner:
    return LEARNERS[method](seed, sas or SequentialAdvantage(seed=seed))


def learner_of(method: str, keys: LearnerKeys, seed: int) -> Learner:
    sas = SequentialAdvantage(keys.stop, keys.cutoff, keys.max_steps, keys.baseline, seed)
    return make_learner(method, seed, sas)


def learner_for(
    analysed: AnalysisSet, keys: SelectionKeys | ValidationKeys, seed: int
) -> Learner | OwnLearner:
    if keys.learner:
        return OwnLearner.of(keys.learner, analysed, seed)
    return learner_of(keys.method, keys, seed)
