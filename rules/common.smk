"""Names for the rules' files."""

from prescriptive.workflow import layout, stamps
from prescriptive.workflow.job import JobName

ENVIRONMENT = "../environment.yml"


wildcard_constraints:
    analysis=project.pattern(),


def part(name):
    """Return a stage's patient-level output, and its account."""
    return ["data/derived/{analysis}/%s.%s" % (name, kind) for kind in ("parquet", "json")]


def done(stage, owner="{analysis}"):
    return str(stamps.done_file(JobName(owner, stage)))


def receipt(stage, owner="{analysis}"):
    """Return what a finished job leaves: its receipt, and the stamp that later jobs wait for."""
    return [str(layout.receipt_file(owner, stage)), touch(done(stage, owner))]


def log_of(stage, owner="{analysis}"):
    return str(layout.log_file(owner, stage))


def timing(stage, owner="{analysis}"):
    return str(layout.timing_file(owner, stage))
