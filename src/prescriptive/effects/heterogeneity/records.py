"""heterogeneity.json: whether the effect varies, and how it looks in groups of patients."""

from collections.abc import Hashable
from typing import Literal

from prescriptive.effects.records import SIGNIFICANT, Group
from prescriptive.records import Record
from prescriptive.stats.estimate import Interval

Evidence = Literal["strong", "some", "little", "no"]


def evidence_of(p_value: float) -> Evidence:
    """Grade a p-value in words that do not jump at 0.05."""
    if p_value <= 0.01:
        return "strong"
    if p_value <= 0.1:
        return "some"
    return "little" if p_value <= 0.2 else "no"


class CovariateTest(Record):
    name: Hashable
    p_value: float  # which allows for all the covariates tried


class HeterogeneityTest(Record):
    """The test that the difference between the arms is the same for every patient."""

    p_value: float
    covariates: list[CovariateTest]  # the strongest first
    # For an effect that follows the prognosis, alone. None if an arm's outcomes hardly vary.
    risk_p_value: float | None
    flips: int = 999  # that were drawn

    @property
    def evidence(self) -> Evidence:
        return evidence_of(self.p_value)

    @property
    def suggests_variation(self) -> bool:
        return self.p_value <= SIGNIFICANT


class DecisionHeterogeneity(Record):
    """Figures are on the outcome's own scale."""

    everyone: Group
    best_arm: str
    runner_up: str
    lead: Interval  # the best arm minus the runner-up
    # The rest is absent if the trial is too small.
    test: HeterogeneityTest | None = None
    risk_groups: list[Group] | None = None  # from the best prognosis to the worst
    by_covariate: dict[str, list[Group]] = {}
    detectable_interaction: float | None = None


class Heterogeneity(Record):
    decisions: list[DecisionHeterogeneity]

    @property
    def test(self) -> HeterogeneityTest | None:
        """Return the test of all decisions together, by Bonferroni's rule."""
        tests = [decision.test for decision in self.decisions if decision.test]
        if not tests:
            return None

        def allowed(p_value: float) -> float:
            return min(1.0, len(tests) * p_value)

        covariates: dict[Hashable, CovariateTest] = {}
        for each in sorted((c for test in tests for c in test.covariates), key=lambda c: c.p_value):
            covariates.setdefault(
                each.name, CovariateTest(name=each.name, p_value=allowed(each.p_value))
            )
        of_risk = [test.risk_p_value for test in tests if test.risk_p_value is not None]
        return HeterogeneityTest(
            p_value=allowed(min(test.p_value for test in tests)),
            covariates=list(covariates.values()),
            risk_p_value=allowed(min(of_risk)) if of_risk else None,
            flips=max(test.flips for test in tests),
        )
