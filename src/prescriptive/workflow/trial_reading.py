"""An analysis's trial, read in one go and stored nowhere."""

from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.config.sections import (
    CohortKeys,
    CovariateKeys,
    EffectKeys,
    OutcomeKeys,
    TableKeys,
    TrialKeys,
)
from prescriptive.errors import Problems
from prescriptive.results.disclosure.limit import Disclosure, check_publishable
from prescriptive.sources.stard.archive import Archive
from prescriptive.sources.stard.cohort import build_cohort
from prescriptive.sources.stard.covariates import build_covariates
from prescriptive.sources.stard.outcome import build_outcome
from prescriptive.sources.tables.source import read_parts
from prescriptive.trial.assembly import assemble
from prescriptive.trial.parts import Parts
from prescriptive.trial.subgroup_levels import check_effect_keys
from prescriptive.trial.trial import AnalysisSet, Trial
from prescriptive.workflow.layout import download_of


def read_trial(analysis: Analysis, download: Path | None = None) -> Trial:
    """Return what the stages up to `trial` would store, or raise what the stages would raise."""
    trial = assemble(parts_of_trial(analysis, download), TrialKeys.of(analysis))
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


def parts_of_trial(analysis: Analysis, download: Path | None = None) -> Parts:
    if not analysis.stard:
        return read_parts(TableKeys.of(analysis))
    download = download or download_of(analysis.stard.archive)
    # Each part has an archive of its own, as in the stages, since an archive gathers notes.
    cohort, qids_rows = build_cohort(Archive(download), CohortKeys.of(analysis))
    covariates = build_covariates(Archive(download), cohort, qids_rows, CovariateKeys.of(analysis))
    return Parts(
        cohort,
        covariates,
        build_outcome(Archive(download), cohort, qids_rows, OutcomeKeys.of(analysis)),
    )
