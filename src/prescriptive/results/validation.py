"""validation.json: each method's value on patients that its rules never saw."""

from prescriptive.config.schema import ValidationKind
from prescriptive.records import Record
from prescriptive.results.estimates import Evaluation, Planning
from prescriptive.results.heterogeneity import Group


class ValidatedMethod(Record):
    validated: Evaluation
    beats_every_arm: bool
    stability: list[dict[str, float]]  # by decision: the share of fits that chose each covariate
    benefit_groups: list[Group] = []  # from the least predicted benefit to the most
    rule_groups: list[Group] = []  # those whom rules that never saw them send to each first arm
    by_study: dict[str, Evaluation] = {}  # of the rule that the other studies give
    planning: Planning | None = None
    true_value: float | None  # known when the data are made up


class ValidatedMethods(Record):
    kind: ValidationKind = "splits"
    obstacle: str | None = None  # why nothing was validated
    training_share: float | None = None
    n_fits: int | None = None
    methods: dict[str, ValidatedMethod] = {}

    @property
    def n_folds(self) -> int:
        """Return the number of folds, which is under ten with fewer clusters than that."""
        assert self.training_share
        return round(1 / (1 - self.training_share))

    @property
    def is_of_the_final_rule(self) -> bool:
        """Say whether the intervals are for the rule fitted to everyone, which is the one shown."""
        return self.kind == "folds"
