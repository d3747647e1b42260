"""A function for each rule, which reads its inputs, calls the package and writes its outputs.

Imports are local on purpose: they are how `code` learns what each stage depends on,
and they keep a light job from loading the compiler.
"""

from prescriptive.workflow.job import Job, download_of


def synthesize(job: Job) -> None:
    from prescriptive.files import atomically
    from prescriptive.stard.synthetic.layout import write_archive

    with atomically(job.output("archive")) as folder:
        write_archive(folder, job.seed)


def fetch(job: Job) -> None:
    from prescriptive.workflow.example_trial import fetch_actg175

    fetch_actg175(job.outputs[0])


def read(job: Job) -> None:
    from prescriptive.tables.source import read_trial_table

    parts = read_trial_table(job.analysis)
    for name, part in zip(("cohort", "covariates", "outcome"), parts, strict=True):
        part.save(job.output(f"{name}.parquet"))


def cohort(job: Job) -> None:
    from prescriptive.stard.archive import Archive
    from prescriptive.stard.cohort import build_cohort

    build_cohort(Archive(download_of(job.analysis)), job.analysis).save(
        job.output("cohort.parquet")
    )


def covariates(job: Job) -> None:
    from prescriptive.stard.archive import Archive
    from prescriptive.stard.covariates import build_covariates
    from prescriptive.trial import Part

    archive, people = Archive(download_of(job.analysis)), Part.load(job.input("cohort.parquet"))
    build_covariates(archive, people, job.analysis).save(job.output("covariates.parquet"))


def outcome(job: Job) -> None:
    from prescriptive.stard.archive import Archive
    from prescriptive.stard.outcome import build_outcome
    from prescriptive.trial import Part

    archive, people = Archive(download_of(job.analysis)), Part.load(job.input("cohort.parquet"))
    build_outcome(archive, people, job.analysis).save(job.output("outcome.parquet"))


def trial(job: Job) -> None:
    from prescriptive.assembly import assemble
    from prescriptive.trial import Part

    people, known, result = (
        Part.load(job.input(f"{name}.parquet")) for name in ("cohort", "covariates", "outcome")
    )
    assembled = assemble(people, known, result, job.analysis)
    assembled.save(job.output("trial.parquet"))
    for warning in assembled.account["warnings"]:
        print(f"Warning: analysis '{job.analysis.name}': {warning}")


def select(job: Job) -> None:
    from prescriptive.analysis.selection import select
    from prescriptive.files import write_record
    from prescriptive.trial import Trial

    found = select(Trial.load(job.input("trial.parquet")), job.analysis, job.seed)
    write_record(job.output("selection.json"), found)


def validate(job: Job) -> None:
    from prescriptive.analysis.validation import validate_methods
    from prescriptive.files import write_record
    from prescriptive.trial import Trial

    found = validate_methods(Trial.load(job.input("trial.parquet")), job.analysis, job.seed)
    write_record(job.output("validation.json"), found)


def permute(job: Job) -> None:
    from prescriptive.analysis.chance import shuffle_arms
    from prescriptive.files import write_record
    from prescriptive.trial import Trial

    found = shuffle_arms(Trial.load(job.input("trial.parquet")), job.analysis, job.seed)
    write_record(job.output("chance.json"), found)


def results(job: Job) -> None:
    from prescriptive.analysis.results import Findings
    from prescriptive.files import atomically, write_record

    findings = Findings.load(job.analysis, job.input("trial.parquet").parent)
    with atomically(job.output("rules")) as folder:
        for method in job.analysis.methods:
            write_record(folder / f"{method}.json", findings.saved_rule(method))
    write_record(job.output("results.json"), findings.results())


def report(job: Job) -> None:
    from prescriptive.analysis.results import Findings
    from prescriptive.files import write_record
    from prescriptive.report.page import write_report
    from prescriptive.workflow.provenance import provenance, with_report

    findings = Findings.load(job.analysis, job.input("trial.parquet").parent)
    record = provenance(job)
    write_report(findings, job.analysis, record, job.output("report.html"))
    write_record(job.output("provenance.json"), with_report(record, job))


def index(job: Job) -> None:
    from prescriptive.report.index import write_index

    write_index(job.output("index.html"), dict.fromkeys(job.settings["analyses"], True))


def simulate(job: Job) -> None:
    from prescriptive.files import atomically
    from prescriptive.simulation.replicates import run_batch
    from prescriptive.simulation.study import Batch

    replicates = run_batch(Batch.named(job.outputs[0].stem), **job.settings["study"])
    with atomically(job.outputs[0]) as partial:
        replicates.to_parquet(partial)


def compare(job: Job) -> None:
    from prescriptive.config.schema import Simulation
    from prescriptive.report.simulations import write_simulation_report

    study = Simulation.model_validate(job.settings["simulation"])
    write_simulation_report(study, job.seed, job.inputs, job.output("report.html"))
