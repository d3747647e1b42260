"""The last word of a run: give the answers, bring the index up to date, and repeat any error."""

import sys
import textwrap

from prescriptive.config.schema import Config
from prescriptive.errors import printable
from prescriptive.report.listing_record import Listing
from prescriptive.sequences import distinct
from prescriptive.workflow import layout
from prescriptive.workflow.job import JobName
from prescriptive.workflow.plan import Plan

INDEX = layout.REPORTS / "index.html"


def close_run(config: Config, jobs: list[JobName]) -> None:
    """``jobs`` are those that the run's targets needed, whether or not they had to run."""
    from prescriptive.report.index import Listed, write_index  # slow, and a dry run never gets here

    plan = Plan(config)
    listings = {name: _listing(plan, name) for name in plan.analyses}
    for job in jobs:
        if job.stage in ("report", "compare") and plan.is_current(*job):
            _print_answer(job.owner, listings.get(job.owner))
    if any(job.owner in plan.analyses for job in jobs):
        analyses = [Listed(name, listing) for name, listing in listings.items()]
        write_index(INDEX, analyses, layout.left_over_reports(config))
        _say(f"\nAll analyses: {INDEX.resolve()}")
        warn_of_left_over_reports(config)
    errors = [layout.error_file(layout.log_file(*job)) for job in jobs]
    for error in distinct(path.read_text(encoding="utf-8") for path in errors if path.exists()):
        _say(f"\n{error}")


def repeat_answers(plan: Plan) -> None:
    """End a run that had nothing to do as any other ends."""
    for name in plan.analyses:
        _print_answer(name, _listing(plan, name))
    _say(f"\nAll analyses: {INDEX.resolve()}")
    warn_of_left_over_reports(plan.config)


def _listing(plan: Plan, name: str) -> Listing | None:
    is_current = plan.is_current(name, "report")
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


def warn_of_left_over_reports(config: Config) -> None:
    for name in layout.left_over_reports(config):
        warning = (
            f"Warning: {layout.REPORTS / name} is of an analysis that the config no longer lists, "
            "and is not kept up to date. If it is not needed, delete it and "
            f"{layout.DERIVED / name}."
        )
        _say(warning)
