"""Who was assigned what and when, and what else they could have been assigned."""

import pandas as pd

from prescriptive.errors import counted, listing
from prescriptive.stard import design
from prescriptive.stard.archive import Archive, to_numbers
from prescriptive.stard.visits import VISIT, corrected, with_weeks

ACCEPTED, REFUSED = 1, 2
TO_FOLLOW_UP = "FU"


def read_calls(archive: Archive, ids: pd.Index) -> pd.DataFrame:
    """Return the calls to the randomization line that assigned a treatment, or follow-up."""
    rows = archive.read("ivra01", ["txassign", *design.FLAGS])
    archive.require("ivra01", rows, "txassign", "level")
    rows = corrected(with_weeks(rows[rows["id"].isin(ids)]), VISIT)
    rows["treatment"] = rows["txassign"].map(design.treatment_of, na_action="ignore")
    for flag in design.FLAGS:
        rows[flag] = to_numbers(rows[flag]) if flag in rows else float("nan")
        same_call = rows.groupby(["id", "level", "when"])[flag].transform("last")
        rows[flag] = rows[flag].fillna(same_call)
    return rows[rows["treatment"].notna()]


def assignments_in(calls: pd.DataFrame, archive: Archive, qids_rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each patient and level: treatment, day, flags, and the level before."""
    rows = calls[calls["treatment"] != TO_FOLLOW_UP]
    # Of several rows for one call, the last is taken to be a correction.
    rows = rows.drop_duplicates(["id", "level", "when"], keep="last")
    rows = rows.sort_values(["day", "week"], kind="stable").drop_duplicates(["id", "level"])
    rows = _with_days(archive, rows[rows["level"].isin(design.TREATMENTS)], qids_rows)

    levels: dict[str, pd.DataFrame] = {}
    for level, known in design.TREATMENTS.items():
        entries = rows.loc[rows["level"] == level].set_index("id")
        entries = entries[["level", "treatment", "day", *design.FLAGS]]
        entries = entries.assign(previous="1", previous_day=0.0, previous_treatment="CIT")
        for earlier, before in levels.items():
            shared = entries.index.intersection(before.index)
            entries.loc[shared, "previous"] = earlier
            entries.loc[shared, "previous_day"] = before.loc[shared, "day"]
            entries.loc[shared, "previous_treatment"] = before.loc[shared, "treatment"]
        levels[level] = entries
        if len(unknown := entries.loc[~entries["treatment"].isin(known), "treatment"]):
            archive.warn(
                f"ivra01 gives {counted(len(unknown), 'patient')} at Level {level} a treatment "
                f"that is not one of that level's: {listing(unknown.str[:12].unique())}."
            )
    return pd.concat(levels.values())


def _with_days(archive: Archive, rows: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    """Where the call has no day, take that of the level's week 0 visit."""
    if rows["day"].notna().all():
        return rows
    opening = visits[visits["week"] == 0].groupby(["id", "level"])["day"].min()
    days = opening.reindex(pd.MultiIndex.from_frame(rows[["id", "level"]])).set_axis(rows.index)
    archive.warn(
        f"ivra01 has no day for {counted(int(rows['day'].isna().sum()), 'assignment')}. The day of "
        "the level's week 0 visit in qids01 is used where there is one."
    )
    return rows.assign(day=rows["day"].fillna(days))


def open_treatments(level: str, entries: pd.DataFrame) -> pd.DataFrame:
    """Say of each treatment whether each patient could have been randomized to it.

    The strategy that a patient received counts as accepted, whatever its flag.
    """
    strategies = design.TREATMENTS[level]
    received = entries["treatment"].map(strategies)
    # Level 3 augments the drug that the patient is on, so one LI and one THY option are open.
    base = entries["treatment"].where(received == design.AUGMENT, entries["previous_treatment"])
    base = base.map(design.base_drug)
    options = {}
    for code, flag in strategies.items():
        options[code] = (entries[flag] == ACCEPTED) | (received == flag)
        if level == "3" and flag == design.AUGMENT:
            options[code] &= base == design.base_drug(code)
    return pd.DataFrame(options, entries.index)


def n_against_their_wish(level: str, entries: pd.DataFrame) -> int:
    received = entries["treatment"].map(design.TREATMENTS[level])
    return sum(
        int(((entries[flag] == REFUSED) & (received == flag)).sum()) for flag in design.FLAGS
    )
