"""Each design, from a table and a config, against a planted rule and its known value.

A 95% interval misses one time in 20, so each design runs on five seeds and may miss once.
"""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    FOUR_METHODS,
    PLANTED,
    analyse,
    analysis_of,
    analysis_set_of,
    covers,
    parts_of_trial,
    planted,
    read_table,
    records_of,
    validated_by,
)
from scipy.optimize import minimize
from scipy.special import expit

from prescriptive.config.sections import TrialKeys
from prescriptive.errors import InputError
from prescriptive.results.summary import results_of
from prescriptive.stats.nuisance import _logistic
from prescriptive.trial.assembly import analysis_set

BEST = 2 / np.sqrt(2 * np.pi)
SEEDS = range(5)
JOINT = {"methods": ["joint"], "validation": "splits", "splits": 10, "bootstrap": 100}
pytestmark = pytest.mark.usefixtures("here")


def joint(data, **keys):
    """Run only the stages `select`, `ipw` and `validate`."""
    data.to_csv("trial.csv", index=False)
    analysis = analysis_of(**PLANTED | JOINT | keys)
    analysed = analysis_set_of(analysis)
    fitted, valued, validation = records_of(analysed, analysis, "joint")
    validated = validation.methods["joint"]
    first, *later = (
        {"selected": each.rule.names, "assigned": each.assigned} for each in fitted.decisions
    )
    values = valued.model_dump(include={"in_sample"}) | validated.model_dump(include={"validated"})
    return first | values | {"second_stage": later[0] if later else None}


def check(found, value, selected=("x0",)):
    assert all(set(each["selected"][: len(selected)]) == set(selected) for each in found)
    assert sum(covers(each["validated"]["value"], value) for each in found) >= len(found) - 1


def mean_estimate(found, kind="validated"):
    return np.mean([each[kind]["value"]["estimate"] for each in found])


def test_three_arms():
    def trial(seed):
        data, slope = planted(1200, seed=seed), np.arange(1200) % 3 - 1
        noise = np.random.default_rng([seed, 1]).normal(size=1200)
        return data.assign(arm=slope + 1, y=data["x1"] + 2 * slope * data["x0"] + noise)

    check([joint(trial(seed)) for seed in SEEDS], 2 * np.sqrt(2 / np.pi))


def test_a_binary_outcome_gives_probabilities():
    def trial(seed):
        data = planted(1200, seed=seed).assign(x0=lambda d: 1 * (d["x0"] > 0))
        chance = np.where((data["arm"] == "B") == data["x0"], 0.8, 0.35)
        return data.assign(
            y=np.where(np.random.default_rng([seed, 1]).random(1200) < chance, "Yes", "no")
        )

    found = [joint(trial(seed)) for seed in SEEDS]
    check(found, 0.8)
    assert sum(covers(each["validated"]["versus"]["A"], 0.225) for each in found) >= 4
    for coding, event in (({"Yes": 1, "no": 0}, None), ({"Yes": "cured", "no": "ill"}, "Cured")):
        assert joint(trial(0).assign(y=lambda d, c=coding: d["y"].map(c)), event=event) == found[0]


def confounded(seed):
    """x1 raises the chance of B, and the outcome by a step that no linear model follows."""
    data, rng = planted(2000, seed=seed), np.random.default_rng([seed, 1])
    data["chance"] = expit(data["x1"])
    b = rng.random(2000) < data["chance"]
    data["y"] = 3 * np.sign(data["x1"]) + 2 * b * data["x0"] + rng.normal(size=2000)
    return data.assign(arm=np.where(b, "B", "A"))


def test_observational_assignment_and_the_bias_of_ignoring_it():
    def gap(found, kind):  # B minus A, which is truly 0
        versus = [each[kind]["versus"] for each in found]
        return np.mean([v["A"]["estimate"] - v["B"]["estimate"] for v in versus])

    for propensity in ("estimated", {"B": "chance"}):
        found = [joint(confounded(seed), propensity=propensity) for seed in SEEDS]
        check(found, BEST)
        assert abs(gap(found, "validated")) < 0.15  # about three standard errors
        assert abs(gap(found, "in_sample")) < 0.25
    ignored = [joint(confounded(seed)) for seed in SEEDS]
    assert gap(ignored, "in_sample") > 1.5
    assert gap(ignored, "validated") > 0.15


def test_given_propensities_are_those_among_the_arms_compared():
    data = planted(share=0.25)
    assert joint(data, propensity={"A": 0.6, "B": 0.2})["in_sample"]["value"] == pytest.approx(
        joint(data)["in_sample"]["value"]
    )
    with pytest.raises(InputError, match="cannot pass 1"):
        joint(data, propensity={"A": 0.6, "B": 0.6})


