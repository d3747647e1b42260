"""The last word of a run: bring the index up to date, repeat any error, and name the reports."""

import re
import sys

from prescriptive.config.schema import Config
from prescriptive.errors import InputError
from prescriptive.sequences import distinct
from prescriptive.workflow import layout
from prescriptive.workflow.job import Settings
from prescriptive.workflow.plan import Plan


def close_run(config: Config, jobs: list[Settings], started: float) -> None:
    """``jobs`` are those that the run's targets needed, whether or not they had to run."""
    from prescriptive.report.index import write_index  # slow, and a dry run never gets here

    plan, lines = Plan(config), []
    for job in jobs:
        log = layout.log_file(job.owner, job.stage)
        if log.exists() and log.stat().st_mtime >= started:
            lines += re.findall(
                r"^Error: .*(?:\n  - .*)*", log.read_text(encoding="utf-8"), re.MULTILINE
            )
    for job in jobs:
        if job.stage in ("report", "compare") and _is_current(plan, job.owner, job.stage):
            lines.append(f"Report: {(layout.REPORTS / job.owner / 'report.html').resolve()}")
    if any(job.owner in plan.analyses for job in jobs):
        index = layout.REPORTS / "index.html"
        write_index(index, {name: _is_current(plan, name, "report") for name in plan.analyses})
        lines.append(f"All analyses: {index.resolve()}")
    print("", *distinct(lines), sep="\n", file=sys.stderr)


def _is_current(plan: Plan, owner: str, stage: str) -> bool:
    try:
        return plan.is_current(owner, stage)
    except InputError:  # its download is gone
        return False
