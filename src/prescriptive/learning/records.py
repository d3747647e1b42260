"""The records of the stages `select`, `validate`, `permute` and `confirm`."""

import operator
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from prescriptive.cautions import Caution
from prescriptive.config.schema import ValidationKind
from prescriptive.effects.records import Group, Weights
from prescriptive.errors import percentage
from prescriptive.files import Folder
from prescriptive.learning.saved_rule import DecisionRule, RuleOutcome, Verdict
from prescriptive.records import Omittable, Record
from prescriptive.stats.estimate import Interval


@dataclass(frozen=True)
class Evaluation:
    """A rule's value, and for each arm the rule's value minus that arm's."""

    value: Interval
    versus: dict[Hashable, Interval]
    # Whether a figure for a binary outcome was cut off at what a probability can be.
    capped: Annotated[bool, Field(exclude_if=operator.not_)] = False

    def negated(self) -> "Evaluation":
        versus = {arm: difference.negated() for arm, difference in self.versus.items()}
        return Evaluation(self.value.negated(), versus, self.capped)

    def beats_every_arm(self) -> bool:
        """Say whether every difference is clearly above 0, where higher is better."""
        return all(difference.low > 0 for difference in self.versus.values())


class PowerCurve(Record):
    gain: float  # over the closest rival. Like all gains here, above 0 is a benefit
    patients: int  # for a power of 80%
    clusters: int | None
    power: list[float]  # at each of the plan's sizes


class Planning(Record):
    rival: str
    # The share of patients to whom the rule gives another arm than the rival. None if withheld.
    departing: float | None
    is_hypothetical: bool  # the rule hardly departs, so the detectable gain is for one that does
    detectable_gain: float
    patients_to_confirm: int | None
    sizes: list[int]
    curves: list[PowerCurve]  # for the gain found, or else the detectable one; then smaller gains


class FittedRule(Record):
    rule: DecisionRule
    assigned: dict[str, int | None]  # the patients sent to each arm, or None if withheld
    # What only some methods give.
    advantages: Omittable[list[float]] = None
    path: Omittable[list[float]] = None
    cutoff: Omittable[float] = None
    n_nonzero: Omittable[int] = None
    inclusion: Omittable[dict[str, float]] = None  # the likeliest covariate first
    penalty: Omittable[float] = None

    @property
    def only_arm(self) -> str | None:
        """Return the arm that it gives everyone, if it does."""
        used = [arm for arm, n in self.assigned.items() if n != 0]
        return used[0] if len(used) == 1 else None


class Stopping(Record):
    """When sequential advantage selection stopped."""

    rule: Literal["proportion", "bic", "none"]
    cutoff: float | Literal["tuned"]
    max_steps: int | None


class AsPrinted(Record):
    """SAS under the stopping rule that the paper prints, which is not the default."""

    selected: list[str]  # at the first decision
    selected_later: Omittable[list[list[str]]] = None  # at each further one
    in_sample: Evaluation


class LearnedMethod(Record):
    """What the stage `select` stores of one method."""

    title: str
    summary: str
    decisions: list[FittedRule]
    true_value: float | None  # known when the data are made up
    stopping: Stopping
    is_own: bool = False  # the user's, whose rule cannot be written out
    selected_as_printed: list[list[str]] | None = None  # by decision

    @property
    def first_decision(self) -> FittedRule:
        return self.decisions[0]


class InSample(Record):
    """What the stage `ipw` stores of one method."""

    in_sample: Evaluation
    as_printed: Evaluation | None
    arm_values: dict[str, Interval]  # of giving everyone that arm
    n_bootstrap: int


class FittedMethod(LearnedMethod):
    in_sample: Evaluation
    as_printed: AsPrinted | None = None

    @classmethod
    def of(cls, learned: LearnedMethod, valued: InSample) -> "FittedMethod":
        fitted = cls(**dict(learned), in_sample=valued.in_sample)
        if learned.selected_as_printed is not None and valued.as_printed:
            first, *later = learned.selected_as_printed
            fitted.as_printed = AsPrinted(
                selected=first, selected_later=later or None, in_sample=valued.as_printed
            )
        return fitted


class Selection(Record):
    methods: dict[str, FittedMethod]
    weights: list[Weights]  # by decision
    arm_values: dict[str, Interval]
    n_bootstrap: int

    @property
    def stopping(self) -> Stopping:
        return next(iter(self.methods.values())).stopping

    def labelled(self, labels: Mapping[str, str]) -> "Selection":
        """Rules are learned from the bare trial, and get their covariates' labels afterwards."""
        copy = self.model_copy(deep=True)
        for method in copy.methods.values():
            for fitted in method.decisions:
                for term in fitted.rule.covariates:
                    term.label = labels[term.name]
        return copy


class ValidatedMethod(Record):
    validated: Evaluation
    beats_every_arm: bool
    each_beats_every_arm: list[bool] = []  # of two rules: at its own decision, with the other kept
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
    arm_values: dict[str, Interval] = {}  # of giving everyone that arm

    @property
    def n_folds(self) -> int:
        """Return the number of folds, which is under ten with fewer clusters than that."""
        assert self.training_share
        return round(1 / (1 - self.training_share))

    @property
    def training_percentage(self) -> str:
        assert self.training_share
        return percentage(self.training_share)

    @property
    def is_of_the_final_rule(self) -> bool:
        """Say whether the intervals are for the rule fitted to everyone, which is the one shown."""
        return self.kind == "folds"


class MethodRecords(NamedTuple):
    learned: LearnedMethod
    in_sample: InSample
    validated: ValidatedMethods  # of this method alone

    @classmethod
    def load(cls, folder: Folder, method: str) -> "MethodRecords":
        return cls(
            LearnedMethod.load(folder / f"methods/{method}/selection.json"),
            InSample.load(folder / f"methods/{method}/ipw.json"),
            ValidatedMethods.load(folder / f"methods/{method}/validation.json"),
        )


def together(
    methods: Mapping[str, MethodRecords], weights: list[Weights]
) -> tuple[Selection, ValidatedMethods]:
    """The methods share their bootstrap samples and folds, and so what is said of the arms."""
    if not methods:
        return Selection(
            methods={}, weights=weights, arm_values={}, n_bootstrap=0
        ), ValidatedMethods()
    _, shared, validation = next(iter(methods.values()))
    selection = Selection(
        methods={
            name: FittedMethod.of(own.learned, own.in_sample) for name, own in methods.items()
        },
        weights=weights,
        arm_values=shared.arm_values,
        n_bootstrap=shared.n_bootstrap,
    )
    validated = {name: m for own in methods.values() for name, m in own.validated.methods.items()}
    return selection, validation.model_copy(update={"methods": validated})


class PermutedGains(Record):
    gain: float
    size: int
    shuffled_gains: list[float]
    shuffled_sizes: list[int]
    p_value: float


class Permutations(Record):
    obstacle: str | None = None  # why there are no shuffles
    method: str | None = None
    shuffles: PermutedGains | None = None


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
