"""The methods that a config can name."""

from dataclasses import fields
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prescriptive.learners.base import Learner

# Named rather than imported, so that checking a config does not load the compiler.
METHODS = {
    "sas": "sas.SequentialAdvantage",
    "s_score": "s_score.SScore",
    "lasso": "lasso.LassoALearning",
    "joint": "joint.JointSelection",
    "hybrid": "hybrid.HybridSelection",
}


def learner_class(method: str) -> type["Learner"]:
    module, name = METHODS[method].split(".")
    return getattr(import_module(f"prescriptive.learners.{module}"), name)


def make_learner(method: str, seed: int = 0, **sas_options: Any) -> "Learner":
    """Build a method, handing it whichever of the analysis's options it takes."""
    sas = learner_class("sas")().set_params(seed=seed, **sas_options)
    offered = {**sas.get_params(), "sas": sas}
    learner = learner_class(method)
    return learner(**{f.name: offered[f.name] for f in fields(learner) if f.name in offered})
