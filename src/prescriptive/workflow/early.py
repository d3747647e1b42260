"""Checks that run before any stage does, so that bad input leaves earlier results whole."""

from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.workflow import layout


def is_to_be_fetched(analysis: Analysis) -> bool:
    return Path(analysis.table or "") == layout.EXAMPLE_TRIAL and not layout.EXAMPLE_TRIAL.exists()


def check_input(analysis: Analysis) -> None:
    """Raise what reading would raise. Of a download, only the quick parts are tried."""
    if analysis.stard:
        from prescriptive.formats.limits import check_file
        from prescriptive.stard.codebook import load_codebook
        from prescriptive.stard.covariates import wanted_covariates

        wanted_covariates(load_codebook(analysis.stard.codebook), analysis)
        if analysis.stard.sites:
            check_file(Path(analysis.stard.sites))
    elif not is_to_be_fetched(analysis):
        from prescriptive.assembly import assemble
        from prescriptive.tables.source import read_trial_table

        assemble(*read_trial_table(analysis), analysis)
