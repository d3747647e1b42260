"""The ends of a run: keep the index true, give the answers, and name what failed."""

import sys
import textwrap

from prescriptive.config.schema import Config
from prescriptive.errors import InputError, listing, printable
from prescriptive.files import checksums
from prescriptive.report.index import Listing
from prescriptive.sequences import distinct
from prescriptive.workflow import layout, spares
from prescriptive.workflow.job import JobName
from prescriptive.workflow.plan import Plan
from prescriptive.workflow.receipts import Receipt

READERS = ("read", "clean", "cohort", "outcome", "confirm")
REPORTERS = ("report", "overview")
INDEX = layout.REPORTS / "index.html"


def close_run(config: Config, jobs: list[JobName], has_failed: bool) -> None:
    """``jobs`` are those that the run's targets needed, whether or not they had to run."""
    from prescriptive.report.index import Listed, write_index  # slow, and a dry run never gets here

    plan = Plan(config)
    listings = {name: _listing(plan, name) for name in plan.analyses}
    for job in jobs:
        if job.stage in (*REPORTERS, "compare") and plan.is_current(*job):
            _print_answer(job.owner, listings.get(job.owner))
    if any(job.owner in plan.analyses for job in jobs):
        analyses = [Listed(name, listing) for name, listing in listings.items()]
        write_index(INDEX, analyses, layout.left_over_reports(config))
        _say(f"\nAll analyses: {INDEX.resolve()}")
        _warn_of_left_over_reports(config)
    errors = [layout.error_file(layout.log_file(*job)) for job in jobs]
    for error in distinct(path.read_text(encoding="utf-8") for path in errors if path.exists()):
        _say(f"\n{error}")
    if not has_failed:
        _check_sources_held(plan, jobs)


def open_run(plan: Plan, jobs: list[JobName]) -> None:
    """Make the index say which reports are being remade, in case the run is killed."""
    remade = [j.owner for j in jobs if j.stage in REPORTERS and not plan.is_current(*j)]
    if not remade or not INDEX.exists():
        return
    from prescriptive.report.index import Listed, write_index  # slow

    analyses = [
        Listed(name, _listing(plan, name), spares.last_report(name) if name in remade else None)
        for name in plan.analyses
    ]
    write_index(INDEX, analyses, layout.left_over_reports(plan.config))


def _check_sources_held(plan: Plan, jobs: list[JobName]) -> None:
    """Refuse to end well if one of the user's files changed after a stage had read it."""
    changed = []
    for job in [job for job in jobs if job.stage in READERS and not plan.receipt(job)]:
        settings, receipt = plan.jobs(job.owner)[job.stage], Receipt.of(job)
        if receipt and receipt.fingerprint == settings.fingerprint:
            now = checksums(settings.sources)
            changed += [file for file, found in now.items() if receipt.inputs.get(file) != found]
    if changed:
        raise InputError(f"{listing(distinct(changed))} changed during the run. Run again.")


def repeat_answers(plan: Plan) -> None:
    """End a run that had nothing to do as any other ends."""
    for name in plan.analyses:
        _print_answer(name, _listing(plan, name))
    _say(f"\nAll analyses: {INDEX.resolve()}")
    _warn_of_left_over_reports(plan.config)


def _listing(plan: Plan, name: str) -> Listing | None:
    is_current = plan.has_current_report(name)
    return Listing.load(layout.DERIVED / name / "listing.json") if is_current else None


def _print_answer(name: str, listing: Listing | None) -> None:
    _say(f"\n{listing.title if listing else name}")
    if listing:
        sentences = [listing.verdict, *listing.effects, listing.rule]
        if listing.synthetic:
            sentences.insert(0, "Synthetic data: these patients are made up.")
        for sentence in [*sentences, *(f"Warning: {doubt}" for doubt in listing.doubts)]:
            _say(textwrap.fill(sentence, 100, initial_indent="  ", subsequent_indent="    "))
    _say(f"  Report: {(layout.REPORTS / name / 'report.html').resolve()}")


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _warn_of_left_over_reports(config: Config) -> None:
    for name in layout.left_over_reports(config):
        warning = (
            f"Warning: {layout.REPORTS / name} is of an analysis that the config no longer lists, "
            "and is not kept up to date. If it is not needed, delete it and "
            f"{layout.DERIVED / name}."
        )
        _say(warning)
