"""What a synthetic archive knows and a real one cannot: each patient's expected outcomes."""

import pandas as pd

from prescriptive.sources.stard.archive import Archive, to_numbers
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.parts import truth_column

TRUTH = "synthetic_truth"
WITH_TRUTH = ("qids_c", "qids_sr", "change", "response", "remission")  # the outcomes that it holds


def read_truth(
    archive: Archive, cohort: CohortAccount, outcome: str
) -> tuple[pd.DataFrame, list[str]]:
    """Return the expected outcome on each arm, and the covariates that truly change the best."""
    rows = archive.read(TRUTH, ["txassign", "modifiers", outcome])
    rows = rows[rows["level"] == cohort.level]
    expected, modifiers = {}, set()
    for arm, codes in (cohort.treatments or {}).items():
        own = rows[rows["txassign"].isin(codes)]
        expected[truth_column(arm)] = to_numbers(own[outcome]).groupby(own["id"]).mean()
        modifiers.update(" ".join(own["modifiers"].dropna().unique()).split())
    return pd.DataFrame(expected), sorted(modifiers)
