"""A stage, and one run of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import JsonValue, PlainSerializer

from prescriptive.config.sections import Keys
from prescriptive.files import fingerprint
from prescriptive.records import Record

SectionOfKeys = TypeVar("SectionOfKeys", bound=Keys)


class JobName(NamedTuple):
    owner: str  # its folder under data/derived: an analysis, or one of those in `layout`
    stage: str


class Settings(Record):
    """All that can change a job's result, but for the contents of the files that it reads."""

    stage: str
    owner: str
    code: dict[str, str]  # a digest of each package that it can reach, and each library's version
    seed: int | None  # if the stage draws random numbers
    keys: dict[str, JsonValue]  # the stage's section of the config
    # The files that it reads, besides those of its owner's stages.
    sources: list[Annotated[Path, PlainSerializer(str)]] = []
    earlier: list[tuple[JobName, str]] = []  # each job whose results it joins, with its fingerprint

    @property
    def name(self) -> JobName:
        return JobName(self.owner, self.stage)

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.model_dump_json())


@dataclass(frozen=True)
class NamedFiles:
    """The inputs or the outputs of a rule. A stage can get no other file from it."""

    paths: list[Path]

    def __truediv__(self, name: str) -> Path:
        for path in self.paths:
            if path.as_posix().endswith(f"/{name}"):
                return path
        raise LookupError(f"The stage uses {name}, which its rule does not name.")


@dataclass(frozen=True)
class Job:
    settings: Settings
    inputs: NamedFiles  # but for the sources
    outputs: NamedFiles

    @property
    def seed(self) -> int:
        if self.settings.seed is None:
            raise LookupError(f"The stage {self.settings.stage} is not declared as seeded.")
        return self.settings.seed

    @property
    def reads(self) -> list[Path]:
        return self.settings.sources + self.inputs.paths


@dataclass(frozen=True, eq=False)
class Stage:
    function: Callable[[Job, Any], None]
    section: type[Keys]
    packages: Sequence[str]  # those that the function calls. Any edit to them reruns it
    seeded: bool

    @property
    def name(self) -> str:
        return self.function.__name__

    def run(self, job: Job) -> None:
        self.function(job, self.section.model_validate(job.settings.keys))


STAGES: dict[str, Stage] = {}


def stage(
    section: type[SectionOfKeys], packages: Sequence[str], seeded: bool = False
) -> Callable[[Callable[[Job, SectionOfKeys], None]], Stage]:
    """Declare a function as the stage of its name."""

    def declare(function: Callable[[Job, SectionOfKeys], None]) -> Stage:
        STAGES[function.__name__] = Stage(function, section, packages, seeded)
        return STAGES[function.__name__]

    return declare
