"""Several studies, ordered scales, competing events and crossovers, and the guards on designs."""

import re
import shutil
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import yaml
from helpers import (
    PLANTED,
    ROOT,
    analyse,
    analysis_of,
    check,
    effects_of,
    planted,
    render,
    render_page,
)
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import CumIncidenceRight
from statsmodels.miscmodels.ordinal_model import OrderedModel
from studies import detectable
from studies.pooled_and_ordered import is_warned_of

from prescriptive import Censored, average_effects
from prescriptive.cli import main
from prescriptive.config.schema import METHODS
from prescriptive.outcomes.ordered import proportional_odds
from prescriptive.outcomes.time_to_event.curves import curves_of
from prescriptive.results.summary import results_of
from prescriptive.stats.survival import Incidence

pytestmark = pytest.mark.usefixtures("here")
FOLDS = {"validation": "folds", "permutations": 0, "methods": ["average"]}
BY_X0 = {"mine": {"if": "x0 > 0", "then": "B", "else": "A"}}


def page_text(findings, here):
    page = render_page(findings, here)
    return re.sub(r"<[^>]*>", "", page.split("</style>")[1])


def two_studies(slope, effects=(-1, 1)):
    """They differ in their allocation ratio, their prognosis, their mean x0 and their effect."""
    parts = []
    for k, (name, share) in enumerate((("early", 0.25), ("late", 0.6))):
        data = planted(400, 3, seed=k, share=share).assign(trial=name)
        own = data["x0"] - data["x0"].mean()
        effect = (data["arm"] == "B") * (effects[k] + slope * own)
        parts.append(data.assign(x0=own + 2 * k - 1, y=5 * k + effect + data["x1"] + data["x2"]))
    return pd.concat(parts, ignore_index=True).drop(columns="x2")


def test_the_pooled_effect_is_the_regressions_with_the_study():
    data = two_studies(slope=0)
    data.to_csv("trial.csv", index=False)
    analysis = analysis_of(**PLANTED, study="trial", adjust=["x1"])
    found = effects_of(analysis)
    effect, means = found.outcomes["main"].effects["B"], found.outcomes["main"].everyone.means
    for ours, terms in ((effect, "trial"), (effect.adjusted, "trial + x1")):
        fit = smf.ols(f"y ~ arm + {terms}", data).fit(cov_type="HC2", use_t=True)
        limits = [ours.difference.low, ours.difference.high]
        assert limits == pytest.approx(list(fit.conf_int().loc["arm[T.B]"]), abs=0.001)
    assert means["B"].mean - means["A"].mean == pytest.approx(effect.difference.estimate)
    own = data.groupby(["trial", "arm"])["y"].mean().unstack()
    each = [level.effects["B"].difference.estimate for level in found.studies.levels]
    assert each == pytest.approx(list(own["B"] - own["A"]))
    assert found.studies.p_value < 0.001


def test_a_difference_between_studies_does_not_pass_for_one_between_patients(here):
    data = two_studies(slope=0)
    ignoring = analyse(data.drop(columns=["trial", "patient"]), id=None, **FOLDS)
    assert ignoring.heterogeneity.test.p_value < 0.01
    assert ignoring.warnings[0].kind == "unlike_arms"

    keys = FOLDS | {"study": "trial", "fixed_rules": BY_X0, "primary": "mine"}
    findings = analyse(data, **keys)
    assert findings.warnings == []
    assert min(findings.heterogeneity.test.p_value, findings.effects.subgroups[0].p_value) > 0.05
    assert findings.evaluation.beats_every_arm()
    assert findings.finding == "nothing_shown"
    assert "may come only from telling the studies apart" in page_text(findings, here)


