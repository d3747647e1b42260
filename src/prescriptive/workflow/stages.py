"""A function for each rule, which reads its inputs, calls the package and writes its outputs.

Imports are local on purpose: they are how `code` learns what each stage depends on,
and they keep a run with nothing to do from loading any of it.
"""

from prescriptive.config.schema import Analysis, Shaping
from prescriptive.errors import printable
from prescriptive.files import atomically, write_bytes
from prescriptive.workflow import read_ahead
from prescriptive.workflow.job import STAGES, Job, Stage, stage
from prescriptive.workflow.layout import download_of

COHORT = ("arms", "propensity", "second_stage", "synthetic")
COVARIATES = ("covariates", "exclude", "labels")
BASELINE = ("adjust", "subgroups")
TABLE = (
    "table",
    "id",
    "treatment",
    "outcome",
    "better",
    "event",
    "survival",
    "cluster",
    "scale",
    "study",
    "fill_down",
    "append",
    "join",
    "where",
    "take",
    *Shaping.model_fields,
)
BARE_TRIAL = ("trial.parquet", "design.parquet", "design.json")
STOPPING = ("stop", "cutoff", "max_steps", "baseline")


def stage_named(name: str) -> Stage:
    return STAGES[name]


def stages_of(analysis: Analysis) -> list[Stage]:
    """Return an analysis's stages, each after those that it needs."""
    reading = [cohort, covariates, outcome] if analysis.stard else [read]
    confirming = [confirm] if analysis.fixed_rules else []
    finding = [effects, select, validate, permute, heterogeneity, *confirming]
    return [*reading, trial, *finding, results, report]


@stage(seeded=True)
def synthesize(job: Job) -> None:
    from prescriptive.sources.stard.synthetic.layout import write_archive

    with atomically(job.output("archive")) as folder:
        write_archive(folder, job.seed)


@stage()
def fetch(job: Job) -> None:
    from prescriptive.workflow.example_trial import fetch_actg175

    fetch_actg175(job.outputs[0])


def _without_cuts(analysis: Analysis) -> Analysis:
    return analysis.model_copy(update={"subgroups": analysis.baseline_entries["subgroups"]})


@stage([*TABLE, *COHORT, *COVARIATES, *BASELINE, "arm_order", "arm_names"], view=_without_cuts)
def read(job: Job) -> None:
    from prescriptive.sources.tables.source import read_parts

    files = read_ahead.take(job.settings) or read_parts(job.analysis).as_files()
    for name, content in files.items():
        write_bytes(job.output(name), content)


@stage(COHORT, stard_keys=["level"])
def cohort(job: Job) -> None:
    from prescriptive.sources.stard.archive import Archive
    from prescriptive.sources.stard.cohort import build_cohort
    from prescriptive.trial.parts import write_frame

    people, qids_rows = build_cohort(Archive(download_of(job.analysis)), job.analysis)
    people.save(job.output("cohort.parquet"))
    write_frame(job.output("qids.parquet"), qids_rows.set_index("id"))


@stage([*COVARIATES, *BASELINE], stard_keys=["codebook", "sites"], view=_without_cuts)
def covariates(job: Job) -> None:
    from prescriptive.sources.stard.archive import Archive
    from prescriptive.sources.stard.covariates import build_covariates
    from prescriptive.trial.account import CohortAccount
    from prescriptive.trial.parts import load_part, read_frame

    people = load_part(job.input("cohort.parquet"), CohortAccount)
    qids_rows = read_frame(job.input("qids.parquet")).reset_index()
    part = build_covariates(Archive(download_of(job.analysis)), people, qids_rows, job.analysis)
    part.save(job.output("covariates.parquet"))


@stage(["outcome", "survival"], stard_keys=["week"])
def outcome(job: Job) -> None:
    from prescriptive.sources.stard.archive import Archive
    from prescriptive.sources.stard.outcome import build_outcome
    from prescriptive.trial.account import CohortAccount
    from prescriptive.trial.parts import load_part, read_frame

    people = load_part(job.input("cohort.parquet"), CohortAccount)
    qids_rows = read_frame(job.input("qids.parquet")).reset_index()
    part = build_outcome(Archive(download_of(job.analysis)), people, qids_rows, job.analysis)
    part.save(job.output("outcome.parquet"))


@stage(
    [
        "missing_covariates",
        "missing_outcomes",
        "arm_names",
        "outcome_name",
        "unit",
        "smallest_count",
    ]
)
def trial(job: Job) -> None:
    from prescriptive.trial.assembly import assemble
    from prescriptive.trial.parts import Parts

    assembled = assemble(Parts.load(job.input("cohort.parquet").parent), job.analysis)
    assembled.save(job.output("trial.parquet"))
    for warning in assembled.account.warnings:
        print(printable(f"Warning: analysis '{job.analysis.name}': {warning.text}"))


