"""An analysis's trial, read in one go and stored nowhere."""

from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.saved_rules.fixed_rules import assign, load_rule
from prescriptive.saved_rules.records import AppliedRule
from prescriptive.sources.formats.limits import check_file
from prescriptive.sources.stard import source as stard_source
from prescriptive.sources.stard.codebook import load_codebook
from prescriptive.sources.stard.covariates import expansions_of, wanted_covariates
from prescriptive.sources.tables import source as table_source
from prescriptive.trial.analysis_set import Trial
from prescriptive.trial.assembly import assemble
from prescriptive.trial.parts import Parts
from prescriptive.trial.subgroup_levels import check_effect_keys
from prescriptive.workflow.layout import download_of


def read_trial(analysis: Analysis, download: Path | None = None) -> Trial:
    """Return what the stages up to `trial` would store, or raise what they would raise."""
    if analysis.stard:
        parts = stard_source.read_parts(download or download_of(analysis), analysis)
    else:
        parts = table_source.read_parts(analysis)
    return checked_trial(parts, analysis)


def checked_trial(parts: Parts, analysis: Analysis) -> Trial:
    trial = assemble(parts, analysis)
    check_effect_keys(trial, analysis)
    return trial


def fixed_rules_in(trial: Trial, analysis: Analysis, names: list[str]) -> dict[str, AppliedRule]:
    return assign(trial, analysis, names).rules if names else {}


def check_rule_files(analysis: Analysis, names: list[str]) -> None:
    for name in names:
        load_rule(analysis.fixed_rules[name])


def check_beside_download(analysis: Analysis) -> None:
    """Try the part of a STAR*D analysis that takes no time: all but the download itself."""
    assert analysis.stard
    codebook = load_codebook(analysis.stard.codebook)
    wanted_covariates(codebook, analysis)
    expansions_of(codebook, analysis)
    if analysis.stard.sites:
        check_file(Path(analysis.stard.sites))
