"""What an earlier release stored must open, whole, in this one."""

import io
import json
import shutil

import pandas as pd
import pytest
from helpers import PLANTED, TESTS, analysis_of, analysis_set_of, concluded, planted

from prescriptive.cli import main
from prescriptive.config.loading import load_config
from prescriptive.effects.records import Effects
from prescriptive.saved_rules.records import Confirmation
from prescriptive.trial.account import TrialAccount
from prescriptive.trial.parts import write_frame
from prescriptive.trial.trial import Trial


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


def test_a_stored_config_still_gives_every_stored_field(stored):
    config = load_config()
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
    assert main(["recommend", "stored", "trial.csv"]) == 0
    found = pd.read_csv(io.StringIO(capsys.readouterr().out))
    pd.testing.assert_frame_equal(found, pd.read_csv(stored / "recommended.csv"))


def test_a_newer_format_is_refused(stored, capsys):
    next(stored.glob("rules/*.json")).write_text('{"format": 99}')
    assert main(["recommend", "stored", "trial.csv"]) == 1
    assert "Upgrade prescriptive" in capsys.readouterr().err


def test_accounts_with_flags_and_sentences_still_open():
    """`audit` reads what an earlier release left under data/derived."""
    account = TrialAccount.load(TESTS / "stored/accounts1/trial.json")
    outcome, (warning,) = account.outcome, account.warnings
    assert (outcome.kind, outcome.horizon, outcome.event) == ("time_to_event", 2, "died = 1")
    assert outcome.scale.bounds == (0, 1)
    assert warning.text.startswith("Column 'x1' of trial.csv holds 999")
    (rule,) = Confirmation.load(TESTS / "stored/accounts1/confirmation.json").rules.values()
    assert "everyone the same arm" in rule.warnings[-1].text


def test_a_trial_whose_design_holds_its_subgroups_still_opens(here):
    planted().assign(sex=["F", "M"] * 100).to_csv("trial.csv", index=False)
    trial = analysis_set_of(analysis_of(**PLANTED, subgroups=["sex"]))
    write_frame(here / "trial.parquet", trial.patients)
    write_frame(here / "design.parquet", trial.design)
    trial.account.save(here / "trial.json")
    assert [other.name for other in trial.account.others] == ["sex"]
    pd.testing.assert_frame_equal(Trial.load(here).main.design, trial.design)


def test_effects_of_one_outcome_still_open():
    effects = Effects.load(TESTS / "stored/effects1/effects.json")
    (main,) = effects.outcomes.values()
    assert (main.everyone.n, main.adjusted_for, list(main.effects)) == (297, ["x1"], ["B"])
    assert [subgroup.name for subgroup in effects.subgroups] == ["cat", "flag", "x0"]