@stage([*BASELINE, "worthwhile"], seeded=True)
def effects(job: Job) -> None:
    from prescriptive.effects.stage import find_effects
    from prescriptive.trial.analysis_set import Trial

    found = find_effects(Trial.load(job.input("trial.parquet")), job.analysis, job.seed)
    found.save(job.output("effects.json"))


@stage(["methods", *STOPPING, "bootstrap"], seeded=True, reads=BARE_TRIAL)
def select(job: Job) -> None:
    from prescriptive.learning.selection import select
    from prescriptive.trial.analysis_set import Trial

    found = select(Trial.load_bare(job.input("trial.parquet")), job.analysis, job.seed)
    found.save(job.output("selection.json"))


@stage(["methods", *STOPPING, "validation", "splits"], seeded=True, reads=BARE_TRIAL)
def validate(job: Job) -> None:
    from prescriptive.learning.validation import validate_methods
    from prescriptive.trial.analysis_set import Trial

    found = validate_methods(Trial.load_bare(job.input("trial.parquet")), job.analysis, job.seed)
    found.save(job.output("validation.json"))


def _shuffled_method_only(analysis: Analysis) -> Analysis:
    only = [analysis.permuted_method or analysis.leading_method]
    return analysis.model_copy(update={"methods": only, "primary": None})


@stage(
    ["methods", *STOPPING, "permutations"],
    seeded=True,
    view=_shuffled_method_only,
    reads=BARE_TRIAL,
)
def permute(job: Job) -> None:
    from prescriptive.learning.permutation import permute_arms
    from prescriptive.trial.analysis_set import Trial

    found = permute_arms(Trial.load_bare(job.input("trial.parquet")), job.analysis, job.seed)
    found.save(job.output("chance.json"))


@stage(["flips"], seeded=True, reads=BARE_TRIAL)
def heterogeneity(job: Job) -> None:
    from prescriptive.effects.heterogeneity.stage import find_heterogeneity
    from prescriptive.trial.analysis_set import Trial

    found = find_heterogeneity(Trial.load_bare(job.input("trial.parquet")), job.analysis, job.seed)
    found.save(job.output("heterogeneity.json"))


@stage([*TABLE, *COVARIATES, *BASELINE, "fixed_rules"], stard_keys=["level"], seeded=True)
def confirm(job: Job) -> None:
    from prescriptive.saved_rules.confirmation import confirm
    from prescriptive.saved_rules.fixed_rules import assign
    from prescriptive.trial.analysis_set import Trial
    from prescriptive.trial.parts import write_frame

    analysed = Trial.load(job.input("trial.parquet"))
    assignments = assign(analysed, job.analysis, job.analysis.fixed_rules)
    write_frame(job.output("assigned.parquet"), assignments.patients)
    confirm(analysed, assignments, job.seed).save(job.output("confirmation.json"))
    for rule in assignments.rules.values():
        for warning in rule.warnings:
            print(printable(f"Warning: analysis '{job.analysis.name}': {warning.text}"))


@stage(["methods", "primary", "fixed_rules"])
def results(job: Job) -> None:
    from prescriptive.results.findings import Findings

    findings = Findings.load(job.analysis, job.input("trial.parquet").parent)
    with atomically(job.output("rules")) as folder:
        for name in [*job.analysis.methods, *job.analysis.fixed_rules]:
            findings.saved_rule(name).save(folder / f"{name}.json")
    findings.results().save(job.output("results.json"))


@stage(list(Analysis.model_fields), seeded=True)
def report(job: Job) -> None:
    from prescriptive.report.page import write_report
    from prescriptive.results.findings import Findings
    from prescriptive.workflow.provenance import provenance_of, with_report

    findings = Findings.load(job.analysis, job.input("trial.parquet").parent)
    provenance = provenance_of(job)
    write_report(findings, job.analysis, provenance, job.output("report.html"))
    with_report(provenance, job).save(job.output("provenance.json"))


@stage()
def index(job: Job) -> None:
    from prescriptive.report.index import write_index

    current = dict.fromkeys(job.settings.analyses, True)
    write_index(job.output("index.html"), current, job.settings.left_over)


@stage(seeded=True)
def simulate(job: Job) -> None:
    from prescriptive.simulation.replicates import run_batch
    from prescriptive.simulation.study import Batch

    (path,), study = job.outputs, job.simulation
    replicates = run_batch(Batch.named(path.stem), study.n, study.p, job.seed, study.methods)
    with atomically(path) as partial:
        replicates.to_parquet(partial)


@stage(seeded=True)
def compare(job: Job) -> None:
    from prescriptive.report.simulations import write_simulation_report

    write_simulation_report(job.simulation, job.seed, job.inputs, job.output("report.html"))
