"""Each patient's course beyond the assignments: Level 1, follow-up, and what followed each level.

No source shows these rows in a real download, so every reading here is inferred.
"""

import pandas as pd

from prescriptive.stard import qids

FOLLOW_UP, LEFT = "follow-up", "left"
LAST_DAY_OF_ENROLLMENT = 13  # the day before the first scheduled visit


def first_level(enrolled: pd.Index) -> pd.DataFrame:
    """Return an entry to Level 1 for each patient, which the download may have no row for."""
    entry = {"level": "1", "treatment": "CIT", "day": 0.0}
    return pd.DataFrame(entry | {"previous": "enrollment", "previous_day": 0.0}, enrolled)


def baseline_visits(scores: qids.Qids) -> pd.DataFrame:
    """Return each patient's scores at enrollment, or else those of their first Level 1 baseline."""
    found, days = {}, []
    for scale, form in qids.SCALES.items():
        rows = scores.scorable(form).assign(is_later=lambda rows: rows["level"] != "enrollment")
        is_opening = (rows["level"] == "1") & ((rows["week"] == 0) | (rows["day"] <= 0))
        rows = rows[is_opening | ~rows["is_later"]].sort_values(["is_later", "day"], kind="stable")
        first = rows.drop_duplicates("id").set_index("id")
        found[scale] = first["total"]
        days.append(first["day"])
    day = pd.concat(days, axis=1).min(axis=1).fillna(0)
    return pd.DataFrame(found).assign(level="1", week=0.0, day=day)


def follow_up_days(moves: pd.DataFrame, qids_rows: pd.DataFrame, last_day: pd.Series) -> pd.Series:
    """Return the day that follow-up began, for each who entered it. It is blank if it is unknown.

    ``moves`` are the calls that assigned follow-up, and ``last_day`` that of the last assignment.
    """
    starts = []
    for rows in (moves, qids_rows[qids_rows["level"] == "followup"]):
        is_earlier = rows["day"].to_numpy() < last_day.reindex(rows["id"]).to_numpy()
        starts.append(
            rows[rows["id"].isin(last_day.index) & ~is_earlier].groupby("id")["day"].min()
        )
    return starts[0].combine_first(starts[1])


def follow_up_visits(qids_rows: pd.DataFrame, start: pd.Series) -> pd.DataFrame:
    """Return the dated scores of follow-up. The telephone's stands in for a self-rating."""
    rows = qids_rows[(qids_rows["level"] == "followup") & qids_rows["day"].notna()]
    rows = rows[rows["id"].isin(start.index)].assign(week=float("nan"))
    on_paper, found = qids.Qids(rows), {}
    for scale, form in qids.SCALES.items():
        found[scale] = on_paper.scorable(form).groupby(["id", "day"])["total"].last()
    if "qvtot" in rows:
        calls = rows[rows["qvtot"].notna()]
        items = calls.reindex(columns=qids.ITEMS).astype("str")
        total = qids.in_range(calls["qvtot"], qids.HIGHEST).fillna(qids.score(items))
        by_telephone = total.groupby([calls["id"], calls["day"]]).last().dropna()
        found["qids_sr"] = found["qids_sr"].combine_first(by_telephone)
    visits = pd.concat(found, axis=1).rename_axis(["id", "day"]).reset_index("day")
    return visits.assign(level=FOLLOW_UP, week=(visits["day"] - start.reindex(visits.index)) / 7)


def in_sequence(
    levels: pd.DataFrame, hrsd_at_enrollment: pd.Series, start: pd.Series
) -> pd.DataFrame:
    """Add each level's `step`, the HRSD on entering it, and what came `next`.

    ``levels`` are in the trial's order, and ``start`` is the first day of each one's follow-up.
    """
    by_patient, is_followed = levels.groupby("id"), levels.index.isin(start.index)
    following, step = by_patient["level"].shift(-1), by_patient.cumcount() + 1
    ending = pd.Series(LEFT, levels.index).mask(is_followed, FOLLOW_UP)
    at_enrollment = hrsd_at_enrollment.reindex(levels.index)
    return levels.assign(
        step=step,
        hrsd_entry=by_patient["hrsd_exit"].shift().mask(step == 1, at_enrollment),
        next=following.mask(following.isna(), ending),
        follow_up_day=start.reindex(levels.index).where(following.isna()),
    )
