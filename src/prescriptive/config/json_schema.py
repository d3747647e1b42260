"""The config's JSON Schema, with which an editor completes, explains and checks its keys."""

import json
from pathlib import Path

import yaml
from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaValue

from prescriptive.cautions import CHECKABLE
from prescriptive.config import outcome_keys, schema

SCHEMA_FILE = "config.schema.json"
SCHEMA_LINE = f"# yaml-language-server: $schema={SCHEMA_FILE}"
# pydantic leaves its own words for a bound that follows a validator.
BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
DESCRIPTIONS = Path(__file__).with_name("descriptions.yaml")


def schema_text() -> str:
    document = schema.Config.model_json_schema()
    descriptions = yaml.safe_load(DESCRIPTIONS.read_text(encoding="utf-8"))
    for name, section in {"Config": document, **document["$defs"]}.items():
        if "properties" in section:
            _describe(
                section, getattr(schema, name, None) or getattr(outcome_keys, name), descriptions
            )
    analysis = document["$defs"]["Analysis"]
    ours = dict(analysis["properties"]["methods"])
    analysis |= {"if": {"required": ["learners"]}, "else": {"properties": {"methods": ours}}}
    for methods in (ours, document["$defs"]["Simulation"]["properties"]["methods"]):
        _offer(methods, list(schema.METHODS))
    _offer(document["$defs"]["Checked"]["properties"]["doubt"], CHECKABLE)
    document = {"$schema": "https://json-schema.org/draft/2020-12/schema", **document}
    return json.dumps(_with_bounds(document), indent=1, ensure_ascii=False) + "\n"


def _with_bounds(node: object) -> object:
    if isinstance(node, dict):
        return {BOUNDS.get(key, key): _with_bounds(value) for key, value in node.items()}
    return list(map(_with_bounds, node)) if isinstance(node, list) else node


def _offer(entry: JsonSchemaValue, choices: list[str]) -> None:
    """Make a key take one of some words, or a list of them if it took one before."""
    word: JsonSchemaValue = {"enum": choices}
    takes_a_list = any(each.get("type") == "array" for each in entry["anyOf"])
    entry["anyOf"] = [{"type": "array", "items": word}] * takes_a_list + [word]


def _describe(
    section: JsonSchemaValue, model: type[BaseModel], descriptions: dict[str, dict[str, str]]
) -> None:
    texts: dict[str, str] = {}
    for ancestor in reversed(model.__mro__):
        texts |= descriptions.get(ancestor.__name__, {})
    section.pop("description", None)  # a docstring, which is for programmers
    for key, entry in section["properties"].items():
        entry["description"] = texts[key]
        entry.pop("title", None)
        entry.pop("default", None)  # some depend on the source, so descriptions give them
