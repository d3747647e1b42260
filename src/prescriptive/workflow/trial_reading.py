"""An analysis's trial, read in one go and stored nowhere."""

from dataclasses import replace

from prescriptive.config.schema import Analysis
from prescriptive.config.sections import (
    DownloadKeys,
    EffectKeys,
    LevelOutcomesKeys,
    ReadKeys,
    TrialKeys,
)
from prescriptive.errors import Problems
from prescriptive.results.disclosure.limit import Disclosure, check_publishable
from prescriptive.stard.source import read_level
from prescriptive.stard.tables import Tables, clean
from prescriptive.tables.source import read_tables
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.assembly import assemble
from prescriptive.trial.parts import Parts
from prescriptive.trial.subgroup_levels import check_effect_keys
from prescriptive.trial.trial import SecondaryData, Trial
from prescriptive.workflow.layout import download_of


def read_trial(analysis: Analysis, tables: Tables | None = None) -> Trial:
    """Return what the stages up to `trial` would store, or raise what the stages would raise."""
    parts, secondary = read_sources(analysis, tables)
    trial = replace(assemble(parts, TrialKeys.of(analysis)), secondary=secondary)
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


def read_sources(analysis: Analysis, tables: Tables | None = None) -> tuple[Parts, SecondaryData]:
    """A download is cleaned, unless its ``tables`` are given."""
    if not analysis.stard:
        return read_tables(ReadKeys.of(analysis))
    tables = tables or clean(download_of(analysis.stard.archive), DownloadKeys.of(analysis))
    return read_level(tables, LevelOutcomesKeys.of(analysis))
