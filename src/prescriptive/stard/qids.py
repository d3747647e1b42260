"""The Quick Inventory of Depressive Symptomatology: its forms and its total."""

from collections.abc import Collection

import pandas as pd

from prescriptive.stard.archive import Archive, to_numbers
from prescriptive.stard.visits import VISIT, merged, with_weeks

APPETITE = ("vapdc", "vapin", "vwtdc", "vwtin")
DOMAINS = (
    ("vsoin", "vmnin", "vemin", "vhysm"),
    ("vmdsd",),
    APPETITE,
    *((item,) for item in ("vcntr", "vvwsf", "vsuic", "vintr", "vengy")),
    ("vslow", "vagit"),
)
ITEMS = [item for domain in DOMAINS for item in domain]
CLINICIAN, SELF_RATED = "clinician", "selfrating"
# Scores copied onto the clinic-visit form, which may sit on a row of any form.
COPIED = {CLINICIAN: "qccur_r", SELF_RATED: "qscur_r"}
ANY_FORM = (*COPIED.values(), "qcimp_r")
SCORED_FROM = (*ITEMS, *ANY_FORM, "qstot", "qvtot", "version_form")
SCALES = {"qids_c": CLINICIAN, "qids_sr": SELF_RATED}
HIGHEST = 27
BASELINE_DAYS = 8  # an earlier Level 1 form without a week is the baseline


def read_qids(archive: Archive, columns: Collection[str]) -> pd.DataFrame:
    """Return the rows of qids01, with the ``columns`` that a codebook wants besides the scores."""
    rows = archive.read("qids01", [*SCORED_FROM, *columns])
    archive.require("qids01", rows, "version_form", "level")
    return rows


class Qids:
    """``visits`` has a row a visit with every form merged, and ``forms`` one for each form."""

    def __init__(self, rows: pd.DataFrame, columns: Collection[str] = ()) -> None:
        wanted = dict.fromkeys([*SCORED_FROM, *columns])
        rows = rows.drop(columns="update", errors="ignore").drop_duplicates()
        self.columns = {name for name in rows if name in wanted}
        rows = with_weeks(rows)
        is_baseline = (rows["level"] == "1") & rows["week"].isna() & (rows["day"] < BASELINE_DAYS)
        rows["week"] = rows["week"].mask(is_baseline, 0)
        rows = rows.assign(
            **{n: pd.Series(index=rows.index, dtype="str") for n in wanted if n not in rows}
        )
        rows = rows[rows["qvtot"].isna()]  # the automated telephone version
        rows["form"] = forms_of(rows)
        self.visits = merged(rows[[*VISIT, "week", "day", *ANY_FORM]])
        self.forms = {}
        for form, copied in COPIED.items():
            own = merged(rows[rows["form"] == form].drop(columns=list(ANY_FORM)))
            own = own.merge(self.visits[[*VISIT, copied]], on=VISIT, how="left")
            own["scored"] = score(own).fillna(in_range(own["qstot"], HIGHEST))
            own["total"] = own["scored"].fillna(in_range(own[copied], HIGHEST))
            self.forms[form] = own

    def scorable(self, form: str) -> pd.DataFrame:
        return self.forms[form].dropna(subset="total")


def forms_of(rows: pd.DataFrame) -> pd.Series:
    return rows["version_form"].fillna("").str.lower().str.replace(r"[\s_-]", "", regex=True)


def in_range(text: pd.Series, highest: int) -> pd.Series:
    numbers = to_numbers(text)
    return numbers.where(numbers.between(0, highest))


def score(rows: pd.DataFrame) -> pd.Series:
    """Add the worst item of each of the nine domains, if every domain has one."""
    items = pd.DataFrame({item: in_range(rows[item], 3) for item in ITEMS})
    for item in APPETITE:  # only one of each pair is answered
        items[item] = items[item].mask(rows[item].isna(), 0)
    return sum(items[list(domain)].max(axis=1) for domain in DOMAINS)
