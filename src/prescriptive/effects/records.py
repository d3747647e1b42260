"""effects.json and heterogeneity.json. An effect is an arm minus, or over, the first."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import (
    CovarianceKind,
    MarginMeasure,
    VisitPlan,
    place_that_counts,
    times_of,
)
from prescriptive.errors import counted
from prescriptive.records import MAIN_OUTCOME, Omittable, Record
from prescriptive.stats.estimate import Estimate, Interval, Method
from prescriptive.trial.margin import Margin

if TYPE_CHECKING:
    from prescriptive.stats.contrasts import Mean

COLUMN_MEAN = "the column's mean, for a blank in an adjusting column"
DROPOUT_WEIGHTS = "the other patients, weighted, for a missing outcome"

SIGNIFICANT = 0.05
Ratios = dict[str, Interval]  # by name, such as "risk" or "hazard": those that can be estimated
Evidence = Literal["strong", "some", "little", "no"]
FEWEST_IN_A_MEAN = 5


class ArmTotal(Record):
    """What a reader could work out of one arm of a group. `smallest_count` is judged by these."""

    n: int
    total: float  # of the outcomes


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
    totals: Omittable[list[ArmTotal]] = None  # never published

    # Of the groups by risk only, and by arm.
    ratios: Omittable[dict[str, dict[str, Interval]]] = None
    expected: Omittable[dict[str, Interval]] = None  # the difference, if all had the same ratio

    def bare(self) -> "Group":
        """Return its label and size alone."""
        bare = Group(n=self.n, effects={}, label=self.label)
        if self.ratios is not None:
            bare.ratios, bare.expected = {}, {}
        return bare

    def negated(self) -> "Group":
        effects = {arm: effect.negated() for arm, effect in self.effects.items()}
        means = None
        if self.means is not None:
            means = {
                a: ArmMean(n=m.n, mean=0.0 - m.mean, error=m.error) for a, m in self.means.items()
            }
        return Group(n=self.n, effects=effects, means=means, label=self.label, totals=self.totals)


class NonInferiority(Record):
    margin: float
    measure: MarginMeasure
    shown: bool = False
    # Both are None if a ratio cannot be estimated.
    p_value: float | None = None  # one-sided
    worst: float | None = None  # the end of the 95% interval that is set against the margin


class Effect(Record):
    """An arm against the first, wherever one is given. It stores only the fields that were set."""

    difference: Interval
    p_value: float | None = None  # of the difference. A subgroup's level has none
    ratios: Ratios = {}
    adjusted: "Effect | None" = None
    unweighted: "Effect | None" = None  # with no allowance for missing outcomes or censoring
    shrunken: Interval | None = None  # of a subgroup's level
    standardized: Omittable[Interval] = None
    shift: Omittable[Interval] = None  # Hodges and Lehmann's
    rank_p_value: Omittable[float] = None
    log_rank_p_value: Omittable[float] = None
    holm_p_value: Omittable[float] = None
    non_inferiority: Omittable[NonInferiority] = None
    remarks: list[str] = []  # why a figure is absent, or doubtful
    # Of an average effect, by measure. Any other interval or test follows from these.
    estimates: dict[str, Estimate] = Field(default={}, repr=False)

    @classmethod
    def of(cls, difference: Estimate, ratios: Mapping[str, Estimate]) -> "Effect":
        return cls(
            difference=difference.interval(),
            p_value=difference.test(),
            ratios={name: ratio.interval() for name, ratio in ratios.items()},
            estimates={"difference": difference, **ratios},
        )

    @classmethod
    def tested(cls, difference: Estimate) -> "Effect":
        """Return a difference's interval and p-value alone."""
        return cls(difference=difference.interval(), p_value=difference.test())

    @property
    def main(self) -> "Effect":
        """Return the figures that conclusions rest on."""
        return self.adjusted or self

    @property
    def is_shown(self) -> bool:
        """Say whether the arms are shown to differ."""
        passes_holm = self.holm_p_value is None or self.holm_p_value < SIGNIFICANT
        return self.main.difference.excludes(0) and passes_holm

    def by_measure(self, measure: str) -> Interval | None:
        return self.difference if measure == "difference" else self.ratios.get(measure)

    def without_estimates(self) -> "Effect":
        """Return it as results.json has it."""
        fields = {name: getattr(self, name) for name in self.model_fields_set - {"estimates"}}
        inner = {k: v.without_estimates() for k, v in fields.items() if isinstance(v, Effect)}
        return Effect.model_validate(fields | inner)

    @model_serializer(mode="wrap")
    def _as_set(self, write: SerializerFunctionWrapHandler) -> dict[str, object]:
        return {key: value for key, value in write(self).items() if key in self.model_fields_set}


