"""A trial holds everyone who was assigned, and each outcome has its own analysed patients."""

import numpy as np
import pytest
from helpers import PLANTED, analysis_of, planted
from scipy import stats

from prescriptive.config.sections import EffectKeys
from prescriptive.effects.describe import describe_trial
from prescriptive.effects.records import COLUMN_MEAN, Effects
from prescriptive.effects.stage import find_effects
from prescriptive.records import MAIN_OUTCOME
from prescriptive.stats.estimate import Method
from prescriptive.trial.trial import Trial
from prescriptive.workflow.trial_reading import read_trial

pytestmark = pytest.mark.usefixtures("here")
KEYS = PLANTED | {"adjust": ["sex"], "missing_covariates": "exclude", "missing_outcomes": "exclude"}
KEYS["outcomes"] = [{"name": "well", "outcome": "well", "better": "higher"}]


@pytest.fixture
def data():
    data = planted(120).assign(sex=["F", "M"] * 60, well=lambda d: 1.0 * (d["y"] > 0))
    data.loc[:9, "y"] = data.loc[100:, "well"] = data.loc[50, "x2"] = np.nan
    data.loc[60, "sex"] = None
    data.to_csv("trial.csv", index=False)
    return data.set_index("patient")


@pytest.fixture
def trial(data, here):
    trial = read_trial(analysis_of(**KEYS))
    trial.save(here)
    trial.secondary.save(here / "secondary")
    return Trial.load(here)


def test_those_who_are_not_analysed_keep_their_arm_and_their_baseline(data, trial):
    assert trial.assigned["arm"].value_counts().to_dict() == {"A": 60, "B": 60}
    assert trial.assigned["baseline x0"].tolist() == data["x0"].tolist()
    assert list(trial.main.patients.index) == list(data.dropna(subset=["y", "x2"]).index)
    assert list(trial.outcomes["well"].patients.index) == list(data["well"].dropna().index)


def test_each_outcome_is_described_on_its_own_patients(data, trial):
    outcomes = describe_trial(trial).outcomes
    assert [(each.flow.assigned.n, each.flow.analysed.n) for each in outcomes.values()] == [
        (120, 109),
        (120, 100),
    ]
    events = {arm: own.tally["Had the event"] for arm, own in outcomes["well"].arms[0].items()}
    assert events == data.groupby("arm")["well"].sum().to_dict()


def test_a_stored_estimate_keeps_its_standard_error_and_how_it_was_made(data, trial, here):
    find_effects(trial, EffectKeys.of(analysis_of(**KEYS)), 0).save(here / "effects.json")
    outcomes = Effects.load(here / "effects.json").outcomes
    effect, complete = outcomes[MAIN_OUTCOME].effects["B"], data.dropna(subset=["y", "x2"])
    welch = stats.ttest_ind(
        *(complete["y"][complete["arm"] == arm] for arm in "BA"), equal_var=False
    )
    plain = effect.estimates["difference"]
    assert (plain.value / plain.se, plain.df) == pytest.approx((welch.statistic, welch.df))
    assert plain.method == Method("means", "robust", 109)
    assert effect.adjusted.estimates["difference"].method == Method(
        "regression", "robust", 109, stand_ins=(COLUMN_MEAN,)
    )
    odds = outcomes["well"].effects["B"].adjusted.estimates["odds"]
    assert (odds.df, odds.method.errors, odds.method.n) == (None, "model", 100)
