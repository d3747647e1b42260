"""A download as a cohort, its covariates and its outcome."""

from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.sources.stard.archive import Archive
from prescriptive.sources.stard.cohort import build_cohort
from prescriptive.sources.stard.covariates import build_covariates
from prescriptive.sources.stard.outcome import build_outcome
from prescriptive.trial.parts import Parts


def read_parts(download: Path, analysis: Analysis) -> Parts:
    """Do in one go what the stages cohort, covariates and outcome do."""
    cohort, qids_rows = build_cohort(Archive(download), analysis)
    covariates = build_covariates(Archive(download), cohort, qids_rows, analysis)
    return Parts(cohort, covariates, build_outcome(Archive(download), cohort, qids_rows, analysis))
