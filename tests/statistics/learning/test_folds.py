"""Validation by folds, and learners from outside."""

import numpy as np
import pandas as pd
import pytest
from helpers import analyse, planted, render_page
from scipy import stats
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor
from studies import final_rule

from prescriptive import (
    Censored,
    DRLearner,
    JointSelection,
    ModelAverage,
    SequentialAdvantage,
    in_sample_value,
    validated_value,
)
from prescriptive.config.schema import METHODS
from prescriptive.errors import InputError
from prescriptive.learning.cross_validation import Folds, validate
from prescriptive.learning.learners.external_learner import is_built_in
from prescriptive.learning.learners.registry import make_learner
from prescriptive.report.answers import answers
from prescriptive.results.summary import results_of
from prescriptive.stats.arrays import TrialArrays

pytestmark = pytest.mark.usefixtures("here")
BEST_GAIN = 0.798  # of the planted trial, over either arm
FOLDS = {"validation": "folds", "permutations": 0}


def arguments(data):
    return data.filter(regex="^x"), data["arm"], data["y"]


class Slopes:
    """A line in each arm. It knows nothing of the package."""

    def fit(self, X, treatment, outcome):
        assert not hasattr(self, "lines")
        self.lines = {
            arm: LinearRegression().fit(X[treatment == arm], outcome[treatment == arm])
            for arm in np.unique(treatment)
        }

    def predict(self, X):
        return pd.DataFrame({a: line.predict(X) for a, line in self.lines.items()}).idxmax(axis=1)


class Always:
    def __init__(self, answer):
        self.answer = answer

    def fit(self, X, treatment, outcome):
        return self

    def predict(self, X):
        return self.answer(X)


@pytest.mark.parametrize("n_arms", [2, 3])
def test_the_interval_is_that_of_its_definition(n_arms):
    rng, n = np.random.default_rng(0), 90
    x, arm = rng.normal(size=(4, n)), np.arange(n) % n_arms
    trial = TrialArrays.of(x, arm, rng.normal(size=n), arms=range(n_arms))
    found = validate({"sas": SequentialAdvantage()}, trial, 0, Folds())["sas"]
    choices = np.array([r[0].rule.choose(x[r[0].rule.columns]) for r in found.regimes])
    assert choices.shape == (30, n)
    assert (np.sum(found.held_out, axis=0) == 3).all()

    scores = np.array([each.arm_scores for each in found.repeats])
    chosen = (choices * found.held_out).reshape(3, 10, n).sum(axis=1)
    gains = np.take_along_axis(scores, chosen[:, None], axis=1)[:, 0] - scores[:, 0]
    added = 0
    for a in range(n_arms):
        for b in range(a):
            doubt = ((choices == a).mean(axis=0) * (choices == b).mean(axis=0)).mean()
            added += doubt * np.mean(stats.sem(scores[:, a] - scores[:, b], axis=1) ** 2)
    variance, interval = np.mean(stats.sem(gains, axis=1) ** 2), found.evaluation.versus[0]
    student = stats.t(n / n_arms - 1)
    assert added > 0
    assert interval.low == pytest.approx(
        gains.mean() + student.ppf(0.025) * (variance + added) ** 0.5
    )
    assert interval.high == pytest.approx(
        gains.mean() + student.ppf(0.975) * (variance + 4 * added) ** 0.5
    )


def test_it_covers_the_final_rule_and_claims_nothing_on_noise():
    def rates(has_gain):
        cases = [("319 x 305, SAS", has_gain, number) for number in range(40)]
        return final_rule.summarize([final_rule.in_a_hard_design(c, 0) for c in cases]).iloc[0]

    # At a true 95% and 2.5%, each bound is passed by chance less than twice in 100.
    assert rates(has_gain=True)["covers"] >= 35 / 40
    assert rates(has_gain=False)["claims"] <= 3 / 40


def test_whole_clusters_are_held_out_even_if_they_are_fewer_than_the_folds():
    clusters = np.repeat(np.arange(8), 10)
    trial = TrialArrays.of(np.zeros((1, 80)), clusters % 2, np.zeros(80), clusters=clusters)
    for repeat in Folds().repeats(trial, 0):
        assert sorted(np.unique(clusters[~each.training]).item() for each in repeat) == [*range(8)]


