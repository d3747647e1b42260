"""Side effects: the items of the PRISE checklist that were ticked after the assignment."""

import pandas as pd

from prescriptive.errors import InputError, counted, listing
from prescriptive.stard.archive import Archive, to_numbers
from prescriptive.stard.codebook import load_codebook
from prescriptive.stard.cohort import entries_of
from prescriptive.stard.visits import VISIT, after, corrected, last_before, merged, with_weeks
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.harms import Harms, HarmsAccount
from prescriptive.trial.parts import Part, members_of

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


def read_side_effects(archive: Archive, cohort: Part[CohortAccount]) -> Harms:
    if not archive.has(FORM):
        raise InputError(f"'harms: prise' needs {FORM}.txt. Add it to the download.")
    boxes = [entry for entry in load_codebook() if entry.structure == FORM]
    entries, rows = entries_of(cohort, 0), archive.read(FORM, [box.element[0] for box in boxes])
    forms = merged(corrected(with_weeks(rows[rows["id"].isin(entries.index)]), VISIT))
    # A blank box means no, but only on a form that has some answer.
    forms = forms[forms.filter([box.element[0] for box in boxes]).notna().any(axis=1)]
    terms, groups, absent = {}, dict[str, str | None](), []
    for box in boxes:
        system, symptom = box.label.split(", ", 1)[1].split(": ")
        (column,) = box.element
        if box.name.endswith(NO_SYMPTOMS):
            continue
        if column in forms:
            terms[column] = SYMPTOMS.get(column, symptom).capitalize()
            groups[terms[column]] = system.capitalize()
        elif not box.optional:
            absent.append(column)
    if absent:
        archive.warn(f"{FORM} lacks {listing(absent)}, so those side effects are not counted.")
    later = after(forms, entries).set_index("id")
    arm = members_of(cohort)["arm"]
    arm = arm[arm.index.isin(later.index)]
    if arm.nunique() < len(cohort.account.first_decision.arms):
        raise InputError(f"an arm has no form of {FORM} after its assignment. Remove 'harms'.")
    on_entry = last_before(forms, entries)
    had = _ticks(later, terms).groupby("id").any()
    is_new = ~_ticks(on_entry, terms).reindex(had.index, fill_value=True)
    events = had.melt(var_name="term", value_name="had", ignore_index=False)
    events["is_new"] = is_new.melt()["value"].to_numpy()
    unknown = _of_another_sex(archive, arm.index, terms)
    pairs = [pd.MultiIndex.from_arrays([each.index, each]) for each in (events["term"], unknown)]
    events = events[events.pop("had") & ~pairs[0].isin(pairs[1])].assign(is_serious=False)
    if n := len(had.index.difference(on_entry.index)):
        archive.notes.append(
            f"{FORM} has no form on entry for {counted(n, 'patient')}, none of whose side effects "
            "counts as new."
        )
    account = HarmsAccount(
        form="checklist",
        source=f"the PRISE checklist ({FORM})",
        population=f"those with a checklist after their assignment to Level {cohort.account.level}",
        listed=groups,
        notes=archive.notes,
        warnings=archive.warnings,
    )
    return Harms(arm, events, unknown, account)


def _of_another_sex(archive: Archive, patients: pd.Index, terms: dict[str, str]) -> pd.Series:
    """Return, by patient, each item that is not known to concern their sex."""
    sexes = pd.Series(dtype="str")
    if archive.has("dm01") and "sex" in (rows := archive.read("dm01", ["sex"])):
        sexes = rows["sex"].str.strip().str.upper().str[0].groupby(rows["id"]).first()
    each = [
        pd.Series(terms[column], patients[sexes.reindex(patients) != sex], "str")
        for column, sex in OF_ONE_SEX.items()
        if column in terms
    ]
    return pd.concat([pd.Series(dtype="str"), *each])


def _ticks(forms: pd.DataFrame, terms: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame({term: to_numbers(forms[column]) == 1 for column, term in terms.items()})
