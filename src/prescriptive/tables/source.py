"""A trial table as a cohort, its covariates and its outcome."""

from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError
from prescriptive.formats.reading import read_table
from prescriptive.formats.table import Table
from prescriptive.tables.cohort import read_cohort
from prescriptive.tables.covariates import read_covariates
from prescriptive.tables.outcome import read_outcome
from prescriptive.trial.parts import Parts, members_of


def open_table(analysis: Analysis) -> Table:
    named = [analysis.id, analysis.treatment, analysis.outcome, *(analysis.covariates or [])]
    return read_table(Path(str(analysis.table)), [name for name in named if name], analysis)


def read_parts(analysis: Analysis) -> Parts:
    table = open_table(analysis)
    if table.cells.empty:
        raise InputError(f"{table.name} has a header but no patients. Check the file.")
    roles = _roles(table, analysis)
    cohort = read_cohort(table, analysis)
    members = members_of(cohort)
    covariates = read_covariates(table, analysis, members, roles)
    return Parts(cohort, covariates, read_outcome(table, analysis, members))


def _roles(table: Table, analysis: Analysis) -> dict[int, str]:
    """Return the columns that cannot be covariates, with the key that names each."""
    named = {"id": analysis.id, "treatment": analysis.treatment, "outcome": analysis.outcome}
    if analysis.second_stage:
        named["second_stage.treatment"] = analysis.second_stage.treatment
    roles: dict[int, str] = {}
    for key, name in named.items():
        if name is None:
            continue
        place = table.place(name, key)
        if place in roles:
            raise InputError(
                f"'{roles[place]}' and '{key}' both name column '{name}'. Correct one."
            )
        roles[place] = key
    return roles
