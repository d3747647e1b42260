"""A project's config, checked against its schema and against STAR*D's design."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from prescriptive.config.loading import load_config, source_of
from prescriptive.config.schema import Analysis, Config
from prescriptive.errors import InputError
from prescriptive.stard.keys import check_keys
from prescriptive.workflow.layout import learned_by


def load_project(
    files: Sequence[Path] = (), overrides: Mapping[str, object] | None = None
) -> Config:
    config = load_config(files, overrides)
    for analysis in config.analyses:
        try:
            if analysis.stard:
                check_keys(analysis)
            _check_no_circle(config, analysis)
        except InputError as error:
            raise error.within(f"{source_of(files)}: analysis '{analysis.name}'") from None
    return config


def _check_no_circle(config: Config, analysis: Analysis) -> None:
    analyses = {each.name: each for each in config.analyses}
    needed = set(learned_by(config, analysis).values())
    for _ in analyses:
        needed |= {name for each in needed for name in learned_by(config, analyses[each]).values()}
    if analysis.name in needed:
        raise InputError(
            "a 'file' under 'fixed_rules' depends on this analysis's own results, which each run "
            "replaces. Copy the rule out of reports/, and name the copy."
        )
