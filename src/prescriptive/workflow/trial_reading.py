"""An analysis's trial, read in one go and stored nowhere."""

from dataclasses import replace
from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.config.sections import (
    CohortKeys,
    CovariateKeys,
    EffectKeys,
    ReadKeys,
    StardOutcomesKeys,
    TrialKeys,
)
from prescriptive.errors import Problems
from prescriptive.results.disclosure.limit import Disclosure, check_publishable
from prescriptive.stard.archive import Archive
from prescriptive.stard.cohort import build_cohort
from prescriptive.stard.covariates import build_covariates
from prescriptive.stard.whole import build_outcomes
from prescriptive.tables.whole import read_tables
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.assembly import assemble
from prescriptive.trial.further import SecondaryData
from prescriptive.trial.parts import Parts
from prescriptive.trial.subgroup_levels import check_effect_keys
from prescriptive.trial.trial import Trial
from prescriptive.workflow.layout import download_of


def read_trial(analysis: Analysis, download: Path | None = None) -> Trial:
    """Return what the stages up to `trial` would store, or raise what the stages would raise."""
    parts, further = read_sources(analysis, download)
    trial = replace(assemble(parts, TrialKeys.of(analysis)), further=further)
    check_keys_against(trial.main, analysis)
    return trial


def check_keys_against(analysed: AnalysisSet, analysis: Analysis) -> None:
    """Refuse the keys that only the patients' values can show to be mistakes."""
    problems = Problems()
    with problems.gathering():
        check_publishable(analysed, Disclosure.of(analysis.smallest_count))
    with problems.gathering():
        check_effect_keys(analysed, EffectKeys.of(analysis))
    problems.raise_any()


def read_sources(analysis: Analysis, download: Path | None = None) -> tuple[Parts, SecondaryData]:
    if not analysis.stard:
        return read_tables(ReadKeys.of(analysis))
    download = download or download_of(analysis.stard.archive)
    # Each part has an archive of its own, as in the stages, since an archive gathers notes.
    cohort, qids_rows = build_cohort(Archive(download), CohortKeys.of(analysis))
    covariates = build_covariates(Archive(download), cohort, qids_rows, CovariateKeys.of(analysis))
    outcome, further = build_outcomes(download, cohort, qids_rows, StardOutcomesKeys.of(analysis))
    return Parts(cohort, covariates, outcome), further
