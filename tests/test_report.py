import csv
import re

import numpy as np
import pytest
from helpers import PLANTED, QUICK, analysis_of, findings_of, planted, render

from prescriptive.learners.registry import make_learner
from prescriptive.report.formula import formula
from prescriptive.report.sections.summary import answers

pytestmark = pytest.mark.usefixtures("here")


def study(data, **keys):
    data.to_csv("trial.csv", index=False)
    analysis = analysis_of(**PLANTED | QUICK | keys)
    return findings_of(analysis), analysis


def test_markup_and_formulas_in_labels_stay_text(here, open_page):
    script, dollars = "<img src=x onerror=alert(1)>", r"$\bad{$ 日本 & {{7*7}}"
    data = planted().rename(columns={"x0": "=cmd|x", "y": "@y"})
    data["arm"] = data["arm"].map({"A": f"+{script}", "B": f"-{dollars}"})
    data["x1"] = np.where(data["x1"] > 0, "</td><script>alert(2)</script>", "_$x$")
    render(*study(data, outcome="@y", covariates=["=cmd|x", "x1"], labels={"x1": dollars}), here)
    page, trouble = open_page(here / "report.html")
    assert trouble == []
    assert page.locator("script").count() == page.locator("#calculator > script").count() == 1
    assert script in page.inner_text("h1")
    assert dollars in page.inner_text("h1")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert r"$\bad{$" in (here / "figures/outcome.svg").read_text()
    cells = {
        cell
        for path in here.glob("tables/*.csv")
        for row in csv.reader(path.read_text().splitlines())
        for cell in row
    }
    assert "'=cmd|x" in cells
    assert [cell for cell in cells if re.match(r"[=+@]|-[^\d]", cell)] == []


def first_screen(findings):
    return [" ".join([a.lead, a.details, *a.points]) for a in answers(findings)]


@pytest.mark.parametrize("sign", [1, -1])
def test_when_nothing_is_shown_there_is_no_advice(here, open_page, sign):
    data = planted().assign(y=lambda d: sign * 2 * d["x4"])
    findings, analysis = study(data, covariates=["x0:x3"], better="higher" if sign > 0 else "lower")
    versus = findings.validation.methods["sas"].validated.versus
    closest = min(versus.values(), key=lambda interval: sign * interval.estimate)
    _, varies, who, gain = first_screen(findings)
    assert varies.startswith("Not that these data show")
    assert "no ground" in who
    assert f"exclude a gain above {max(sign * closest.low, sign * closest.high):.2f}," in gain
    assert "says little of what a better rule" in gain
    assert "It picks" in render(findings, analysis, here)
    assert "It picks" not in open_page(here / "report.html")[0].inner_text("main")


def test_the_first_screen_speaks_in_the_trials_own_words(here, open_page):
    data = planted(400).assign(x0=lambda d: np.where(d["x0"] > 0, 7, 3) + d.index % 2)
    data["y"] = 3 * (data["arm"] == "B") * np.sign(data["x0"] - 5) + data["x4"]
    data.loc[:120, "x1"] = np.nan
    names = {"arm_names": {"a": "rest", "B": "surgery"}, "outcome_name": "Walk", "unit": "metres"}
    findings, analysis = study(
        data, covariates=["x0", "x1"], labels={"x0": "Grade"}, methods=["average"], **names
    )
    render(findings, analysis, here)
    text = open_page(here / "report.html")[0].inner_text("main")
    for_clinician, for_analyst = text.split("Note for the analyst")
    for words in (
        "Who should get rest or surgery?",
        "Outcome: Walk.",
        " metres better than",
        "It varies with Grade",
        "or more: surgery.",
        "Losses to missing data are large",
    ):
        assert words in for_clinician
    assert "missing_covariates" not in for_clinician
    assert "missing_covariates: impute" in for_analyst
    assert "'format: 2' would make" in for_analyst


@pytest.mark.parametrize("method", ["sas", "average"])
def test_the_printed_formula_picks_what_the_rule_picks(method):
    """A covariate far from 0, such as a year, needs more digits than a glance suggests."""
    data, new = planted(400), planted(2000, seed=1)
    data["y"] += 4 * (data["arm"] == "B") * (data["x2"] > 0)
    for frame in (data, new):
        frame["x0"] = 0.37 * frame["x0"] + 2019.5
    findings, _ = study(data, methods=[method])
    rule = findings.selection.methods[method].first_decision.rule
    printed = " ".join(formula(rule, 1, findings.trial.known_before(0))["B"])
    expression = re.sub(r"\[(\w+) is above (\S+)\]", r"(1 * (\1 > \2))", printed)
    scores = new.eval(
        expression.translate(str.maketrans("\u2212\u00d7[]", "-*()")), engine="python"
    )
    learner = make_learner(method).fit(data.filter(regex="^x"), data["arm"], data["y"])
    assert list(np.where(scores >= 0, "B", "A")) == list(learner.predict(new))


def test_a_capped_probability_is_marked(here):
    data = planted(60).assign(y=lambda d: 1 * (d.index % 20 > 0))
    findings, analysis = study(data, methods=["sas"])
    assert findings.results().model_dump()["methods"]["sas"]["in_sample"]["capped"]
    page = render(findings, analysis, here)
    assert "to 1.000) \u2020" in page
    assert "not a difference in probability" in page


def test_an_observational_report_shows_overlap_and_its_assumption(here):
    data = planted(400).assign(arm=lambda d: np.where(d["x1"] + 0.3 * d["x2"] > 0, "B", "A"))
    data.loc[data["x1"].idxmax(), "arm"] = "A"
    page = render(*study(data, propensity="estimated", methods=["joint"]), here)
    assert "no unmeasured confounding" in page
    assert "The weight is above 20 for 1 patient," in page
    assert "Shuffling is valid for randomized arms only" in page
    assert (here / "figures/overlap.png").exists()


def test_a_rare_flag_is_counted_by_arm(here):
    data = planted().assign(x0=0)
    data.loc[[*data.index[data["arm"] == "A"][:3], *data.index[data["arm"] == "B"][:4]], "x0"] = 1
    data["y"] = 20 * data["x0"] * ((data["arm"] == "A") - 0.5) + data["x1"] + 0.1 * data["x4"]
    render(*study(data, covariates=["x0", "x1"], methods=["sas"]), here)
    assert "x0,1.0,3,4" in (here / "tables/rare_flags.csv").read_text().splitlines()


@pytest.mark.parametrize("name", ["status", "unit", "outcome"])
def test_a_warning_about_a_column_that_is_named_like_a_key_reaches_the_clinician(here, name):
    data = planted().assign(**{name: lambda d: d["x3"].mask(d.index < 4, 999)})
    findings, _ = study(data, covariates=["x0", name], methods=["joint"])
    assert [warning.doubt for warning in findings.warnings] == [
        f"Column '{name}' of trial.csv holds 999 in 4 rows, far from its other values."
    ]
