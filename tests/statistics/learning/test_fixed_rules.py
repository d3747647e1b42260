"""A rule from one trial, or from a protocol, in another."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import (
    PLANTED,
    TESTS,
    analyse,
    analysis_of,
    analysis_set_of,
    planted,
    render_page,
    save_rules,
)
from studies import confirming

from prescriptive.cli import main
from prescriptive.config.loading import load_config
from prescriptive.config.sections import ConfirmationKeys
from prescriptive.errors import InputError
from prescriptive.learning.assignment import assign
from prescriptive.report.answers import answers, headline
from prescriptive.report.rules import rule_in_words
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")
BEST = {"if": "x0 > 0", "then": "B", "else": "A"}
EARLIER = {"file": "earlier.json"}


def learn(data, method="average", **keys):
    findings = analyse(
        data, methods=[method], splits=2, permutations=0, flips=99, subgroups=[], **keys
    )
    findings.saved_rule(method).save(Path("earlier.json"))
    return findings


def confirm(data, rule, **keys):
    keys = {"methods": ["joint"], "splits": 2, "permutations": 0, "subgroups": []} | keys
    return analyse(data, fixed_rules={"rule": rule}, primary="rule", **keys)


def arms_of(data, rule, **keys):
    data.to_csv("trial.csv", index=False)
    return list(picked_by(analysis_of(**PLANTED | keys, fixed_rules={"rule": rule})))


def picked_by(analysis):
    assignments = assign(analysis_set_of(analysis), ConfirmationKeys.of(analysis), ["rule"])
    return assignments.patients["rule/"]


def test_a_rule_is_confirmed_in_a_second_trial_and_not_in_a_third_without_an_effect(here):
    learn(planted(300))
    second = confirm(planted(300, seed=1), EARLIER)
    assert (second.finding, second.warnings) == ("rule_helps", [])
    assert second.evaluation.value.low < 0.798 < second.evaluation.value.high
    third = planted(300, seed=2).eval("y = y - 2 * x0 * (arm == 'B')")
    results = results_of(confirm(third, EARLIER))
    assert (results.verdict, results.fixed_rules["rule"].verdict) == ("not_shown", "not_shown")
    page = render_page(second, here)
    assert "the analyst's claim" in page
    assert "likely too large" in page


def test_without_prognosis_the_estimate_is_that_of_the_two_groups_means():
    data = planted(2000).eval("y = (arm == 'B') * (x0 > 0) + x4")
    found = confirm(data, BEST, covariates=["x2"]).evaluation.versus["A"]
    treated = data[data["x0"] > 0].groupby("arm")["y"].mean()
    # The two differ by how the arms happened to divide the groups: about 1 / sqrt(n) of the gain.
    assert found.estimate == pytest.approx(
        (treated["B"] - treated["A"]) * (data["x0"] > 0).mean(), abs=0.03
    )


@pytest.mark.parametrize("design", ["skewed, 3:1", "12 clusters"])
def test_intervals_cover(design):
    checks = pd.DataFrame(confirming.check_coverage(design, k, seed=0) for k in range(100))
    assert checks.filter(like="covers").mean().min() >= 0.88  # 95%, less three Monte Carlo errors
    assert checks["beats_every_arm"].mean() <= 0.05


@pytest.mark.parametrize("sign", [1, -1])
def test_a_written_rule_nests_and_may_use_any_column(sign, capsys):
    data = planted().assign(group=lambda d: np.where(d["x2"] > 0, "old", "young"))
    data.loc[:4, "x0"] = np.nan
    rule = {
        "if": "group == 'Old'",
        "then": BEST,
        "else": {"if": "x3 > 2", "then": "a", "else": "B"},
    }
    keys = {"covariates": ["x1"], "better": "higher" if sign > 0 else "lower"}
    findings = confirm(data.assign(y=sign * data["y"]), rule, **keys)
    expected = np.where(data["x2"] > 0, data["x0"] > 0, data["x3"] <= 2)
    picks = arms_of(data, rule, covariates=["x1"])
    assert picks == list(np.where(expected, "B", "A"))
    assert sign * findings.evaluation.versus["B"].estimate > 0
    n_blank = (data["x2"][:5] > 0).sum()
    assert f"'x0 > 0' is blank for {n_blank} patient" in findings.warnings[0].text
    save_rules(findings)
    capsys.readouterr()
    assert main(["recommend", "study", "trial.csv", "--method", "rule"]) == 0
    assert list(pd.read_csv(io.StringIO(capsys.readouterr().out))["recommended"]) == picks
    assert arms_of(data, {"file": "reports/study/rules/rule.json"}, covariates=["x1"]) == picks


def test_a_written_rule_in_words():
    rule = {"if": "`x1`>=0", "then": BEST, "else": {"if": "x0 > 0", "then": "B", "else": "A"}}
    assert rule_in_words(confirm(planted(), rule), "rule") == [
        "If (x1 ≥ 0) and (x0 > 0): B.",
        "Otherwise, if x1 ≥ 0: A.",
        "Otherwise, if x0 > 0: B.",
        "Otherwise: A.",
    ]


@pytest.mark.parametrize("stored", sorted(TESTS.glob("stored/format*")), ids=lambda path: path.name)
def test_a_stored_rule_of_any_format_assigns_what_it_recommended(stored):
    own = stored / "trial.csv"
    for file in [own if own.exists() else TESTS / "files/trial.csv", *stored.glob("[cv]*.*")]:
        shutil.copy(file, ".")
    keys = load_config().analyses[0].model_dump(exclude_defaults=True)
    keys |= {
        "fixed_rules": {"rule": {"file": str(next(stored.glob("rules/*")))}},
        "primary": "rule",
    }
    found = picked_by(analysis_of(**keys))
    expected = pd.read_csv(stored / "recommended.csv", dtype=str).set_index("id")["recommended"]
    assert list(found) == list(expected[found.index])


def raw(seed):
    data = planted(300, seed=seed).assign(kg=lambda d: 80 + 10 * d["x0"], m=1.75)
    data["m"] += data.index % 5 / 100
    data["sex"] = 1 + data.index % 2
    return data.eval("y = y + 4 * (arm == 'B') * (sex - 1.5)")


def test_arms_and_columns_are_mapped_and_preparations_are_made_once(capsys):
    swap = {"recode": {"sex": {1: 2, 2: 1}}}
    save_rules(learn(raw(0), derive={"bmi": "kg / m ** 2"}, covariates=["bmi", "sex"], **swap))
    raw(1).to_csv("new.csv", index=False)
    capsys.readouterr()
    main(["recommend", "study", "new.csv"])
    expected = list(pd.read_csv(io.StringIO(capsys.readouterr().out))["recommended"])
    assert arms_of(raw(1), EARLIER) == expected
    assert arms_of(raw(1), EARLIER, **swap) == expected

    # Here the arms have each other's names, and `m` and `kg` mean something else.
    other = raw(1).assign(
        arm=lambda d: d["arm"].map({"A": "B", "B": "A"}), lb=lambda d: d["kg"] * 2.2
    )
    other = other.rename(columns={"m": "height (m)"}).assign(m=7, kg=0)
    rule = EARLIER | {"arms": {"A": "B", "B": "A"}, "columns": {"kg": "mass", "m": "height (m)"}}
    findings = confirm(other, rule, derive={"mass": "lb / 2.2"})
    picks = arms_of(other, rule, derive={"mass": "lb / 2.2"})
    assert [{"A": "B", "B": "A"}[arm] for arm in picks] == expected
    assert (findings.verdict, findings.warnings) == ("beats_every_arm", [])
    save_rules(findings)
    capsys.readouterr()
    main(["recommend", "study", "trial.csv", "--method", "rule"])
    assert list(pd.read_csv(io.StringIO(capsys.readouterr().out))["recommended"]) == picks


def test_a_saved_rule_keeps_its_own_direction():
    learn(planted(300).eval("y = -y"), better="lower")
    assert confirm(planted(300, seed=1), EARLIER).verdict == "beats_every_arm"


@pytest.mark.parametrize(
    "keys",
    [
        {"outcome": "good"},
        {"outcome": "time", "survival": {"status": "died", "horizon": 3}},
        {"outcome": "time", "survival": {"status": "died", "horizon": 1, "measure": "event_free"}},
        {"cluster": "site"},
        {"propensity": "estimated"},
        {"outcome": "some", "missing_outcomes": "weight"},
    ],
)
def test_every_design(keys, here):
    data = planted(600).eval("good = 1 * (y > 0)").assign(site=lambda d: d.index % 30)
    data = data.assign(time=np.exp(data["y"]), died=1 * (data.index % 9 > 0), some=data["y"][60:])
    findings = confirm(data, BEST, subgroups=None, **keys)
    assert findings.finding == "rule_helps"
    assert 40 <= results_of(findings).planning.patients_to_confirm < 600
    assert "it beats every single treatment" in render_page(findings, here)


def test_a_trial_too_small_still_reports_whom_the_rule_assigns(here):
    findings = confirm(planted(30), BEST)
    results = results_of(findings)
    assert (results.finding, results.planning, results.fixed_rules["rule"].value) == (
        "too_small",
        None,
        None,
    )
    assert "It cannot be valued" in render_page(findings, here)


@pytest.mark.parametrize(
    ("rule", "keys", "message"),
    [
        (BEST | {"if": "x00 > 0"}, {}, "'x00', which trial.csv lacks.*'x0'.*'columns'"),
        (BEST | {"then": "C"}, {}, "needs the arm 'C', but this analysis compares A and B.*'arms'"),
        (BEST | {"if": "y > 0"}, {}, "'y', which is the outcome"),
        (BEST | {"if": "arm == 'B'"}, {}, "'arm', which is the treatment"),
        (BEST | {"if": "z > 0"}, {"derive": {"z": "y - x1"}}, "derived from the outcome"),
        (BEST | {"columns": {"x0": "y"}}, {}, "'y', which is the outcome"),
        (BEST | {"columns": {"x9": "x1"}}, {}, "'columns' maps 'x9', which it does not use"),
        (BEST | {"arms": {"Z": "A"}}, {}, "'arms' maps Z"),
        (BEST | {"if": "x0"}, {}, "must be true or false"),
        (BEST | {"if": "x0 = 1"}, {}, "Write == to compare"),
        ({"if": "x0 > 0", "then": "A"}, {}, "go together"),
        (
            BEST | {"else": {"if": "x1 > 0", "than": "A"}},
            {},
            "'fixed_rules.rule.else.than'.*'then'",
        ),
        (
            BEST | {"then": ["A"]},
            {},
            r"'fixed_rules.rule.then' holds \['A'\], but should be a valid",
        ),
        (BEST | EARLIER, {}, "either 'file', or"),
        (EARLIER, {}, "there is no file earlier.json"),
        ({"file": "trial.csv"}, {}, "trial.csv is damaged. 'file' must name"),
        (BEST, {"second_stage": {"treatment": "x1"}}, "'fixed_rules' with 'second_stage'"),
    ],
)
def test_refusals(rule, keys, message):
    with pytest.raises(InputError, match=message):
        confirm(planted(60), rule, **keys)


@pytest.mark.parametrize("name", ["sas", "../up"])
def test_a_name_that_would_overwrite_another_file_is_refused(name):
    with pytest.raises(InputError, match="becomes a file"):
        analysis_of(**PLANTED, fixed_rules={name: BEST})


@pytest.mark.parametrize(
    ("factor", "warns"), [(2.2, True), (1 / 2.2, True), (1 / 18, True), (1.05, False)]
)
@pytest.mark.parametrize("scale", [lambda x: 80 + 12 * x, np.exp])
def test_other_units_are_warned_of(factor, warns, scale):
    learn(planted(300).assign(x0=lambda d: scale(d["x0"])), covariates=["x0"])
    second = planted(300, seed=1).assign(x0=lambda d: factor * scale(d["x0"]))
    assert any("other units" in each.text for each in confirm(second, EARLIER).warnings) == warns


def test_a_threshold_in_other_units_is_warned_of():
    warnings = " ".join(
        warning.text for warning in confirm(planted(), BEST | {"if": "x0 > 65"}).warnings
    )
    assert "the same for every patient" in warnings
    assert "cannot beat every arm" in warnings


@pytest.mark.parametrize("patients", [slice(300), slice(None)], ids=["the same", "and more"])
def test_a_rule_from_the_same_patients_confirms_nothing(patients):
    learn(planted(500)[:300])
    findings = confirm(planted(500)[patients], EARLIER)
    assert "these same patients" in findings.warnings[0].text
    assert "cannot confirm it" in headline(findings)
    assert "rule" not in answers(findings).answers[2].lead
    results = results_of(findings)
    own = results.fixed_rules["rule"]
    assert all(difference.low > 0 for difference in own.versus.values())
    assert {own.verdict, results.verdict, findings.saved_rule("rule").verdict} == {"not_shown"}
    assert results.finding != "rule_helps"


@pytest.mark.parametrize("method", ["average", "sas", "lasso"])
def test_a_flag_that_is_as_common_in_another_trial_does_not_undo_a_confirmation(method):
    def flagged(seed):
        data = planted(300, seed=seed).assign(x0=lambda d: d.index % 2)
        return data.eval("y = x4 + 2 * (arm == 'B') * (x0 - 0.5)")

    learn(flagged(0), method, covariates=["x0"])
    assert confirm(flagged(0), EARLIER).seems_in_sample
    assert confirm(flagged(1), EARLIER).fixed_primary.is_confirmed


def test_the_plan_is_the_formulas_for_one_close_rival_and_larger_for_two():
    def formulas(findings):
        closest = min(findings.evaluation.versus.values(), key=lambda each: each.estimate)
        error = (closest.high - closest.estimate) / 1.96
        return 2.8 * error, 2000 * (2.8 * error / closest.estimate) ** 2

    data = planted(2000).eval("y = x4 + 0.3 * (arm == 'B') * x0")
    one = confirm(data.eval("y = y + (arm == 'B') * (x0 > 0)"), BEST, covariates=["x0"])
    plan = results_of(one).planning
    assert (plan.detectable_gain, plan.patients_to_confirm) == pytest.approx(
        formulas(one), rel=0.03
    )
    two = confirm(data, BEST, covariates=["x0"])
    assert results_of(two).planning.patients_to_confirm > 1.05 * formulas(two)[1]
    whole, _, half = one.planning.curves
    assert half.patients == pytest.approx(4 * whole.patients, rel=0.03)
    assert np.interp(half.patients, one.planning.sizes, half.power) == pytest.approx(0.8, abs=0.01)
    worst = results_of(confirm(data, BEST | {"then": "A", "else": "B"})).planning
    assert worst.patients_to_confirm is None


def test_a_learned_rule_has_the_plan_of_the_same_rule_written_down():
    data = planted(1000)
    learned = results_of(analyse(data, methods=["joint"], permutations=0)).planning
    written = results_of(confirm(data, BEST)).planning
    assert learned.detectable_gain == pytest.approx(written.detectable_gain, rel=0.1)


def test_a_trial_of_the_planned_size_has_its_power():
    checks = [confirming.check_power("both arms as close", k, seed=0) for k in range(100)]
    assert np.mean([check.confirms for check in checks]) == pytest.approx(0.8, abs=0.12)  # 3 errors


@pytest.mark.parametrize(
    ("later", "keys", "role"),
    [
        (lambda d: (d["arm"] == "B") - 0.5, {}, "treatment that they received"),
        (lambda d: d["y"] - 0.3, {}, "outcome"),
        (lambda d: d["good"] - 0.5, {"outcome": "good"}, "outcome"),
        (
            lambda d: d["good"] - 0.5,
            {"outcome": "days", "survival": {"status": "good", "horizon": 9}},
            "outcome",
        ),
    ],
)
def test_a_rule_on_a_copy_of_the_treatment_or_the_outcome_is_warned_of(later, keys, role):
    data = planted().assign(good=lambda d: 1 * (d["y"] > 0), days=lambda d: 1 + d.index % 20)
    data["later"] = later(data)
    (warning,) = confirm(data, BEST | {"if": "later > 0"}, **keys).warnings
    assert f"can be told from the {role}" in warning.text
    assert confirm(data, BEST | {"if": "x1 > 0"}, **keys).warnings == []  # merely prognostic


def test_a_rule_on_the_last_score_of_a_change_is_warned_of_and_on_the_baseline_is_not():
    data = planted().eval("last = y + x2")
    keys = {"derive": {"change": "last - x2", "twice": "2 * last"}, "outcome": "change"}
    for column in ("last", "twice"):
        (warning,) = confirm(data, BEST | {"if": f"{column} > 0"}, **keys).warnings
        assert "'last', from which the outcome is derived" in warning.text
    assert confirm(data, BEST | {"if": "x2 > 0"}, **keys).warnings == []
