"""The methods that a config can name."""

from dataclasses import fields
from typing import Any

from prescriptive.learners.base import Learner
from prescriptive.learners.hybrid import HybridSelection
from prescriptive.learners.joint import JointSelection
from prescriptive.learners.lasso import LassoALearning
from prescriptive.learners.s_score import SScore
from prescriptive.learners.sas import SequentialAdvantage

METHODS: dict[str, type[Learner]] = {
    "sas": SequentialAdvantage,
    "s_score": SScore,
    "lasso": LassoALearning,
    "joint": JointSelection,
    "hybrid": HybridSelection,
}


def make_learner(method: str, seed: int, **sas_options: Any) -> Learner:
    """Build a method, handing it whichever of the analysis's options it takes."""
    sas = SequentialAdvantage(seed=seed, **sas_options)
    offered = {**sas.get_params(), "sas": sas}
    learner = METHODS[method]
    return learner(**{f.name: offered[f.name] for f in fields(learner) if f.name in offered})
