"""Visits: merging their rows, and placing them before or after an assignment."""

from collections.abc import Sequence

import pandas as pd

from prescriptive.stard.archive import TIMING, to_numbers

VISIT = ["id", "level", "when"]


def for_each_entry(rows: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """Copy a patient's rows for each level that they entered, with that entry's place as `id`."""
    places = pd.DataFrame({"id": entries.index, "place": range(len(entries))})
    copies = rows.merge(places, on="id")
    return copies.assign(id=copies.pop("place"))


def with_weeks(rows: pd.DataFrame) -> pd.DataFrame:
    """Copy the week from rows of the same day, and add ``when``, which identifies a visit."""
    same_day = rows.groupby(["id", "level", "day"])["week"].transform("first")
    rows = rows.assign(week=rows["week"].fillna(same_day))
    same_week = rows.groupby(["id", "level", "week"])["day"].transform("first")
    day = rows["day"].fillna(same_week)
    # The offset keeps a week apart from any day.
    return rows.assign(day=day, when=day.fillna(rows["week"] - 1e6))


def corrected(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Give all rows of one form the values that a row marked as an update has filled in."""
    if "update" not in rows:
        return rows
    is_update = to_numbers(rows["update"]) == 1
    answers = [name for name in rows if name not in (*TIMING, "when", "update")]
    forms = [rows[name] for name in by]
    updates = rows[answers].where(is_update, axis=0).groupby(forms, dropna=False).transform("last")
    return rows.assign(**{name: updates[name].fillna(rows[name]) for name in answers})


def merged(rows: pd.DataFrame, also_by: Sequence[str] = ()) -> pd.DataFrame:
    """Return one row a visit, with the last value that was filled in for each column."""
    return rows.groupby([*VISIT, *also_by], sort=False, as_index=False).last()


def _dated(rows: pd.DataFrame, start: pd.Series) -> pd.DataFrame:
    """Give rows a week from their day or a day from their week, and put them in order."""
    week = rows["week"].fillna((rows["day"] - start) / 7)
    day = rows["day"].fillna(start + 7 * week)
    return rows.assign(week=week, day=day).sort_values(["day", "week"], kind="stable")


def course(visits: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """Return the visits of each patient's ``previous`` level, up to the assignment day."""
    entry = entries.reindex(visits["id"]).set_axis(visits.index)
    before = (visits["level"] == entry["previous"]) & ~(visits["day"] > entry["day"])
    return _dated(visits[before], entry.loc[before, "previous_day"])


def last_before(visits: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """Return each patient's last visit of the previous level, or else week 0 of the new one."""
    entry = entries.reindex(visits["id"]).set_axis(visits.index)
    opening = (visits["week"] == 0) | (visits["day"] <= entry["day"])
    opening &= (visits["level"] == entry["level"]) & ~(visits["day"] > entry["day"])
    openings = visits[opening].sort_values("day", kind="stable")
    candidates = pd.concat([openings, course(visits, entries)])
    return candidates.drop_duplicates("id", keep="last").set_index("id")


def after(visits: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """Return the visits of each patient's level that follow the assignment day."""
    entry = entries.reindex(visits["id"]).set_axis(visits.index)
    later = (visits["day"] > entry["day"]) | (visits["day"].isna() & (visits["week"] > 0))
    later &= (visits["level"] == entry["level"]) & (visits["week"] != 0)
    return _dated(visits[later], entry.loc[later, "day"])
