"""provenance.json: what a report was made from."""

from collections.abc import Mapping

from pydantic import JsonValue

from prescriptive.records import Record


class StageFiles(Record):
    """The SHA-256 of each file, by its path."""

    inputs: dict[str, str]
    outputs: dict[str, str]


class Provenance(Record):
    seed: int
    config_format: int = 1
    config: dict[str, JsonValue]  # the analysis's keys, as YAML would hold them
    versions: dict[str, str]
    code: str | None = None  # a digest of the package's code that made the files
    stages: dict[str, StageFiles]


def disagreements(stages: Mapping[str, StageFiles]) -> list[str]:
    """Name each file that two stages found in different states, so that they cannot be joined."""
    first_seen: dict[str, tuple[str, str]] = {}
    faults = []
    for name, stage in stages.items():
        for file, checksum in (stage.inputs | stage.outputs).items():
            other, then = first_seen.setdefault(file, (name, checksum))
            if then != checksum:
                faults.append(f"{file} changed between '{other}' and '{name}'")
    return faults
