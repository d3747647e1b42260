"""Notice a table that has several rows for a patient, although no key says who is who."""

import re

import pandas as pd

from prescriptive.errors import InputError, example
from prescriptive.formats.table import Table
from prescriptive.tables.values import without_blanks

PATIENT = re.compile(
    r"((u?subj(ect)?|pat(ient)?|participant|person|record|study|case|pt|p)"
    r"[ _.-]?(id|no|nr|num(ber)?|key)|id|subject|patient|participant)",
    re.IGNORECASE,
)
FEWEST_PATIENTS = 8
MOST_COMPARED = 50  # covariates, of which one must stay the same in each patient's rows


def check_one_row_each(
    table: Table, arm: pd.Series, covariates: pd.DataFrame, cluster: str | None
) -> list[str]:
    """Refuse rows that are certainly a patient's visits, and warn of those that may be."""
    known = covariates.loc[:, (covariates.nunique() > 1) & (covariates.notna().mean() > 0.5)]
    known = known.iloc[:, :MOST_COMPARED].set_axis(arm.index)
    for place in sorted(
        range(len(table.headers)), key=lambda p: not PATIENT.fullmatch(table.headers[p])
    ):
        name, cells = table.headers[place], table.cells[place].loc[arm.index]
        if cluster and (place in table.places_of(cluster) or not PATIENT.fullmatch(name)):
            continue  # clusters, and what describes them, repeat by design
        if not FEWEST_PATIENTS <= cells.nunique() < len(cells):
            continue
        groups = without_blanks(cells.astype("str"))
        n_repeats, is_named = groups.count() - groups.nunique(), PATIENT.fullmatch(name) is not None
        is_everywhere = groups.count() >= 0.9 * len(cells) and n_repeats >= len(cells) / 4
        if n_repeats == 0 or not (is_named or is_everywhere):
            continue
        same_arm = arm.groupby(groups).nunique().max() == 1
        if not (same_arm or is_named):
            continue
        others = known.drop(columns=name, errors="ignore")
        same_person = (others.groupby(groups).nunique().max() <= 1).any()
        if not is_named and not same_person:
            continue
        message = (
            f"Column '{name}' of {table.name} has {groups.nunique():,} values in "
            f"{groups.count():,} "
            "rows, as if a patient had several rows. Each would count as a patient, which can show "
            "an effect where there is none. Name the patients' column under 'id', and pick one row "
            f"for each with 'where'. {example('id', name)} and where: "
            f"{{YOUR_VISIT_COLUMN: THE VISIT}}"
        )
        if is_named and is_everywhere and same_person and same_arm:
            raise InputError(message)
        return [message]
    return []
