"""The columns that a comparison of STAR*D has besides its covariates, and when each was known."""

from collections.abc import Iterable

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import example, listing
from prescriptive.formats.table import Table
from prescriptive.stard.cohort import entries_of, last_entries
from prescriptive.stard.covariates import Column
from prescriptive.stard.records import SCALES
from prescriptive.stard.tables import Tables, at_level
from prescriptive.tables.shaping import Shaper
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.parts import Part, members_of

ID, TREATMENT = "id", "treatment"


def level_columns(tables: Tables, cohort: Part[CohortAccount]) -> list[Column]:
    """With two decisions, entry is to the first level, and exit is from the last one reached."""
    members = members_of(cohort)
    first, last = (
        at_level(tables.levels, entries).reindex(members.index)
        for entries in (entries_of(cohort, 0), last_entries(cohort))
    )
    ids, level = members.index.to_series(), f"Level {cohort.account.level}"
    left = "the last level reached" if cohort.account.has_two_decisions else level
    columns = [
        Column(ID, ids, "Patient", "el01: subjectkey", is_listed=False),
        Column("subjectkey", ids, "Patient", "el01: subjectkey", is_listed=False),
        Column("src_subject_id", members["subject"], "Patient", "el01", is_listed=False),
        _later(TREATMENT, first["treatment"], f"Treatment at {level}", "ivra01: txassign"),
        _later("next", last["next"], f"What followed {left}", "ivra01: txassign"),
    ]
    for scale, title in SCALES.items():
        form = "hrsd01" if scale == "hrsd" else "qids01"
        entry, at_exit = f"{scale}_entry", f"{scale}_exit"
        on_entry, source = f"{title} on entering {level}", f"{form}: the score on entry"
        columns += [
            Column(entry, first[entry], on_entry, source, is_listed=False),
            _later(
                at_exit, last[at_exit], f"{title} at exit from {left}", f"{form}: the last score"
            ),
        ]
    return columns


def _later(name: str, values: pd.Series, label: str, source: str) -> Column:
    return Column(name, values, label, source, is_listed=False, is_later=True)


def resting_on(places: set[int], shaper: Shaper) -> set[int]:
    """Return some columns, with all that are derived from any of them."""
    return places | {place for place in shaper.derived if places & set(shaper.sources(place))}


def used_as_baseline(names: Iterable[str], table: Table, later: set[int]) -> list[Caution]:
    return [
        Caution(
            "after_treatment",
            f"'{name}' is from after the assignment, but is used as if known before it.",
            f"Leave it out of 'covariates', 'adjust' and 'subgroups'. {example('exclude', [name])}",
            "exclude",
            (name,),
        )
        for name in names
        if later.intersection(table.places_of(name))
    ]


def chosen_afterwards(names: Iterable[str], table: Table, later: set[int]) -> list[Caution]:
    """``names`` are those that `where` uses."""
    if not (found := [name for name in names if later.intersection(table.places_of(name))]):
        return []
    doubt = (
        f"'where' chooses patients by {listing(map(repr, found))}, from after the assignment, so "
        "randomization does not protect the comparison."
    )
    remedy = "Choose them by what was known before it, and choose treatments under 'arms'."
    return [Caution("chosen_afterwards", doubt, remedy, "where", tuple(found))]
