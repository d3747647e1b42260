"""Harms from yes/no columns or from a table of events, and reasons for leaving."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config import schema
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, counted, example, listing
from prescriptive.formats.reading import Files
from prescriptive.formats.table import Table, folded, letters_of
from prescriptive.sequences import distinct
from prescriptive.tables.checks.column_checks import flag_or_blank, never_holds
from prescriptive.tables.checks.free_text import pooled
from prescriptive.tables.checks.repeats import refuse_ids
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import evaluated, holds, in_words, names_in, rows_meeting
from prescriptive.tables.covariates import labels_of
from prescriptive.tables.ids import patients_of
from prescriptive.tables.joining import comparable_keys
from prescriptive.tables.shaped import read_joined
from prescriptive.tables.shaping import Shaper
from prescriptive.tables.values import NO, YES, is_among, label_key
from prescriptive.tables.where import filter_and_derive
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.parts import Part, assigned_in
from prescriptive.trial.trial import (
    MOST_REASONS,
    MOST_TERMS,
    Harms,
    HarmsAccount,
    Leaving,
    LeavingAccount,
)

NOT_CODED = "(not coded)"
NO_EVENT = re.compile(
    r"(none( reported)?|nil|no|0|no (aes?|(adverse )?events?|side[ -]effects?))\.?", re.IGNORECASE
)
EMERGENT = re.compile(r"(ae)?(trtem|teae|(treatment|trt|tx)?emergent)(fl|flag|yn)?")
FEWEST_COPIED = 5  # different rows, for it to be no chance that each is repeated
MANY_BLANK = 0.1  # the share of a table's patients who have only rows without a term
COMPARISON = re.compile(r"[=<>(]| in ")
PLAINLY_STAYED = re.compile(
    r"((study|trial) )?complete[dr]?( (the )?(study|trial))?\.?|not applicable", re.IGNORECASE
)
STAYED = re.compile(
    r"(study |trial |treatment )?(complete[dr]?|finished|ongoing|stayed|remained)(?! suicide)"
    r"( \w+){0,3}|no(ne)?|n|0|false|not applicable",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class PatientRows:
    table: Table
    keys: TableKeys
    cohort: CohortAccount
    arm: pd.Series  # by the id of each who was assigned
    owner: pd.Series  # that id, by row

    def columns(self) -> Columns:
        return Columns(self.table, self.keys, self.owner.index)

    def last(self, values: pd.Series) -> pd.Series:
        """Return each patient's last value that is not blank."""
        return values.groupby(self.owner).last().reindex(self.arm.index)


def patient_rows(keys: TableKeys, cohort: Part[CohortAccount], files: Files) -> PatientRows:
    table = read_joined(keys, Problems(), files).table  # whose problems the cohort's reading raised
    shaper = Shaper(table, keys, Problems())
    shaper.clean()
    filter_and_derive(shaper, keys, Problems())
    assigned = assigned_in(cohort.frame, cohort.account.flow)
    owner = pd.Series(assigned.index, assigned["row"]).reindex(table.cells.index)
    if keys.id:
        patients = patients_of(table, keys, pd.Series(True, owner.index))
        arm = Columns(table, keys).ids(table.place(str(keys.treatment), "treatment")).str.casefold()
        own_arm = arm.where(owner.notna()).groupby(patients).transform("first")
        in_another_period = arm.notna() & (arm != own_arm)
        owner = owner.fillna(owner.groupby(patients).transform("first").mask(in_another_period))
    return PatientRows(table, keys, cohort.account, assigned["arm"], owner.dropna())


def read_harms(keys: schema.Harms, patients: PatientRows, files: Files) -> Harms:
    columns, problems, arm = patients.columns(), Problems(), patients.arm
    with problems.gathering():
        arm = _counted_patients(keys, patients, columns)
    with problems.gathering_each():
        if keys.columns:
            harms = _of_columns(keys, patients, columns, arm)
        else:
            harms = _read_events(keys, patients, arm, files)
    problems.raise_any()
    harms.account.population = _population(keys, patients.cohort)
    harms.account.notes += columns.notes
    harms.account.warnings += columns.warnings
    return harms


def _population(keys: schema.Harms, cohort: CohortAccount) -> str:
    who = "everyone assigned"
    if any(each.is_by_where and each.by_arm for each in cohort.flow):
        who = "everyone in the population"
    if keys.among:
        who = f"{who.replace('everyone', 'those')} for whom {in_words(keys.among)}"
    how = f"the treatment in {keys.treatment}" if keys.treatment else "assigned arm"
    return f"{who}, by {how}"


