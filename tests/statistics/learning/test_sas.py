import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import planted, reference
from hypothesis import given
from hypothesis import strategies as st

from prescriptive import SequentialAdvantage, SScore
from prescriptive.learning.learners import advantage_path
from prescriptive.learning.regime import learn_regime
from prescriptive.stats.arrays import TrialArrays


def reference_rule(case, names):
    terms = reference("sas_rules").query("case == @case").set_index("term")["coefficient"]
    return terms[["intercept", *names]].to_numpy()


def refitted(X, arm, y, names):
    """Return each arm's predictions from the definition, or None if an arm cannot be fitted."""
    coded = pd.get_dummies(X[names], drop_first=True).to_numpy(float) if names else X.iloc[:, :0]
    design, predictions = np.column_stack([np.ones(len(y)), coded]), []
    for a in np.unique(arm):
        slopes, _, rank, _ = np.linalg.lstsq(design[arm == a], y[arm == a], rcond=1e-9)
        if rank < design.shape[1]:
            return None
        predictions.append(design @ slopes)
    return np.array(predictions)


def refitting_path(X, arm, y, steps):
    """Refit every candidate at every step. Stop at a tie, which the definition leaves open."""
    chosen, advantages = [], []
    for _ in range(steps):
        previous, scores = refitted(X, arm, y, chosen).argmax(axis=0), {}
        for name in X.columns.difference(chosen):
            if (fit := refitted(X, arm, y, [*chosen, name])) is not None:
                scores[name] = (fit.max(axis=0) - fit[previous, np.arange(len(y))]).mean()
        top = [*sorted(scores.values(), reverse=True), 0, 0]
        if top[0] - top[1] < 1e-7:
            break
        chosen.append(max(scores, key=scores.get))
        advantages.append(top[0])
    return chosen, advantages


@pytest.mark.parametrize("case", ["wide", "questionnaire"])
def test_path_and_bic_rule_match_itrselect(case):
    data, path = reference(case), reference("sas_paths").query("case == @case")
    X, steps = data.filter(regex="^x"), path.iloc[1:]
    whole = SequentialAdvantage("none", max_steps=len(steps)).fit(X, data["arm"], data["y"])
    assert whole.selected_ == list(steps["covariate"])
    np.testing.assert_allclose(whole.advantages_, steps["advantage"], rtol=0, atol=1e-9)

    rule = SequentialAdvantage("bic").fit(X, data["arm"], data["y"])
    assert rule.selected_ == list(steps.query("kept_by_bic == 1")["covariate"])
    assert rule.path_[0] == pytest.approx(path["advantage"].iloc[0], abs=1e-9)
    terms = reference_rule(case, rule.selected_)
    contrast = rule.predict_outcomes(X).diff(axis=1)[1]
    np.testing.assert_allclose(contrast, terms[0] + X[rule.selected_] @ terms[1:], atol=1e-8)


def test_two_decisions_match_itrselect():
    data, trial = reference("two_stage"), None
    known = [data.filter(regex="^x"), data.filter(regex="^x|^z|arm1")]
    for X, arm in zip(known[::-1], ["arm2", "arm1"], strict=True):
        x = np.ascontiguousarray(X.to_numpy(float).T)
        trial = TrialArrays.of(x, data[arm].to_numpy(), data["y"].to_numpy(), later=trial)
    regime = learn_regime(SequentialAdvantage("bic", max_steps=20), trial, trial.everyone)
    for k, X, learned in zip(("first", "second"), known, regime, strict=True):
        case, rule = f"two_stage_{k}", learned.rule
        path = reference("sas_paths").query("case == @case")
        terms = reference_rule(case, X.columns[rule.selected])
        assert len(path) == 21, case
        assert list(X.columns[rule.selected]) == list(
            path.query("kept_by_bic == 1")["covariate"][1:]
        )
        np.testing.assert_allclose(rule.details.path, path["advantage"], rtol=0, atol=1e-9)
        contrast = np.diff(np.column_stack([rule.intercepts, rule.slopes]), axis=0)[0]
        np.testing.assert_allclose(contrast, terms, atol=1e-8)


@pytest.mark.parametrize("n_arms", [2, 3, 4])
@given(seed=st.integers(0, 10**6), per_arm=st.integers(25, 40), p=st.integers(2, 7))
def test_path_matches_refitting_every_candidate(n_arms, seed, per_arm, p):
    rng, n = np.random.default_rng(seed), n_arms * per_arm + 3
    arm = rng.permutation(n) % n_arms
    X = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    X["item"], X["constant"], X["in_one_arm"] = rng.integers(4, size=n), 3.0, (arm == 0) * X["x0"]
    X["site"] = np.array(list("abc"))[pd.Series(arm).groupby(arm).cumcount() % 3]
    y = ((arm - 0.5) * (X["x0"] + (X["site"] == "b")) + rng.normal(size=n)).to_numpy()
    names, advantages = refitting_path(X, arm, y, 4)
    rule = SequentialAdvantage("none", max_steps=len(names)).fit(X, arm, y)
    assert rule.selected_ == names
    np.testing.assert_allclose(rule.advantages_, advantages, rtol=0, atol=1e-9)
    np.testing.assert_allclose(rule.predict_outcomes(X).T, refitted(X, arm, y, names), atol=1e-8)


