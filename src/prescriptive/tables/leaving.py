"""Why each patient left the trial."""

import re

from prescriptive.cautions import Caution
from prescriptive.config import schema
from prescriptive.errors import InputError, example, listing
from prescriptive.tables.checks.column_checks import never_holds
from prescriptive.tables.checks.free_text import pooled
from prescriptive.tables.checks.repeats import refuse_ids
from prescriptive.tables.conditions import holds
from prescriptive.tables.patient_rows import PatientRows
from prescriptive.trial.harms import MOST_REASONS, Leaving, LeavingAccount

PLAINLY_STAYED = re.compile(
    r"((study|trial) )?complete[dr]?( (the )?(study|trial))?\.?|not applicable", re.IGNORECASE
)
STAYED = re.compile(
    r"(study |trial |treatment )?(complete[dr]?|finished|ongoing|stayed|remained)(?! suicide)"
    r"( \w+){0,3}|no(ne)?|n|0|false|not applicable",
    re.IGNORECASE,
)


def read_leaving(keys: schema.Leaving, patients: PatientRows) -> Leaving:
    columns = patients.columns()
    place = patients.table.place(keys.column, "leaving.column")
    refuse_ids(patients.table, place, "leaving.column", [patients.keys.id])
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
    if plain := sorted(filter(PLAINLY_STAYED.fullmatch, reasons.unique())):
        reasons = reasons[~reasons.isin(plain)]
        columns.notes.append(
            f"In {where}, {listing(map(repr, plain))} means that the patient stayed."
        )
    reasons = pooled(reasons, reasons.index, is_a_reason=True)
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
