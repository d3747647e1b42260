"""`python -m prescriptive`, for an environment that is not activated."""

from prescriptive.cli import program

raise SystemExit(program())
