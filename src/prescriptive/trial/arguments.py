"""Check what a Python caller hands to a learner or an estimate, and turn it into arrays."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.cautions import Caution
from prescriptive.errors import InputError, listing
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.coding import Coding, as_frame
from prescriptive.stats.scales import AMOUNT, Scale
from prescriptive.stats.units import Units, few_clusters

Propensity = Mapping[Any, Any] | None  # each arm's probability: one number, or one a patient


class Numbers(NamedTuple):
    y: Floats
    scale: Scale
    cautions: list[Caution]


class OutcomeArgument(ABC):
    """An outcome with several values for each patient, as a Python caller passes it."""

    @abstractmethod
    def inputs(self) -> dict[str, object]:
        """Return what the caller gave, by name. Each has a row for each patient."""

    @abstractmethod
    def first_column(self) -> Any:
        """Return any one finite number for each patient."""

    @abstractmethod
    def numbers(
        self, arm: Ints, arms: Sequence[Hashable], covariates: pd.DataFrame, clusters: Ints | None
    ) -> Numbers:
        """Return the number that stands for each patient's outcome."""


def as_arrays(
    X: Any, treatment: Any, outcome: Any, propensity: Propensity, clusters: Any = None
) -> tuple[TrialArrays, Coding]:
    frame = as_frame(X)
    n = len(frame)
    arms, arm = _check_treatment(treatment, n)
    y = _check_outcome(first_column(outcome), n)
    propensities = None if propensity is None else _check_propensity(propensity, arms, n)
    numbers = None if clusters is None else _check_clusters(clusters, n)
    check_alignment(X, treatment, outcome, propensity, clusters=clusters)
    coding = Coding.of(frame)
    x = coding.encode(frame)
    scale, doubts = AMOUNT, list[Caution]()
    if isinstance(outcome, OutcomeArgument):
        y, scale, doubts = outcome.numbers(arm, arms, frame, numbers)
    for doubt in few_clusters(Units.of(numbers, n)) + doubts:
        warnings.warn(doubt.text, stacklevel=3)
    arrays = TrialArrays.of(
        x,
        arm,
        y,
        starts=coding.starts,
        arms=arms,
        propensities=propensities,
        clusters=numbers,
        scale=scale,
    )
    return arrays, coding


def first_column(outcome: Any) -> Any:
    """Return one value for each patient, of an outcome that may have several."""
    return outcome.first_column() if isinstance(outcome, OutcomeArgument) else outcome


def check_alignment(
    X: Any, treatment: Any, outcome: Any, propensity: Propensity, **others: Any
) -> None:
    """Refuse pandas inputs with different indexes, since rows are paired by position."""
    inputs = {"X": X, "treatment": treatment, "outcome": outcome, **others}
    if isinstance(outcome, OutcomeArgument):
        inputs |= outcome.inputs()
    if isinstance(propensity, Mapping):
        inputs |= {
            f"the propensity of {arm}": probability for arm, probability in propensity.items()
        }
    indexes = [(n, v.index) for n, v in inputs.items() if isinstance(v, pd.Series | pd.DataFrame)]
    for (first, index), (second, other) in pairwise(indexes):
        if not index.equals(other):
            raise InputError(
                f"{first} and {second} have different pandas indexes, so their rows may be "
                "different patients. Align them with .loc, or pass .to_numpy() to pair by position."
            )


def check_count(name: str, value: Any, least: int = 0) -> None:
    """Refuse an option that is neither None nor a whole number of at least ``least``."""
    if value is not None and not (isinstance(value, int | np.integer) and value >= least):
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")


def _check_treatment(treatment: Any, n: int) -> tuple[list[Any], Ints]:
    """Return the arm labels in order, and each patient's position among them."""
    if np.shape(treatment) != (n,):
        raise InputError(f"treatment must hold one arm for each of the {n} rows of X.")
    values = np.asarray(treatment)
    if values.dtype.kind in "iub" and not hasattr(treatment, "cat"):  # several times quicker
        labels, codes = np.unique(values, return_inverse=True)
    else:
        codes, labels = pd.factorize(pd.Series(treatment), sort=True)
    if (codes < 0).any():
        raise InputError("treatment has missing values. Leave out those patients.")
    if len(labels) < 2 or np.bincount(codes).min() < 2:
        found = listing(f"{a} ({k})" for a, k in zip(labels, np.bincount(codes), strict=True))
        raise InputError(f"treatment needs two or more arms of two or more patients; got {found}.")
    return labels.tolist(), codes.astype(np.int64)


def _check_outcome(outcome: Any, n: int) -> Floats:
    if np.shape(outcome) != (n,):
        raise InputError(f"outcome must hold one number for each of the {n} rows of X.")
    try:
        y = np.array(outcome, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("outcome holds text or blanks. Code it as numbers.") from None
    if not np.isfinite(y).all():
        raise InputError("outcome has missing or infinite values. Leave out those patients.")
    return y


def _check_clusters(clusters: Any, n: int) -> Ints:
    if np.shape(clusters) != (n,):
        raise InputError(f"clusters must hold one label for each of the {n} rows of X.")
    numbers, _ = pd.factorize(pd.Series(clusters))
    if (numbers < 0).any():
        raise InputError("clusters has missing values. Give every patient a cluster.")
    return numbers.astype(np.int64)


def _check_propensity(propensity: Mapping[Any, Any], arms: Sequence[Any], n: int) -> Floats:
    """Return given propensities as an array of shape (n_arms, n_patients)."""
    if not isinstance(propensity, Mapping) or set(propensity) != set(arms):
        raise InputError(f"propensity must map each arm ({listing(arms)}) to its probability.")
    if any(np.shape(propensity[arm]) not in ((), (n,)) for arm in arms):
        raise InputError(f"Each propensity must be one number, or one for each of {n} patients.")
    propensities = np.array([np.broadcast_to(propensity[arm], n) for arm in arms], np.float64)
    if not (propensities > 0).all() or not np.allclose(propensities.sum(axis=0), 1):
        raise InputError("Each patient's propensities must be above 0 and add up to 1.")
    return propensities
