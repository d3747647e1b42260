"""provenance.json: what a report was made from."""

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
    stages: dict[str, StageFiles]
