"""Who is who. An id need be unique only within a study."""

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, example, listing
from prescriptive.formats.table import Table, folded
from prescriptive.tables.checks.repeats import CROSSOVER
from prescriptive.tables.columns import Columns
from prescriptive.tables.joining import id_key


def _ids(table: Table, analysis: TableKeys) -> pd.Series:
    """Return each row's id, after its study if two studies use the same one."""
    columns = Columns(table, analysis)
    ids = columns.ids(table.place(str(analysis.id), "id"))
    if not analysis.study:
        return ids
    studies = columns.labels(table.place(analysis.study, "study"))
    return studies.fillna("") + "/" + ids if _are_shared(ids, studies) else ids


def _are_shared(ids: pd.Series, studies: pd.Series) -> bool:
    return bool((studies.groupby(ids.map(id_key, na_action="ignore")).nunique() > 1).any())


def patients_of(table: Table, analysis: TableKeys, picked: pd.Series) -> pd.Series:
    """Return a text that is equal in the rows of one patient, and blank without an id."""
    ids = _ids(table, analysis)[picked]
    return ids.str.replace(r"(^|/)(\d+)\.0*$", r"\1\2", regex=True)


def row_ids(
    table: Table, analysis: TableKeys, picked: pd.Series, members: pd.Series, is_person: pd.Series
) -> pd.Index:
    rows = table.cells.index
    if analysis.id is None:
        return pd.Index([str(k + 1) for k in range(len(rows))], name="id")
    ids, where = _ids(table, analysis), table.describe(table.place(analysis.id, "id"))
    if (ids.isna() & members).any():
        blank = listing(rows[ids.isna() & members], 5)
        is_needed = analysis.visit_column
        other = "list the column under 'fill_down'" if is_needed else "remove the key 'id'"
        raise InputError(f"{where} has no id in row {blank}. Fill it in, or {other}.")
    check_ids_differ(table, analysis, picked)
    # A row that was left out keeps its id only if no other person's row has it.
    ids = ids.where(is_person)
    is_spare = ~picked & (ids.astype(object).isin(ids[picked].tolist()) | ids.duplicated())
    return pd.Index(
        ids.mask(is_spare).fillna("(row " + rows.to_series().astype("str") + ")"), name="id"
    )


def check_ids_differ(table: Table, analysis: TableKeys, picked: pd.Series) -> None:
    if analysis.id is None:
        return
    patients = patients_of(table, analysis, picked).dropna()
    if patients.duplicated().any():
        first = patients[patients.duplicated()].iloc[0]
        raise InputError(
            f"{table.describe(table.place(analysis.id, 'id'))} has a repeated id, in rows "
            f"{listing(patients.index[patients == first], 5)}. "
            f"{_remedy(table, analysis, patients)}",
            private=f"The id is '{first}'.",
        )


def _remedy(table: Table, analysis: TableKeys, patients: pd.Series) -> str:
    repeated = patients[patients.duplicated(keep=False)]

    def share_differing(name: str) -> float:
        if not (places := table.places_of(name)):
            return 0
        values = Columns(table, analysis, repeated.index).labels(places[0])
        return float((values.groupby(repeated).nunique() > 1).mean())

    if analysis.append and not analysis.study and share_differing("source") > 0.5:
        return (
            "If the files are of different studies, which each number their own patients, say so. "
            + example("study", "source")
        )
    if share_differing(str(analysis.treatment)) > 0.5:
        return f"Their arms differ. {CROSSOVER} {example('cluster', analysis.id)}"
    return (
        "The analysis needs one row a patient: pick it with 'where' or 'take', and bring in other "
        f"visits with 'join'. {example('where', {'YOUR_VISIT_COLUMN': 'THE VISIT'})} or "
        'take: {"last": "YOUR_VISIT_COLUMN"}. To follow a score over all the rows, use \'visits\'.'
    )


def joins_across_studies(table: Table, analysis: TableKeys) -> list[Caution]:
    """Warn of a join by an id that means different patients in different studies."""
    if not analysis.id or not analysis.study:
        return []
    loose = [
        keys for keys in analysis.join if set(map(folded, keys.pairs)) == {folded(analysis.id)}
    ]
    columns = Columns(table, analysis)
    ids = columns.ids(table.place(analysis.id, "id"))
    if not loose or not _are_shared(ids, columns.labels(table.place(analysis.study, "study"))):
        return []
    doubt = (
        f"Studies share values of '{analysis.id}', and a join by it alone gives their patients the "
        "same values."
    )
    remedy = f"Add the study to the join's 'by'. {example('by', [analysis.study, analysis.id])}"
    return [Caution("joined_column", doubt, remedy, "join.by", (analysis.id,), is_decisive=True)]
