"""Learn who should get which treatment, and say honestly whether it helps.

The names in ``__all__`` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prescriptive.effects.api import average_effects, subgroup_effects
    from prescriptive.evaluation.api import heterogeneity_test, in_sample_value, validated_value
    from prescriptive.evaluation.dr_learner import DRLearner
    from prescriptive.learners.average import ModelAverage
    from prescriptive.learners.hybrid import HybridSelection
    from prescriptive.learners.joint import JointSelection
    from prescriptive.learners.lasso import LassoALearning
    from prescriptive.learners.s_score import SScore
    from prescriptive.learners.sas import SequentialAdvantage
    from prescriptive.outcomes.censoring import Censored

__all__ = [
    "Censored",
    "DRLearner",
    "HybridSelection",
    "JointSelection",
    "LassoALearning",
    "ModelAverage",
    "SScore",
    "SequentialAdvantage",
    "average_effects",
    "heterogeneity_test",
    "in_sample_value",
    "subgroup_effects",
    "validated_value",
]


_MODULES = {
    "Censored": "outcomes.censoring",
    "DRLearner": "evaluation.dr_learner",
    "HybridSelection": "learners.hybrid",
    "JointSelection": "learners.joint",
    "LassoALearning": "learners.lasso",
    "ModelAverage": "learners.average",
    "heterogeneity_test": "evaluation.api",
    "SScore": "learners.s_score",
    "SequentialAdvantage": "learners.sas",
    "average_effects": "effects.api",
    "subgroup_effects": "effects.api",
    "in_sample_value": "evaluation.api",
    "validated_value": "evaluation.api",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a command which needs no learner starts at once.
    if name not in _MODULES:
        raise AttributeError(f"module 'prescriptive' has no attribute {name!r}")
    return getattr(import_module(f"prescriptive.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
