"""A project's config, checked against its schema and against STAR*D's design."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from prescriptive.config.loading import load_config, source_of
from prescriptive.config.schema import Config
from prescriptive.errors import InputError
from prescriptive.stard.keys import check_keys


def load_project(
    files: Sequence[Path] = (), overrides: Mapping[str, object] | None = None
) -> Config:
    config = load_config(files, overrides)
    for analysis in config.analyses:
        try:
            if analysis.stard:
                check_keys(analysis)
        except InputError as error:
            raise error.within(f"{source_of(files)}: analysis '{analysis.name}'") from None
    return config
