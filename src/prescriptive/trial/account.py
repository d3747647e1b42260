"""What is recorded about a trial and its parts, beside the patients' rows."""

import re
from typing import Literal

from prescriptive.cautions import Caution
from prescriptive.errors import (
    arm_in_words,
    counted,
    listing,
)
from prescriptive.records import Omittable, Record
from prescriptive.trial.outcome import AnyOutcome

OWN_COLUMNS = ("id", "arm", "outcome")
YES, NO = ("yes", "y", "true"), ("no", "n", "false")
# Names of a treatment's column that do not say what the treatment is.
UNTELLING = re.compile(r"treat|trt|tx|rx|arm|group|grp|interv|rand|alloc|assign|cond|.$", re.I)
PropensityKind = Literal["share", "estimated", "given", "acceptability", "within_study"]
# A row for each event, a yes or no for each patient, or ticks on a form at each visit.
HarmsForm = Literal["events", "columns", "checklist"]
NOT_RANDOMIZED = (
    "Arms were not randomized. The probabilities of assignment were estimated from the covariates "
    "by penalized logistic regression, so every estimate assumes no unmeasured confounding: that "
    "nothing else influenced both the choice of treatment and the outcome."
)


def stored_column(name: str) -> str:
    """Return the name under which a covariate is stored, clear of the trial's own columns."""
    taken = name.replace(" (covariate)", "") in OWN_COLUMNS
    return f"{name} (covariate)" if taken else name


class Covariate(Record):
    name: str
    label: str
    source: str  # where it was read, and how it was derived
    kind: Literal["number", "category"] = "number"
    # The first decision that may use it, counted from 1.
    decision: int = 1
    blank: int = 0  # patients without a value, for any reason
    missing_codes: int = 0  # raw values that were declared to mean missing
    out_of_range: int = 0  # raw or derived values that were impossible
    dropped: str | None = None
    guess: Omittable[str] = None  # what is unconfirmed in how it was read
    codes: dict[str, str] = {}  # the file's value labels

    @property
    def column(self) -> str:
        return stored_column(self.name)


class Preparation(Record):
    """What was done to one column, so that it can be done for new patients."""

    name: str
    is_category: bool = False
    codes: dict[str, str] = {}  # the file's value labels
    missing_values: list[str] = []
    not_missing: list[str] = []
    expression: Omittable[str] = None
    blank_means: Omittable[str] = None
    recodings: list[dict[str, str | None]] = []


class Decision(Record):
    """A point at which an arm is chosen."""

    arms: list[str]
    propensity: PropensityKind
    # Where the second options depend on the first arm, each set of them is a decision.
    options: Omittable[dict[str, list[str]]] = None  # of the first: those after each of its arms
    after: Omittable[list[str]] = None  # of a second: the first arms that lead to it


def arms_of(decisions: list[Decision]) -> list[str]:
    """Return every decision's arms, and any second treatment that was a first arm's only one."""
    options = (decisions[0].options or {}).values()
    return [arm for own in (*(each.arms for each in decisions), *options) for arm in own]


class Treatment(Record):
    """The first decision's arm, as a covariate of the second."""

    name: str
    label: str
    codes: dict[str, str]  # the arm that each spelling means


class Exclusion(Record):
    reason: str
    n: int
    by_arm: dict[str, int]  # of those who had an arm
    is_loss: bool = False  # of patients who were assigned, and not a choice of the population
    is_by_where: bool = False  # so that those who have an arm were assigned all the same


class StandIn(Record):
    """Outcomes that were not observed at the time that counts, but are analysed as if they were."""

    what: str  # the outcome was, as in "carried forward from before week 8"
    by_arm: dict[str, int]


class Remarks(Record):
    notes: list[str] = []  # how things were read
    warnings: list[Caution] = []


class Design(Record):
    """Who was compared, and how they came by their arms. It holds no count."""

    source: str
    synthetic: bool
    id_column: str | None
    decisions: list[Decision]
    first_treatment: Treatment
    shaping: list[str] = []  # a sentence for each join, recoding, derivation and condition
    population: list[str] = []  # a sentence for each limit on who is in the comparison
    cluster_column: Omittable[str] = None
    study_column: Omittable[str] = None
    is_crossover: bool = False  # its rows are periods, and its clusters are subjects
    # Of STAR*D only.
    level: Omittable[str] = None
    treatments: Omittable[dict[str, list[str]]] = None  # the codes that count as each arm
    glossary: Omittable[str] = None

    @property
    def first_decision(self) -> Decision:
        return self.decisions[0]

    @property
    def has_two_decisions(self) -> bool:
        return len(self.decisions) > 1


class CohortAccount(Design, Remarks):
    n_source: int
    source_label: str
    flow: list[Exclusion]


class CovariatesAccount(Remarks):
    covariates: list[Covariate]
    missing_values: dict[str, list[str]] = {}  # the declared codes, by covariate
    preparations: dict[str, list[Preparation]] = {}  # by covariate, each after those that it uses
    others: list[Covariate] = []  # under `adjust` or `subgroups`, and not among the covariates
    expansions: dict[str, list[str]] = {}  # the columns that each entry of those two keys picks


