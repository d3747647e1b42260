"""effects.json. Each effect is an arm minus, or over, the first, on the outcome's own scale."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import combinations

from prescriptive.cautions import Caution
from prescriptive.config.schema import MarginMeasure
from prescriptive.effects.visits.records import Course
from prescriptive.records import MAIN_OUTCOME, Omittable, Record
from prescriptive.stats.estimate import Estimate, Interval
from prescriptive.stats.records import ByRanks
from prescriptive.trial.margin import Margin

COLUMN_MEAN = "the column's mean, for a blank in an adjusting column"
DROPOUT_WEIGHTS = "the other patients, weighted, for a missing outcome"

SIGNIFICANT = 0.05
Ratios = dict[str, Interval]  # by name, such as "risk" or "hazard": those that can be estimated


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


class EffectSummary(Record):
    difference: Interval
    p_value: float  # of the difference
    ratios: Ratios

    def by_measure(self, measure: str) -> Interval | None:
        return self.difference if measure == "difference" else self.ratios.get(measure)


class NonInferiority(Record):
    margin: float
    measure: MarginMeasure
    shown: bool = False
    # Both are None if a ratio cannot be estimated.
    p_value: float | None = None  # one-sided
    worst: float | None = None  # the end of the 95% interval that is set against the margin


class Unweighted(EffectSummary):
    """An effect with no allowance for missing outcomes or censoring: the completers' own."""

    adjusted: EffectSummary | None = None

    @property
    def main(self) -> EffectSummary:
        return self.adjusted or self


class Effect(EffectSummary, ByRanks):
    adjusted: EffectSummary | None = None
    unweighted: Omittable[Unweighted] = None  # if it is another
    remarks: list[str] = []  # why a figure is absent, or doubtful
    standardized: Omittable[Interval] = None
    holm_p_value: Omittable[float] = None
    non_inferiority: Omittable[NonInferiority] = None

    @property
    def is_shown(self) -> bool:
        """Say whether the arms are shown to differ."""
        passes_holm = self.holm_p_value is None or self.holm_p_value < SIGNIFICANT
        return self.main.difference.excludes(0) and passes_holm

    @property
    def main(self) -> EffectSummary:
        """Return the figures that conclusions rest on."""
        return self.adjusted or self


class ArmContrast(Record):
    """An arm against the first, as estimates that any interval or test can be taken from."""

    difference: Estimate
    ratios: dict[str, Estimate]

    def summary(self) -> EffectSummary:
        return EffectSummary(
            difference=self.difference.interval(),
            p_value=self.difference.test(),
            ratios={name: ratio.interval() for name, ratio in self.ratios.items()},
        )


class EstimatedEffect(Record):
    plain: ArmContrast
    adjusted: ArmContrast | None
    remarks: list[str]

    @property
    def main(self) -> ArmContrast:
        return self.adjusted or self.plain

    def summary(self) -> Effect:
        """Return the 95% intervals, and the test of no difference."""
        adjusted = self.adjusted.summary() if self.adjusted else None
        return Effect(**dict(self.plain.summary()), adjusted=adjusted, remarks=self.remarks)


def summaries(estimates: dict[Hashable, EstimatedEffect]) -> dict[Hashable, Effect]:
    return {arm: effect.summary() for arm, effect in estimates.items()}


class LevelEffect(Record):
    difference: Interval
    ratios: Ratios
    shrunken: Interval | None = None


class Level(Record):
    label: str
    n: int
    effects: dict[Hashable, LevelEffect]  # an arm with too few patients has none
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

    @classmethod
    def of(
        cls,
        arms: Sequence[Hashable],
        difference: Callable[[int, int], Estimate],
        sign: int,
        is_adjusted: bool,
    ) -> "Ranking":
        """``difference`` gives one arm minus another, and ``sign`` makes higher better."""
        values = [0, *(difference(a, 0).value for a in range(1, len(arms)))]
        best, *others = sorted(range(len(arms)), key=lambda a: -sign * values[a])
        leads = {str(arms[a]): difference(best, a).interval() for a in others}
        pairs = [
            Pair(arms=(str(arms[a]), str(arms[b])), p_value=difference(b, a).test())
            for a, b in combinations(range(len(arms)), 2)
        ]
        return cls(best=str(arms[best]), leads=leads, is_adjusted=is_adjusted, pairs=pairs)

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


class OutcomeEffects(Record):
    """The average effects on one outcome."""

    everyone: Level
    estimates: dict[Hashable, EstimatedEffect]
    effects: dict[Hashable, Effect]  # the summaries of those
    adjusted_for: list[str]
    ranking: Ranking
    course: Omittable[Course] = None  # if it has visits
    margin: Margin | None = None
    worthwhile: float | None = None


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
            for warning in (effects.course.warnings if effects.course else [])
        ]
