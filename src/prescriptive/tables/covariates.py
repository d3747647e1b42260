"""A table's covariates, for the patients in the comparison."""

import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError
from prescriptive.formats.table import Table
from prescriptive.tables.columns import Columns
from prescriptive.trial.account import Covariate, CovariatesAccount
from prescriptive.trial.parts import ARM_COLUMNS, Part, covariates_part


def read_covariates(
    table: Table, analysis: Analysis, members: pd.DataFrame, roles: dict[int, str]
) -> Part[CovariatesAccount]:
    columns = Columns(table, analysis, pd.Index(members["row"]))
    labels = labels_of(table, analysis)
    excluded = table.select(analysis.exclude, "exclude")
    first = table.select(analysis.covariates or [], "covariates")
    second = analysis.second_stage.covariates if analysis.second_stage else []
    named = dict(first)
    for place, name in table.select(second, "second_stage.covariates").items():
        # The first arm is always known at the second decision, so naming it changes nothing.
        if place not in first and roles.get(place) != "treatment":
            named[place] = name

    values, described = {}, []
    for place, name in named.items():
        if place in roles:
            if place in excluded:
                continue
            raise InputError(
                f"'{name}' is the {roles[place]}, so it cannot be among the covariates. Remove it "
                "from 'covariates', or list it under 'exclude'."
            )
        covariate = Covariate(
            name=name,
            label=labels.get(place, name),
            source=f"column '{table.headers[place]}' of {table.name}",
            decision=1 if place in first else 2,
        )
        described.append(covariate)
        if place in excluded:
            covariate.dropped = "listed under 'exclude'"
        else:
            values[name] = _read(columns, place, covariate, members)
    if not any(c.decision == 1 and not c.dropped for c in described):
        raise InputError("no covariate is left. Check 'covariates' and 'exclude'.")
    account = CovariatesAccount(
        covariates=described,
        missing_values={name: columns.codes(p) for p, name in named.items() if columns.codes(p)},
        notes=columns.notes,
        warnings=columns.warnings,
    )
    return covariates_part(members.index, values, account)


def labels_of(table: Table, analysis: Analysis) -> dict[int, str]:
    """Return the text to show for each column that has one: the config's, or else the file's."""
    given = {table.place(name, "labels"): label for name, label in analysis.labels.items()}
    return table.labels | given


def _read(columns: Columns, place: int, covariate: Covariate, members: pd.DataFrame) -> pd.Series:
    """Return a covariate's values, and note in ``covariate`` what they turned out to be."""
    values = columns.covariate(place).set_axis(members.index)
    reached = members[ARM_COLUMNS[covariate.decision - 1]].notna()
    covariate.blank = int(values[reached].isna().sum())
    covariate.missing_codes = columns.n_coded[place]
    if values.dtype.kind != "f":
        covariate.kind = "category"
        covariate.codes = columns.table.value_labels.get(place, {})
    if values[reached].isna().all():
        covariate.dropped = "empty"
        columns.warnings.append(
            f"Covariate '{covariate.name}' is empty in {columns.table.name}, and is not used."
        )
    return values
