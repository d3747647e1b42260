"""One run of one stage: its settings and its files."""

from dataclasses import dataclass
from pathlib import Path

from prescriptive.config.schema import SYNTHETIC, Analysis
from prescriptive.files import Record
from prescriptive.workflow.layout import SYNTHETIC_ARCHIVE


@dataclass(frozen=True)
class Job:
    """A stage sees only the config keys that it declares, so no other key can change its result."""

    settings: Record
    inputs: list[Path]
    outputs: list[Path]

    @property
    def analysis(self) -> Analysis:
        return Analysis.model_validate(self.settings["analysis"])

    @property
    def seed(self) -> int:
        return int(self.settings["seed"])

    def input(self, name: str) -> Path:
        # The user's own files come first among the inputs, and could have any name.
        return next(path for path in reversed(self.inputs) if path.name == name)

    def output(self, name: str) -> Path:
        return next(path for path in self.outputs if path.name == name)


def download_of(analysis: Analysis) -> Path:
    assert analysis.stard
    archive = analysis.stard.archive
    return SYNTHETIC_ARCHIVE if archive == SYNTHETIC else Path(archive)
