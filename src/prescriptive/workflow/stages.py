"""A function for each rule, which reads its inputs, calls the package and writes its outputs.

Imports are local, so that planning a run loads none of the statistics.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

from prescriptive.cautions import Caution, stop_for, with_reasons
from prescriptive.config.schema import Analysis
from prescriptive.config.sections import (
    AssemblyKeys,
    BatchKeys,
    ConfirmationKeys,
    DownloadKeys,
    EffectKeys,
    HeterogeneityKeys,
    IndexKeys,
    IpwKeys,
    Keys,
    LevelKeys,
    LevelOutcomesKeys,
    OverviewKeys,
    PermutationKeys,
    ReadKeys,
    ReportKeys,
    ResultKeys,
    SelectionKeys,
    StudyKeys,
    ValidationKeys,
)
from prescriptive.errors import printable
from prescriptive.files import atomically, checksums, write_bytes
from prescriptive.results.provenance import Provenance, StageFiles
from prescriptive.workflow.code import own_code, versions
from prescriptive.workflow.job import STAGES, Job, Stage, stage
from prescriptive.workflow.layout import download_of
from prescriptive.workflow.receipts import check_belong_together


def stage_named(name: str) -> Stage:
    return STAGES[name]


def stages_of(analysis: Analysis) -> list[Stage]:
    """Return an analysis's stages, each after those that it needs, but for each method's."""
    if analysis.is_overview:
        return [tabulate, count, overview]
    reading = [cohort, covariates, outcome] if analysis.stard else [read]
    confirming = [confirm] if analysis.fixed_rules else []
    finding = [describe, effects, permute, heterogeneity, *confirming]
    return [*reading, trial, *finding, results, report]


def _warn(name: str, warnings: Iterable[Caution]) -> None:
    for warning in warnings:
        if not warning.is_settled:
            print(printable(f"Warning: analysis '{name}': {warning.text}"))


@stage(Keys, ["stard"], seeded=True)
def synthesize(job: Job, keys: Keys) -> None:
    from prescriptive.stard.synthetic.layout import write_archive

    with atomically(job.outputs / "archive") as folder:
        write_archive(folder, job.seed)


@stage(Keys, ["tables"])
def fetch(job: Job, keys: Keys) -> None:
    from prescriptive.tables.example_trial import fetch_actg175

    fetch_actg175(job.outputs / "ACTG175.csv")


@stage(ReadKeys, ["tables"])
def read(job: Job, keys: ReadKeys) -> None:
    from prescriptive.tables.source import read_tables

    parts, secondary = read_tables(keys)
    parts.save(job.outputs)
    secondary.save(job.outputs / "secondary")


@stage(DownloadKeys, ["stard"])
def clean(job: Job, keys: DownloadKeys) -> None:
    from prescriptive.stard.tables import clean

    clean(download_of(keys.archive), keys).save(job.outputs / "tables")


@stage(LevelKeys, ["stard"])
def cohort(job: Job, keys: LevelKeys) -> None:
    from prescriptive.stard.source import LevelTable
    from prescriptive.stard.tables import Tables

    LevelTable(Tables.load(job.inputs / "tables"), keys).cohort.save(job.outputs, "cohort")


@stage(LevelKeys, ["stard"])
def covariates(job: Job, keys: LevelKeys) -> None:
    from prescriptive.stard.source import LevelTable
    from prescriptive.stard.tables import Tables

    LevelTable(Tables.load(job.inputs / "tables"), keys).covariates().save(
        job.outputs, "covariates"
    )


@stage(LevelOutcomesKeys, ["stard"])
def outcome(job: Job, keys: LevelOutcomesKeys) -> None:
    from prescriptive.stard.source import read_level
    from prescriptive.stard.tables import Tables

    parts, secondary = read_level(Tables.load(job.inputs / "tables"), keys)
    parts.outcome.save(job.outputs, "outcome")
    secondary.save(job.outputs / "secondary")


@stage(Keys, ["stard"])
def tabulate(job: Job, keys: Keys) -> None:
    from prescriptive.stard.tables import CourseTables, Tables

    CourseTables.of(Tables.load(job.inputs / "tables")).save(job.outputs)


@stage(OverviewKeys, ["stard", "results"])
def count(job: Job, keys: OverviewKeys) -> None:
    from prescriptive.results.disclosure.limit import Disclosure
    from prescriptive.stard.overview import overview_of
    from prescriptive.stard.tables import CourseTables

    check_belong_together(job)
    limit = Disclosure.of(keys.smallest_count)
    overview_of(CourseTables.load(job.inputs), keys, limit).save(job.outputs / "results.json")


@stage(AssemblyKeys, ["trial", "results"])
def trial(job: Job, keys: AssemblyKeys) -> None:
    from prescriptive.results.disclosure.limit import Disclosure, check_publishable
    from prescriptive.trial.assembly import assemble
    from prescriptive.trial.parts import Parts
    from prescriptive.trial.trial import SecondaryData

    assembled = assemble(Parts.load(job.inputs), keys)
    check_publishable(assembled.main, Disclosure.of(keys.smallest_count))
    assembled.secondary = SecondaryData.load(job.inputs / "secondary")
    stop_for(warnings := with_reasons(assembled.warnings, keys.checked))
    assembled.save(job.outputs)
    _warn(keys.name, warnings)


@stage(Keys, ["effects"])
def describe(job: Job, keys: Keys) -> None:
    from prescriptive.effects.describe import describe_trial
    from prescriptive.trial.trial import Trial

    describe_trial(Trial.load(job.inputs)).save(job.outputs / "description.json")


@stage(EffectKeys, ["effects"], seeded=True)
def effects(job: Job, keys: EffectKeys) -> None:
    from prescriptive.effects.stage import find_effects
    from prescriptive.trial.trial import Trial

    found = find_effects(Trial.load(job.inputs), keys, job.seed)
    found.save(job.outputs / "effects.json")
    _warn(keys.name, found.warnings)


@stage(HeterogeneityKeys, ["effects"], seeded=True)
def heterogeneity(job: Job, keys: HeterogeneityKeys) -> None:
    from prescriptive.effects.heterogeneity import find_heterogeneity
    from prescriptive.trial.analysis_set import AnalysisSet

    found = find_heterogeneity(AnalysisSet.load_bare(job.inputs), keys, job.seed)
    found.save(job.outputs / "heterogeneity.json")


@stage(SelectionKeys, ["learning"], seeded=True)
def select(job: Job, keys: SelectionKeys) -> None:
    from prescriptive.learning.selection import select
    from prescriptive.trial.analysis_set import AnalysisSet
    from prescriptive.trial.parts import write_frame

    learned, recommended = select(AnalysisSet.load_bare(job.inputs), keys, job.seed)
    learned.save(job.outputs / "selection.json")
    write_frame(job.outputs / "recommended.parquet", recommended)


@stage(IpwKeys, ["learning"], seeded=True)
def ipw(job: Job, keys: IpwKeys) -> None:
    from prescriptive.learning.selection import value_in_sample
    from prescriptive.trial.analysis_set import AnalysisSet
    from prescriptive.trial.parts import read_frame, write_frame

    analysed = AnalysisSet.load_bare(job.inputs)
    recommended = read_frame(job.inputs / "recommended.parquet")
    found, patients, samples = value_in_sample(analysed, recommended, keys, job.seed)
    found.save(job.outputs / "ipw.json")
    write_frame(job.outputs / "in_sample.parquet", patients)
    write_bytes(job.outputs / "bootstrap.parquet", samples.to_parquet(index=False))


@stage(ValidationKeys, ["learning"], seeded=True)
def validate(job: Job, keys: ValidationKeys) -> None:
    from prescriptive.learning.validation import validate_method
    from prescriptive.trial.analysis_set import AnalysisSet
    from prescriptive.trial.parts import write_frame

    found, held_out = validate_method(AnalysisSet.load_bare(job.inputs), keys, job.seed)
    found.save(job.outputs / "validation.json")
    write_frame(job.outputs / "held_out.parquet", held_out)


@stage(PermutationKeys, ["learning"], seeded=True)
def permute(job: Job, keys: PermutationKeys) -> None:
    from prescriptive.learning.permutation import permute_arms
    from prescriptive.trial.analysis_set import AnalysisSet

    permute_arms(AnalysisSet.load_bare(job.inputs), keys, job.seed).save(
        job.outputs / "chance.json"
    )


@stage(ConfirmationKeys, ["learning"], seeded=True)
def confirm(job: Job, keys: ConfirmationKeys) -> None:
    from prescriptive.learning.assignment import assign
    from prescriptive.learning.confirmation import confirm
    from prescriptive.trial.parts import write_frame
    from prescriptive.trial.trial import Trial

    analysed = Trial.load_main(job.inputs).main
    assignments = assign(analysed, keys, keys.fixed_rules)
    found = [warning for rule in assignments.rules.values() for warning in rule.warnings]
    stop_for(warnings := with_reasons(found, keys.checked))
    write_frame(job.outputs / "assigned.parquet", assignments.patients)
    confirm(analysed, assignments, job.seed).save(job.outputs / "confirmation.json")
    _warn(keys.name, warnings)


@stage(ResultKeys, ["results"])
def results(job: Job, keys: ResultKeys) -> None:
    from prescriptive.results.stage import StageRecords, conclude
    from prescriptive.trial.trial import Trial

    check_belong_together(job)
    findings, summary = conclude(Trial.load(job.inputs), StageRecords.load(job.inputs, keys), keys)
    findings.save(job.outputs / "findings.json")
    with atomically(job.outputs / "rules") as folder:
        folder.mkdir(parents=True)
        for name in findings.rules:
            findings.saved_rule(name).save(folder / f"{name}.json")
    summary.save(job.outputs / "results.json")


@stage(ReportKeys, ["report"], seeded=True)
def report(job: Job, keys: ReportKeys) -> None:
    from prescriptive.report.page import write_report
    from prescriptive.report.summary import listing_of
    from prescriptive.results.findings import Findings

    def write(provenance: Provenance) -> None:
        found = Findings.load(job.inputs / "findings.json")
        write_report(found, provenance, job.outputs / "report.html")
        listing_of(found).save(job.outputs / "listing.json")

    _with_provenance(job, keys, job.inputs / "findings.json", write)


@stage(ReportKeys, ["report"], seeded=True)
def overview(job: Job, keys: ReportKeys) -> None:
    from prescriptive.report.overview import listing_of, write_overview
    from prescriptive.stard.records import Overview

    def write(provenance: Provenance) -> None:
        found = Overview.load(job.inputs / "results.json")
        write_overview(found, provenance, job.outputs / "report.html")
        listing_of(found).save(job.outputs / "listing.json")

    _with_provenance(job, keys, job.inputs / "results.json", write)


def _with_provenance(
    job: Job, keys: ReportKeys, source: Path, write: Callable[[Provenance], None]
) -> None:
    """Write a report from ``source``, and then the record of all that it was made from."""
    provenance = Provenance(
        seed=job.seed,
        config_format=keys.config_format,
        config=keys.config,
        versions=versions(),
        code=own_code(),
        stages=check_belong_together(job),
    )
    record = job.outputs / "provenance.json"
    own = StageFiles(inputs=checksums([source]), outputs={})
    provenance.stages[job.settings.stage] = own
    write(provenance)
    # A report cannot print its own checksums.
    own.outputs = checksums(path for path in job.outputs.paths if path != record)
    provenance.save(record)


@stage(IndexKeys, ["report"])
def index(job: Job, keys: IndexKeys) -> None:
    from prescriptive.report.index import Listed, Listing, write_index

    listings = [path for path in job.inputs.paths if path.name == "listing.json"]
    analyses = [Listed(path.parent.name, Listing.load(path)) for path in listings]
    write_index(job.outputs / "index.html", analyses, keys.left_over)


@stage(BatchKeys, ["learning"], seeded=True)
def simulate(job: Job, keys: BatchKeys) -> None:
    from prescriptive.learning.simulation.replicates import run_batch
    from prescriptive.learning.simulation.study import Batch

    (path,) = job.outputs.paths
    replicates = run_batch(Batch.named(path.stem), keys.n, keys.p, job.seed, keys.methods)
    with atomically(path) as partial:
        replicates.to_parquet(partial)


@stage(StudyKeys, ["report"], seeded=True)
def compare(job: Job, keys: StudyKeys) -> None:
    from prescriptive.report.simulations import write_simulation_report

    batches = job.settings.sources
    write_simulation_report(keys.simulation, job.seed, batches, job.outputs / "report.html")
