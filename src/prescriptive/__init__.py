"""Learn who should get which treatment, and say honestly whether it helps.

The names in ``__all__`` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prescriptive.api import average_effects, heterogeneity_test, subgroup_effects
    from prescriptive.learning.api import in_sample_value, validated_value
    from prescriptive.learning.learners.dr_learner import DRLearner
    from prescriptive.learning.learners.hybrid import HybridSelection
    from prescriptive.learning.learners.joint import JointSelection
    from prescriptive.learning.learners.lasso import LassoALearning
    from prescriptive.learning.learners.model_averaging import ModelAverage
    from prescriptive.learning.learners.s_score import SScore
    from prescriptive.learning.learners.sas import SequentialAdvantage
    from prescriptive.outcomes.time_to_event.censoring import Censored
    from prescriptive.outcomes.visits.augmentation import Visits

__all__ = [
    "Censored",
    "DRLearner",
    "HybridSelection",
    "JointSelection",
    "LassoALearning",
    "ModelAverage",
    "SScore",
    "SequentialAdvantage",
    "Visits",
    "average_effects",
    "heterogeneity_test",
    "in_sample_value",
    "subgroup_effects",
    "validated_value",
]


_MODULES = {
    "Censored": "outcomes.time_to_event.censoring",
    "DRLearner": "learning.learners.dr_learner",
    "HybridSelection": "learning.learners.hybrid",
    "JointSelection": "learning.learners.joint",
    "LassoALearning": "learning.learners.lasso",
    "ModelAverage": "learning.learners.model_averaging",
    "heterogeneity_test": "api",
    "SScore": "learning.learners.s_score",
    "SequentialAdvantage": "learning.learners.sas",
    "Visits": "outcomes.visits.augmentation",
    "average_effects": "api",
    "subgroup_effects": "api",
    "in_sample_value": "learning.api",
    "validated_value": "learning.api",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a command which needs no learner starts at once.
    if name not in _MODULES:
        raise AttributeError(f"module 'prescriptive' has no attribute {name!r}")
    return getattr(import_module(f"prescriptive.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
