"""heterogeneity.json: whether the effect varies, and how it looks in groups of patients."""

from collections.abc import Hashable
from typing import Literal

from prescriptive.records import Omittable, Record
from prescriptive.results.estimates import Interval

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


class Heterogeneity(Record):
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
        return self.evidence in ("strong", "some")


class ArmMean(Record):
    n: int
    mean: float
    error: float  # its standard error
    events: Omittable[int] = None


class Group(Record):
    n: int
    effects: dict[str, Interval]  # each arm but the first, minus the first
    means: Omittable[dict[str, ArmMean]] = None
    label: Omittable[str] = None

    # Of the groups by risk only, and by arm.
    ratios: Omittable[dict[str, dict[str, Interval]]] = None
    expected: Omittable[dict[str, Interval]] = None  # the difference, if all had the same ratio

    def negated(self) -> "Group":
        effects = {arm: effect.negated() for arm, effect in self.effects.items()}
        means = None
        if self.means is not None:
            means = {
                a: ArmMean(n=m.n, mean=0.0 - m.mean, error=m.error) for a, m in self.means.items()
            }
        return Group(n=self.n, effects=effects, means=means, label=self.label)


class DecisionVariation(Record):
    """Figures are on the outcome's own scale."""

    everyone: Group
    best_arm: str
    runner_up: str
    lead: Interval  # the best arm minus the runner-up
    # The rest is absent if the trial is too small.
    test: Heterogeneity | None = None
    risk_groups: list[Group] | None = None  # from the best prognosis to the worst
    by_covariate: dict[str, list[Group]] = {}
    detectable_interaction: float | None = None


class Variation(Record):
    decisions: list[DecisionVariation]

    @property
    def test(self) -> Heterogeneity | None:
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
        return Heterogeneity(
            p_value=allowed(min(test.p_value for test in tests)),
            covariates=list(covariates.values()),
            risk_p_value=allowed(min(of_risk)) if of_risk else None,
            flips=max(test.flips for test in tests),
        )