def designed(design):
    data, rng = planted(400), np.random.default_rng(1)
    if design == "three arms":
        return data.assign(arm=data["arm"].where(data.index % 4 > 0, "C")), {}
    if design == "binary":
        return data.assign(y=1 * (data["y"] < 0)), {"better": "lower"}
    if design == "times":
        data = data.assign(y=np.exp(data["y"]), died=1 * (data.index % 5 > 0))
        return data, {"survival": {"status": "died", "horizon": 3}}
    if design == "clusters":
        return data.assign(site=data.index % 25), {"cluster": "site"}
    if design == "blanks":
        data.loc[::9, "x0"] = data.loc[::7, "y"] = np.nan
        return data, {"missing_covariates": "impute", "missing_outcomes": "weight"}
    if design == "estimated":
        return data, {"propensity": "estimated"}
    data = planted(800).assign(second=rng.choice(["C", "D"], 800), later=rng.normal(size=800))
    data["second"] = data["second"].mask(data.index % 5 == 0)
    data["y"] += 2 * (data["second"] == "D") * data["later"]
    return data, {"second_stage": {"treatment": "second", "covariates": ["later"]}}


@pytest.mark.parametrize(
    "design", ["three arms", "binary", "times", "clusters", "blanks", "estimated", "two decisions"]
)
def test_a_strong_rule_is_shown_in_every_design(design, here):
    data, keys = designed(design)
    keys |= FOLDS | {"methods": ["joint"]}
    findings = analyse(data, **keys)
    results = results_of(findings)
    assert (results.validation, results.finding) == ("folds", "rule_helps")
    assert results.planning.patients_to_confirm < len(data)
    assert sum(group.n for group in results.benefit_groups) == results.n
    assert answers(findings).n_words < 150
    if design in ("three arms", "two decisions"):
        page = render_page(findings, here)
        assert "The intervals are for the rule in this report" in page


def test_every_method_finds_the_planted_gain_and_its_groups_agree_with_it():
    findings = analyse(planted(400), methods=list(METHODS), **FOLDS)
    for found in findings.validation.methods.values():
        gain, (to_a, to_b) = found.validated.versus["A"], found.rule_groups
        assert gain.estimate == pytest.approx(BEST_GAIN, abs=0.25)  # 3 standard errors
        assert to_a.effects["B"].high < 0 < to_b.effects["B"].low
        assert to_b.effects["B"].estimate * to_b.n / 400 == pytest.approx(gain.estimate, rel=0.01)


def test_a_rules_groups_are_not_flattered_by_noise():
    """In its own groups, a rule that SAS fits to noise seems to work."""
    data = planted(200, 60).assign(y=np.random.default_rng(5).normal(size=200))
    findings = analyse(data, methods=["sas"], **FOLDS)
    picks = SequentialAdvantage().fit(*arguments(data)).predict(arguments(data)[0])
    own = data[picks == "B"]
    assert stats.ttest_ind(*(own["y"][own["arm"] == arm] for arm in "BA")).statistic > 3
    assert not any(group.effects["B"].excludes(0) for group in results_of(findings).rule_groups)


def test_a_rule_that_gives_everyone_the_same_gains_nothing(here):
    data = planted().assign(y=lambda d: d["x4"] + 2 * (d["arm"] == "B"))
    keys = FOLDS | {"methods": ["average"], "covariates": ["x0:x3"]}
    page = render_page(analyse(data, **keys), here)
    assert "gives everyone B, so it gains nothing" in page


@pytest.mark.parametrize("validation", ["folds", "splits"])
def test_a_learner_from_outside_gets_the_value_of_the_same_one_within(validation):
    class Wrapped:
        def fit(self, X, treatment, outcome):
            self.rule = JointSelection().fit(X, treatment, outcome)

        def predict(self, X):
            return self.rule.predict(X)

    mine, keys = Wrapped(), {"validation": validation, "n_splits": 10}
    theirs = validated_value(JointSelection(), *arguments(planted()), **keys)
    assert validated_value(mine, *arguments(planted()), **keys) == theirs
    assert vars(mine) == {}


def test_each_fit_is_of_a_fresh_copy_on_nine_tenths_with_the_design():
    seen = []

    class Watched(Slopes):
        def fit(self, X, treatment, outcome, clusters=None):
            seen.append((len(X), len(set(clusters))))
            super().fit(X, treatment, outcome)
            X[:] = 0  # which must not reach the next fit

    X, arm, y = arguments(planted())
    keys = {"clusters": np.arange(200) % 20, "propensity": {"A": 0.5, "B": 0.5}}
    found = validated_value(Watched(), X.to_numpy(), arm, y, validation="folds", **keys)
    assert seen == [(180, 18)] * 30
    assert found.beats_every_arm()


