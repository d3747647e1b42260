"""Every config key, with its type and default."""

import re
from typing import Annotated, Final, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    FiniteFloat,
    SerializerFunctionWrapHandler,
    Strict,
    Tag,
    model_serializer,
    model_validator,
)

from prescriptive.config.outcome_keys import GivenMargin, OutcomeKeys
from prescriptive.config.values import (
    Count,
    Location,
    Name,
    Positive,
    Section,
    Text,
    Texts,
    Whole,
    as_list,
    as_name,
    as_whole,
)

FORMAT: Final = 3
SYNTHETIC = "synthetic"
MOST_OUTCOMES = 100
METHODS = ("average", "sas", "s_score", "lasso", "joint", "hybrid")
STARD_METHODS = ["average", "sas", "s_score", "lasso"]  # the last three are the paper's


def _as_joins(value: object) -> object:
    return [value] if isinstance(value, dict) else value


def _as_tables(value: object) -> object:
    """Take a file's name as an entry that has no other key."""
    entries = as_list(_as_joins(value))
    if not isinstance(entries, list):
        return entries
    return [{"table": entry} if isinstance(entry, str) else entry for entry in entries]


def _as_subgroups(value: object) -> object:
    """Take one name, or a mapping of names to cuts, as a list of them."""
    return [value] if isinstance(value, dict) else as_list(value)


def _as_statement(value: object) -> object:
    """Leave `true` and `false` to be refused, since neither names a plan."""
    return value if isinstance(value, bool) else as_name(value)


def _as_fraction(value: object) -> object:
    return float(value) if isinstance(value, str) and re.fullmatch(r"0?\.[0-9]+", value) else value


Conditions = dict[Text, Annotated[Texts, Field(min_length=1)]]
Where = Conditions | Annotated[str, Strict(), Field(min_length=1)]  # or else an expression
Summary = Literal["mean", "sum", "min", "max"]
ByColumn = Annotated[dict[Literal["first", "last"], Text], Field(min_length=1, max_length=1)]
Filter = Where | list[Where]  # each of which must hold
Take = Literal["first"] | Summary | ByColumn
Arms = Texts | dict[Text, Texts]
Probability = Annotated[float | str, BeforeValidator(_as_fraction)]  # a number, or else a column
Propensity = Literal["share", "estimated"] | dict[Text, Probability]
Cuts = Annotated[
    list[FiniteFloat],
    BeforeValidator(as_list, json_schema_input_type=list[float] | float),
    Field(min_length=1),
]
Subgroup = Text | dict[Text, Cuts]
Subgroups = Annotated[
    list[Subgroup], BeforeValidator(_as_subgroups, json_schema_input_type=list[Subgroup] | Subgroup)
]
ValidationKind = Literal["folds", "splits"]
MissingOutcomes = Literal["exclude", "weight", "failure"]
Multiplicity = Literal["none", "holm"]


class Stard(Section):
    archive: Location
    level: Text = "2"
    week: Annotated[float, Field(gt=0)] | None = None
    codebook: Location | None = None
    sites: Location | None = None

    @property
    def is_whole_trial(self) -> bool:
        return self.level.casefold() == "all"


class SecondStage(Section):
    treatment: Text | None = None
    level: Text | None = None
    arms: Arms | None = None
    covariates: Texts = []
    propensity: Propensity = "share"


class FixedRule(Section):
    """A saved rule's file, or else a condition and the arms or further conditions that follow."""

    model_config = ConfigDict(serialize_by_alias=True)

    file: Location | None = None
    condition: Text | None = Field(default=None, alias="if")
    then: "Choice | None" = None
    otherwise: "Choice | None" = Field(default=None, alias="else")
    # This trial's name for each of the rule's.
    arms: dict[Text, Text] = {}
    columns: dict[Text, Text] = {}


def _kind_of_choice(value: object) -> str:
    return BRANCH if isinstance(value, dict | FixedRule) else ARM


ARM, BRANCH = "<arm>", "<branch>"
Choice = Annotated[
    Annotated[Text, Tag(ARM)] | Annotated[FixedRule, Tag(BRANCH)], Discriminator(_kind_of_choice)
]
FixedRule.model_rebuild()


class Reading(Section):
    """What settles a file that could be read in more than one way."""

    sheet: Text | None = None
    encoding: Text | None = None
    decimal: Literal[".", ","] | None = None
    catalog: Location | None = None
    missing_values: Texts | dict[Text, Texts] = []
    categorical: Texts = []
    numeric: Texts = []
    not_missing: Texts | dict[Text, Texts] = []


class Join(Reading):
    table: Location | None = None  # by default the analysis's own file
    by: Annotated[Texts | dict[Text, Text], Field(min_length=1)]
    where: Where = {}
    take: Take | None = None
    prefix: Name = ""

    @property
    def pairs(self) -> dict[str, str]:
        """Return each key column of ours, with its name in the joined table."""
        return self.by if isinstance(self.by, dict) else {name: name for name in self.by}


