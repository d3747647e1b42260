"""effects.json. Each effect is an arm minus, or over, the first, on the outcome's own scale."""

from collections.abc import Hashable

from prescriptive.inference.estimate import Interval
from prescriptive.records import Omittable, Record

Ratios = dict[str, Interval]  # "risk", "odds" or "hazard": those that can be estimated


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


class Estimates(Record):
    difference: Interval
    p_value: float  # of the difference
    ratios: Ratios


class Effect(Estimates):
    adjusted: Estimates | None = None
    remarks: list[str] = []  # why a figure is absent, or doubtful

    @property
    def main(self) -> Estimates:
        """Return the figures that conclusions rest on."""
        return self.adjusted or self


class LevelEffect(Record):
    difference: Interval
    ratios: Ratios
    shrunken: Interval | None = None


class Level(Record):
    label: str
    n: int
    effects: dict[Hashable, LevelEffect]  # an arm with too few patients has none
    means: dict[Hashable, ArmMean] = {}


class Subgroup(Record):
    name: Hashable
    p_value: float | None  # that the levels' differences are equal
    ratio_p_value: float | None  # the same for their odds or hazard ratios
    levels: list[Level]


class Ranking(Record):
    """The arm that did best, against each of the others."""

    best: str
    leads: dict[str, Interval]  # the best minus each other arm, the closest first
    is_adjusted: bool = False

    @property
    def beaten(self) -> list[str]:
        return [arm for arm, lead in self.leads.items() if lead.excludes(0)]

    @property
    def unbeaten(self) -> list[str]:
        return [arm for arm in self.leads if arm not in self.beaten]

    @property
    def better_arm(self) -> str | None:
        return None if self.unbeaten else self.best


class Estimation(Record):
    """How the average effects' standard errors were made."""

    is_clustered: bool = False
    is_weighted: bool = False
    ratios_of_means: list[str] = []  # the unadjusted ratios that are by the delta method
    regression_ratio: str | None = None  # the one that a regression gave
    stratified_ratio: bool = False  # that regression had a baseline hazard for each study
    has_model_errors: bool = False  # for that ratio, and not robust ones
    filled_blanks: bool = False  # in an adjusting column, by its mean


class Effects(Record):
    """With two decisions, these are of the first."""

    everyone: Level
    effects: dict[Hashable, Effect]
    adjusted_for: list[str]
    ranking: Ranking
    subgroups: list[Subgroup]
    studies: Subgroup | None = None  # with a level for each
    estimation: Estimation = Estimation()
    subgroups_were_named: bool = False  # by the analyst, and not taken from the covariates
    cut_at_median: list[str] = []  # the subgroup variables whose cut the data chose
