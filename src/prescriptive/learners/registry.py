"""The learner behind each method that a config can name."""

from collections.abc import Callable

from prescriptive.learners.average import ModelAverage
from prescriptive.learners.base import Learner
from prescriptive.learners.hybrid import HybridSelection
from prescriptive.learners.joint import JointSelection
from prescriptive.learners.lasso import LassoALearning
from prescriptive.learners.s_score import SScore
from prescriptive.learners.sas import SequentialAdvantage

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