class Level(Record):
    label: str
    n: int
    effects: dict[Hashable, Effect]  # an arm with too few patients has none
    means: dict[Hashable, ArmMean] = {}
    totals: Omittable[list[ArmTotal]] = None  # never published


class Subgroup(Record):
    name: Hashable
    p_value: float | None  # that the levels' differences are equal
    ratio_p_value: float | None  # the same for their odds or hazard ratios
    levels: list[Level]


class Pair(Record):
    """The test of two arms against each other."""

    arms: tuple[str, str]
    p_value: float
    holm_p_value: float | None = None


class Ranking(Record):
    """The arm that did best, against each of the others."""

    best: str
    leads: dict[str, Interval]  # the best minus each other arm, the closest first
    is_adjusted: bool = False
    pairs: list[Pair]  # every one, since the data choose the best arm
    overall_p_value: Omittable[float] = None  # that all are alike, if there are three or more

    @classmethod
    def of(
        cls,
        arms: Sequence[Hashable],
        difference: Callable[[int, int], Estimate],
        sign: int,
        is_adjusted: bool,
        means: Sequence["Mean"] = (),
    ) -> "Ranking":
        """``difference`` gives one arm minus another, and ``sign`` makes higher better."""
        # Imported here, since a reader of records needs no scipy.
        from prescriptive.stats.contrasts import overall_p_value

        values = [0, *(difference(a, 0).value for a in range(1, len(arms)))]
        best, *others = sorted(range(len(arms)), key=lambda a: -sign * values[a])
        leads = {str(arms[a]): difference(best, a).interval() for a in others}
        every = {(a, b): difference(b, a) for a, b in combinations(range(len(arms)), 2)}
        return cls(
            best=str(arms[best]),
            leads=leads,
            is_adjusted=is_adjusted,
            pairs=[
                Pair(arms=(str(arms[a]), str(arms[b])), p_value=each.test())
                for (a, b), each in every.items()
            ],
            overall_p_value=overall_p_value(every, means) if len(arms) > 2 else None,
        )

    def holm_p_value(self, arm: str) -> float | None:
        """Return that of the best arm against another."""
        return next(p.holm_p_value for p in self.pairs if set(p.arms) == {self.best, arm})

    @property
    def lost_to_holm(self) -> list[str]:
        """Return the arms over which the best one's lead does not stand under Holm's method."""
        ahead = [arm for arm, lead in self.leads.items() if lead.excludes(0)]
        return [arm for arm in ahead if (self.holm_p_value(arm) or 0) >= SIGNIFICANT]

    @property
    def beaten(self) -> list[str]:
        leads = self.leads.items()
        return [arm for arm, lead in leads if lead.excludes(0) and arm not in self.lost_to_holm]

    @property
    def unbeaten(self) -> list[str]:
        return [arm for arm in self.leads if arm not in self.beaten]

    @property
    def better_arm(self) -> str | None:
        return None if self.unbeaten else self.best


