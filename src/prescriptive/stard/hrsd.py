"""The Hamilton rating at a level's exit, which is the trial's own primary outcome."""

import pandas as pd

from prescriptive.stard.archive import Archive, to_numbers
from prescriptive.stard.qids import in_range
from prescriptive.stard.visits import VISIT, corrected, merged, with_weeks

# Each item's highest score.
ITEMS = {
    **dict.fromkeys(["hsoin", "hmnin", "hemin", "hinsg", "happt", "hwl", "hengy", "hsex"], 2),
    **dict.fromkeys(["hmdsd", "hpanx", "hsanx", "hhypc", "hvwsf", "hsuic", "hintr"], 4),
    **dict.fromkeys(["hslow", "hagit"], 4),
}
HIGHEST, REMISSION = 52, 7
BASELINE, FOLLOW_UP = 1, 3  # as a `time_point`


def later_ratings(archive: Archive) -> pd.DataFrame:
    """Return the scorable ratings that are neither of baseline nor of follow-up, with a `total`."""
    names = [*ITEMS, "hdtot_r", "time_point"]
    rows = archive.read("hrsd01", names)
    rows = rows.assign(
        **{n: pd.Series(index=rows.index, dtype="str") for n in names if n not in rows}
    )
    rows = rows[~to_numbers(rows["time_point"]).isin([BASELINE, FOLLOW_UP])]
    rows = merged(corrected(with_weeks(rows), VISIT))
    items = pd.DataFrame({item: in_range(rows[item], top) for item, top in ITEMS.items()})
    rows["total"] = items.sum(axis=1, skipna=False).fillna(in_range(rows["hdtot_r"], HIGHEST))
    return rows.dropna(subset="total")
