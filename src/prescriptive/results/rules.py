"""A saved rule, with all that applying it needs. Figures are on the outcome's own scale."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from prescriptive.records import Decisions, Omittable, Record
from prescriptive.trial.account import Better, Outcome, Preparation

Verdict = Literal["beats_every_arm", "not_shown"]


class SavedThreshold(Record):
    above: float
    adds: dict[str, float]  # by arm, for a value above that


class NumberTerm(Record):
    name: str
    label: str
    kind: Literal["number"] = "number"
    range: tuple[float, float]  # in training
    imputed: float
    missing_values: list[str]
    slopes: dict[str, float]  # by arm
    thresholds: Omittable[list[SavedThreshold]] = None  # since format 2


class CategoryTerm(Record):
    name: str
    label: str
    kind: Literal["category"] = "category"
    categories: list[str]  # the reference first
    codes: dict[str, str]
    imputed: dict[str, float]  # the share of each category but the reference
    missing_values: list[str]
    slopes: dict[str, dict[str, float]]  # by arm, then by category


Term = Annotated[NumberTerm | CategoryTerm, Field(discriminator="kind")]


class Branch(Record):
    condition: str
    then: "str | Branch"
    otherwise: "str | Branch"  # also when the condition is blank


class WrittenRule(Record):
    columns: list[str]
    branch: str | Branch


class DecisionRule(Record):
    intercepts: dict[str, float]  # by arm
    covariates: list[Term]
    preparations: Omittable[list[Preparation]] = None  # since format 2; each after those it uses
    tie: float  # predictions this close are equal, and the later arm wins
    written: Omittable[WrittenRule] = None  # since format 3; it decides, and nothing is predicted

    @property
    def arms(self) -> list[str]:
        return list(self.intercepts)

    @property
    def names(self) -> list[str]:
        return self.written.columns if self.written else [term.name for term in self.covariates]


class RuleOutcome(Record):
    label: str
    better: Better
    binary: bool

    @classmethod
    def of(cls, outcome: Outcome) -> "RuleOutcome":
        return cls(label=outcome.label, better=outcome.better, binary=outcome.binary)

    @property
    def sign(self) -> int:
        return -1 if self.better == "lower" else 1


class SavedRule(Record):
    analysis: str
    method: str
    primary: str
    verdict: Verdict
    synthetic: bool
    outcome: RuleOutcome
    id_column: str | None
    imputes: bool
    decisions: Decisions[DecisionRule]

    newest_format: ClassVar[int] = 3

    @property
    def format(self) -> int:
        if any(rule.written for rule in self.decisions):
            return 3
        terms = [term for rule in self.decisions for term in rule.covariates]
        has_thresholds = any(isinstance(term, NumberTerm) and term.thresholds for term in terms)
        return 2 if has_thresholds or any(rule.preparations for rule in self.decisions) else 1