def test_every_method_finds_the_slope_within_studies_and_its_rule_travels(here):
    keys = FOLDS | {"study": "trial", "methods": list(METHODS), "primary": "joint"}
    keys |= {"covariates": ["x*", "trial"], "permutations": 5}
    findings = analyse(two_studies(slope=-2, effects=(2, -2)), **keys)
    for method in findings.selection.methods.values():
        assert "trial" not in method.first_decision.rule.names
        assert method.first_decision.rule.names[0] == "x0"
    slopes = findings.selection.methods["joint"].first_decision.rule.covariates[0].slopes
    assert slopes["B"] - slopes["A"] == pytest.approx(-2, abs=0.25)  # 3 standard errors
    results = results_of(findings)
    assert results.finding == "rule_helps"
    assert [study.label for study in results.studies] == list(results.gains_by_study)
    assert "a rule learned on the other studies" in page_text(findings, here)


@pytest.mark.parametrize("kind", ["binary", "times", "scale", "clusters", "dropout"])
def test_studies_work_with_each_kind_of_outcome(kind, here):
    data, keys = two_studies(slope=0, effects=(1, 1)), FOLDS | {"study": "trial"}
    data["y"] -= 4 * (data["trial"] == "late")
    if kind == "binary":
        data["y"] = 1 * (data["y"] > 1)
    if kind == "times":
        data = data.assign(y=np.exp(data["y"] / 2), died=1 * (data.index % 4 > 0))
        keys["survival"] = {"status": "died", "horizon": 2}
    if kind == "scale":
        data["y"], keys["scale"] = np.digitize(data["y"], [0, 1, 2]), [0, 1, 2, 3]
    if kind == "clusters":
        data["site"], keys["cluster"] = data.index % 15, "site"
    if kind == "dropout":
        data["y"], keys["missing_outcomes"] = data["y"].mask(data.index % 7 == 0), "weight"
    keys["methods"] = ["joint"]
    findings = analyse(data, **keys)
    assert results_of(findings).better_arm == "B"
    assert "study-adjusted" in page_text(findings, here)
    assert kind != "clusters" or results_of(findings).clusters.n == 30


def test_a_scales_difference_is_the_chance_of_doing_better_less_a_half(here):
    names = ["none", "mild", "moderate", "severe", "dead"]
    data = planted(300, share=0.3).assign(place=lambda d: np.digitize(d["y"], [-1, 0, 1.5]))
    keys = FOLDS | {"scale": names, "better": "lower", "fixed_rules": BY_X0}
    findings = analyse(data.assign(y=np.take(names, data["place"])), **keys)
    on_a, on_b = (data["place"][data["arm"] == arm] for arm in "AB")
    higher = stats.mannwhitneyu(on_b, on_a).statistic / len(on_a) / len(on_b)
    results = results_of(findings)
    assert results.effects["B"].difference.estimate == pytest.approx(higher - 0.5)
    assert results.arms[1].categories == dict(
        zip(names, np.bincount(on_b, minlength=5), strict=True)
    )
    assert results.finding == "rule_helps"
    assert f"with ties halved, is {100 * (1 - higher):.1f}%" in page_text(findings, here)


def test_proportional_odds_are_those_of_statsmodels_and_a_weight_is_a_count():
    data = planted(300).assign(y=lambda d: np.digitize(d["y"], [-1, 0, 1.5]))
    design, weights = np.column_stack([np.ones(300), data[["x0", "x1"]]]), 1 + data.index % 2
    ours = proportional_odds(design, data["y"].to_numpy(float), weights.to_numpy(float))
    copies = data.loc[data.index.repeat(weights)]
    theirs = OrderedModel(copies["y"], copies[["x0", "x1"]], distr="logit")
    theirs = theirs.fit(method="newton", disp=0)
    assert ours.coefficients[1:] == pytest.approx(theirs.params.to_numpy()[:2], rel=1e-5)
    errors = np.sqrt(np.diag(np.linalg.inv(ours.information)))[1:]
    assert errors == pytest.approx(theirs.bse.to_numpy()[:2], rel=1e-3)


def competing_times(n=300):
    rng, arm = np.random.default_rng(0), np.arange(n) % 2
    lost, event = rng.exponential(15, n), rng.exponential(10, n)
    times = np.ceil([lost, event, rng.exponential(np.where(arm, 10, 40))])
    return times.min(axis=0), times.argmin(axis=0), arm


