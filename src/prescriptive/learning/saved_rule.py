"""A saved rule, with all that applying it needs. Figures are on the outcome's own scale."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from prescriptive.array_types import Flags, Floats
from prescriptive.records import Omittable, Record
from prescriptive.stats.scales import AMOUNT, PROBABILITY, Scale
from prescriptive.trial.account import Preparation, Treatment
from prescriptive.trial.outcome import Better, Outcome

Verdict = Literal["beats_every_arm", "not_shown"]
FAR = 0.5  # a value this many training ranges beyond the range is likelier a slip than a patient's
FAR_IF_TRIMMED = 2


class RuleOutcome(Record):
    label: str
    better: Better
    binary: bool  # its predictions are probabilities

    @classmethod
    def of(cls, outcome: Outcome) -> "RuleOutcome":
        label = outcome.scale.name_of(outcome.label)
        return cls(label=label, better=outcome.better, binary=outcome.scale == PROBABILITY)

    @property
    def sign(self) -> int:
        return -1 if self.better == "lower" else 1

    @property
    def scale(self) -> Scale:
        return PROBABILITY if self.binary else AMOUNT


def range_of(values: Floats) -> tuple[float, float]:
    """Return round bounds around all but the lowest and the highest patient, who might be known."""
    known = np.sort(values[~np.isnan(values)])
    low, high = (known[1], known[-2]) if len(known) > 3 else (known[0], known[-1])
    if low == high:
        return float(low), float(high)
    step = 10 ** math.floor(math.log10((high - low) / 2))

    def outward(second: float, extreme: float, direction: int) -> float:
        if second == extreme:
            return float(second)
        steps = direction * (math.floor(direction * second / step) + np.arange(1, 3))
        return next(end for n in steps if (end := float(f"{n * step:.12g}")) != extreme)

    lowest = outward(low, known[0], -1)
    return max(lowest, 0) if known[0] >= 0 else lowest, outward(high, known[-1], 1)


@dataclass(frozen=True)
class Bracket:
    """One bracket of a rule's formula: a number, or a statement that counts as 1 if it is true."""

    slopes: list[float]  # by arm
    blank: float  # the value for a patient who has none
    above: float | None = None  # the statement is that the number is above this
    category: str | None = None  # or that the category is this

    @property
    def is_statement(self) -> bool:
        return self.above is not None or self.category is not None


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
    is_item: Omittable[bool] = None  # it has a few whole numbers, as a question's score does

    # Of a finely measured number. They are a fingerprint of the patients, and single nobody out.
    quartiles: Omittable[list[float]] = None

    def cannot_be(self, values: Floats, is_trimmed: bool) -> Flags:
        """Mark impossible values. The range ``is_trimmed`` if it leaves out the rarest."""
        low, high = self.range
        beyond = np.maximum(low - values, values - high)
        far = (FAR_IF_TRIMMED if is_trimmed else FAR) * (high - low)
        is_impossible = (beyond >= far) & (high > low)
        is_impossible |= (values < 0) & (low >= 0 and not is_trimmed)
        if self.is_item:
            is_impossible |= (values % 1 > 0) | (beyond > 0) & (not is_trimmed)
        return np.asarray(is_impossible)

    @property
    def is_withheld(self) -> bool:
        """Say whether `smallest_count` took away its mean, and with that its slopes."""
        return self.range[0] == self.range[1] and not any(self.slopes.values())

    def brackets(self, arms: list[str]) -> list[Bracket]:
        steps = [
            Bracket([each.adds[arm] for arm in arms], float(self.imputed > each.above), each.above)
            for each in self.thresholds or []
        ]
        return [Bracket([self.slopes[arm] for arm in arms], self.imputed), *steps]


class CategoryTerm(Record):
    name: str
    label: str
    kind: Literal["category"] = "category"
    categories: list[str]  # the reference first
    codes: dict[str, str]
    imputed: dict[str, float]  # the share of each category but the reference
    missing_values: list[str]
    slopes: dict[str, dict[str, float]]  # by arm, then by category
    # The reference stands for every category that is not listed, and for a blank.
    pooled: Omittable[bool] = None

    @property
    def is_withheld(self) -> bool:
        """Say whether `smallest_count` took away its shares."""
        return bool(self.pooled)

    def brackets(self, arms: list[str]) -> list[Bracket]:
        return [
            Bracket([self.slopes[arm][category] for arm in arms], share, category=category)
            for category, share in self.imputed.items()
        ]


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
    smallest_count: Omittable[int] = None  # if so, its ranges and categories leave out the rarest

    @property
    def arms(self) -> list[str]:
        return list(self.intercepts)

    @property
    def published_terms(self) -> list[Term]:
        """Return the terms but for numbers that `smallest_count` took away."""
        return [t for t in self.covariates if not (isinstance(t, NumberTerm) and t.is_withheld)]

    @property
    def names(self) -> list[str]:
        return self.written.columns if self.written else [term.name for term in self.covariates]


class SavedRule(Record):
    analysis: str
    method: str
    primary: str
    verdict: Verdict
    synthetic: bool
    outcome: RuleOutcome
    id_column: str | None
    imputes: bool
    decisions: Annotated[list[DecisionRule], Field(alias="stages")]
    arm_names: Omittable[dict[str, str]] = None

    # Since format 4, if the second options depend on the first arm. Each set has its own stage.
    options: Omittable[dict[str, list[str]]] = None
    first_treatment: Omittable[Treatment] = None

    newest_format: ClassVar[int] = 4

    @property
    def format(self) -> int:
        if self.options:
            return 4
        if any(rule.written for rule in self.decisions):
            return 3
        terms = [term for rule in self.decisions for term in rule.covariates]
        has_thresholds = any(isinstance(term, NumberTerm) and term.thresholds for term in terms)
        return 2 if has_thresholds or any(rule.preparations for rule in self.decisions) else 1
