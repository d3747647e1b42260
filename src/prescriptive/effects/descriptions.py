"""description.json: the flow, the baseline table and each outcome by arm, with no patient's row.

The stage `describe` stores every count. A count that is None was withheld under `smallest_count`.
"""

from prescriptive.config.outcome_keys import (
    Measure,
)
from prescriptive.records import MAIN_OUTCOME, Omittable, Record
from prescriptive.stats.estimate import Interval
from prescriptive.trial.account import HarmsForm, Outline
from prescriptive.trial.outcome import AnyOutcome


class Horizon(Record):
    """How a time to an event was cut off and measured, as results.json gives it."""

    event: str  # in words
    horizon: float
    measure: Measure
    competing: Omittable[str] = None


class Count(Record):
    label: str
    n: int | None
    by_arm: dict[str, int] = {}  # empty if not all are known
    clusters: dict[str, int] = {}  # that these patients are in, by arm


class Flow(Record):
    """The flow of participants, from everyone in the source to those analysed for an outcome."""

    source: Count
    outside: list[Count]  # those whom the comparison does not ask for
    set_aside: list[Count] = []  # those who were assigned, and whom `where` leaves out
    assigned: Count  # and in the population
    losses: list[Count]
    analysed: Count
    stand_ins: list[Count]  # the analysed whose outcome was, for one, carried forward
    without_outcome: Count | None  # the analysed for whom the others are weighted
    first_decision_only: int | None
    seen_at_other_visits: Count | None = None  # the analysed who missed the one that counts

    @property
    def left_out(self) -> list[Count]:
        return self.outside + self.set_aside + self.losses

    @property
    def all_assigned(self) -> Count:
        if not self.set_aside:
            return self.assigned
        return self.before(self.set_aside + self.losses, "Assigned")

    def n_set_aside(self, arm: str) -> int | None:
        is_known = all(each.by_arm for each in self.set_aside)
        return sum(each.by_arm[arm] for each in self.set_aside) if is_known else None

    @property
    def unobserved(self) -> list[Count]:
        """Return those of the analysed whose outcome was not observed."""
        counts = [
            each.model_copy(update={"label": f"Outcome {each.label}"}) for each in self.stand_ins
        ]
        return [*counts, *filter(None, [self.without_outcome, self.seen_at_other_visits])]

    def before(self, exclusions: list[Count], label: str) -> Count:
        """Add the last exclusions back to the analysed, as far as their counts are known."""
        counts = [self.analysed, *exclusions]
        if any(each.n is None for each in counts):
            return Count(label=label, n=None)
        n = sum(each.n or 0 for each in counts)
        arms = {a: sum(each.by_arm.get(a, 0) for each in counts) for a in self.analysed.by_arm}
        return Count(label=label, n=n, by_arm=arms if sum(arms.values()) == n else {})


class ArmOutcome(Record):
    """An arm's plain figures, which no weight or adjustment has changed."""

    n: int  # analysed
    n_observed: int | None
    mean: float
    sd: float
    tally: dict[str, int | None]  # by what became of them, if the outcome has such classes
    median: float | None = None  # of an amount; or of a time, if it was reached by the horizon
    quartiles: tuple[float, float] | None = None
    totals: dict[str, float | None] = {}  # that the mean is the ratio of, if it is one
    change: Omittable[Interval] = None  # from baseline, among those who have both values


class Histogram(Record):
    edges: list[float]
    counts: dict[str, list[int]]  # by arm


class Curve(Record):
    """An arm's share without the event, from time 0, with an entry at each step."""

    times: list[float]
    event_free: list[float]
    n_events: list[int] | None  # so far
    band: tuple[list[float], list[float]] | None  # pointwise 95% limits
    at_risk: list[int | None]  # at each of the ticks


Curves = dict[str, Curve]  # by arm


class SurvivalCurves(Record):
    horizon: Horizon
    ticks: list[float]  # round times, the last of which is the horizon
    everyone: Curves
    by_study: dict[str, Curves]
    competing: Curves  # of the competing event, if there is one


class SeenGroup(Record):
    n: int | None
    mean: Interval | None  # of their observed scores, unless they are too few


class Attendance(Record):
    """An arm's patients who were seen at a visit."""

    n: int | None
    # Before the visit that counts: those who were seen at it or later, and the others.
    stayed: SeenGroup | None = None
    left: SeenGroup | None = None


class OutcomeDescription(Record):
    outcome: AnyOutcome
    flow: Flow
    sd: float  # of all the arms together
    arms: list[dict[str, ArmOutcome]]  # by decision
    histogram: Histogram | None = None
    curves: SurvivalCurves | None = None
    attendance: list[dict[str, Attendance]] = []  # by visit, and then by arm
    is_rounded: bool = False  # its shares, so that they give no withheld count away
    is_skewed: bool = False  # so that medians describe it better than means
    intracluster_correlation: Interval | None = None

    @property
    def withholds_tallies(self) -> bool:
        return any(None in arm.tally.values() for arm in self.arms[0].values())


