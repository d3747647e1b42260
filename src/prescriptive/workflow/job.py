"""A stage, and one run of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from prescriptive.config.schema import Analysis, Simulation
from prescriptive.files import fingerprint
from prescriptive.records import Record


class JobName(NamedTuple):
    owner: str  # its folder under data/derived: an analysis, or one of those in `layout`
    stage: str


class Settings(Record):
    """All that can change a job's result, but for the contents of the files that it reads."""

    stage: str
    owner: str  # its folder under data/derived
    code: str  # a fingerprint
    seed: int = 0
    config_format: int | None = None  # which only the report mentions
    analysis: Analysis | None = None  # with only the keys that the stage declares
    simulation: Simulation | None = None
    analyses: list[str] = []  # those that the index lists
    left_over: list[str] = []  # and the reports of others, which it warns of
    sources: list[Path] = []  # the files that it reads, besides those of its owner's stages

    @property
    def name(self) -> JobName:
        return JobName(self.owner, self.stage)

    def as_json(self) -> str:
        return self.model_dump_json(exclude_defaults=True)

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.as_json())


@dataclass(frozen=True)
class Job:
    settings: Settings
    inputs: list[Path]
    outputs: list[Path]

    @property
    def analysis(self) -> Analysis:
        assert self.settings.analysis
        return self.settings.analysis

    @property
    def simulation(self) -> Simulation:
        assert self.settings.simulation
        return self.settings.simulation

    @property
    def seed(self) -> int:
        return self.settings.seed

    def input(self, name: str) -> Path:
        # The user's own files come first among the inputs, and could have any name.
        return next(path for path in reversed(self.inputs) if path.name == name)

    def output(self, name: str) -> Path:
        return next(path for path in self.outputs if path.name == name)


@dataclass(frozen=True, eq=False)
class Stage:
    """A job sees only the keys that its stage declares, so no other can change its result."""

    run: Callable[[Job], None]
    keys: Sequence[str]  # of the analysis
    stard_keys: Sequence[str]  # under its key `stard`
    seeded: bool
    view: Callable[[Analysis], Analysis]  # applied first, to hide a change that cannot matter
    reads: Sequence[str]  # the names of the earlier stages' files that it sees, if not all

    @property
    def name(self) -> str:
        return self.run.__name__

    def narrowed(self, analysis: Analysis) -> Analysis:
        """Return the analysis with every key that this stage does not declare at its default."""
        analysis = self.view(analysis)
        kept = analysis.model_dump(include={"name", *self.keys})
        if "primary" in self.keys:
            kept["primary"] = analysis.primary_method
        if analysis.stard and self.stard_keys:
            kept["stard"] = analysis.stard.model_dump(include={"archive", *self.stard_keys})
        return Analysis.model_validate(kept)


STAGES: dict[str, Stage] = {}


def stage(
    keys: Sequence[str] = (),
    stard_keys: Sequence[str] = (),
    seeded: bool = False,
    view: Callable[[Analysis], Analysis] = lambda analysis: analysis,
    reads: Sequence[str] = (),
) -> Callable[[Callable[[Job], None]], Stage]:
    """Declare a function as the stage of its name."""

    def declare(run: Callable[[Job], None]) -> Stage:
        STAGES[run.__name__] = Stage(run, keys, stard_keys, seeded, view, reads)
        return STAGES[run.__name__]

    return declare
