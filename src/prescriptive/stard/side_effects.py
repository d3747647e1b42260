"""Side effects: the items of the PRISE checklist that were ticked after the assignment."""

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, listing
from prescriptive.records import Record
from prescriptive.stard.archive import Archive, to_numbers
from prescriptive.stard.codebook import Entry, load_codebook
from prescriptive.stard.visits import (
    VISIT,
    after,
    corrected,
    for_each_entry,
    last_before,
    merged,
    with_weeks,
)
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.parts import Part, members_of
from prescriptive.trial.trial import Harms, HarmsAccount

FORM = "prise01"
NO_SYMPTOMS = ("_none", "_distress")  # the ends of the names of each body system's other boxes
# Where the codebook's label is no symptom without its body system.
SYMPTOMS = {
    "skdry": "dry skin",
    "nvcrd": "poor coordination",
    "htdzy": "dizziness on standing",
    "urmns": "menstrual irregularity",
    "sxls": "loss of sexual desire",
    "sxorg": "trouble with orgasm",
    "sxerc": "trouble with erections",
    "octrt": "poor concentration",
    "ooth": "another symptom",
}
OF_ONE_SEX = {"urmns": "F", "sxerc": "M"}


class Checklist(Record):
    terms: dict[str, str]  # by column
    systems: dict[str, str | None]  # by term
    absent: list[str]  # columns


def read_checklists(
    archive: Archive, levels: pd.DataFrame
) -> tuple[pd.DataFrame, Checklist | None]:
    """Return the boxes that a patient had ticked on entering each level, and at any later visit."""
    if not archive.has(FORM):
        return pd.DataFrame(columns=["level"]), None
    boxes = [entry for entry in load_codebook() if entry.structure == FORM]
    rows = archive.read(FORM, [box.element[0] for box in boxes], levels.index)
    forms = merged(corrected(with_weeks(rows), VISIT))
    # A blank box means no, but only on a form that has some answer.
    forms = forms[forms.filter([box.element[0] for box in boxes]).notna().any(axis=1)]
    checklist = _checklist(boxes, list(forms))
    ticks = {column: to_numbers(forms[column]) == 1 for column in checklist.terms}
    forms = for_each_entry(forms[["id", "level", "week", "day"]].assign(**ticks), levels)
    entries = levels.reset_index(drop=True)
    on_entry = last_before(forms, entries)[list(ticks)].assign(on_entry=True)
    later = after(forms, entries).groupby("id")[list(ticks)].any().assign(on_entry=False)
    both = pd.concat([on_entry, later]).join(entries["level"])
    return both.set_axis(levels.index[both.index]), checklist


def _checklist(boxes: list[Entry], columns: list[str]) -> Checklist:
    checklist = Checklist(terms={}, systems={}, absent=[])
    for box in boxes:
        system, symptom = box.label.split(", ", 1)[1].split(": ")
        (column,) = box.element
        if box.name.endswith(NO_SYMPTOMS):
            continue
        if column in columns:
            term = checklist.terms[column] = SYMPTOMS.get(column, symptom).capitalize()
            checklist.systems[term] = system.capitalize()
        elif not box.optional:
            checklist.absent.append(column)
    return checklist


def read_sexes(archive: Archive) -> pd.Series:
    if not (archive.has("dm01") and "sex" in (rows := archive.read("dm01", ["sex"]))):
        return pd.Series(dtype="str")
    return rows["sex"].str.strip().str.upper().str[0].groupby(rows["id"]).first()


def harms_of(
    ticks: pd.DataFrame, checklist: Checklist | None, sexes: pd.Series, cohort: Part[CohortAccount]
) -> Harms:
    """``ticks`` are those of the cohort's members, at their first level."""
    if checklist is None:
        raise InputError(f"'harms: prise' needs {FORM}.txt. Add it to the download.")
    boxes = ticks[list(checklist.terms)].rename(columns=checklist.terms)
    on_entry, had = boxes[ticks["on_entry"]], boxes[~ticks["on_entry"]]
    arm = members_of(cohort)["arm"].loc[lambda arm: arm.index.isin(had.index)]
    if arm.nunique() < len(cohort.account.first_decision.arms):
        raise InputError(f"an arm has no form of {FORM} after its assignment. Remove 'harms'.")
    events = had.melt(var_name="term", value_name="had", ignore_index=False)
    events["is_new"] = ~on_entry.reindex(had.index, fill_value=True).melt()["value"].to_numpy(bool)
    unknown = _of_another_sex(sexes[arm.index], checklist.terms)
    pairs = [pd.MultiIndex.from_arrays([each.index, each]) for each in (events["term"], unknown)]
    events = events[events.pop("had") & ~pairs[0].isin(pairs[1])].assign(is_serious=False)
    account = HarmsAccount(
        form="checklist",
        source=f"the PRISE checklist ({FORM})",
        population=f"those with a checklist after their assignment to Level {cohort.account.level}",
        listed=checklist.systems,
    )
    if checklist.absent:
        doubt = f"{FORM} lacks {listing(checklist.absent)}, so those side effects are not counted."
        account.warnings.append(Caution("download", doubt))
    if n := len(had.index.difference(on_entry.index)):
        account.notes.append(
            f"{FORM} has no form on entry for {counted(n, 'patient')}, none of whose side effects "
            "counts as new."
        )
    return Harms(arm, events, unknown, account)


def _of_another_sex(sexes: pd.Series, terms: dict[str, str]) -> pd.Series:
    """Return, by patient, each item that is not known to concern their sex."""
    each = [
        pd.Series(terms[column], sexes.index[sexes != sex], "str")
        for column, sex in OF_ONE_SEX.items()
        if column in terms
    ]
    return pd.concat([pd.Series(dtype="str"), *each])