class BaselineRow(Record):
    """Each list is by arm. An arm of fewer than two values leaves no means and no shares."""

    label: str
    means: list[float] | None = None
    sds: list[float] | None = None
    counts: list[int] | None = None
    shares: list[float] | None = None  # of those who have a value
    standardized_difference: float | None = None  # between the two arms furthest apart
    is_withheld: bool = False


class BaselineVariable(Record):
    name: str
    label: str
    is_category: bool
    rows: list[BaselineRow]  # one for a number, and one for each category that is shown
    n_blank: list[int] | None  # by arm


class Cleaning(Record):
    """How a covariate was read. The counts are from before anyone was left out."""

    name: str
    source: str
    dropped: str | None
    guess: str | None = None
    blank: int | None
    missing_codes: int | None
    out_of_range: int | None


class RareFlag(Record):
    """A covariate of two values, one of which few patients have."""

    value: float | str | None
    counts: list[int] | None  # of that value, by arm


class Truth(Record):
    """What is known only of made-up patients."""

    arm_values: dict[str, float]  # the expected outcome if everyone had the arm
    best_value: float
    luck: float  # the mean outcome less its expectation


ByArm = dict[str, int | None]


RARER_REASONS = "Rarer reasons"  # for leaving, which `smallest_count` pools


class Harm(Record):
    n: ByArm  # the patients of whom it is known
    patients: ByArm  # who had it at least once
    events: ByArm
    differences: dict[str, Interval]  # in the share of patients: each arm minus the first
    is_common: bool = False  # it befell 5% of some arm
    group: Omittable[str] = None
    new: Omittable[ByArm] = None  # of a checklist: those who did not have it on entry

    def share(self, arm: str) -> float | None:
        n, n_with = self.n[arm], self.patients[arm]
        return n_with / n if n and n_with is not None else None


class HarmCounts(Record):
    """As results.json gives them. Terms and groups come with the commonest first."""

    n: ByArm
    any: Harm
    serious: Harm | None
    terms: dict[str, Harm]
    groups: dict[str, Harm] = {}


class HarmsDescription(Record):
    counts: HarmCounts
    form: HarmsForm
    source: str
    population: str
    weighted_for: str | None  # what the differences allow for by weights
    has_unlisted_terms: bool = False  # whose very names are withheld


class LeavingDescription(Record):
    left: ByArm
    reasons: dict[str, ByArm]  # the commonest first
    some_have_the_outcome: bool


class LabelledOutline(Outline):
    labels: dict[str, str]  # the text to show for each covariate, by its name
    # The covariates of the weights for missing outcomes, or None if those are all equal.
    losses_follow: list[str] | None = None

    @property
    def weighs_losses(self) -> bool:
        return self.losses_follow is not None


class Description(LabelledOutline):
    """All but the baseline table and the further outcomes is of the main one's analysis set."""

    n_covariates: int  # of the first decision
    n_imputed: int | None  # patients with a blank covariate
    notes: list[str]  # on how the data were read
    outcomes: dict[str, OutcomeDescription]
    baseline: list[BaselineVariable]
    baseline_sizes: dict[str, int]  # the patients whom it is of, by arm
    cleaning: list[Cleaning]
    rare_flags: list[dict[str, RareFlag]]  # by decision, and then by covariate
    truth: Truth | None
    entries: dict[str, LabelledOutline | None] = {}  # the other outcomes; None if one is withheld
    harms: HarmsDescription | None = None
    leaving: LeavingDescription | None = None
    smallest_count: int | None = None  # if any count was liable to be withheld
    digits: int | None = None  # the most that results.json and the tables' files may give

    @property
    def main(self) -> OutcomeDescription:
        return self.outcomes[MAIN_OUTCOME]

    def of_entry(self, name: str) -> "Description":
        """Return the trial as an analysis of that outcome would have it, without covariates."""
        outline = self.entries[name]
        assert outline
        return Description(
            **dict(outline),
            outcomes={MAIN_OUTCOME: self.outcomes[name]},
            n_covariates=0,
            n_imputed=0,
            notes=[],
            baseline=[],
            baseline_sizes={},
            cleaning=[],
            rare_flags=[],
            truth=None,
            smallest_count=self.smallest_count,
        )

    def arm_sizes(self, decision: int) -> dict[str, int]:
        return {arm: own.n for arm, own in self.main.arms[decision].items()}


class ValueRange(Record):
    """The values of a rule's only covariate for which it gives an arm."""

    arm: str
    levels: list[str | float] = []  # or else, from ``low`` to ``high``
    low: float | None = None  # None for no bound
    high: float | None = None


class Leaning(Record):
    """Which arm a covariate's values count towards, other things being equal."""

    towards: str | None  # for higher values or the category. None if they lean no one way
    away_from: str | None = None
    category: str | None = None
    two_values: tuple[float, float] | None = None  # if a number has no others
    suffices: bool = False  # for the rule to give that arm, whatever the other covariates are


class RuleDescription(Record):
    """What a rule does among this trial's patients."""

    digits: int  # that its formula needs, to choose the same arm for every one of them
    ranges: list[ValueRange] = []  # if it has one covariate
    leanings: dict[str, Leaning] = {}  # by covariate, if it has more
