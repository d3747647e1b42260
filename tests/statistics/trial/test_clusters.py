"""Clusters, against statsmodels' cluster-robust errors, the t-test and simulated truth."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import (
    PLANTED,
    QUICK,
    analysis_of,
    analysis_set_of,
    findings_of,
    planted,
    render_page,
)
from scipy import stats
from studies.hard_trials import HardDesign, draw_hard

from prescriptive import JointSelection, heterogeneity_test, in_sample_value, validated_value
from prescriptive.config.schema import METHODS
from prescriptive.effects.groups import contrast
from prescriptive.errors import InputError
from prescriptive.learning.cross_validation import aggregate
from prescriptive.learning.permutation import shuffler
from prescriptive.results.summary import results_of
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.risk_score import risk_score, standardized
from prescriptive.stats.splits import draw_split, stratified_folds

pytestmark = pytest.mark.usefixtures("here")


def drawn(seed=0, **design):
    return draw_hard(HardDesign(**{"n_clusters": 30} | design), np.random.default_rng(seed))


def schools(n_schools=24, whole=True, n=480):
    data, rng = planted(n), np.random.default_rng(1)
    school = np.arange(n) % n_schools
    if whole:
        data["arm"] = np.where(school % 2, "B", "A")
    of_school = stats.zscore(rng.normal(size=n_schools))
    data["y"] = 2 * (data["arm"] == "B") * data["x0"] + of_school[school]
    return data.assign(school=[f"S{k}" for k in school], y=data["y"] + rng.normal(size=n))


def analysis_for(data, **keys):
    data.to_csv("trial.csv", index=False)
    return analysis_of(**PLANTED | QUICK | {"cluster": "school"} | keys)


def test_the_standard_error_is_statsmodels():
    trial = drawn()
    fit = sm.OLS(trial.y, np.ones(len(trial.y))).fit(
        cov_type="cluster", cov_kwds={"groups": trial.clusters}
    )
    found = aggregate(trial.y[None], trial.everyone[None], trial.units)
    assert found == pytest.approx((fit.params[0], fit.bse[0]))


@pytest.mark.parametrize("whole", [True, False])
def test_with_equal_clusters_the_average_effect_is_a_t_test_of_their_means(whole):
    cluster, rng = np.repeat(np.arange(12), 10), np.random.default_rng(0)
    arm = 1 * (cluster < 4) if whole else np.arange(120) % 2
    y = rng.normal(size=12)[cluster] * (1 + arm) + rng.normal(size=120)
    trial = TrialArrays.of(np.empty((0, 120)), arm, y, clusters=cluster)
    means = pd.Series(y).groupby([arm, cluster]).mean()
    test = stats.ttest_ind(means[1], means[0], equal_var=False)
    expected = (test if whole else stats.ttest_rel(means[1], means[0])).confidence_interval()
    found = contrast(trial, arm == 1, arm == 0)
    assert (found.low, found.high) == pytest.approx(expected)


@pytest.mark.parametrize("whole", [True, False])
def test_clusters_stay_whole(whole):
    trial, rng = drawn(whole=whole), np.random.default_rng(0)

    def by_cluster(values):
        return pd.Series(values).groupby(trial.clusters)

    for part in (*draw_split(trial, rng), stratified_folds(trial, 10, rng)):
        assert by_cluster(part).nunique().max() == 1 < len(set(part))
    shuffled = shuffler(trial)(rng)
    assert (shuffled != trial.arm).any()
    if whole:
        assert sorted(by_cluster(shuffled).mean()) == sorted(by_cluster(trial.arm).mean())
    else:
        assert list(by_cluster(shuffled).sum()) == list(by_cluster(trial.arm).sum())


def test_a_clusters_outcomes_do_not_reach_its_own_risk_scores():
    trial = drawn(prognosis=2)
    own, z = trial.clusters == 0, standardized(trial.x)
    before, after = (risk_score(trial, z, trial.y + k * own, trial.weights) for k in (0, 0.01))
    assert after.left_out[own] == pytest.approx(before.left_out[own], abs=1e-12)
    assert after.left_out[~own] != pytest.approx(before.left_out[~own], abs=1e-12)
    assert np.corrcoef(before.left_out, trial.x[0])[0, 1] > 0.9


def test_copies_of_each_patient_add_no_certainty():
    once = planted(100)
    copies = once.loc[once.index.repeat(9)].reset_index(drop=True)

    def widths(data, **keys):
        arguments = data[["x0", "x1"]], data["arm"], data["y"]
        rule = JointSelection().fit(*arguments, **keys)
        found = in_sample_value(rule, *arguments, **keys), validated_value(rule, *arguments, **keys)
        return np.array([each.value.high - each.value.low for each in found])

    assert widths(copies, clusters=copies["patient"]) == pytest.approx(widths(once), rel=0.15)
    assert (widths(copies) < 0.45 * widths(once)).all()


def test_the_test_keeps_its_size_only_when_it_knows_the_clusters():
    rejections = []
    for seed in range(200):
        trial = drawn(seed, between=1)
        arguments = trial.x.T, trial.arm, trial.y, seed
        found = [heterogeneity_test(*arguments, clusters=c) for c in (trial.clusters, None)]
        rejections.append([each.p_value <= 0.05 for each in found])
    knowing, blind = np.mean(rejections, axis=0)
    assert knowing < 0.1  # 5%, and three Monte Carlo errors
    assert blind > 0.3


def test_python_warns_of_few_clusters_and_refuses_too_few():
    trial = drawn(n_clusters=6)
    arguments = trial.x.T, trial.arm, trial.y
    with pytest.warns(match="only 6 clusters"), pytest.raises(InputError, match="too few clusters"):
        validated_value(JointSelection(), *arguments, clusters=trial.clusters)
    with pytest.raises(InputError, match="clusters has missing"):
        heterogeneity_test(*arguments, clusters=np.where(trial.arm, np.nan, 1))


def test_a_split_has_every_arm_although_few_clusters_hold_one():
    trial = drawn(whole=False)
    few = replace(trial, arm=np.where(trial.clusters < 4, trial.arm, 0))
    for seed in range(30):
        training, _, _ = draw_split(few, np.random.default_rng(seed))
        assert np.bincount(few.arm[training], minlength=2).min() >= 2


@pytest.mark.parametrize(("n_schools", "whole"), [(8, True), (4, False)])
def test_every_method_runs_on_the_fewest_clusters(n_schools, whole):
    keys = {"methods": list(METHODS), "cutoff": "tuned", "splits": 4, "permutations": 3}
    findings = findings_of(analysis_for(schools(n_schools, whole), **keys))
    assert f"only {n_schools} clusters" in findings.warnings[0].text
    assert results_of(findings).clusters.randomized == whole
    assert [m.selected[0] for m in results_of(findings).methods.values()] == ["x0"] * len(METHODS)


def test_too_few_clusters_get_a_report_that_says_so(here):
    analysis = analysis_for(schools(6))
    findings = findings_of(analysis)
    assert findings.finding == "too_small"
    assert "use the cluster as a covariate" in render_page(findings, here)


def test_clusters_with_a_time_to_an_event(here, open_page):
    data = schools().assign(y=lambda d: np.exp(d["y"] / 2), died=lambda d: 1 * (d.index % 7 > 0))
    analysis = analysis_for(data, survival={"status": "died", "horizon": 3}, methods=["average"])
    findings = findings_of(analysis)
    assert results_of(findings).heterogeneity.covariates[0].name == "x0"
    render_page(findings, here)
    page, _ = open_page(here / "report.html")
    text = page.inner_text("body")
    assert "allow for the 24 clusters" in text
    assert not re.search(r"\S\.[A-Z][a-z]", text)  # no sentences run together


def test_clusters_with_two_decisions():
    data = schools(whole=False).assign(then=lambda d: np.where(d["x4"] > 0, "C", "D"))
    keys = {"second_stage": {"treatment": "then"}, "covariates": ["x0", "x1"], "methods": ["joint"]}
    found = [findings_of(analysis_for(data, cluster=c, **keys)) for c in ("school", None)]
    knowing, blind = (results_of(each).methods["joint"].validated.value for each in found)
    assert knowing.high - knowing.low > 1.5 * (blind.high - blind.low)


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (schools().replace({"S3": None}), {}, "no cluster in row 5, 29"),
        (schools(2), {}, "too few clusters"),
        (schools(), {"cluster": "arm"}, "'treatment' and 'cluster' both"),
        (schools(), {"cluster": "schol"}, "Did you mean 'school'"),
    ],
)
def test_refusals(data, keys, message):
    with pytest.raises(InputError, match=message):
        analysis_set_of(analysis_for(data, **keys))


def test_a_trial_that_looks_randomized_by_cluster_is_warned_of():
    def warnings(data, **keys):
        return [each.text for each in analysis_set_of(analysis_for(data, **keys)).account.warnings]

    (warning,) = warnings(schools().rename(columns={"school": "g"}), cluster=None)
    assert 'cluster: "g"' in warning
    assert warnings(schools(), id=None) == []
    assert warnings(schools(whole=False), cluster=None) == []
    doses = planted().assign(dose=lambda d: (d["arm"] == "B") * (1 + d.index % 5))
    assert warnings(doses, cluster=None) == []
    assert "'school' is the cluster" in warnings(schools(), covariates=["x0", "school"])[0]


@pytest.mark.parametrize(("column", "value"), [("arm", "A"), ("school", "-99")])
def test_a_stray_row_does_not_hide_that_clusters_were_randomized(column, value):
    data = schools()
    data.loc[:1, column] = value
    (warning,) = analysis_set_of(analysis_for(data)).account.warnings
    assert "varies within only 1 cluster of the 2" in warning.text
    (warning,) = analysis_set_of(analysis_for(data, cluster=None)).account.warnings
    assert 'cluster: "school"' in warning.text


@pytest.mark.parametrize("share", [0.5, 0.1])
@pytest.mark.parametrize("cluster", ["school", None])
def test_small_clusters_that_have_one_arm_by_chance_draw_no_warning(share, cluster):
    data = planted(600, share=share).assign(school=np.arange(600) // 2)
    assert analysis_set_of(analysis_for(data, cluster=cluster)).account.warnings == []