@pytest.mark.parametrize("measure", ["event_free", "restricted_mean"])
def test_with_a_competing_event_an_arms_figure_is_aalen_and_johansens(measure):
    (time, status, arm), figures = competing_times(), []
    for a in (0, 1):
        theirs = CumIncidenceRight(time[arm == a], status[arm == a])
        within = theirs.times <= 8
        free = np.append(1, 1 - theirs.cinc[0][within])
        area = free @ np.diff([0, *theirs.times[within], 8])
        figures.append(free[-1] if measure == "event_free" else area)
    outcome = Censored(time, status == 1, 8, measure, competing=status == 2)
    assert average_effects(arm, outcome)[1].difference.estimate == pytest.approx(
        np.diff(figures)[0]
    )


def test_the_incidences_variance_is_that_of_statsmodels():
    time, status, _ = competing_times()
    ours, theirs = Incidence.of(time, status == 1, status == 2), CumIncidenceRight(time, status)
    assert np.sqrt(ours.variance[:12]) == pytest.approx(theirs.cinc_se[0][:12])


def test_an_arm_that_kills_is_not_left_looking_protective(here):
    time, status, arm = competing_times()
    data = planted(300).assign(y=time, exit=np.take(["home", "relapsed", "died"], status), arm=arm)
    survival = {"status": "exit", "event": "relapsed", "horizon": 8}
    assert analyse(data, survival=survival, **FOLDS).warnings[0].kind == "censored_competing"
    keys = FOLDS | {"survival": survival | {"competing": "died"}}
    findings = analyse(data, **keys)
    assert findings.warnings[0].kind == "unequal_competing"
    assert "move it from 'competing' to 'event'" in findings.warnings[0].remedy
    assert "Competing event by it" in page_text(findings, here)
    render(findings, here)
    assert "The competing event: exit = died" in (here / "figures/kaplan_meier.svg").read_text()


def test_a_curve_reaches_the_horizon_once_everyone_has_had_an_event():
    arm = {"arm": "A", "time": [1, 2, 3, 4], "happened": [1, 0, 1, 1], "competed": [0, 1, 0, 0]}
    curve = curves_of(pd.DataFrame(arm), 10)["A"]
    assert (curve.times[-1], curve.event_free[-1]) == pytest.approx((10, 0.25))


def test_deaths_before_a_good_event_stand_on_the_first_screen(here):
    time, status, arm = competing_times()
    data = planted(300).assign(y=time, exit=np.take(["left", "home", "died"], status), arm=arm)
    survival = {"status": "exit", "event": "home", "competing": "died", "horizon": 8}
    keys = FOLDS | {"survival": survival, "better": "lower"}
    first_screen = page_text(analyse(data, **keys), here).split("<figure")[0]
    for each in (0, 1):
        n_died = ((status == 2) & (time <= 8) & (arm == each)).sum()
        assert f"{n_died} of {(arm == each).sum()} with arm {each}" in first_screen


@pytest.mark.parametrize("design", ["a crossover", "a crossover, with covariates of the period"])
def test_what_a_crossover_could_have_missed_is_what_it_would_find(design):
    # The power should be 0.8, and 60 trials have a standard error of 0.05.
    assert 0.65 <= detectable.power(design, 60, seed=0) <= 0.97


def test_a_crossover_counts_subjects_and_has_the_paired_interval(here):
    once = planted(50, 3).drop(columns="arm").rename(columns={"patient": "subject"})
    first = np.resize(["A", "B"], 50)
    data = pd.concat([once.assign(arm=first, period=1), once.assign(arm=first[::-1], period=2)])
    data["y"] = 5 * data["x1"] + (data["arm"] == "B") + np.random.default_rng(0).normal(size=100)
    keys = FOLDS | {"id": None, "cluster": "subject"}
    findings = analyse(data, **keys)
    wide = data.pivot(index="subject", columns="arm", values="y")
    found = results_of(findings).effects["B"].difference
    paired = stats.ttest_rel(wide["B"], wide["A"]).confidence_interval()
    assert [found.low, found.high] == pytest.approx(paired)
    page = page_text(findings, here)
    assert "50 subjects in 100 periods" in page
    assert "no carry-over" in page
    assert "100 patients" not in page
    assert "Periods for 80% power" in page


