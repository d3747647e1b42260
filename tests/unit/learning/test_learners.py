"""What every learner must do."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import planted, reference
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted
from studies.designs import compare

import prescriptive
from prescriptive import JointSelection, LassoALearning, SequentialAdvantage, validated_value
from prescriptive.config.schema import METHODS
from prescriptive.errors import InputError
from prescriptive.learning.learners.base import learn
from prescriptive.learning.learners.registry import LEARNERS, make_learner
from prescriptive.stats.arrays import TrialArrays


@pytest.fixture(params=METHODS)
def learner(request):
    return make_learner(request.param)


def fit(learner, data):
    return clone(learner).fit(data.filter(regex="^x"), data["arm"], data["y"])


def test_every_method_that_a_config_can_name_has_a_learner():
    assert set(METHODS) == set(LEARNERS)


def test_the_public_names_load():
    assert all(callable(getattr(prescriptive, name)) for name in prescriptive.__all__)


@pytest.mark.parametrize("seed", range(3))
def test_recovers_a_planted_rule(learner, seed):
    rule, new = fit(learner, planted(400, 10, seed)), planted(2000, 10, 99)
    assert rule.selected_[0] == "x0"
    assert (rule.predict(new) == np.where(new["x0"] > 0, "B", "A")).mean() > 0.85


@pytest.mark.parametrize("n_arms", [3, 4])
def test_recovers_a_rule_among_more_arms(learner, n_arms):
    data = planted(900)
    data["arm"] = np.arange(900) % n_arms
    angles = 2 * np.pi * np.arange(n_arms) / n_arms
    means = 2 * data[["x0", "x2"]].to_numpy() @ np.array([np.cos(angles), np.sin(angles)])
    data["y"] = means[data.index, data["arm"]] + np.random.default_rng(1).normal(size=900)
    rule = fit(learner, data)
    assert set(rule.selected_[:2]) == {"x0", "x2"}
    assert (rule.predict(data) == means.argmax(axis=1)).mean() > 0.9


def test_a_category_enters_whole_under_its_own_name(learner):
    data = planted(400)
    data["x_site"] = np.array(["north", "south", "None"])[np.arange(400) % 3]
    data["y"] += (data["arm"] == "B") * (6 * (data["x_site"] == "south") - 2 * data["x0"] - 3)
    rule = fit(learner, data)
    assert rule.selected_[0] == "x_site"
    assert (rule.predict(data) == np.where(data["x_site"] == "south", "B", "A")).mean() > 0.97
    with pytest.raises(InputError, match=r"x_site.*west"):
        rule.predict(data.assign(x_site="west"))


def test_scale_shift_and_column_order_change_nothing(learner):
    data, rng = reference("questionnaire"), np.random.default_rng(0)
    changed, names = data.copy(), data.filter(regex="^x").columns
    scales = rng.choice([-1, 1], 305) * 10.0 ** rng.integers(-6, 7, 305)
    changed[names] = (data[names] + rng.integers(-1000, 1000, 305)) * scales
    changed = changed[rng.permutation(changed.columns)].assign(y=data["y"] * 1e4 + 7)
    first, second = fit(learner, data), fit(learner, changed)
    assert first.selected_ == second.selected_
    assert (first.predict(data) == second.predict(changed)).all()


@pytest.mark.parametrize("method", ["average", "sas", "s_score", "joint", "lasso"])
def test_row_order_changes_nothing(method):
    data = reference("questionnaire")
    rules = []
    for rows in (data, data.sample(frac=1, random_state=0)):
        learner = LassoALearning(rows.index % 10) if method == "lasso" else make_learner(method)
        rules.append(learner.fit(rows.filter(regex="^x"), rows["arm"], rows["y"]))
    assert rules[0].selected_ == rules[1].selected_
    np.testing.assert_allclose(*(rule.predict_outcomes(data) for rule in rules), atol=1e-8)


def test_a_rule_with_no_covariates_gives_everyone_the_better_arm(learner):
    data = planted(p=2).assign(x0=1.0, x1="same")
    data["y"] += 5 * (data["arm"] == "A")
    rule = fit(learner, data)
    assert rule.selected_ == []
    assert set(rule.predict(data[[]])) == {"A"}


def test_arrays_and_named_columns_agree(learner):
    data = planted()
    X, named = data.filter(like="x").to_numpy(), fit(learner, data)
    plain = clone(learner).fit(X, data["arm"].tolist(), data["y"].tolist())
    assert [f"x{j}" for j in plain.selected_] == named.selected_
    assert (plain.predict(X) == named.predict(data[named.selected_[::-1]])).all()


def test_awkward_columns_and_nine_to_one_allocation_break_no_split(learner):
    data = planted(share=0.1)
    X = data.filter(like="x").assign(copy=data["x0"], flag=0, site="a")
    two = data.index[data["arm"] == "B"][:2]
    X.loc[two, ["flag", "site"]] = 1, "b"
    value = validated_value(learner, X, data["arm"], data["y"], n_splits=30).value
    assert -1.5 < value.low < value.estimate < value.high < 2.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x1": np.nan}, "missing or infinite values in x1"),
        ({"x1": pd.Timestamp(2020, 1, 1)}, "'x1' holds datetime"),
        ({"y": "good"}, "outcome holds text"),
        ({"y": np.inf}, "outcome has missing"),
        ({"arm": "A"}, "two or more arms"),
        ({"arm": None}, "treatment has missing"),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(InputError, match=message):
        fit(SequentialAdvantage(), planted().assign(**change))


@pytest.mark.parametrize("option", [{"stop": "aic"}, {"cutoff": 2}, {"max_steps": -1}])
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        fit(SequentialAdvantage(**option), planted())


def test_propensities_that_differ_by_patient_are_honoured(learner):
    """B is worse by 1, but is given mostly late, when outcomes are better by 4."""
    data, rng = planted(2000), np.random.default_rng(1)
    late = np.arange(2000) >= 1000
    chance = np.where(late, 0.75, 0.25)
    b = rng.random(2000) < chance
    y = 4 * late - b + rng.normal(size=2000)
    X = data.filter(regex="^x")
    rule = clone(learner).fit(X, b, y, propensity={False: 1 - chance, True: chance})
    assert rule.predict(X).mean() < 0.02
    assert rule.predict_outcomes(X).diff(axis=1)[True].mean() == pytest.approx(-1, abs=0.35)
    assert clone(learner).fit(X, b, y).predict(X).mean() > 0.9


def test_weights_for_dropout_are_honoured(learner):
    """B is worse by 1, but its patients with poor outcomes are seen a fifth as often."""
    rng = np.random.default_rng(0)
    x, arm, ill = rng.normal(size=(3, 4000)), np.arange(4000) % 2, rng.random(4000) < 0.5
    y = -6.0 * ill - arm + rng.normal(size=4000)
    chance = np.where(ill & (arm == 1), 0.2, 1)
    trial, seen = TrialArrays.of(x, arm, y), rng.random(4000) < chance
    for weights, better in ((1 / chance, 0), (np.ones(4000), 1)):
        sample = replace(trial, weights=weights).patients(seen)
        rule = learn(learner, sample)
        assert (rule.choose(x[rule.columns]) == better).mean() > 0.95


def test_pandas_inputs_with_other_indexes_are_refused():
    data = planted()
    X, shuffled = data.filter(regex="^x"), data.sample(frac=1, random_state=0)
    rule = fit(SequentialAdvantage(), data)
    propensities = {"A": 0.5, "B": pd.Series(0.5, shuffled.index)}
    for call in (
        lambda: SequentialAdvantage().fit(X, data["arm"], shuffled["y"]),
        lambda: SequentialAdvantage().fit(X.to_numpy(), shuffled["arm"], data["y"]),
        lambda: SequentialAdvantage().fit(X, data["arm"], data["y"], propensities),
        lambda: LassoALearning(shuffled["x0"] > 0).fit(X, data["arm"], data["y"]),
        lambda: prescriptive.in_sample_value(rule, X, shuffled["arm"], shuffled["y"]),
        lambda: validated_value(rule, X, shuffled["arm"], shuffled["y"]),
        lambda: prescriptive.heterogeneity_test(X, shuffled["arm"], shuffled["y"]),
    ):
        with pytest.raises(InputError, match="different pandas indexes"):
            call()


def test_scikit_learns_conventions(learner):
    data = planted()
    with pytest.raises(NotFittedError):
        check_is_fitted(learner)
    with pytest.raises(NotFittedError):
        learner.predict(data)
    rule = fit(learner, data)
    check_is_fitted(rule)
    assert (rule.n_features_in_, list(rule.feature_names_in_)) == (5, [f"x{j}" for j in range(5)])
    rule.fit(data[["x0"]].to_numpy(), data["arm"], data["y"])
    assert not hasattr(rule, "feature_names_in_")


def test_a_learner_inside_another_has_its_options_set_by_name():
    learner = make_learner("s_score").set_params(sas__cutoff=0.2)
    assert clone(learner).get_params()["sas__cutoff"] == 0.2


def test_joint_keeps_prognostic_terms_out_of_its_rule():
    data = planted(300, 50)
    data["y"] += 2 * data["x2"] ** 2 + data["x1"] * data["x2"]
    assert fit(JointSelection(), data).selected_ == ["x0"]


@pytest.mark.parametrize(
    "design", ["discrete covariates", "many weak main effects", "modifiers with no main effect"]
)
def test_joint_beats_sas_on_other_designs(design):
    regret = pd.DataFrame(compare(design, 20, seed=0)).groupby("method")["regret"].mean()
    assert regret["joint"] < regret["sas"] / 2


@pytest.mark.parametrize("design", ["no interaction", "pure noise"])
def test_joint_usually_selects_nothing_without_an_interaction(design):
    trials = pd.DataFrame(compare(design, 100, seed=0)).query("method == 'joint'")
    assert trials["selects_nothing"].mean() >= 0.8
