"""Names for the rules' files. Each stage's first input holds its settings."""

from prescriptive.workflow import layout

ENVIRONMENT = "../environment.yml"
DERIVED = "data/derived/{analysis}"
TRIAL = [DERIVED + name for name in ("/trial.parquet", "/trial.json", "/design.parquet")]
FINDINGS = [DERIVED + name for name in ("/selection.json", "/validation.json", "/chance.json")]


wildcard_constraints:
    analysis=plan.pattern(),


def part(name):
    """Return a stage's patient-level output, and its account."""
    return [f"{DERIVED}/{name}.parquet", f"{DERIVED}/{name}.json"]


def settings(stage, owner="{analysis}"):
    return str(layout.settings_file(owner, stage))


def receipt(stage, owner="{analysis}"):
    return str(layout.receipt_file(owner, stage))


def log_of(stage, owner="{analysis}"):
    return str(layout.log_file(owner, stage))


def timing(stage, owner="{analysis}"):
    return str(layout.timing_file(owner, stage))