class OutcomeAccount(Remarks):
    outcome: AnyOutcome
    blank: int
    missing_codes: int = 0
    made_blank: dict[str, int] = {}  # the blanks that each key of the config made
    provenance: list[str] = []  # sentences on which of a patient's rows gave the outcome
    stand_ins: list[StandIn] = []
    unused_visits: Omittable[str] = None  # how to use them, if the source plainly has any
    true_covariates: Omittable[list[str]] = None  # known when the data are made up


class Redundancy(Record):
    """A covariate that copies another, or that others determine."""

    names: list[str]  # the copy or the total first
    sentence: str

    def stands_in_for(self, used: set[str]) -> bool:
        """Say whether a rule on these covariates could be written as well on others."""
        return self.names[0] in used or set(self.names[1:]) <= used


class Clustering(Record):
    n: int
    randomized: bool  # as wholes


class Outline(Design):
    """What an analysis set's account and its published description both say."""

    n: int
    outcome: AnyOutcome
    true_covariates: list[str] | None
    constant: list[str]  # covariates that are the same for every analysed patient
    imputed: bool
    lacks_outcomes: bool  # some of its patients have none, and the others stand for them
    outcome_provenance: list[str] = []
    redundancies: list[Redundancy] = []
    arm_names: dict[str, str] = {}
    clustering: Omittable[Clustering] = None
    studies: list[str] = []
    own_baseline: Omittable[str] = None  # the column under `at_baseline`
    pattern: Omittable[str] = None  # the name of the entry whose pattern gave this outcome

    @property
    def sign(self) -> int:
        return self.outcome.sign

    @property
    def row_name(self) -> str:
        """Return what the trial has one row for."""
        return "period" if self.is_crossover else "patient"

    @property
    def unit_name(self) -> str:
        """Return what was sampled independently."""
        if self.is_crossover:
            return "subject"
        return "cluster" if self.clustering else "patient"

    @property
    def rows_heading(self) -> str:
        return f"{self.row_name.capitalize()}s"

    @property
    def size_text(self) -> str:
        rows = counted(self.n, self.row_name)
        if self.is_crossover and self.clustering:
            return f"{counted(self.clustering.n, 'subject')} in {rows}"
        return f"{rows} in {len(self.studies)} studies" if self.studies else rows

    @property
    def is_adjusted(self) -> bool:
        """Say whether the estimates weight patients, so that plain means may mislead."""
        by_design = any(each.propensity != "share" for each in self.decisions)
        return by_design or self.weighs_losses or self.outcome.allows_for_censoring

    @property
    def weighs_losses(self) -> bool:
        """Say whether the weights for missing outcomes may be unequal."""
        return self.lacks_outcomes

    @property
    def adjustment_of_means(self) -> str:
        """Return how the means that effects compare differ from the plain ones, if they do."""
        if self.outcome.allows_for_losses:
            return "estimated"
        if self.studies:
            return "study-adjusted"
        return "weighted" if self.is_adjusted else ""

    def arm_name(self, label: object) -> str:
        """Return an arm, or a sequence of two, as a report names it."""
        arms = arms_of(self.decisions)
        if label in arms:
            return self.arm_names.get(str(label)) or self._plain_name(str(label))
        sequences = {f"{first} then {second}": (first, second) for first in arms for second in arms}
        return " then ".join(map(self.arm_name, sequences[str(label)]))

    def decision_name(self, decision: int) -> str:
        after = listing(map(self.arm_name, self.decisions[decision].after or []), 20, "or")
        is_nested = bool(self.decisions[decision].after)
        return f"{'second' if decision else 'first'} decision{f' after {after}' * is_nested}"

    def _plain_name(self, arm: str) -> str:
        if arm.isdigit():
            return arm_in_words(arm)
        arms = next((decision.arms for decision in self.decisions if arm in decision.arms), [])
        if len(arms) != 2 or not all(each.casefold() in YES + NO for each in arms):
            return arm
        treatment = self.first_treatment.label
        if self.has_two_decisions or UNTELLING.match(treatment):
            return "the intervention" if arm.casefold() in YES else "the control"
        return treatment if arm.casefold() in YES else f"no {treatment}"


class TrialAccount(Outline, CohortAccount, CovariatesAccount):
    """The account of an analysis set."""

    stand_ins: list[StandIn] = []
    n_imputed: int
    outcome_columns: list[str] = []  # in the design, if the outcome is more than one number

    def bare(self) -> "TrialAccount":
        """Return the account without what only describes the trial to a reader."""
        names = {covariate.name for covariate in self.covariates}
        return self.model_copy(
            update={
                "covariates": [c.model_copy(update={"label": c.name}) for c in self.covariates],
                "outcome": self.outcome.model_copy(
                    update={"label": "", "unit": None, "is_named": False}
                ),
                "missing_values": {k: v for k, v in self.missing_values.items() if k in names},
                "preparations": {k: v for k, v in self.preparations.items() if k in names},
                "n_source": 0,
                "source_label": "",
                "flow": [each for each in self.flow if each.is_loss],
                "own_baseline": None,
                "others": [],
                "expansions": {},
                "arm_names": {},
                "redundancies": [],
                "notes": [],
                "warnings": [],
            }
        )
