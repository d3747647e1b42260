"""The part of effects.json that is about visits and dropout. Its keys are arms."""

from prescriptive.cautions import Caution
from prescriptive.records import Record
from prescriptive.stats.estimate import Estimate, Interval, Method


class Difference(Record):
    difference: Interval
    p_value: float

    @classmethod
    def of(cls, estimate: Estimate) -> "Difference":
        return cls(difference=estimate.interval(), p_value=estimate.test())


class VisitEffects(Record):
    """An arm with too few patients at the visit has no figure."""

    means: dict[str, Interval]
    effects: dict[str, Difference]


class DropoutEffects(Record):
    """An arm's effect under each assumption. One that could not be estimated is None."""

    common_covariance: Difference | None = None  # by the mixed model, if the leading one is by arm
    completers: Difference | None = None
    at_random: Difference | None = None
    jump_to_reference: Difference | None = None
    copy_reference: Difference | None = None
    copy_increments: Difference | None = None
    tipping_point: float | None = None  # in the outcome's unit, and never negative

    @property
    def by_assumption(self) -> dict[str, Difference]:
        return {name: value for name, value in self if isinstance(value, Difference)}


class Dropout(Record):
    effects: dict[str, DropoutEffects]
    method: Method | None  # of the imputations, if they converged
    has_patients_without_visits: bool
    completers_are_adjusted: bool
    remarks: list[str]  # why a figure is absent


class Course(Record):
    """The figures are adjusted if the average effect is."""

    visits: list[VisitEffects]
    common_covariance: dict[str, Difference]  # at the visit that counts, if the model is by arm
    had_to_pool: bool  # the arms' covariances, though each was to have its own
    dropout: Dropout | None  # of the main outcome only
    # The adjusting columns by their part in the model.
    numbers: list[str]
    categories: list[str]
    warnings: list[Caution]