def test_dropout_and_the_bias_of_ignoring_it():
    def trial(seed):
        data = planted(2000, seed=seed)
        stays = np.random.default_rng([seed, 1]).random(2000) < expit(0.8 + data["x1"])
        return data.assign(y=data["y"].where(stays))

    weighted = [joint(trial(seed)) for seed in SEEDS]
    check(weighted, BEST)
    assert mean_estimate(weighted, "in_sample") == pytest.approx(BEST, abs=0.1)
    ignored = [joint(trial(seed), missing_outcomes="exclude") for seed in SEEDS]
    assert not any(covers(each["validated"]["value"], BEST) for each in ignored)


def test_a_few_dropouts_among_many_rare_flags_get_no_extreme_weights():
    for seed in range(3):
        data, rng = planted(140, seed=seed), np.random.default_rng([seed, 1])
        data = data.join(pd.DataFrame(1 * (rng.random((140, 300)) < 0.04)).add_prefix("x_flag"))
        data.loc[rng.permutation(140)[:11], "y"] = np.nan
        data.to_csv("trial.csv", index=False)
        parts, widths = parts_of_trial(analysis_of(**PLANTED)), []
        for way in ("weight", "exclude"):
            analysis = analysis_of(**PLANTED | JOINT, missing_outcomes=way)
            analysed = analysis_set(parts, TrialKeys.of(analysis))
            found = validated_by(analysed, analysis, "joint").methods["joint"]
            widths.append(found.validated.value.high - found.validated.value.low)
        weighted, complete = widths
        assert weighted < 1.25 * complete  # dropout is at random, so weights should cost little


def test_imputation_keeps_patients_whom_complete_cases_lose():
    def trial(seed):
        data = planted(1200, 10, seed)
        blank = np.random.default_rng([seed, 1]).random((1200, 9)) < 0.1
        data.iloc[:, 1:10] = data.iloc[:, 1:10].mask(blank)
        return data

    check([joint(trial(seed), missing_covariates="impute") for seed in SEEDS], BEST)
    assert read_table(trial(0)).account.n == 1200
    complete = read_table(trial(0), missing_covariates="exclude").account
    assert complete.n == len(trial(0).dropna())
    assert "Losses to missing data are large" in complete.warnings[0].text


def test_two_stages_keep_those_who_left_after_the_first():
    def trial(seed):
        data, rng = planted(2000, seed=seed), np.random.default_rng([seed, 1])
        stays, second, z = data["x2"] > 0, rng.choice(["C", "D"], 2000), rng.normal(size=2000)
        data["y"] += stays * (second == "D") * 2 * z
        return data.assign(z=pd.Series(z).where(stays), arm2=pd.Series(second).where(stays))

    keys = {"second_stage": {"treatment": "arm2", "covariates": ["z"]}}
    found = [joint(trial(seed), **keys) for seed in SEEDS]
    check(found, 1.5 * BEST)
    assert all(each["second_stage"]["selected"][0] == "z" for each in found)
    assert sum(found[0]["assigned"].values()) == 2000
    assert sum(found[0]["second_stage"]["assigned"].values()) == trial(0)["arm2"].count()
    assert list(found[0]["validated"]["versus"]) == ["A then C", "A then D", "B then C", "B then D"]
    assert sum(covers(each["validated"]["versus"]["B then D"], 1.5 * BEST) for each in found) >= 4


def test_lower_is_better_mirrors_negating_the_outcome():
    data = planted()
    higher, lower = (
        results_of(analyse(data, **FOUR_METHODS)).model_dump(),
        results_of(analyse(data.assign(y=-data["y"]), better="lower", **FOUR_METHODS)).model_dump(),
    )
    assert higher["verdict"] == lower["verdict"] == "beats_every_arm"
    assert higher["chance"] == lower["chance"]
    for method, first in higher["methods"].items():
        second = lower["methods"][method]
        assert (first["selected"], first["assigned"]) == (second["selected"], second["assigned"])
        assert (
            first["validated"]["versus"]["A"]["low"] == -second["validated"]["versus"]["A"]["high"]
        )


def test_only_the_primary_method_decides_the_verdict():
    keys = {"methods": ["sas", "joint"], "max_steps": 0}
    assert analyse(planted(), **keys).verdict == "not_shown"
    assert analyse(planted(), **keys, primary="joint").verdict == "beats_every_arm"


@pytest.mark.filterwarnings("error::FutureWarning")
def test_estimated_propensities_have_a_ridge_penalty_of_one():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3, 40))
    arm = (rng.random(40) < expit(x[0])).astype(int)
    z = (x.T - x.mean(axis=1)) / x.std(axis=1)

    def loss(b):
        log_odds = b[0] + z @ b[1:]
        return np.sum(np.logaddexp(0, log_odds) - arm * log_odds) + b[1:] @ b[1:] / 2

    best = minimize(loss, np.zeros(4)).x
    propensities = _logistic(x, arm, 2, np.ones(40, dtype=bool))
    assert propensities[1] == pytest.approx(expit(best[0] + z @ best[1:]), abs=1e-3)
