"""Learn who should get which treatment, and say honestly whether it helps.

The names in ``__all__`` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from prescriptive.learners.registry import METHODS

if TYPE_CHECKING:
    from prescriptive.evaluation.api import in_sample_value, validated_value
    from prescriptive.learners.hybrid import HybridSelection
    from prescriptive.learners.joint import JointSelection
    from prescriptive.learners.lasso import LassoALearning
    from prescriptive.learners.s_score import SScore
    from prescriptive.learners.sas import SequentialAdvantage

__all__ = [
    "HybridSelection",
    "JointSelection",
    "LassoALearning",
    "SScore",
    "SequentialAdvantage",
    "in_sample_value",
    "validated_value",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use: most workflow jobs need no compiler.
    if name not in __all__:
        raise AttributeError(f"module 'prescriptive' has no attribute {name!r}")
    modules = {path.split(".")[1]: f"learners.{path.split('.')[0]}" for path in METHODS.values()}
    return getattr(import_module(f"prescriptive.{modules.get(name, 'evaluation.api')}"), name)


def __dir__() -> list[str]:
    return __all__
