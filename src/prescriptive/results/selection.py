"""selection.json: each method, fitted to all patients."""

from collections.abc import Mapping

from prescriptive.cautions import Caution
from prescriptive.errors import counted
from prescriptive.records import Decisions, Omittable, Record
from prescriptive.results.estimates import Evaluation
from prescriptive.results.rules import DecisionRule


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
    """The inverse probabilities of assignment at a decision, times any weights for dropout."""

    largest: float
    extreme_from: int
    n_extreme: int
    # If outcomes are missing: what the probability of being observed was fitted on, within arms.
    dropout_covariates: Omittable[list[str]] = None
    # If estimated: a histogram of each arm's probability, among those who received each arm.
    overlap: Omittable[dict[str, dict[str, list[int]]]] = None

    @property
    def warnings(self) -> list[Caution]:
        if not self.n_extreme:
            return []
        doubt = (
            f"The weight is above {self.extreme_from} for {counted(self.n_extreme, 'patient')}, "
            f"and the largest is {self.largest:,.0f}. Estimates lean heavily on them."
        )
        remedy = "Consider leaving out patients who could hardly have had every arm."
        return [Caution("extreme_weights", doubt, remedy, "where")]


class Selection(Record):
    methods: dict[str, FittedMethod]
    weights: list[Weights]  # by decision

    def labelled(self, labels: Mapping[str, str]) -> "Selection":
        """Rules are learned from the bare trial, and get their covariates' labels afterwards."""
        copy = self.model_copy(deep=True)
        for method in copy.methods.values():
            for fitted in method.decisions:
                for term in fitted.rule.covariates:
                    term.label = labels[term.name]
        return copy