class Append(Reading):
    table: Location | None = None  # by default the analysis's own file, for another sheet of it
    columns: dict[Text, Text] = {}  # its name for each of ours
    fill_down: Texts = []


class Shaping(Reading):
    """What is done to a table's columns, in this order."""

    blank_means: dict[Text, Text] = {}
    recode: dict[Text, dict[Text, Text | None]] = {}
    derive: dict[Text, Text] = {}


class AsWritten(Section):
    """Keys that are stored as they were given, since one that is absent has a meaning."""

    @model_serializer(mode="wrap")
    def _without_defaults(self, write: SerializerFunctionWrapHandler) -> dict[str, object]:
        return {key: value for key, value in write(self).items() if key in self.model_fields_set}


class Checked(Section):
    """A doubt that the user has looked into, and overrules."""

    doubt: Text
    column: Text | None = None
    because: Text


class Screened(Section):
    """Counts of people who were never assigned, and whom the file lacks."""

    n: Count  # with those who are in the file
    excluded: dict[Text, Annotated[Whole, Field(ge=0)]] = {}  # by reason


class Leaving(Section):
    column: Text
    stayed: Texts = []  # besides a blank


class Harms(Reading, AsWritten):
    """A table with a row for each event, or else the main table's yes/no `columns`."""

    table: Location | None = None  # by default the analysis's own file
    by: Texts | dict[Text, Text] = []  # by default the analysis's `id`
    where: Where = {}
    term: Text | None = None
    group: Text | None = None
    serious: Texts = []
    columns: Texts = []
    treatment: Text | None = None
    among: Where = {}


def _kind_of_harms(value: object) -> str:
    return KEYS if isinstance(value, dict | Harms) else WORD


KEYS, WORD = "<keys>", "<word>"
AnyHarms = Annotated[
    Annotated[Harms, Tag(KEYS)] | Annotated[Literal["prise"], Tag(WORD)],
    Discriminator(_kind_of_harms),
]


class Patients(Shaping):
    """The keys that give a row for each patient, with their arm."""

    name: Text
    table: Location | None = None
    fill_down: Texts = []
    append: Annotated[
        list[Append],
        BeforeValidator(_as_tables, json_schema_input_type=list[Append | str] | Append | str),
    ] = []
    join: Annotated[
        list[Join], BeforeValidator(_as_joins, json_schema_input_type=list[Join] | Join)
    ] = []
    where: Where = {}
    take: Take | None = None
    study: Text | None = None
    id: Text | None = None
    treatment: Text | None = None


class Measurement(OutcomeKeys, Patients):
    """The keys that give an outcome's average effect. An entry of `outcomes` may have each."""

    among: Where = {}
    cluster: Text | None = None
    covariates: Texts | None = None
    exclude: Texts = []
    labels: dict[Text, Text] = {}
    outcome_name: Text | None = None
    unit: Text | None = None
    adjust: Texts = []
    at_baseline: Text | None = None
    worthwhile: Positive | None = None
    margin: GivenMargin | None = None
    propensity: Propensity = "share"
    missing_outcomes: MissingOutcomes = "weight"


class EntryStard(AsWritten):
    """Only the week may differ from the analysis's."""

    archive: Location | None = None
    level: Text | None = None
    week: Annotated[float, Field(gt=0)] | None = None


class OutcomeEntry(Measurement, AsWritten):
    stard: EntryStard | None = None
    co_primary: bool = False


