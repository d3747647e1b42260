"""`Visits` in Python: the mixed model's effects, and the number that stands for a patient."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import followed
from scipy.special import expit
from scipy.stats import ttest_ind
from studies import visit_trials

from prescriptive import (
    ModelAverage,
    Visits,
    average_effects,
    heterogeneity_test,
    in_sample_value,
    subgroup_effects,
    validated_value,
)
from prescriptive.errors import InputError
from prescriptive.outcomes.visits.augmentation import augmented
from prescriptive.stats.ridge import PENALTIES, loo_predictions


def scores(data):
    return data[["y2", "y4", "y8"]]


def test_with_nobody_lost_the_model_is_the_analysis_of_covariance():
    data = followed(60).fillna({"y4": 0.5, "y8": 1.5})
    data = data.assign(y8=data["y8"] + data["x0"], y2=1e6 + 100 * data["y2"])
    outcome = Visits(scores(data), covariance="common")
    effect = average_effects(data["arm"], outcome, adjust=data[["x1"]])["B"]
    for found, formula in ((effect, "y8 ~ arm"), (effect.adjusted, "y8 ~ arm + x1")):
        fit = smf.ols(formula, data).fit()
        limits = [found.difference.low, found.difference.high]
        assert limits == pytest.approx(fit.conf_int().loc["arm[T.B]"].tolist(), rel=1e-4)
        assert found.p_value == pytest.approx(fit.pvalues["arm[T.B]"], rel=1e-3)


def test_at_negation_control_and_patients_without_a_visit():
    data = followed()
    data.loc[:2, ["y2", "y4", "y8"]] = np.nan
    effect = average_effects(data["arm"], Visits(scores(data), at="y4"))["B"]
    assert effect.remarks == ["The model leaves out 3 patients with no visit."]
    rest = data[3:]
    negated = -Visits(scores(rest).to_numpy(), at=1)
    other = average_effects(rest["arm"].to_numpy(), negated, control="B")["A"]
    assert other.difference.low == pytest.approx(effect.difference.low)
    last = average_effects(data["arm"], Visits(scores(data)))["B"]
    assert last.difference.estimate > effect.difference.estimate


@pytest.mark.parametrize("name", ["40 patients", "gaps", "20 clusters", "declared propensities"])
def test_intervals_hold_the_truth(name):
    found = visit_trials.rates(name, n_trials=100, seed=0)
    assert min(found["unadjusted"], found["adjusted"]) >= 0.885  # three errors below 0.95


def test_with_nobody_lost_a_covariance_for_each_arm_gives_welchs_test():
    data = followed(80, share=0.25).fillna({"y4": 0.5, "y8": 1.5})
    data["y8"] = (data["y8"] + data["x0"]) * np.where(data["arm"] == "B", 3, 1)
    effect = average_effects(data["arm"], Visits(scores(data)))["B"]
    welch = ttest_ind(*(data["y8"][data["arm"] == arm] for arm in "BA"), equal_var=False)
    limits = [effect.difference.low, effect.difference.high]
    assert limits == pytest.approx(list(welch.confidence_interval()), rel=1e-3)


@pytest.mark.parametrize(("spread", "fault"), [(2.5, "narrow"), (0.4, "wide")])
def test_one_covariance_for_unequal_arms_of_unequal_spread_is_warned_of(spread, fault):
    design = visit_trials.Design(200, shares=(0.75, 0.25), spread=spread)
    trial = visit_trials.draw(design, np.random.default_rng(0))
    with pytest.warns(UserWarning, match=f"too {fault}: with a robust standard error"):
        average_effects(trial.arm, Visits(trial.y, covariance="common"))
    even = visit_trials.draw(
        design._replace(shares=(0.5, 0.5), lost=0.01), np.random.default_rng(0)
    )
    assert average_effects(even.arm, Visits(even.y, covariance="common"))[1].remarks == []


def test_a_simpler_covariance_is_warned_of():
    trial = visit_trials.draw(visit_trials.Design(14, 12), np.random.default_rng(0))
    with pytest.warns(UserWarning, match="did not converge with an unstructured covariance"):
        (effect,) = average_effects(trial.arm, Visits(trial.y)).values()
    assert "robust standard errors" in effect.remarks[0]


@pytest.mark.parametrize(
    ("adjust", "reason"),
    [(lambda d: d["arm"], "give away the arm"), (lambda d: np.eye(120)[:, :60], "too few")],
)
def test_an_adjustment_that_cannot_be_made_says_why(adjust, reason):
    data = followed()
    effect = average_effects(data["arm"], Visits(scores(data)), adjust=adjust(data))["B"]
    assert effect.adjusted is None
    assert reason in effect.remarks[0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda d: Visits(d["y8"]), "a column for each of 2 to 30 visits"),
        (lambda d: Visits(np.ones((120, 31))), "2 to 30 visits"),
        (lambda d: Visits(scores(d), at="y9"), "must be the label of one column"),
        (lambda d: Visits(d[["arm", "y8"]]), "holds text"),
        (lambda d: Visits(scores(d).fillna(np.inf)), "infinite"),
        (lambda d: Visits(scores(d).to_numpy()[1:]), "each of the 120"),
        (lambda d: Visits(scores(d)[::-1]), "different pandas indexes"),
        (lambda d: Visits(scores(d).assign(y4=np.nan)), "nobody has an outcome at y4"),
        (lambda d: Visits(scores(d).assign(y2=0)), "at y2 has the same outcome"),
        (lambda d: Visits(scores(d).where(d["arm"] == "A", axis=0)), "arm 'B' has nobody"),
    ],
)
@pytest.mark.parametrize("use", ["effects", "rule"])
def test_bad_visits_are_refused(make, message, use):
    data = followed()
    uses = {
        "effects": average_effects,
        "rule": lambda *both: ModelAverage().fit(data[["x0"]], *both),
    }
    with pytest.raises(InputError, match=message):
        uses[use](data["arm"], make(data))


def test_left_out_predictions_are_those_of_refitting():
    rng = np.random.default_rng(0)
    x, known = rng.normal(size=(30, 6)), np.arange(30) < 25
    y = x[:, 0] + x[:, 3] + rng.normal(size=30)

    def refitted(penalty):
        ridge, found = np.diag([0.5, 2, *[25 * penalty] * 4]), []
        for i in range(30):
            own = known & (np.arange(30) != i)
            found.append(x[i] @ np.linalg.solve(x[own].T @ x[own] + ridge, y[own] @ x[own]))
        return np.array(found)

    best = min(map(refitted, PENALTIES), key=lambda found: ((found - y)[known] ** 2).sum())
    found = loo_predictions(y, known, x[:, :2], np.array([0.5, 2]), x[:, 2:])
    assert found == pytest.approx(best)


def test_the_number_is_the_outcome_itself_if_nobody_left():
    y = np.random.default_rng(0).normal(size=(50, 3))
    y[:10, 1] = np.nan
    assert (augmented(y, np.arange(50) % 2, pd.DataFrame(index=range(50)), None) == y[:, 2]).all()


@pytest.mark.parametrize("wrong", ["neither", "the outcome's model", "the model of staying"])
def test_the_numbers_mean_is_right_if_either_model_is(wrong):
    rng, n = np.random.default_rng(0), 40_000
    arm, x, first = np.arange(n) % 2, rng.normal(size=n), rng.normal(size=n)
    second = 0.7 * first + 0.7 * rng.normal(size=n)
    bend = np.sin(3 * first) + first * second if wrong == "the outcome's model" else 0
    y = np.column_stack([first, second, x + second + bend + 0.5 * rng.normal(size=n)])
    truth, pull = y[:, 2].copy(), 0.7 * y[:, :2] * arm[:, None]
    if wrong == "the model of staying":
        pull = 2.0 * (np.abs(y[:, :2] - 0.5) > 1) - 1
    y[:, 1:][np.logical_or.accumulate(rng.random((n, 2)) > expit(1.3 + pull), axis=1)] = np.nan
    numbers = augmented(y, arm, pd.DataFrame({"x": x}), None)
    errors = (numbers - truth)[arm == 1]
    bound = 3 * errors.std() / np.sqrt(len(errors))
    assert abs(errors.mean()) < bound
    assert abs(np.nanmean(y[arm == 1, 2]) - truth[arm == 1].mean()) > 3 * bound


def test_gaps_and_a_first_visit_missed_leave_the_number_unbiased():
    data = followed(20_000)
    y = scores(data).to_numpy().copy()
    is_gap = np.random.default_rng(0).random((len(y), 2)) < 0.3
    y[:, :2][is_gap & ~np.isnan(y[:, 1:])] = np.nan
    y[:500] = np.nan
    is_b = (data["arm"] == "B").to_numpy()
    numbers = augmented(y, 1 * is_b, data[["x0", "x1"]], None) - is_b - data["x1"]
    assert abs(numbers.mean()) < 3 * numbers.std() / np.sqrt(len(y))
    assert np.nanmean(y[:, 2] - is_b - data["x1"]) > 0.05


def test_visits_go_wherever_an_outcome_does():
    data = followed(400, effect=0)
    X, arm = data[["x0", "x1"]], data["arm"]
    outcome = Visits(scores(data).add(1.5 * data["x0"] * (arm == "B"), axis=0))
    rule = ModelAverage().fit(X, arm, outcome)
    assert rule.selected_[0] == "x0"
    assert heterogeneity_test(X, arm, outcome).p_value < 0.01
    assert validated_value(rule, X, arm, outcome, n_splits=10).beats_every_arm()
    assert in_sample_value(rule, X, arm, outcome, n_bootstrap=50).beats_every_arm()
    halves = pd.DataFrame({"high": np.where(data["x0"] > 0, "yes", "no")})
    (subgroup,) = subgroup_effects(halves, arm, outcome, adjust=X)
    for level, truth in zip(subgroup.levels, (-1.2, 1.2), strict=True):  # 1.5 sqrt(2 / pi)
        assert not level.effects["B"].difference.excludes(truth)
    assert sum(level.n for level in subgroup.levels) == 400