@pytest.mark.parametrize("column", [".imp", "Imputation_", "_mi_m", "_Imputation_"])
def test_stacked_imputations_are_refused_as_each_package_writes_them(column, capsys):
    data = pd.concat([planted().assign(**{column: k}) for k in range(3)])
    assert f"numbered in column '{column}'" in check(capsys, data, 1)
    assert "Warning" not in check(capsys, where={column: 0})


def test_an_unused_stratum_with_its_own_ratio_is_named_until_a_key_settles_it(capsys):
    data = two_studies(slope=0).rename(columns={"trial": "stratum"}).drop(columns=["x0", "patient"])
    data["p"] = np.where(data["stratum"] == "late", 0.6, 0.25)
    assert "The arms differ in 'stratum'" in check(capsys, data, 1, id=None)
    for keys in ({"study": "stratum"}, {"propensity": {"B": "p"}}):
        assert "Warning" not in check(capsys, id=None, **keys)


def test_sound_trials_are_seldom_warned_of():
    assert sum(is_warned_of(number, seed=0) for number in range(40)) <= 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"study": "arm"}, "'treatment' and 'study' both name"),
        ({"study": "x0"}, "2 to 100 studies"),
        ({"study": "gaps"}, "has no study in row"),
        ({"study": "own"}, "'A!' lacks arm 'B'"),
        ({"study": "half", "propensity": "estimated"}, "'study' with 'propensity: estimated'"),
        ({"study": "half", "second_stage": {"treatment": "own"}}, "'study' with 'second_stage'"),
        ({"outcome": "grade", "scale": [0, 1]}, "holds '2' in"),
        ({"outcome": "grade", "scale": [0, 1, "1.0", 2]}, "which are one value"),
        ({"outcome": "grade", "scale": [0]}, "list two or more categories"),
        ({"outcome": "grade", "scale": {0: 1, 1: "much", 2: 0}}, "what each is worth"),
        ({"outcome": "grade", "scale": {0: 1, 1: 1, 2: 1}}, "the same worth"),
        ({"outcome": "grade", "scale": [0, 1, 2], "event": 2}, "'scale' with 'event'"),
        ({"survival": {"competing": 7}}, "'survival.competing' names '7'"),
        ({"survival": {"competing": 1}}, "under both 'event' and 'competing'"),
    ],
)
def test_a_mistake_in_a_design_key_is_explained(keys, words, capsys):
    data = planted().assign(half=lambda d: d.index % 2, grade=lambda d: d.index % 3)
    data = data.assign(
        gaps=data["half"].mask(data.index < 2), own=data["arm"] + "!", y=abs(data["y"])
    )
    if "survival" in keys:
        keys = {"survival": {"status": "grade", "event": 1, "horizon": 1} | keys["survival"]}
    assert words in check(capsys, data, 1, **keys)


@pytest.mark.parametrize(
    ("case", "words", "means"),
    [
        ("measured-after-treatment", "differ in 'score_week4' by", "20.17, B: 16.99"),
        ("pooled-unequal-ratios", "differ in 'trial'", "Study first"),
        ("pooled-different-arms", "differ in 'trial'", "'first' lacks arm 'B'"),
        ("death-before-discharge", "under 'competing'", "13.39, B: 14.285"),
        ("stacked-imputations", "column '.imp'", "11.466, B: 11.936"),
        ("crossover", "under 'cluster'", "11.7012, B: 11.5475"),
        ("arm-typed-once", "under 'fill_down'", "11.17, B: 12.5233"),
        ("last-visit", "'take'", "11.4467, B: 12.2867"),
        ("days-in-text", "'number'", "16.5862, B: 18.0667"),
    ],
)
def test_a_design_that_misleads_is_stopped_and_then_settled(case, words, means, trial_data, capsys):
    shutil.copytree(trial_data.parent / "cases" / case, ".", dirs_exist_ok=True)
    main(["check", "as_typed"])
    assert words in "".join(capsys.readouterr())
    main(["check", "settled"])
    settled = "".join(capsys.readouterr())
    assert means in settled
    assert words not in settled


