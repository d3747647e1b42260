"""The keys that each stage sees. A stage's code gets its section, and never the whole analysis.

No key has a default here. So code that uses a key which its section lacks fails the type check, and
fails when it runs. A job reruns when its section changes.
"""

from typing import Annotated, Literal, Self

from pydantic import AliasPath, ConfigDict, Field, JsonValue

from prescriptive.config.entries import entries_of
from prescriptive.config.outcome_keys import (
    GivenMargin,
    OutcomeKeys,
    Survival,
    VisitPlan,
)
from prescriptive.config.schema import (
    Analysis,
    Append,
    Arms,
    Checked,
    Config,
    Filter,
    FixedRule,
    Harms,
    Join,
    Leaving,
    MissingOutcomes,
    Multiplicity,
    Propensity,
    SecondStage,
    Shaping,
    Simulation,
    Take,
    ValidationKind,
)
from prescriptive.config.values import Section

Archive = Annotated[str, Field(validation_alias=AliasPath("stard", "archive"))]
BaselineEntries = dict[str, list[str]]  # the names and patterns under `adjust` and `subgroups`


class Keys(Section):
    model_config = ConfigDict(validate_by_name=True, defer_build=True)

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        """Take each field from the analysis's key, or property, of the same name."""
        return cls.model_validate(analysis, from_attributes=True)


class KeysWithEntries(Keys):
    """A section whose `outcomes` holds a section of each entry, as an analysis of its own."""

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        return super().of(analysis.model_copy(update={"outcomes": entries_of(analysis)}))


class TrialKeys(Keys):
    name: str
    missing_covariates: Literal["exclude", "impute"]
    missing_outcomes: MissingOutcomes
    arm_names: dict[str, str]
    outcome_name: str | None
    unit: str | None
    smallest_count: int | None  # only to refuse, early, a trial that could not be published


class AssemblyKeys(TrialKeys):
    checked: list[Checked]


class AverageKeys(Keys):
    """Those of one outcome's average effect."""

    name: str
    adjust: list[str]
    worthwhile: float | None
    margin: GivenMargin | None


class TableKeys(Keys, OutcomeKeys, Shaping):
    table: str
    fill_down: list[str]
    append: list[Append]
    join: list[Join]
    where: Filter
    take: Take | None
    study: str | None
    synthetic: bool
    id: str | None
    treatment: str | None
    arms: Arms | None
    arm_names: dict[str, str]
    propensity: Propensity
    second_stage: SecondStage | None
    has_margin: bool
    cluster: str | None
    needs_covariates: bool
    covariates: list[str] | None
    exclude: list[str]
    labels: dict[str, str]
    baseline_entries: BaselineEntries

    @property
    def decisions(self) -> list["TableKeys | SecondStage"]:
        """Return the keys of each decision: `treatment`, `arms`, `covariates` and `propensity`."""
        return [self, self.second_stage] if self.second_stage else [self]

    @property
    def files(self) -> list[str]:
        """Return every file that is read."""
        tables: list[TableKeys | Append | Join] = [self, *self.append, *self.join]
        return [name for each in tables for name in (each.table, each.catalog) if name]


class EntryKeys(TrialKeys, AverageKeys):
    """An entry is read and assembled in one go, so that all entries' problems come at once."""

    outcome: str | None
    survival: Survival | None
    visits: VisitPlan | None
    needs_covariates: bool
    shares_patients: bool


class TableEntryKeys(TableKeys, EntryKeys):
    pass


class ReadKeys(KeysWithEntries, TableKeys):
    name: str
    outcomes: list[TableEntryKeys]
    leaving: Leaving | None
    harms: Harms | None

    @property
    def files(self) -> list[str]:
        of_harms = [self.harms.table, self.harms.catalog] if self.harms else []
        of_entries = [name for entry in self.outcomes for name in entry.files]
        return [*super().files, *of_entries, *filter(None, of_harms)]


class CohortKeys(Keys):
    archive: Archive
    level: str = Field(validation_alias=AliasPath("stard", "level"))
    arms: Arms | None
    propensity: Propensity
    second_stage: SecondStage | None
    synthetic: bool


class CovariateKeys(Keys):
    archive: Archive
    codebook: str | None = Field(validation_alias=AliasPath("stard", "codebook"))
    sites: str | None = Field(validation_alias=AliasPath("stard", "sites"))
    needs_covariates: bool
    covariates: list[str] | None
    exclude: list[str]
    labels: dict[str, str]
    baseline_entries: BaselineEntries


class StardOutcomeKeys(Keys):
    archive: Archive
    week: float | None = Field(validation_alias=AliasPath("stard", "week"))
    outcome: str | None
    survival: Survival | None
    visits: VisitPlan | None


class StardEntryKeys(StardOutcomeKeys, CovariateKeys, EntryKeys):
    pass


class StardOutcomesKeys(KeysWithEntries, StardOutcomeKeys):
    name: str
    outcomes: list[StardEntryKeys]
    harms: Literal["prise"] | None


class EntryEffectKeys(AverageKeys):
    co_primary: bool


class EffectKeys(KeysWithEntries, AverageKeys):
    subgroup_cuts: list[tuple[str, list[float]]]
    names_subgroups: bool
    outcomes: list[EntryEffectKeys]
    multiplicity: Multiplicity


class HeterogeneityKeys(Keys):
    name: str
    flips: int


class LearnerKeys(Keys):
    name: str
    stop: Literal["proportion", "bic", "none"]
    cutoff: float | Literal["tuned"]
    max_steps: int | None
    baseline: Literal["worst_arm", "overall_mean"] | None


class SelectionKeys(LearnerKeys):
    methods: list[str]
    bootstrap: int


class ValidationKeys(LearnerKeys):
    methods: list[str]
    validation: ValidationKind
    splits: int


class PermutationKeys(LearnerKeys):
    permuted_method: str | None
    permutations: int


class ConfirmationKeys(Keys):
    name: str
    fixed_rules: dict[str, FixedRule]
    checked: list[Checked]
    table: TableKeys | None  # a rule may use any of its columns

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        table = TableKeys.of(analysis) if analysis.table else None
        return cls(
            name=analysis.name,
            fixed_rules=analysis.fixed_rules,
            checked=analysis.checked,
            table=table,
        )


class ResultKeys(Keys):
    name: str
    primary_method: str
    leading_method: str
    has_fixed_rules: bool
    planned: str | None
    checked: list[Checked]
    smallest_count: int | None


class ReportKeys(Keys):
    """The report prints the config as its provenance. No sentence is written from it."""

    config: dict[str, JsonValue]
    config_format: int

    @classmethod
    def of_config(cls, config: Config, analysis: Analysis) -> Self:
        """Fill in the defaults, and leave out the keys that hold nothing."""
        keys: dict[str, JsonValue] = {"name": analysis.name}
        for key, value in analysis.model_dump(mode="json").items():
            asks_for_none = key == "subgroups" and value == []
            if asks_for_none or (value not in (None, [], {}) and value is not False):
                keys[key] = value
        keys["primary"] = analysis.primary_method
        return cls(config=keys, config_format=config.format)


class IndexKeys(Keys):
    analyses: list[str]
    left_over: list[str]  # the reports of analyses that the config no longer lists


class BatchKeys(Keys):
    n: int
    p: int
    methods: list[str]


class StudyKeys(Keys):
    simulation: Simulation
