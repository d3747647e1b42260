"""All that an analysis takes from the download after the assignment: outcomes and side effects."""

from pathlib import Path

import pandas as pd

from prescriptive.config.sections import CovariateKeys, StardOutcomesKeys
from prescriptive.errors import Problems
from prescriptive.stard.archive import Archive
from prescriptive.stard.covariates import build_covariates
from prescriptive.stard.outcome import build_outcome
from prescriptive.stard.qids import Qids
from prescriptive.stard.side_effects import read_side_effects
from prescriptive.tables.entries import analysed_entry, would_borrow
from prescriptive.trial.account import CohortAccount, CovariatesAccount, OutcomeAccount
from prescriptive.trial.further import SecondaryData
from prescriptive.trial.parts import Part, Parts


def build_outcomes(
    download: Path, cohort: Part[CohortAccount], qids_rows: pd.DataFrame, keys: StardOutcomesKeys
) -> tuple[Part[OutcomeAccount], SecondaryData]:
    """Each part has an archive of its own, since an archive gathers notes."""
    qids, problems, further = Qids(qids_rows), Problems(), SecondaryData()
    with problems.gathering_each():
        main = build_outcome(Archive(download), cohort, qids, keys)
    covariates: dict[str, Part[CovariatesAccount]] = {}  # most entries have the same
    for entry in keys.outcomes:
        with problems.gathering_each(f"outcome '{entry.name}'"):
            outcome = build_outcome(Archive(download), cohort, qids, entry)
            if would_borrow(outcome, entry):  # the same codebook gives the same covariates
                entry = entry.model_copy(update={"needs_covariates": True})
            asked = entry.model_dump_json(include=set(CovariateKeys.model_fields))
            if asked not in covariates:
                covariates[asked] = build_covariates(Archive(download), cohort, qids_rows, entry)
            parts = Parts(cohort, covariates[asked], outcome)
            further.outcomes[entry.name] = analysed_entry(parts, entry, cohort.account)
    if keys.harms:
        with problems.gathering():
            further.harms = read_side_effects(Archive(download), cohort)
    problems.raise_any()
    return main, further
