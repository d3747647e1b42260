"""selection.json: each method, fitted to all patients."""

from prescriptive.records import Decisions, Omittable, Record
from prescriptive.results.estimates import Evaluation
from prescriptive.results.rules import DecisionRule


class FittedRule(Record):
    rule: DecisionRule
    assigned: dict[str, int]  # the patients sent to each arm
    # What only some methods give.
    advantages: Omittable[list[float]] = None
    path: Omittable[list[float]] = None
    cutoff: Omittable[float] = None
    n_nonzero: Omittable[int] = None
    inclusion: Omittable[dict[str, float]] = None  # the likeliest covariate first
    penalty: Omittable[float] = None


class FittedMethod(Record):
    title: str
    summary: str
    decisions: Decisions[FittedRule]
    in_sample: Evaluation
    true_value: float | None  # known when the data are made up

    @property
    def first_decision(self) -> FittedRule:
        return self.decisions[0]


class Weights(Record):
    """The inverse chances of a decision's arms, times any weights for dropout."""

    largest: float
    extreme_from: int
    n_extreme: int
    # For estimated chances: a histogram of each arm's chance, among those who received each arm.
    overlap: Omittable[dict[str, dict[str, list[int]]]] = None


class Selection(Record):
    methods: dict[str, FittedMethod]
    weights: list[Weights]  # by decision
