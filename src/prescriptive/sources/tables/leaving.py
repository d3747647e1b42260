"""Why each patient left the trial."""

import re

from prescriptive.cautions import Caution
from prescriptive.config import schema
from prescriptive.errors import InputError, example, listing
from prescriptive.sources.tables.checks.column_checks import never_holds
from prescriptive.sources.tables.conditions import holds
from prescriptive.sources.tables.patient_rows import PatientRows
from prescriptive.trial.harms import MOST_REASONS, Leaving, LeavingAccount

STAYED = re.compile(
    r"(study |trial |treatment )?(complete[dr]?|finished|ongoing|stayed|remained)( \w+){0,3}"
    r"|no(ne)?|n|0|false|not applicable",
    re.IGNORECASE,
)


def read_leaving(keys: schema.Leaving, patients: PatientRows) -> Leaving:
    columns = patients.columns()
    place = patients.table.place(keys.column, "leaving.column")
    labels, where = columns.labels(place), patients.table.describe(place)
    absent = [value for value in keys.stayed if not holds(columns, place, [value]).any()]
    if absent and len(absent) == len(keys.stayed):
        raise InputError(
            f"'leaving.stayed' names {listing(absent)}, which {where} never holds. Check the "
            "spelling.",
            private=f"It holds {listing(labels.dropna().unique(), 12)}.",
        )
    if absent:
        columns.warn(place, never_holds(absent, "leaving.stayed"))
    stayed = labels[holds(columns, place, keys.stayed)].unique()
    reasons = patients.last(labels).dropna()
    reasons = reasons[~reasons.isin(stayed)]
    if reasons.nunique() > MOST_REASONS:
        raise InputError(
            f"'leaving' names {where}, which has {reasons.nunique():,} different reasons, and the "
            f"limit is {MOST_REASONS}. Group them under 'recode'."
        )
    if doubtful := sorted(filter(STAYED.fullmatch, reasons.unique())):
        doubt = f"holds {listing(map(repr, doubtful))}, which counts as a reason for leaving."
        remedy = (
            "If it means that the patient stayed, say so. If not, reword it under 'recode'. "
            + example("leaving", {"column": keys.column, "stayed": [*keys.stayed, *doubtful]})
        )
        columns.warn(place, Caution("reasons_for_leaving", doubt, remedy, "leaving.stayed"))
    account = LeavingAccount(source=where, notes=columns.notes, warnings=columns.warnings)
    return Leaving(reasons.astype("str"), account)