class Schedule(Record):
    """The visits at which an outcome was measured, in order of time."""

    labels: list[str]
    at: int  # the place of the one that counts
    name: str = "visit"  # of what numbered labels count, such as "week"
    covariance: CovarianceKind = "by_arm"

    @classmethod
    def of(cls, plan: VisitPlan, outcome: str | None, name: str) -> "Schedule":
        """``name`` serves unless the config gives one."""
        at = place_that_counts(plan, outcome)
        assert at is not None
        return cls(labels=plan.labels, at=at, name=plan.name or name, covariance=plan.covariance)

    @property
    def times(self) -> list[float] | None:
        """Return the labels as numbers, if all are."""
        return times_of(self.labels)

    @property
    def titles(self) -> list[str]:
        """Return each visit as a sentence names it, such as "week 8"."""
        return [f"{self.name} {label}" for label in self.labels] if self.times else self.labels

    @property
    def counting(self) -> str:
        return self.titles[self.at]

    @property
    def columns(self) -> list[str]:
        """Return the names under which a trial stores each visit's outcome."""
        return [f"outcome at {title}" for title in self.titles]


class VisitEffects(Record):
    """An arm with too few patients at the visit has no figure."""

    means: dict[str, Interval]
    effects: dict[str, Effect]


class DropoutEffects(Record):
    """An arm's effect under each assumption. One that could not be estimated is None."""

    common_covariance: Effect | None = None  # by the mixed model, if the leading one is by arm
    completers: Effect | None = None
    as_failures: Omittable[Effect] = None  # of a binary outcome
    at_random: Effect | None = None
    jump_to_reference: Effect | None = None
    copy_reference: Effect | None = None
    copy_increments: Effect | None = None
    tipping_point: float | None = None  # in the outcome's unit, and never negative

    @property
    def by_assumption(self) -> dict[str, Effect]:
        return {name: value for name, value in self if isinstance(value, Effect)}


class Dropout(Record):
    effects: dict[str, DropoutEffects]
    method: Method | None  # of the imputations, if they converged
    has_patients_without_visits: bool
    completers_are_adjusted: bool
    remarks: list[str]  # why a figure is absent


class Course(Record):
    """The figures are adjusted if the average effect is."""

    schedule: Schedule
    visits: list[VisitEffects]
    dropout: Dropout | None  # of the main outcome only
    # The rest is of a mixed model.
    common_covariance: dict[str, Effect] = {}  # at the visit that counts, if the model is by arm
    had_to_pool: bool = False  # the arms' covariances, though each was to have its own
    numbers: list[str] = []  # the adjusting columns, by their part in the model
    categories: list[str] = []
    warnings: list[Caution] = []


class OutcomeEffects(Record):
    """The average effects on one outcome."""

    everyone: Level
    effects: dict[Hashable, Effect]
    adjusted_for: list[str]
    ranking: Ranking
    course: Omittable[Course] = None  # if it has visits
    margin: Margin | None = None
    worthwhile: float | None = None

    @property
    def warnings(self) -> list[Caution]:
        return self.course.warnings if self.course else []


class Effects(Record):
    """With two decisions, these are of the first. Subgroups are of the main outcome."""

    outcomes: dict[str, OutcomeEffects]
    subgroups: list[Subgroup]
    studies: Subgroup | None = None  # with a level for each
    co_primary: list[str] = []
    n_in_families: list[int] = []  # under Holm's method: the primary tests, and the others
    subgroups_were_named: bool = False  # by the analyst, and not taken from the covariates
    cut_at_median: list[str] = []  # the subgroup variables whose cut the data chose
    n_blank: dict[str, int] = {}  # by subgroup variable: the patients who are in no level

    @property
    def uses_holm(self) -> bool:
        """Say whether Holm's method had more than one test in any family."""
        return max(self.n_in_families, default=0) > 1

    @property
    def warnings(self) -> list[Caution]:
        return [
            replace(warning, outcome=None if name == MAIN_OUTCOME else name)
            for name, effects in self.outcomes.items()
            for warning in effects.warnings
        ]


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


class Weights(Record):
    """The inverse probabilities of assignment at a decision, times any weights for dropout."""

    largest: float
    extreme_from: int
    n_extreme: int | None = None  # if it is withheld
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