@pytest.mark.parametrize("method", METHODS)
def test_no_method_of_the_package_is_taken_for_an_outside_one(method):
    assert is_built_in(make_learner(method))


def test_a_subclass_is_run_through_its_own_methods():
    class Contrary(JointSelection):
        def predict(self, X):
            return np.where(super().predict(X) == "A", "B", "A")

    assert validated_value(Contrary(), *arguments(planted()), n_splits=4).versus["A"].high < 0


def test_the_in_sample_value_takes_an_outside_learner_fitted_or_not():
    X, arm, y = arguments(planted())
    fitted, unfitted = Slopes(), Slopes()
    fitted.fit(X, arm, y)
    assert in_sample_value(unfitted, X, arm, y) == in_sample_value(fitted, X, arm, y)
    assert vars(unfitted) == {}


@pytest.mark.parametrize(
    ("learner", "words"),
    [
        (Always(lambda X: np.zeros(len(X), int)), "recommends 0, but treatment holds only 'A' and"),
        (Always(lambda X: [None] * len(X)), "recommends None"),
        (Always(lambda X: "A"), "one arm for each of the 200 rows"),
        (Always(lambda X: 1 / 0), r"Always.predict\(X\) failed: ZeroDivisionError"),
        (LinearRegression(), r"LinearRegression.fit\(X, treatment, outcome\) failed"),
        (ModelAverage, r"Pass ModelAverage\(\)"),
        ("average", "str has no"),
        (DRLearner(RandomForestClassifier()), "must be a scikit-learn regressor"),
    ],
)
@pytest.mark.parametrize("estimate", [validated_value, in_sample_value])
def test_a_faulty_learner_is_explained(learner, words, estimate):
    with pytest.raises(InputError, match=words):
        estimate(learner, *arguments(planted()))


def test_an_unknown_validation_is_refused():
    with pytest.raises(InputError, match="'folds' or 'splits'"):
        validated_value(ModelAverage(), *arguments(planted()), validation="cv")


def test_the_dr_learner_follows_a_product_that_no_additive_rule_can():
    data, new = planted(1500), planted(2000, seed=1)
    data["y"] = data["x4"] + 2 * (data["arm"] == "B") * np.sign(data["x0"] * data["x1"])
    data, new = data.drop(columns=["x2", "x3", "x4"]), new[["x1", "x0"]]
    forest = RandomForestRegressor(20, min_samples_leaf=20)
    best = np.where(new["x0"] * new["x1"] > 0, "B", "A")
    picks = [DRLearner(forest).fit(*arguments(data)).predict(new) for _ in range(2)]
    assert (picks[0] == best).mean() > 0.9
    assert (ModelAverage().fit(*arguments(data)).predict(new) == best).mean() < 0.7
    assert list(picks[0]) == list(picks[1])
    assert forest.random_state is None


def test_the_dr_learners_effects_are_right_under_unequal_propensities_and_three_arms():
    rng, n = np.random.default_rng(0), 3000
    X = pd.DataFrame({"site": rng.choice(["north", "south"], n), "frail": rng.normal(size=n)})
    of_a = np.where(X["frail"] > 0, 0.6, 0.2)
    arm = np.where(rng.random(n) < of_a, "A", rng.choice(["B", "C"], n))
    y = np.sign(X["frail"]) + (arm == "B") * (X["site"] == "north") + 0.5 * (arm == "C")
    propensity = {"A": of_a, "B": (1 - of_a) / 2, "C": (1 - of_a) / 2}
    rule = DRLearner(LinearRegression()).fit(X, arm, y + rng.normal(size=n), propensity)
    new = pd.DataFrame({"frail": [0, 0], "site": ["north", "south"]})
    expected = np.array([[0, 1, 0.5], [0, 0, 0.5]])
    assert rule.predict_effects(new).to_numpy() == pytest.approx(expected, abs=0.25)  # 3 errors
    assert list(rule.predict(new)) == ["B", "C"]


def test_the_dr_learner_is_validated_on_a_time_to_an_event():
    X, arm, y = arguments(planted(400))
    outcome = Censored(np.exp(y), pd.Series(np.arange(400) % 5 > 0), horizon=3)
    learner = DRLearner(DecisionTreeRegressor(max_depth=1))
    assert validated_value(learner, X, arm, outcome, validation="folds").beats_every_arm()
