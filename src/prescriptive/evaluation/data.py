"""A trial as numbers, with one or more decision stages and possibly with blanks."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.learners.sample import Sample

Policy = list[Ints]  # for each stage, the arm chosen for every patient


@dataclass(frozen=True)
class Stage:
    """One assignment, with what was known before it."""

    x: Floats  # (n_columns, n_patients), NaN where blank
    starts: Ints
    arms: list[Hashable]
    arm: Ints  # -1 for a patient who did not reach this stage
    chances: Floats | None = None  # the known propensities; None: take them from the data
    observational: bool = False  # estimate them from the covariates, rather than as shares

    @cached_property
    def reached(self) -> Flags:
        return self.arm >= 0

    @cached_property
    def has_blanks(self) -> bool:
        return bool(np.isnan(self.x).any())

    def imputed(self, fitting: Flags) -> tuple[Floats, Floats]:
        """Return x with blanks set to the means of the ``fitting`` patients, and those means."""
        if not self.has_blanks:
            return self.x, self.x @ (fitting / fitting.sum())
        known = ~np.isnan(self.x)
        counted = known & fitting
        # Averaging departures from one known value keeps a constant column exactly constant.
        origin = np.nan_to_num(self.x[np.arange(len(known)), counted.argmax(axis=1)])
        departures = np.where(counted, self.x - origin[:, None], 0).sum(axis=1)
        means = np.where(counted.any(axis=1), origin + departures / counted.sum(axis=1).clip(1), 0)
        return np.where(known, self.x, means[:, None]), means

    def sample(self, x: Floats, y: Floats, chances: Floats, keep: Flags) -> Sample:
        return Sample(x, self.starts, self.arm, y, chances, np.arange(len(y))).patients(keep)


@dataclass(frozen=True)
class TrialData:
    stages: list[Stage]
    y: Floats  # higher is better; NaN where the outcome is missing

    @cached_property
    def observed(self) -> Flags:
        return ~np.isnan(self.y)

    @property
    def everyone(self) -> Flags:
        return np.ones(len(self.y), np.bool_)

    def last_stage_is(self, index: int) -> Flags:
        """Mark the patients whose outcome follows this stage directly."""
        ends = self.stages[index].reached
        return ends & ~self.stages[index + 1].reached if index + 1 < len(self.stages) else ends

    @property
    def smallest_arm(self) -> int:
        """Return the fewest observed outcomes in any arm of any stage."""
        return min(
            int(np.bincount(s.arm[s.reached & self.observed], minlength=len(s.arms)).min())
            for s in self.stages
        )

    def fixed_policies(self) -> dict[Hashable, Policy]:
        """Return "everyone gets this arm", or with several stages "this sequence", by label."""
        policies: dict[Hashable, Policy] = {}
        for sequence in product(*(range(len(stage.arms)) for stage in self.stages)):
            labels = [stage.arms[a] for stage, a in zip(self.stages, sequence, strict=True)]
            label = labels[0] if len(labels) == 1 else " then ".join(map(str, labels))
            policies[label] = [np.full(len(self.y), a) for a in sequence]
        return policies


def of_arm(by_arm: Floats, arm: Ints) -> Floats:
    """Pick each patient's entry from an array of shape (n_arms, n_patients)."""
    return by_arm[arm, np.arange(len(arm))]
