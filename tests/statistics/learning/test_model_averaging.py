"""Model averaging and its parts, against their definitions and against simulated truth."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import planted, reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import betaln
from scipy.stats import invgamma
from sklearn.linear_model import Ridge

from prescriptive import ModelAverage
from prescriptive.learning.learners import model_averaging as posterior
from prescriptive.learning.learners.base import learn
from prescriptive.learning.simulation.models import Setting
from prescriptive.stats import risk_score
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.terms import plainest


@pytest.mark.parametrize("largest_gram", [0, 3000])
def test_the_sampler_agrees_with_summing_over_every_model(monkeypatch, largest_gram):
    monkeypatch.setattr(posterior, "LARGEST_GRAM", largest_gram)
    rng, n = np.random.default_rng(0), 40
    x = rng.normal(size=(3, n)) + 0.5 * rng.normal(size=n)
    y = 0.45 * x[0] - 0.2 * x[1] + rng.normal(size=n)
    xc, yc = x - x.mean(axis=1, keepdims=True), y - y.mean()
    variances = invgamma(2, scale=0.3).ppf((np.arange(400) + 0.5) / 400)
    total, means, inclusion = 0, np.zeros(3), np.zeros(3)
    for model, variance in product(product([False, True], repeat=3), variances):
        own, k = xc[list(model)], sum(model)
        precision = own @ own.T + np.eye(k) / variance
        slopes = np.linalg.solve(precision, own @ yc)
        weight = np.exp(betaln(1 + k, 2 + 3 - k)) / np.sqrt(np.linalg.det(variance * precision))
        weight *= (1 - slopes @ own @ yc / (yc @ yc)) ** (-(n - 1) / 2)
        total += weight
        means[list(model)] += weight * slopes
        inclusion += weight * np.array(model)
    monkeypatch.setattr(posterior, "N_SWEEPS", 20_000)
    group = posterior.Group(x, 2, 0.3, np.zeros(3, bool), np.arange(3))
    found = posterior.posterior_of([group], np.ones((1, n)), y, np.ones(n), 3, seed=0)
    # About four Monte Carlo errors.
    np.testing.assert_allclose(found.inclusion, inclusion / total, atol=0.015)
    np.testing.assert_allclose(found.means[0], means / total, atol=0.008)


@pytest.mark.parametrize("p", [4, 50])
def test_the_risk_score_is_ridge_regression_without_the_patient(monkeypatch, p):
    rng, n = np.random.default_rng(0), 30
    z, weights = rng.normal(size=(p, n)), rng.uniform(0.5, 2, n)
    y, weights = z[0] + rng.normal(size=n), weights / weights.mean()
    monkeypatch.setattr("prescriptive.stats.ridge.PENALTIES", np.array([0.3]))
    expected = []
    for others in ~np.eye(n, dtype=bool):
        fit = Ridge(0.3 * n).fit(z.T[others], y[others], weights[others])
        expected.append(
            fit.predict(z.T[~others])[0] - np.average(y[others], weights=weights[others])
        )
    np.testing.assert_allclose(
        risk_score.risk_score(TrialArrays.of(z, np.arange(len(y)) % 2, y), z, y, weights).left_out,
        expected,
        atol=1e-9,
    )


def test_a_threshold_is_found_where_it_is():
    data = planted(800).assign(age=np.arange(800) % 40 + 20)
    data["y"] = (data["arm"] == "B") * np.where(data["age"] > 34, 2, -2) + data["x4"]
    rule = ModelAverage().fit(data[["x0", "x1", "age"]], data["arm"], data["y"])
    assert rule.selected_ == ["age"]
    assert list(rule.predict(pd.DataFrame({"age": [20, 34, 35, 59]}))) == ["A", "A", "B", "B"]
    assert rule.inclusion_["age"] > 0.99


def test_noise_loses_the_probability_that_it_starts_with():
    of_noise = []
    for seed in range(20):
        data = planted(400, seed=seed)
        inclusion = ModelAverage().fit(data.filter(regex="^x"), data["arm"], data["y"]).inclusion_
        assert inclusion.pop("x0") > 0.99
        of_noise += inclusion.tolist()
    assert np.mean(of_noise) < 1 / 3  # the prior's, for its slope alone


def test_the_order_of_an_arrays_columns_changes_nothing():
    data = reference("questionnaire")
    X, order = data.filter(regex="^x").to_numpy(), np.random.default_rng(0).permutation(305)
    first, second = (ModelAverage().fit(x, data["arm"], data["y"]) for x in (X, X[:, order]))
    assert first.selected_ == list(order[second.selected_]) != []
    np.testing.assert_allclose(first.inclusion_[order], second.inclusion_, atol=1e-8)


def test_a_constant_effect_seldom_gives_a_rule():
    departures = []
    for seed in range(20):
        data = planted(300, 20, seed)
        y = data["y"] + (data["arm"] == "B") * (0.5 - 2 * data["x0"])
        rule = ModelAverage().fit(data.filter(regex="^x"), data["arm"], y)
        departures.append((rule.predict(data) == "A").mean())
    assert np.mean(departures) < 0.02


@given(below=st.floats(-1e9, 1e9), gap=st.floats(1e-12, 1e3))
def test_a_plain_cut_splits_the_same_patients(below, gap):
    above = max(below + gap, np.nextafter(below, np.inf))
    assert below <= plainest(below, above) < above


def test_a_plain_cut_is_short():
    assert [plainest(*ends) for ends in [(34, 35), (0.2871, 0.3412), (-0.4, 0.3)]] == [34, 0.3, 0]


def test_sampling_values_a_linear_rule_as_the_formula_does():
    setting = Setting(8, "randomized", "II", 0.5)
    rule = learn(ModelAverage(), setting.draw(60, 40, np.random.default_rng(0)))
    line = (
        rule.intercepts[1] - rule.intercepts[0],
        dict(zip(rule.selected, rule.slopes[1] - rule.slopes[0], strict=True)),
    )
    value, error_rate = setting.by_sampling(replace(rule, thresholds=()))
    assert value == pytest.approx(setting.value(*line), abs=0.01)
    assert error_rate == pytest.approx(setting.error_rate(*line), abs=0.006)
