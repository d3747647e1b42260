"""results.json. Later releases must keep every field, so it only ever gains them."""

from collections.abc import Hashable
from typing import Literal

from prescriptive.config.schema import ValidationKind
from prescriptive.effects.heterogeneity.records import HeterogeneityTest
from prescriptive.effects.records import Effect, Group, Level, Subgroup
from prescriptive.inference.estimate import Interval
from prescriptive.learning.records import Evaluation
from prescriptive.learning.saved_rule import Verdict
from prescriptive.outcomes.outcome import Better, Horizon
from prescriptive.records import Omittable, Record
from prescriptive.trial.account import Clustering

Finding = Literal["rule_helps", "effect_varies", "nothing_shown", "too_small"]


class Arm(Record):
    label: str
    n: int
    outcome_mean: float
    # The earliest results lack these two.
    name: str | None = None  # as the report gives it
    assigned: int | None = None  # analysed or not; None if it is withheld
    categories: Omittable[dict[str, int | None]] = None  # of an ordered scale


class RuleSummary(Record):
    selected: list[str]
    assigned: dict[str, int | None]
    stability: dict[str, float] | None
    inclusion: Omittable[dict[str, float]] = None


class MethodSummary(RuleSummary):
    in_sample: Evaluation
    validated: Evaluation | None
    second_stage: Omittable[RuleSummary] = None


class ChanceSummary(Record):
    gain: float
    p_value: float
    method: str | None = None


class SecondDecision(Record):
    arms: list[Arm]
    heterogeneity: HeterogeneityTest | None = None  # at this decision alone


class FixedRuleSummary(Record):
    assigned: dict[str, int | None]
    value: Interval | None
    versus: dict[str, Interval] | None
    verdict: Verdict
    seems_in_sample: bool


class PlanningSummary(Record):
    detectable_gain: float
    patients_to_confirm: int | None
    detectable_interaction: float | None = None


class WarningSummary(Record):
    kind: str
    columns: list[str]
    text: str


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
    # The earliest results lack these.
    finding: Finding | None = None
    heterogeneity: HeterogeneityTest | None = None
    benefit_groups: list[Group] | None = None
    risk_groups: list[Group] | None = None
    effects: dict[Hashable, Effect] = {}
    subgroups: list[Subgroup] = []
    studies: Omittable[list[Level]] = None
    gains_by_study: Omittable[dict[str, Evaluation]] = None
    better_arm: str | None = None  # if one is shown to beat every other on average
    fixed_rules: dict[str, FixedRuleSummary] = {}
    planning: PlanningSummary | None = None
    validation: ValidationKind = "splits"
    rule_groups: list[Group] | None = None
    survival: Omittable[Horizon] = None
    clusters: Omittable[Clustering] = None
    warnings: list[WarningSummary] = []  # the gravest first