def _counted_patients(keys: schema.Harms, patients: PatientRows, columns: Columns) -> pd.Series:
    """Return the arm that each counts in."""
    rows = rows_meeting(columns, patients.owner.index, keys.among, "harms.among")
    arm = patients.arm[patients.arm.index.isin(patients.owner[rows])]
    if keys.treatment:
        place = patients.table.place(keys.treatment, "harms.treatment")
        given = patients.last(columns.labels(place))[arm.index]
        meanings = patients.cohort.first_treatment.codes
        arm = given.map({v: meanings.get(label_key(v)) for v in given.dropna().unique()})
        if n := int(arm.isna().sum()):
            columns.notes.append(
                f"Harms are not counted for {counted(n, 'patient')} whose {keys.treatment} is "
                "blank, or none of the arms."
            )
    arm = arm.dropna().astype("str")
    if empty := [each for each in patients.cohort.first_decision.arms if each not in set(arm)]:
        raise InputError(
            f"'harms' counts nobody in {listing(map(repr, empty))}. Check its 'among', and that "
            "its 'treatment' spells the arms as the analysis's does."
        )
    return arm


def _of_columns(
    keys: schema.Harms, patients: PatientRows, columns: Columns, arm: pd.Series
) -> Harms:
    table, problems = patients.table, Problems()
    named, serious = dict[int, str](), table.select(keys.serious, "harms.serious")
    for entry in keys.columns:
        with problems.gathering():
            named |= table.select([entry], "harms.columns")
    named |= serious
    if len(named) > MOST_TERMS:
        raise InputError(f"'harms.columns' are {len(named):,}, and the limit is {MOST_TERMS:,}.")
    labels = labels_of(table, patients.keys, Problems())
    terms = {place: labels.get(place, name) for place, name in named.items()}
    if len(set(terms.values())) < len(terms):  # a file's labels may be cut short
        terms = named
    had = {}
    for place, term in terms.items():
        with problems.gathering():
            had[term] = _answers(columns, place).groupby(patients.owner).max().reindex(arm.index)
    problems.raise_any()
    answers = pd.DataFrame(had).melt(var_name="term", ignore_index=False)
    events = answers.loc[answers["value"] == 1, ["term"]]
    is_serious = events["term"].isin([terms[place] for place in serious])
    account = HarmsAccount(
        form="columns",
        source=f"{'columns' if len(named) > 1 else 'column'} "
        f"{listing(map(repr, named.values()))} of {table.name}",
        listed=dict.fromkeys(terms.values()),
        serious=[terms[place] for place in serious] or None,
    )
    if patients.owner.duplicated().any():
        account.notes.append("A patient had a harm if any of their rows says so.")
    unknown = answers.loc[answers["value"].isna(), "term"]
    return Harms(arm, events.assign(is_serious=is_serious), unknown, account)


def _answers(columns: Columns, place: int) -> pd.Series:
    name, where = columns.table.headers[place], columns.table.describe(place)
    if ticks := flag_or_blank(name, columns.text(place)):
        raise InputError(f"'harms' names {where}, which {ticks.text}")
    remedy = "Make it so under 'recode', or derive it. " + example(
        "derive", {"any": f"`{name}` > 0"}
    )
    answers = _yes_or_no(columns, place, "harms", remedy)
    if answers.isna().all():
        raise InputError(f"'harms' names {where}, which is blank for every patient. Remove it.")
    return answers