def recipe(title):
    section = (ROOT / "docs/designs.md").read_text().split(f"## {title}\n")[1].split("\n## ")[0]
    return [yaml.safe_load(block) for block in re.findall(r"```yaml\n(.*?)```", section, re.DOTALL)]


def test_the_recipes_for_a_factorial_trial_give_each_factors_effect():
    data = planted(800, 3).assign(aspirin=lambda d: d.index % 2, heparin=lambda d: d.index // 2 % 2)
    data["y"] = data["aspirin"] + 2 * data["heparin"] + 0.3 * data["x2"]
    quick = {"methods": ["joint"], "splits": 2, "permutations": 0, "covariates": ["x0", "x1"]}
    one, four = (results_of(analyse(data, **quick | keys)) for keys in recipe("A factorial trial"))
    assert one.effects["1"].adjusted.difference.estimate == pytest.approx(1, abs=0.1)
    effects = {arm: effect.difference.estimate for arm, effect in four.effects.items()}
    assert effects == pytest.approx({"aspirin": 1, "heparin": 2, "both": 3}, abs=0.1)


def test_the_recipe_for_a_cost_moves_the_rules_threshold():
    data = planted(2000, 2).replace({"A": "rest", "B": "surgery"}).rename(columns={"y": "walk"})
    (keys,) = recipe("Treating only where the benefit exceeds a cost")
    found = results_of(analyse(data, methods=["joint"], splits=2, permutations=0, **keys))
    beyond = stats.norm.sf(1)  # the benefit is 2 x0, and the cost is 2
    assert found.methods["joint"].assigned["surgery"] / 2000 == pytest.approx(beyond, abs=0.04)


def test_the_recipe_for_a_crossover_takes_out_a_period_effect():
    once = planted(60, 3).rename(columns={"patient": "subject"})
    first = np.where(once.index < 45, "A", "B")
    second = np.where(first == "A", "B", "A")
    data = pd.concat([once.assign(arm=first, period=1), once.assign(arm=second, period=2)])
    noise = 0.1 * np.random.default_rng(0).normal(size=120)
    data["y"] = 0.1 * data["x1"] + 3 * data["period"] + (data["arm"] == "B") + noise
    (keys,) = recipe("A crossover")
    found = results_of(analyse(data, id=None, methods=["joint"], splits=2, permutations=0, **keys))
    assert found.effects["B"].adjusted.difference.estimate == pytest.approx(1, abs=0.1)


def test_each_study_has_its_own_baseline_hazard():
    data, rng = (
        planted(600).assign(study=np.repeat(["a", "b"], 300), died=1),
        np.random.default_rng(0),
    )
    on_b = 1.0 * (data["arm"] == "B")
    waited = rng.exponential(size=600) / np.exp(0.5 * data["x1"] - 0.75 * on_b)
    data["y"] = 0.01 + np.where(data["study"] == "a", waited**3, 2 * waited**0.3).round(2)
    data.to_csv("trial.csv", index=False)
    keys = {"study": "study", "adjust": ["x1"], "survival": {"status": "died", "horizon": 2}}
    analysis = analysis_of(**PLANTED | keys)
    effect = effects_of(analysis).outcomes["main"].effects["B"]
    for found, terms in ((effect, [on_b]), (effect.adjusted, [on_b, data["x1"]])):
        time, x = data["y"].clip(upper=2), np.column_stack(terms)
        fit = PHReg(time, x, data["y"] <= 2, strata=data["study"], ties="efron").fit()
        expected = np.exp([fit.params[0], *fit.conf_int()[0]])
        assert astuple(found.ratios["hazard"]) == pytest.approx(expected, rel=1e-5)
