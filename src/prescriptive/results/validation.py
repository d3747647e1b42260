"""validation.json: each method's value on patients that its rules never saw."""

from prescriptive.records import Record
from prescriptive.results.estimates import Evaluation, Planning
from prescriptive.results.heterogeneity import Group


class ValidatedMethod(Record):
    validated: Evaluation
    beats_every_arm: bool
    stability: list[dict[str, float]]  # by decision: the share of splits that chose each covariate
    benefit_groups: list[Group] = []  # from the least predicted benefit to the most
    planning: Planning | None = None
    true_value: float | None  # known when the data are made up


class ValidatedMethods(Record):
    obstacle: str | None = None  # why nothing was validated
    training_share: float | None = None
    methods: dict[str, ValidatedMethod] = {}