def _read_events(keys: schema.Harms, patients: PatientRows, arm: pd.Series, files: Files) -> Harms:
    """``arm`` is that of each patient who is counted."""
    main, problems = patients.keys, Problems()
    if keys.table is None:  # the same file is read the same way
        own = main.model_dump(include={"encoding", "decimal", "catalog"})
        keys = keys.model_copy(update={k: v for k, v in own.items() if getattr(keys, k) is None})
    by = keys.by or [str(main.id)]
    pairs = by if isinstance(by, dict) else {name: name for name in by}
    wanted = [*pairs.values(), *names_in(keys.where), keys.term, keys.group, *keys.serious]
    table = files.read(Path(keys.table or main.table), list(filter(None, wanted)), keys)
    table.number_repeats()
    everything = Columns(table, keys)
    rows = rows_meeting(everything, table.cells.index, keys.where, "harms.where")
    for key, name in (("harms.term", keys.term), ("harms.group", keys.group)):
        with problems.gathering():
            if name:
                refuse_ids(table, table.place(name, key), key, [main.id, *pairs.values()])
    with problems.gathering():
        rows = _rows_of_events(everything, rows, str(keys.term))
        everything.warnings += _not_emergent(everything, rows, keys.where)
    columns, events = Columns(table, keys, rows), pd.DataFrame(index=rows)
    with problems.gathering():
        events["term"] = _terms(columns, str(keys.term), list(pairs.values()))
    if keys.group:
        with problems.gathering():
            events["group"] = columns.labels(table.place(keys.group, "harms.group"))
    with problems.gathering():
        events["is_serious"] = (
            _are_serious(columns, rows, keys.serious[0]) if keys.serious else False
        )
    with problems.gathering():
        owner, unmatched = _owners(pairs, patients, columns)
    problems.raise_any()
    for name in events.columns.intersection(["term", "group"]):
        events[name] = pooled(events[name], owner, is_a_reason=False)
    if table.cells.empty:
        doubt = f"{table.name} has a header and no rows, so nobody would count as harmed."
        remedy = "Check that the export is whole, or name another file under the harms' 'table'."
        columns.warnings.append(Caution("harm_rows", doubt, remedy, "harms.table"))
    is_counted = owner.isin(arm.index)
    picked = f", where {in_words(keys.where)}" if keys.where else ""
    n_others = len(rows) - int(is_counted.sum()) - len(unmatched)
    account = HarmsAccount(
        form="events",
        source=f"{table.name}{picked}",
        serious=[] if keys.serious else None,
        notes=[
            f"{table.name}: {table.form}, {counted(len(table.cells), 'row')}.",
            f"Of {counted(len(rows), 'event')}{picked}, {is_counted.sum():,} are in the table of "
            f"harms, {n_others:,} are of other patients, and {len(unmatched):,} are of nobody in "
            "the trial.",
            *distinct(everything.notes + columns.notes),
        ],
        warnings=table.warnings + everything.warnings + columns.warnings,
    )
    return Harms(
        arm, events[is_counted].set_axis(owner[is_counted]), pd.Series(dtype="str"), account
    )


def _rows_of_events(columns: Columns, rows: pd.Index, term: str) -> pd.Index:
    """Leave out the rows that are certainly no further event, and note each kind."""
    table = columns.table
    terms = columns.labels(table.place(term, "harms.term"))

    def leave_out(is_extra: pd.Series, why: str) -> pd.Index:
        if n := int(is_extra[rows].sum()):
            columns.notes.append(f"Left out {counted(n, 'row')} of {table.name}, {why}.")
        return rows[~is_extra[rows]]

    whole_rows = pd.util.hash_pandas_object(table.cells, index=False)
    copies = whole_rows.groupby(whole_rows)
    n_copies = int(np.gcd.reduce(copies.size())) if copies.ngroups >= FEWEST_COPIED else 1
    if n_copies > 1:
        is_copy = copies.cumcount() >= copies.transform("size") // n_copies
        rows = leave_out(is_copy, f"in which every row stands {n_copies} times")
    for place, name in enumerate(table.headers):
        if letters_of(name) in ("redcaprepeatinstrument", "repeatinstrument"):
            forms = columns.text(place).fillna("")
            rows = leave_out(~forms.isin(forms[terms.notna()]), "which are of REDCap's other forms")
    no_event = terms.isin(filter(NO_EVENT.fullmatch, terms.dropna().unique()))
    return leave_out(no_event, "whose term says that there was no event")


def _not_emergent(columns: Columns, rows: pd.Index, where: schema.Where) -> list[Caution]:
    """Notice a flag of the events that began under treatment, which no key uses."""
    used, found = set(map(folded, names_in(where))), []
    for place, name in enumerate(columns.table.headers):
        if EMERGENT.fullmatch(letters_of(name)) and folded(name) not in used:
            labels = columns.labels(place)[rows]
            if 0 < (n := int((~is_among(labels, YES)).sum())) < len(rows):
                doubt = (
                    f"does not mark {counted(n, 'event')} as having begun under treatment, but "
                    "those are counted too."
                )
                emergent = example("where", {name: labels[is_among(labels, YES)].iloc[0]})
                remedy = f"Keep the marked ones with the harms' 'where'. {emergent}"
                caution = Caution("harm_rows", doubt, remedy, "harms.where")
                found.append(caution.about(columns.table.describe(place), name))
    return found