def test_nearly_collinear_covariates_keep_their_digits():
    data = planted(p=3)
    X = data.filter(like="x").assign(x3=data["x0"] + 1e-3 * np.sin(np.arange(200)))
    rule = SequentialAdvantage("none").fit(X, data["arm"], data["y"])
    assert len(rule.selected_) == 4
    for arm, own in data.groupby("arm"):
        fit = sm.OLS(own["y"], sm.add_constant(X.loc[own.index])).fit()
        np.testing.assert_allclose(
            rule.predict_outcomes(X)[arm], fit.predict(sm.add_constant(X)), atol=1e-8
        )


@pytest.mark.parametrize("baseline", ["worst_arm", "overall_mean"])
def test_proportion_drops_the_first_step_below_the_cutoff(baseline):
    data = reference("questionnaire")
    means, path = (
        data.groupby("arm")["y"].mean(),
        reference("sas_paths").query("case == 'questionnaire'"),
    )
    floor = means.min() if baseline == "worst_arm" else data["y"].mean()
    advantages = np.array([means.max() - floor, *path["advantage"][1:]])
    first_small = np.flatnonzero(advantages / advantages.cumsum() < 0.01)[0]
    rule = SequentialAdvantage(baseline=baseline).fit(
        data.filter(regex="^x"), data["arm"], data["y"]
    )
    assert rule.selected_ == list(path["covariate"][1:first_small])


def test_stops_before_an_arm_runs_out_of_degrees_of_freedom():
    data = planted(n=40, p=60, share=0.2)
    rule = SequentialAdvantage("none").fit(data.filter(like="x"), data["arm"], data["y"])
    assert len(rule.selected_) == 8 - 2


def test_a_contrast_of_zero_goes_to_the_second_arm():
    rule = SequentialAdvantage().fit(np.ones((4, 1)), ["a", "a", "b", "b"], [1, 3, 2, 2])
    assert rule.selected_ == []
    assert list(rule.predict(np.ones((2, 1)))) == ["b", "b"]


def test_threads_change_no_digit(monkeypatch):
    data = reference("wide")
    arguments = data.filter(regex="^x"), data["arm"], data["y"]
    alone = SequentialAdvantage().fit(*arguments)
    monkeypatch.setattr(advantage_path, "THREADED_FROM", 0)
    monkeypatch.setattr(advantage_path, "available_threads", lambda: 3)
    assert list(SequentialAdvantage().fit(*arguments).advantages_) == list(alone.advantages_)


def test_a_tuned_cutoff_keeps_less_noise():
    sizes = {0.01: 0, "tuned": 0}
    for seed in range(5):
        data = planted(p=100, seed=seed)
        for cutoff in sizes:
            rule = SequentialAdvantage(cutoff=cutoff).fit(
                data.filter(like="x"), data["arm"], data["y"]
            )
            assert rule.selected_[0] == "x0"
            sizes[cutoff] += len(rule.selected_)
    assert sizes["tuned"] < sizes[0.01] / 2


def test_s_scores_are_first_step_advantages_and_k_comes_from_sas():
    data = planted(p=12)
    X, arm, y = data.filter(like="x"), data["arm"].to_numpy(), data["y"].to_numpy()
    best = refitted(X, arm, y, []).argmax(axis=0)[0]
    fits = {name: refitted(X, arm, y, [name]) for name in X}
    scores = pd.Series({name: (fit.max(axis=0) - fit[best]).mean() for name, fit in fits.items()})
    rule = SScore().fit(X, arm, y)
    np.testing.assert_allclose(rule.scores_, scores, atol=1e-9)
    assert rule.n_nonzero_ == (scores > 1e-9).sum()
    k = len(SequentialAdvantage().fit(X, arm, y).selected_)
    assert rule.selected_ == list(scores.nlargest(k).index)
    np.testing.assert_allclose(
        rule.predict_outcomes(X).T, refitted(X, arm, y, rule.selected_), atol=1e-8
    )


def test_s_score_skips_a_copy_of_a_covariate_ranked_above_it():
    data = planted()
    X = data.filter(like="x").assign(x0_again=2 * data["x0"])
    selected = SScore(k=2).fit(X, data["arm"], data["y"]).selected_
    assert len(selected) == 2
    assert [name for name in selected if name.startswith("x0")] == ["x0"]


def test_weighted_steps_match_weighted_least_squares():
    data, rng = planted(p=4), np.random.default_rng(0)
    X, b, y = data.filter(like="x"), (data["arm"] == "B").to_numpy(), data["y"]
    chance = rng.uniform(0.2, 0.8, len(X))
    rule = SequentialAdvantage("none").fit(X, b, y, propensity={False: 1 - chance, True: chance})
    weights, previous = 1 / np.where(b, chance, 1 - chance), None
    for size in range(5):
        design = np.column_stack([np.ones(len(X)), X[rule.selected_[:size]]])
        fits = np.array(
            [sm.WLS(y[own], design[own], weights[own]).fit().predict(design) for own in (~b, b)]
        )
        if size:
            advantage = (fits.max(axis=0) - fits[previous, X.index]).mean()
            assert rule.advantages_[size - 1] == pytest.approx(advantage, abs=1e-9)
        previous = fits.argmax(axis=0)
    np.testing.assert_allclose(rule.predict_outcomes(X).T, fits, atol=1e-8)
