"""Names for the rules' files."""

from prescriptive.workflow import layout

ENVIRONMENT = "../environment.yml"
TRIAL = [
    "data/derived/{analysis}/trial.parquet",
    "data/derived/{analysis}/trial.json",
    "data/derived/{analysis}/design.parquet",
]
QIDS = "data/derived/{analysis}/qids.parquet"
FINDINGS = [
    "data/derived/{analysis}/selection.json",
    "data/derived/{analysis}/validation.json",
    "data/derived/{analysis}/chance.json",
    "data/derived/{analysis}/heterogeneity.json",
]
CONFIRMATION = [
    "data/derived/{analysis}/confirmation.json",
    "data/derived/{analysis}/assigned.parquet",
]


wildcard_constraints:
    analysis=project.pattern(),


def part(name):
    """Return a stage's patient-level output, and its account."""
    return ["data/derived/{analysis}/%s.%s" % (name, kind) for kind in ("parquet", "json")]


def receipt(stage, owner="{analysis}"):
    return str(layout.receipt_file(owner, stage))


def log_of(stage, owner="{analysis}"):
    return str(layout.log_file(owner, stage))


def timing(stage, owner="{analysis}"):
    return str(layout.timing_file(owner, stage))
