"""The keys that each stage sees. A stage's code gets its section, and never the whole analysis.

No key has a default here. So code that uses a key which its section lacks fails the type check, and
fails when it runs. A job reruns when its section changes.
"""

from os.path import expanduser
from typing import Annotated, Literal, Self

from pydantic import AliasPath, BeforeValidator, ConfigDict, Field, JsonValue

from prescriptive.config.outcome_keys import (
    GivenMargin,
    OutcomeKeys,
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
    OutcomeEntry,
    Propensity,
    Screened,
    SecondStage,
    Shaping,
    Simulation,
    Take,
    ValidationKind,
    Where,
)
from prescriptive.config.values import Section

BaselineEntries = dict[str, list[str]]  # the names and patterns under such keys as `adjust`
NOT_INHERITED = {
    *OutcomeKeys.model_fields,
    *("margin", "worthwhile", "unit", "outcome_name", "among", "at_baseline"),
    *("outcomes", "harms", "leaving", "subgroups", "screened"),
}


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
    at_baseline: str | None
    screened: Screened | None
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
    among: Where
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
    has_own_columns: bool  # which no other outcome's reading has searched for clusters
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


class EntryKeys(TableKeys, TrialKeys, AverageKeys):
    """An entry is read and assembled in one go, so that all entries' problems come at once."""

    shares_patients: bool
    unmatched: list[str]  # the columns that a pattern under `outcome` is to pass over


class ReadKeys(KeysWithEntries, TableKeys):
    name: str
    outcomes: list[EntryKeys]
    leaving: Leaving | None
    harms: Harms | None

    @property
    def files(self) -> list[str]:
        of_harms = [self.harms.table, self.harms.catalog] if self.harms else []
        of_entries = [name for entry in self.outcomes for name in entry.files]
        return [*super().files, *of_entries, *filter(None, of_harms)]


class DownloadKeys(Keys):
    """Analyses that agree in these share one cleaning of the download."""

    archive: str = Field(validation_alias=AliasPath("stard", "archive"))
    codebook: str | None = Field(validation_alias=AliasPath("stard", "codebook"))
    sites: str | None = Field(validation_alias=AliasPath("stard", "sites"))


class LevelKeys(TableKeys):
    """Those of a table, where the table is one level of a cleaned download."""

    table: Annotated[str, BeforeValidator(lambda absent: "the codebook")]
    level: str = Field(validation_alias=AliasPath("stard", "level"))
    week: float | None = Field(validation_alias=AliasPath("stard", "week"))

    @property
    def files(self) -> list[str]:
        return [name for each in self.join for name in (each.table, each.catalog) if name]


class LevelEntryKeys(LevelKeys, EntryKeys):
    pass


class LevelOutcomesKeys(KeysWithEntries, LevelKeys):
    name: str
    outcomes: list[LevelEntryKeys]
    harms: Literal["prise"] | None

    @property
    def files(self) -> list[str]:
        return [*super().files, *(name for entry in self.outcomes for name in entry.files)]


class OverviewKeys(Keys):
    name: str
    synthetic: bool
    smallest_count: int | None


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


class MethodKeys(Keys):
    """Those of a stage that runs once for each method."""

    name: str
    method: str
    learner: str | None  # the user's own, as the config names it

    @classmethod
    def of_method(cls, analysis: Analysis, method: str) -> Self:
        own = {"method": method, "learner": analysis.learners.get(method)}
        return cls.of(analysis.model_copy(update=own))

    @property
    def files(self) -> list[str]:
        return [expanduser(self.learner.rpartition(":")[0])] if self.learner else []


class SelectionKeys(MethodKeys, LearnerKeys):
    shows_printed_rule: bool


class IpwKeys(MethodKeys):
    bootstrap: int


class ValidationKeys(MethodKeys, LearnerKeys):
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
    methods: list[str]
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
        if analysis.is_overview:
            keys = analysis.model_dump(mode="json", include={"stard", *OverviewKeys.model_fields})
            return cls(config=keys, config_format=config.format)
        for key, value in analysis.model_dump(mode="json").items():
            asks_for_none = key in ("subgroups", "methods") and value == []
            if asks_for_none or (value not in (None, [], {}) and value is not False):
                keys[key] = value
        keys["primary"], keys["baseline"] = analysis.primary_method or None, analysis.sas_baseline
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


class EntryAnalysis(Analysis):
    co_primary: bool = False
    names_covariates: bool = False  # of its own
    names_columns: bool = False  # likewise, with a table, a join or another treatment
    shares_patients: bool = True  # with the analysis, so that an id means the same in both
    unmatched: list[str] = []
    where: Filter = {}  # type: ignore[assignment]  # the analysis's and the entry's may not merge

    @property
    def has_own_columns(self) -> bool:
        return self.names_columns

    @property
    def needs_covariates(self) -> bool:
        """Say whether it reads its own. For missing outcomes it can borrow the analysis's."""
        return self.names_covariates or any(e.propensity == "estimated" for e in self.decisions)


def entries_of(analysis: Analysis) -> list[EntryAnalysis]:
    return [laid_over(analysis, entry) for entry in analysis.outcomes]


def laid_over(analysis: Analysis, entry: OutcomeEntry) -> EntryAnalysis:
    keys = {key: getattr(analysis, key) for key in analysis.model_fields_set - NOT_INHERITED}
    if keys.get("missing_outcomes") == "failure":  # it suits some outcomes only
        del keys["missing_outcomes"]
    keys |= {key: getattr(entry, key) for key in entry.model_fields_set - {"stard"}}
    keys["missing_covariates"] = "impute"  # so that no patient is lost to a covariate
    keys["names_covariates"] = bool(entry.covariates or entry.exclude)
    if "*" in str(entry.outcome):  # `exclude` then narrows the pattern
        keys |= {"unmatched": entry.exclude, "exclude": analysis.exclude}
        keys["names_covariates"] = bool(entry.covariates)
    has_own_rows = bool(entry.model_fields_set & {"table", "sheet", "append"})
    keys["names_columns"] = has_own_rows or bool(entry.model_fields_set & {"join", "treatment"})
    keys["shares_patients"] = bool(analysis.id and keys.get("id")) or not has_own_rows
    if "derive" in keys:
        keys["derive"] = analysis.derive | entry.derive
    if "where" in keys:
        keys["where"] = _both(analysis.where, entry.where)
    if analysis.stard and entry.stard:
        keys["stard"] = analysis.stard.model_copy(update={"week": entry.stard.week})
    return EntryAnalysis.model_construct(**keys)


def _both(first: Where, second: Where) -> Filter:
    """Where both give values of one column, the second's are taken."""
    if not (first and second):
        return first or second
    if isinstance(first, str) or isinstance(second, str):
        return [first, second]
    replaced = {name.casefold() for name in second}
    return {
        name: values for name, values in first.items() if name.casefold() not in replaced
    } | second
