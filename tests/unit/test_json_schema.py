"""The schema that editors read, against the manual and against configs that are known to work."""

import json
import re

import pytest
import yaml
from helpers import ROOT, TESTS
from jsonschema import Draft202012Validator

from prescriptive.cli import main
from prescriptive.config.json_schema import schema_text

SCHEMA = json.loads(schema_text())
SECTIONS = [SCHEMA, *(each for each in SCHEMA["$defs"].values() if "properties" in each)]


def faults(config):
    document = json.loads(json.dumps(config))  # as an editor does, which makes keys text
    return [error.message for error in Draft202012Validator(SCHEMA).iter_errors(document)]


def test_the_schema_and_the_manual_have_the_same_keys():
    Draft202012Validator.check_schema(SCHEMA)
    described = {k for each in SECTIONS for k, v in each["properties"].items() if v["description"]}
    page = (ROOT / "docs/config.md").read_text()
    first_cells = re.findall(r"(?m)^\| (`[^|]*)\|", page.replace(table_of_values(page), ""))
    listed = {key for cell in first_cells for key in re.findall(r"`(\w+)`", cell)}
    assert listed == described


def table_of_values(page):
    """Return the one table that lists a key's values, and not keys."""
    return page[page.index("| `outcome` | Meaning |") : page.index("## Fixed rules")]


@pytest.mark.parametrize("path", [ROOT / "config.yaml", *TESTS.glob("stored/*/config.yaml")])
def test_it_accepts_the_shipped_and_stored_configs(path):
    assert faults(yaml.safe_load(path.read_text())) == []


def test_it_accepts_short_forms_and_refuses_mistakes():
    short = {
        "name": 1,
        "adjust": "age",
        "arms": [0, 1],
        "subgroups": {"age": 65},
        "append": "b.csv",
    }
    assert faults({"analyses": [short]}) == []
    for mistake in ({"outcom": "y"}, {"better": "low"}, {"survival": {"status": "died"}}):
        assert faults({"analyses": [short | mistake]})


def test_init_writes_it_where_the_configs_first_line_says(here, capsys):
    assert main(["schema"]) == 0
    printed = capsys.readouterr().out
    assert main(["init"]) == 0
    first = (here / "config.yaml").read_text().splitlines()[0]
    assert (here / first.removeprefix("# yaml-language-server: $schema=")).read_text() == printed


@pytest.mark.parametrize("keys", [{"flips": 5}, {"margin": -1}, {"methods": ["sass"]}])
def test_an_editor_sees_bounds_and_choices(keys):
    assert faults({"analyses": [{"name": "a", **keys}]})
    assert not re.search(r'"(ge|gt|le|lt)":', schema_text())