class Analysis(Measurement):
    stard: Stard | None = None
    synthetic: bool = False
    arms: Arms | None = None
    arm_names: dict[Text, Text] = {}
    screened: Screened | None = None
    smallest_count: Count | None = None
    checked: Annotated[
        list[Checked], BeforeValidator(_as_joins, json_schema_input_type=list[Checked] | Checked)
    ] = []

    outcomes: Annotated[
        list[OutcomeEntry],
        BeforeValidator(_as_joins, json_schema_input_type=list[OutcomeEntry] | OutcomeEntry),
    ] = []
    multiplicity: Multiplicity = "holm"
    leaving: Leaving | None = None
    harms: AnyHarms | None = None

    subgroups: Subgroups | None = None
    planned: (
        Annotated[
            str,
            BeforeValidator(_as_statement, json_schema_input_type=str | float),
            Field(min_length=1),
        ]
        | None
    ) = None
    second_stage: SecondStage | None = None
    missing_covariates: Literal["exclude", "impute"] = "impute"
    methods: Texts = ["average"]
    learners: dict[Text, Text] = {}  # by method: a file and a class in it, as in "mine.py:Forest"
    fixed_rules: dict[Text, FixedRule] = {}
    primary: Text | None = None
    stop: Literal["proportion", "bic", "none"] = "proportion"
    cutoff: Annotated[float, Field(ge=0, le=1)] | Literal["tuned"] = 0.01
    max_steps: Annotated[Whole, Field(ge=0)] | None = None
    baseline: Literal["worst_arm", "overall_mean"] | None = None
    bootstrap: Count = 1000
    validation: ValidationKind = "folds"
    splits: Count = 100
    permutations: Annotated[Whole, Field(ge=0, le=1_000_000)] = 1000
    flips: Annotated[Whole, Field(ge=99, le=100_000)] = 19_999

    @model_validator(mode="after")
    def _with_stards_methods(self) -> Self:
        if self.stard and "methods" not in self.model_fields_set:
            vars(self)["methods"] = [] if self.is_overview else list(STARD_METHODS)
        return self

    @property
    def is_overview(self) -> bool:
        """Say whether it describes the whole of STAR*D, and so compares nothing."""
        return self.stard is not None and self.stard.is_whole_trial

    @property
    def needs_covariates(self) -> bool:
        return True

    @property
    def has_own_columns(self) -> bool:
        return True

    @property
    def subgroup_cuts(self) -> list[tuple[str, list[float]]]:
        """Return each entry of `subgroups`, with any cuts that it gives."""
        pairs: list[tuple[str, list[float]]] = []
        for entry in self.subgroups or []:
            pairs += entry.items() if isinstance(entry, dict) else [(entry, [])]
        return pairs

    @property
    def names_subgroups(self) -> bool:
        return self.subgroups is not None

    @property
    def has_margin(self) -> bool:
        return self.margin is not None

    @property
    def has_fixed_rules(self) -> bool:
        return bool(self.fixed_rules)

    @property
    def baseline_entries(self) -> dict[str, list[str]]:
        """Return the names and patterns under each key whose columns need not be covariates."""
        return {
            "at_baseline": [self.at_baseline] if self.at_baseline else [],
            "adjust": self.adjust,
            "subgroups": [entry for entry, _ in self.subgroup_cuts],
        }

    @property
    def decisions(self) -> list["Analysis | SecondStage"]:
        """Return the keys of each decision: `treatment`, `arms`, `covariates` and `propensity`."""
        return [self, self.second_stage] if self.second_stage else [self]

    @property
    def primary_method(self) -> str:
        """Return the rule that decides the verdict, or "" if there is none."""
        return self.primary or self._first_learner or next(iter(self.fixed_rules), "")

    @property
    def leading_method(self) -> str:
        """Return the learner that the report shows first. It is primary, unless a fixed rule is."""
        return self.primary_method if self.primary_method in self.methods else self._first_learner

    @property
    def _first_learner(self) -> str:
        return "average" if "average" in self.methods else next(iter(self.methods), "")

    @property
    def permuted_method(self) -> str | None:
        """Return the method that shows what chance alone gives: a check on the paper's estimate."""
        if self.leading_method not in ("", "average", *self.learners):
            return self.leading_method
        return "sas" if "sas" in self.methods else None

    @property
    def sas_baseline(self) -> Literal["worst_arm", "overall_mean"]:
        return self.baseline or ("overall_mean" if self.stop == "bic" else "worst_arm")

    @property
    def shows_printed_rule(self) -> bool:
        """Say whether SAS is also fitted under the stopping rule that the paper prints."""
        return self.model_fields_set.isdisjoint({"stop", "baseline"})


class Simulation(Section):
    replicates: Annotated[Whole, Field(ge=2)] = 500
    n: Annotated[Whole, Field(ge=40)] = 200
    p: Annotated[Whole, Field(ge=40)] = 1000
    models: list[Literal["I", "II", "III"]] = Field(default=["I", "II", "III"], min_length=1)
    correlations: list[Annotated[float, Field(gt=-1, lt=1)]] = Field(
        default=[0.2, 0.5, 0.8], min_length=1
    )
    n_prescriptive: list[Annotated[Literal[3, 8], BeforeValidator(as_whole)]] = Field(
        default=[3, 8], min_length=1
    )
    designs: list[Literal["randomized", "observational"]] = Field(
        default=["randomized", "observational"], min_length=1
    )
    methods: Annotated[Texts, Field(min_length=1)] = ["sas", "s_score", "lasso", "joint"]
    replicates_per_job: Count = 250


class Config(Section):
    format: Annotated[Literal[1, 2, 3], BeforeValidator(as_whole)] = FORMAT  # chooses nothing
    seed: Annotated[Whole, Field(ge=0)] = 2014
    analyses: list[Analysis] = []
    simulation: Simulation = Simulation()


def groups_of(arms: list[str] | dict[str, list[str]]) -> dict[str, list[str]]:
    """Return each arm's name with the treatments that count as it."""
    return arms if isinstance(arms, dict) else {arm: [arm] for arm in arms}