def _yes_or_no(columns: Columns, place: int, key: str, remedy: str) -> pd.Series:
    """Return 1 for yes, 0 for no, and a blank for a blank."""
    labels = columns.labels(place)
    is_yes = is_among(labels, [*YES, "checked"])
    others = labels[labels.notna() & ~is_yes & ~is_among(labels, [*NO, "unchecked"])]
    if len(others):
        raise InputError(
            f"'{key}' names {columns.table.describe(place)}, which must hold yes or no, but has "
            f"other values in {counted(len(others), 'row')} ({listing(others.index, 5)}). {remedy}",
            private=f"They are {listing(sorted(others.unique()))}.",
        )
    return is_yes.astype(float).where(labels.notna())


def _terms(columns: Columns, name: str, by: list[str]) -> pd.Series:
    place = columns.table.place(name, "harms.term")
    terms = columns.labels(place)
    if terms.nunique() > MOST_TERMS:
        raise InputError(
            f"'harms.term' names {columns.table.describe(place)}, which has {terms.nunique():,} "
            f"different values, and the limit is {MOST_TERMS:,}. Name a column of coded terms."
        )
    remedy = "If such a row means that there was no event, leave it out with the harms' 'where'."
    if n := int(terms.isna().sum()):
        doubt = f"is blank in {counted(n, 'row')}, each of which counts as an event, {NOT_CODED}."
        patients = columns.ids(columns.table.place(by[0], "harms.by"))
        # As when every patient has a row, whether or not anything befell them.
        stands_for_none = (terms.isna() & ~patients.isin(patients[terms.notna()])).sum()
        are_many = stands_for_none > MANY_BLANK * patients.nunique() or n > len(terms) / 2
        kind = "harm_rows" if are_many else "blank_meaning"
        columns.warn(place, Caution(kind, doubt, remedy, "harms.where"))
    return terms.fillna(NOT_CODED)


def _are_serious(columns: Columns, rows: pd.Index, given: str) -> pd.Series:
    if COMPARISON.search(given) and not columns.table.has(given):
        answers = evaluated(columns, rows, given, "harms.serious")
    else:
        remedy = "Say which is serious. " + example("serious", f"`{given}` == 'THE VALUE'")
        place = columns.table.place(given, "harms.serious")
        answers = _yes_or_no(columns, place, "harms.serious", remedy)
    if n := int(answers.isna().sum()):
        columns.notes.append(
            f"Whether it was serious is blank, and taken as no, for {counted(n, 'event')}."
        )
    return answers == 1


def _owners(
    pairs: dict[str, str], patients: PatientRows, events: Columns
) -> tuple[pd.Series, pd.Index]:
    """Return each event's patient, if that one was assigned, and the events of nobody at all."""
    ours = Columns(patients.table, schema.Reading())
    places = [
        (patients.table.place(own, "harms.by"), events.table.place(its, "harms.by"))
        for own, its in pairs.items()
    ]
    left, right = comparable_keys([(ours.ids(a), events.ids(b)) for a, b in places])
    known = pd.DataFrame({"key": left[patients.owner.index], "id": patients.owner})
    known = known.dropna().drop_duplicates()
    if known["key"].duplicated().any():
        raise InputError(
            f"'harms.by' is {listing(pairs)}, which several of those assigned share. Add the "
            "column that tells them apart, such as the study or the period."
        )
    unmatched = right.index[~right.isin(left.dropna())]
    if len(unmatched) == len(right) > 0:
        raise InputError(
            f"'harms' matches no row of {events.table.name} by {listing(pairs)}. Check 'by', and "
            "that the ids are spelt alike."
        )
    if len(unmatched):
        doubt = (
            f"{events.table.name} has {counted(len(unmatched), 'event')} whose patient is not in "
            f"{patients.table.name}. No arm's harms include those."
        )
        remedy = (
            "Check that the ids are spelt alike, or leave the rows out with the harms' 'where'."
        )
        rows = f"See row {listing(unmatched, 5)}."
        events.warnings.append(
            Caution("unmatched_harms", doubt, remedy, "harms.by", tuple(pairs), private=rows)
        )
    return right.map(known.set_index("key")["id"]), unmatched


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
