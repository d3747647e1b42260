"""Second options that depend on the first arm."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import (
    analyse,
    check,
    first_screen,
    page_text,
    planted,
    read_table,
    save_rules,
    text_of,
)

from prescriptive.cli import main
from prescriptive.learning.regime import fixed_policies
from prescriptive.learning.values import ipw
from prescriptive.results.summary import results_of
from prescriptive.trial.analysis_set import arrays_of

pytestmark = pytest.mark.usefixtures("here")
SECOND = {"treatment": "then", "covariates": ["mood"]}


def smart(options, n=900, seed=0):
    """B beats A by 2 x0. Then b beats a by 2 x mood, and d beats c by 1 for everyone."""
    rng, data = np.random.default_rng(seed), planted(n, 2, seed, share=1 / 3)
    then = pd.Series([rng.choice(list(options[arm])) for arm in data["arm"]])
    data = data.assign(then=then.mask(rng.random(n) < 0.3), mood=rng.normal(size=n))
    data["y"] += 2 * (data["then"] == "b") * data["mood"] + (data["then"] == "d")
    return data


@pytest.mark.parametrize(
    ("options", "sequences"),
    [
        ({"A": "ab", "B": "cd"}, ["A then a", "A then b", "B then c", "B then d"]),
        ({"A": "ab", "B": "acd"}, ["A then a", "A then b", "B then a", "B then c", "B then d"]),
        ({"A": "ab", "B": "c"}, ["A then a", "A then b", "B then c"]),
    ],
)
def test_each_possible_sequence_has_the_value_that_its_own_patients_give(options, sequences):
    data = smart(options)
    trial = arrays_of(read_table(data, second_stage=SECOND))
    found = ipw(trial, next(iter(fixed_policies(trial).values())), 0, 10).arm_values
    assert list(found) == sequences
    for label, value in found.items():
        first, second = label.split(" then ")
        own = data[data["arm"] == first]
        went_on = own["then"].notna()
        stayed, moved = own["y"][~went_on].mean(), own["y"][own["then"] == second].mean()
        assert value.estimate == pytest.approx(
            np.average([stayed, moved], weights=[sum(~went_on), sum(went_on)])
        )


def test_known_probabilities_are_among_each_first_arms_own_options():
    data = smart({"A": "ab", "B": "cd"})
    analysed = read_table(data, second_stage=SECOND | {"propensity": {"a": 0.25, "c": 0.6}})
    _, after_a, after_b = arrays_of(analysed).decisions
    assert np.unique(after_a.propensities[:, after_a.reached], axis=1).ravel().tolist() == [
        0.25,
        0.75,
    ]
    assert np.unique(after_b.propensities[:, after_b.reached], axis=1).ravel().tolist() == [
        0.6,
        0.4,
    ]


def test_each_set_of_options_gets_its_own_rule_and_verdict(capsys):
    findings = analyse(
        smart({"A": "ab", "B": "cd"}), second_stage=SECOND, methods=["average", "sas"]
    )
    results = results_of(findings)
    assert results.verdict == results.second_stage.verdict == "beats_every_arm"
    assert results.second_stage.options == {"A": ["a", "b"], "B": ["c", "d"]}
    assert [(a.by_rule, a.arms) for a in results.advice[1:]] == [(True, ["a", "b"]), (False, ["d"])]
    assert results.methods["average"].second_stage_by_options[0].selected[0] == "mood"
    # Under the best rules: 0.7 x E[2 mood+] after A, and 2 x0 + 0.7 after B.
    x0 = np.random.default_rng(1).normal(size=10**6)
    best = np.maximum(0.7 * 0.798, 2 * x0 + 0.7).mean()
    assert not results.methods["average"].validated.value.excludes(best)
    text = " ".join([*first_screen(findings), text_of(findings)])
    assert "only at the first decision and at the second decision after A" in text
    assert "a or b after A; c or d after B" in text

    save_rules(findings)
    assert json.loads(Path("reports/study/rules/sas.json").read_text())["format"] == 4
    new = planted(4, 2).assign(arm=["B", "a", "A", ""], mood=[2, 2, -2, 2])
    new.to_csv("new.csv", index=False)
    capsys.readouterr()
    assert main(["recommend", "study", "new.csv", "--stage", "2"]) == 0
    found = pd.read_csv(io.StringIO(capsys.readouterr().out)).fillna("")
    assert found["id"].tolist() == new["patient"].tolist()
    assert found["recommended"].tolist() == ["d", "b", "a", ""]
    new.drop(columns="arm").to_csv("new.csv", index=False)
    assert main(["recommend", "study", "new.csv", "--stage", "2"]) == 1
    assert "lacks 'arm', the first arm" in capsys.readouterr().err


def test_one_option_is_no_choice_and_costs_no_patient(here):
    data = smart({"A": "ab", "B": "c"}, 300)
    data["mood"] = data["mood"].where(data["arm"] == "A")
    keys = {"missing_covariates": "exclude", "arm_names": {"c": "usual care"}, "smallest_count": 5}
    findings = analyse(data, second_stage=SECOND, **keys)
    assert findings.trial.n == 300
    assert [each.arms for each in findings.trial.decisions] == [["A", "B"], ["a", "b"]]
    assert "B then usual care" in page_text(findings, here)


@pytest.mark.parametrize(
    ("options", "stray", "message"),
    [
        ({"A": "a", "B": "c"}, None, "there is no second choice to learn"),
        ({"A": "ab", "B": "cd"}, "c", "arm 'c' has 1 to analyse after 'A'"),
    ],
)
def test_options_that_cannot_be_learned_from_are_named(capsys, options, stray, message):
    data = smart(options, 200)
    data.loc[data.index[data["arm"] == "A"][0], "then"] = stray
    assert message in check(capsys, data, status=1, second_stage=SECOND)
