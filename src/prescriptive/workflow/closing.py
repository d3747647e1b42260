"""The last word of a run: repeat any error, name the reports, and bring the index up to date."""

import sys

from prescriptive.config.schema import Config
from prescriptive.errors import printable
from prescriptive.sequences import distinct
from prescriptive.workflow import layout
from prescriptive.workflow.job import JobName
from prescriptive.workflow.plan import Plan


def close_run(config: Config, jobs: list[JobName]) -> None:
    """``jobs`` are those that the run's targets needed, whether or not they had to run."""
    from prescriptive.report.index import write_index  # slow, and a dry run never gets here

    plan = Plan(config)
    errors = [layout.error_file(layout.log_file(*job)) for job in jobs]
    lines = [path.read_text(encoding="utf-8") for path in errors if path.exists()]
    for job in jobs:
        if job.stage in ("report", "compare") and plan.is_current(*job):
            lines.append(f"Report: {(layout.REPORTS / job.owner / 'report.html').resolve()}")
    print("", *distinct(lines), sep="\n", file=sys.stderr)
    if any(job.owner in plan.analyses for job in jobs):
        index = layout.REPORTS / "index.html"
        current = {name: plan.is_current(name, "report") for name in plan.analyses}
        write_index(index, current, layout.left_over_reports(config))
        warn_of_left_over_reports(config)
        print(f"All analyses: {index.resolve()}", file=sys.stderr)


def warn_of_left_over_reports(config: Config) -> None:
    for name in layout.left_over_reports(config):
        warning = (
            f"Warning: {layout.REPORTS / name} is of an analysis that the config no longer lists, "
            "and is not kept up to date. If it is not needed, delete it and "
            f"{layout.DERIVED / name}."
        )
        print(printable(warning), file=sys.stderr)
