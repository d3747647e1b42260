"""results.json. Later releases must keep every field, so it only ever gains them."""

from prescriptive.records import Omittable, Record
from prescriptive.results.estimates import Evaluation
from prescriptive.results.rules import Verdict
from prescriptive.trial.account import Better


class Arm(Record):
    label: str
    n: int
    outcome_mean: float


class RuleSummary(Record):
    selected: list[str]
    assigned: dict[str, int]
    stability: dict[str, float] | None


class MethodSummary(RuleSummary):
    in_sample: Evaluation
    validated: Evaluation | None
    second_stage: Omittable[RuleSummary] = None


class ChanceSummary(Record):
    gain: float
    p_value: float


class SecondDecision(Record):
    arms: list[Arm]


class Results(Record):
    name: str
    synthetic: bool
    n: int
    n_covariates: int
    better: Better
    primary: str
    verdict: Verdict
    arms: list[Arm]
    methods: dict[str, MethodSummary]
    chance: ChanceSummary | None
    second_stage: Omittable[SecondDecision] = None
