"""Harms from yes/no columns or from a table of events, and the patients whom they are of."""

import pandas as pd

from prescriptive.config import schema
from prescriptive.errors import InputError, Problems, counted, example, listing
from prescriptive.formats.reading import Files
from prescriptive.tables.checks.column_checks import flag_or_blank
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import in_words, rows_meeting
from prescriptive.tables.covariates import labels_of
from prescriptive.tables.harm_events import read_events, yes_or_no
from prescriptive.tables.patient_rows import PatientRows
from prescriptive.tables.values import label_key
from prescriptive.trial.harms import MOST_TERMS, Harms, HarmsAccount


def read_harms(keys: schema.Harms, patients: PatientRows, files: Files) -> Harms:
    columns, problems, arm = patients.columns(), Problems(), patients.arm
    with problems.gathering():
        arm = _counted_patients(keys, patients, columns)
    with problems.gathering_each():
        if keys.columns:
            harms = _of_columns(keys, patients, columns, arm)
        else:
            harms = read_events(keys, patients, arm, files)
    problems.raise_any()
    harms.account.population = _population(keys)
    harms.account.notes += columns.notes
    harms.account.warnings += columns.warnings
    return harms


def _population(keys: schema.Harms) -> str:
    who = "everyone assigned"
    if keys.among:
        who = f"those assigned for whom {in_words(keys.among)}"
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
    answers = yes_or_no(columns, place, "harms", remedy)
    if answers.isna().all():
        raise InputError(f"'harms' names {where}, which is blank for every patient. Remove it.")
    return answers
