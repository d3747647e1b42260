"""confirmation.json: the value of each rule that was fixed beforehand."""

from prescriptive.cautions import Caution
from prescriptive.effects.records import Group
from prescriptive.learning.records import Evaluation, FittedRule, Planning
from prescriptive.learning.saved_rule import RuleOutcome, Verdict
from prescriptive.records import Record


class AppliedRule(FittedRule):
    """A fixed rule, under this trial's names for its arms and columns."""

    origin: str | None  # of a saved rule, in words
    outcome: RuleOutcome  # which its predictions are of
    synthetic: bool
    seems_in_sample: bool  # as if it were learned from these patients
    warnings: list[Caution]


class FixedRuleValue(AppliedRule):
    # These are absent if the trial is too small.
    evaluation: Evaluation | None = None
    verdict: Verdict = "not_shown"
    planning: Planning | None = None
    groups: list[Group] = []  # those whom it sends to each arm
    by_study: dict[str, Evaluation] = {}

    @property
    def is_confirmed(self) -> bool:
        return self.verdict == "beats_every_arm"


class Confirmation(Record):
    rules: dict[str, FixedRuleValue] = {}


def assigned_column(rule: str, covariate: str = "") -> str:
    """Name a column of assigned.parquet: a rule's arm for each patient, or a value that it used."""
    return f"{rule}/{covariate}"
