"""What an earlier release stored must open, whole, in this one."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import TESTS, concluded

from prescriptive.cli import main
from prescriptive.config.loading import load_config, parse_config
from prescriptive.stard.records import Overview


@pytest.fixture(params=sorted(TESTS.glob("stored/format*")), ids=lambda path: path.name)
def stored(request, here):
    own_trial = request.param / "trial.csv"
    shutil.copy(own_trial if own_trial.exists() else TESTS / "files/trial.csv", here)
    for own in [request.param / "config.yaml", *request.param.glob("visits.csv")]:
        shutil.copy(own, here)
    return shutil.copytree(request.param, here / "reports/stored")


def fields(record, path=()):
    if isinstance(record, list):
        return {field for item in record for field in fields(item, path)}
    if isinstance(record, dict):
        return {field for key, value in record.items() for field in fields(value, (*path, key))}
    return {(*path, type(record).__name__)}


# The lines that CHANGELOG.md gives for the earlier figures, by the config's format.
PLAIN = {"missing_outcomes": "exclude", "multiplicity": "none"}
EARLIER = {
    1: PLAIN | {"validation": "splits", "missing_covariates": "exclude", "primary": "sas"},
    2: PLAIN | {"validation": "splits", "methods": ["average", "sas", "s_score", "lasso"]},
    3: PLAIN,
}
EARLIER[1]["methods"] = ["sas", "s_score", "lasso", "joint"]


def test_a_stored_config_runs_as_it_is(stored):
    results = concluded(load_config().analyses[0])[1]
    assert results.n >= json.loads((stored / "results.json").read_text())["n"]


def test_with_the_changelogs_keys_it_gives_every_stored_field(stored):
    given = yaml.safe_load(Path("config.yaml").read_text())
    arms = [arm["label"] for arm in json.loads((stored / "results.json").read_text())["arms"]]
    keys = EARLIER[given.get("format", 1)] | {"arms": arms}
    given["analyses"] = [keys | each for each in given["analyses"]]
    config = parse_config(given)
    then, now = (
        json.loads((stored / "results.json").read_text()),
        concluded(config.analyses[0], seed=config.seed)[1].model_dump(),
    )
    del then["format"]
    assert fields(then) <= fields(now)
    for method in {"sas", "average"} & then["methods"].keys():
        assert then["methods"][method]["selected"] == now["methods"][method]["selected"]
    if config.format > 1:  # format 1's sample is 0.0015 from what its own release gives too
        for name, method in then["methods"].items():
            value = now["methods"][name]["validated"]["value"]
            assert value == pytest.approx(method["validated"]["value"])
    if config.format == 3:
        assert now["effects"]["active"]["difference"] == pytest.approx(
            then["effects"]["active"]["difference"]
        )
        gains = [
            each["methods"]["average"]["validated"]["versus"]["placebo"] for each in (now, then)
        ]
        assert gains[0] == pytest.approx(gains[1])


def test_a_stored_rule_still_gives_its_recommendations(stored, capsys):
    primary = json.loads((stored / "results.json").read_text())["primary"]
    assert main(["recommend", "stored", "trial.csv", "--method", primary]) == 0
    found = pd.read_csv(io.StringIO(capsys.readouterr().out))
    is_impossible = (pd.read_csv("trial.csv") == 98765).any(axis=1)
    assert found["recommended"][is_impossible].isna().all()
    earlier = pd.read_csv(stored / "recommended.csv")
    pd.testing.assert_frame_equal(found[~is_impossible], earlier[~is_impossible])


def test_a_newer_format_is_refused(stored, capsys):
    next(stored.glob("rules/*.json")).write_text('{"format": 99}')
    assert main(["recommend", "stored", "trial.csv"]) == 1
    assert "Upgrade prescriptive" in capsys.readouterr().err


def test_a_stored_rule_with_nested_options_still_gives_its_recommendations(here, capsys):
    stored = shutil.copytree(TESTS / "stored/nested_options", here / "reports/study")
    assert main(["recommend", "study", str(stored / "new.csv"), "--stage", "2"]) == 0
    found = pd.read_csv(io.StringIO(capsys.readouterr().out))
    pd.testing.assert_frame_equal(found, pd.read_csv(stored / "recommended.csv"))


def test_a_stored_overview_opens_whole():
    path = TESTS / "stored/overview/results.json"
    assert {"format": 1, **Overview.load(path).model_dump()} == json.loads(path.read_text())
