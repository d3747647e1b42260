"""An analysis's trial, read in one go and stored nowhere."""

from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.formats.limits import check_file
from prescriptive.stard import source as stard_source
from prescriptive.stard.codebook import load_codebook
from prescriptive.stard.covariates import wanted_covariates
from prescriptive.tables import source as table_source
from prescriptive.trial.assembly import assemble
from prescriptive.trial.table import Trial
from prescriptive.workflow.layout import download_of


def read_trial(analysis: Analysis, download: Path | None = None) -> Trial:
    """Return what the stages up to `trial` would store, or raise what they would raise."""
    if analysis.stard:
        parts = stard_source.read_parts(download or download_of(analysis), analysis)
    else:
        parts = table_source.read_parts(analysis)
    return assemble(parts, analysis)


def check_beside_download(analysis: Analysis) -> None:
    """Try the part of a STAR*D analysis that takes no time: all but the download itself."""
    assert analysis.stard
    wanted_covariates(load_codebook(analysis.stard.codebook), analysis)
    if analysis.stard.sites:
        check_file(Path(analysis.stard.sites))
