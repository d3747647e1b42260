import numpy as np
import pandas as pd
import pytest
from helpers import analyse, planted, reference
from scipy.stats import binom
from studies.calibration import one_trial

from prescriptive import JointSelection, SequentialAdvantage, in_sample_value, validated_value
from prescriptive.errors import InputError
from prescriptive.learning.cross_validation import aggregate
from prescriptive.results.summary import results_of
from prescriptive.stats.units import Units


def arguments(data):
    return data.filter(regex="^x"), data["arm"], data["y"]


@pytest.mark.parametrize("chance_of_b", [None, 0.3])
def test_ipw_value_follows_its_definition(chance_of_b):
    data = planted(400, share=0.25)
    rule = SequentialAdvantage().fit(*arguments(data))
    given = chance_of_b and {"A": 1 - chance_of_b, "B": chance_of_b}
    found = in_sample_value(rule, *arguments(data), propensity=given)
    weighted = data["y"] / data["arm"].map(given or {"A": 0.75, "B": 0.25})
    terms = weighted * (data["arm"] == rule.predict(data))
    assert found.value.estimate == pytest.approx(terms.mean())
    for arm in "AB":
        difference, interval = terms - weighted * (data["arm"] == arm), found.versus[arm]
        assert interval.estimate == pytest.approx(difference.mean())
        # A percentile interval of a mean is the normal one, give or take 1,000 draws.
        assert interval.high - interval.low == pytest.approx(3.92 * difference.sem(), rel=0.1)


def test_giving_everyone_one_arm_is_worth_that_arms_mean():
    data = planted(share=0.3).assign(arm=lambda d: d["arm"].map({"A": 1, "B": 2}))
    found = in_sample_value(
        SequentialAdvantage(max_steps=0).fit(*arguments(data)), *arguments(data)
    )
    means = data.groupby("arm")["y"].mean()
    assert found.value.estimate == pytest.approx(means.max())
    assert found.versus[means.idxmin()].estimate == pytest.approx(means.max() - means.min())
    assert found.versus[means.idxmax()].high == 0


def test_on_noise_only_the_in_sample_estimate_claims_a_gain():
    data, gains = reference("questionnaire"), []
    for seed in range(6):
        data["y"] = np.random.default_rng(seed).normal(-10.6, 5.8, len(data))
        rule = SequentialAdvantage().fit(*arguments(data))
        found = (
            in_sample_value(rule, *arguments(data)),
            validated_value(rule, *arguments(data), n_splits=20),
        )
        gains.append([each.value.estimate - data["y"].mean() for each in found])
    flattering, honest = np.mean(gains, axis=0)
    assert flattering > 2
    assert abs(honest) < 0.3  # three standard errors of a mean of six


def test_a_learner_sees_only_its_training_half():
    seen = []

    class Watched(SequentialAdvantage):
        def _learn(self, sample):
            seen.append(sample)
            return super()._learn(sample)

    validated_value(Watched(), *arguments(planted(share=0.2)), n_splits=10, validation="splits")
    assert [list(sample.counts) for sample in seen] == [[80, 20]] * 10
    assert len({tuple(sample.rows) for sample in seen}) == 10


def test_a_prognostic_covariate_narrows_the_interval():
    data, widths = planted(400), []
    data["y"] += 4 * data["x1"]
    for rows in (data, data.drop(columns="x1")):
        difference = validated_value(JointSelection(), *arguments(rows), n_splits=20).versus["A"]
        widths.append(difference.high - difference.low)
    assert widths[0] < widths[1] / 2


def test_shifting_the_outcome_shifts_only_the_validated_value():
    data = planted()
    first, second = (
        validated_value(SequentialAdvantage(), *arguments(rows), n_splits=10)
        for rows in (data, data.assign(y=data["y"] + 100))
    )
    assert second.value.low == pytest.approx(first.value.low + 100)
    assert second.versus["A"].high == pytest.approx(first.versus["A"].high)


def test_a_small_trial_is_refused_with_the_sizes():
    with pytest.raises(InputError, match=r"too small.*has 30"):
        validated_value(SequentialAdvantage(), *arguments(planted(30)))


@pytest.mark.parametrize("scenario", ["noise", "constant effect", "strong interaction"])
def test_calibration(scenario):
    """A short run of `make calibration`. Each bound fails a method on target once in 1,000."""
    n = 15
    rows = pd.DataFrame([row for k in range(n) for row in one_trial(scenario, k, 0, n_splits=25)])
    for _, own in rows.query("estimate == 'validated'").groupby("method"):
        assert own.filter(like="covers").sum().min() >= binom.ppf(0.001, n, 0.92)
        if scenario == "strong interaction":
            assert own["beats_every_arm"].sum() >= binom.ppf(0.001, n, 0.9)
        else:
            assert own["beats_every_arm"].sum() <= binom.ppf(0.999, n, 0.05)
    assert rows.query("estimate == 'in-sample' and method == 'sas'")["bias"].mean() > 1


def test_intervals_cover_when_the_splits_disagree_only_on_the_better_arm():
    """The spread of the patients' average scores alone covers about 71% of the time here."""
    rng, arm, covered = np.random.default_rng(0), np.arange(100) % 2, []
    for _ in range(300):
        y = rng.normal(size=100)
        training = rng.permuted(np.tile(np.arange(100) < 50, (100, 1)), axis=1)
        contrasts = 2 * (2 * arm - 1) * y
        estimate, error = aggregate(
            np.outer(training @ contrasts > 0, contrasts), ~training, Units.of(None, len(contrasts))
        )
        covered.append(abs(estimate) <= 1.96 * error)
    assert np.mean(covered) >= 0.92


def test_permutations_tell_an_interaction_from_a_constant_effect(here):
    assert (
        analyse(planted(), methods=["sas"], permutations=99).permutations.shuffles.p_value == 0.01
    )
    p_values = []
    for seed in range(12):
        data = planted(100, 20, seed)
        data["y"] += (data["arm"] == "B") * (0.3 - 2 * data["x0"])
        found = analyse(data, methods=["sas"], splits=1, permutations=39)
        p_values.append(found.permutations.shuffles.p_value)
    assert sum(p <= 0.05 for p in p_values) <= binom.ppf(0.999, 12, 0.05)
    assert np.mean(p_values) > 0.25  # uniform p-values: 0.5, with a standard error of 0.08


def test_stability_separates_the_planted_covariate_from_noise(here):
    shares = results_of(analyse(planted(p=30), methods=["joint"], splits=20)).model_dump()[
        "methods"
    ]["joint"]["stability"]
    assert shares.pop("x0") == 1
    assert max(shares.values(), default=0) < 0.3
