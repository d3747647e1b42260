"""Names for the rules' files."""

from prescriptive.workflow import layout

ENVIRONMENT = "../environment.yml"


wildcard_constraints:
    analysis=project.pattern(),
    overview=project.overviews,


def receipt(stage, owner="{analysis}"):
    return str(layout.receipt_file(owner, stage))


def log_of(stage, owner="{analysis}"):
    return str(layout.log_file(owner, stage))


def timing(stage, owner="{analysis}"):
    return str(layout.timing_file(owner, stage))
