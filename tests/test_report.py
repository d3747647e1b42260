import csv
import re

import numpy as np
import pytest
from helpers import PLANTED, QUICK, analysis_of, findings_of, planted, render

from prescriptive.report.wording import answer, formula
from prescriptive.results.rules import CategoryTerm, DecisionRule, NumberTerm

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
    assert page.locator("script").count() == 0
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


@pytest.mark.parametrize("sign", [1, -1])
def test_the_answer_gives_the_benefit_that_cannot_be_excluded(sign):
    data = planted().assign(y=lambda d: sign * 2 * d["x4"])
    findings, _ = study(data, covariates=["x0:x3"], better="higher" if sign > 0 else "lower")
    versus = findings.results().model_dump()["methods"]["sas"]["validated"]["versus"]
    closest = min(versus.values(), key=lambda interval: sign * interval["estimate"])
    headline, sentences = answer(findings)
    assert "do not show" in headline
    assert (
        f"benefit as large as {max(sign * closest['low'], sign * closest['high']):.2f},"
        in sentences[1]
    )


def test_the_formula_is_the_contrast_of_the_arms():
    age = NumberTerm(
        name="age",
        label="Age",
        range=(0, 9),
        imputed=5,
        missing_values=[],
        slopes={"A": 1, "B": 1.5},
    )
    site = CategoryTerm(
        name="site",
        label="Site",
        categories=["N", "S"],
        codes={},
        imputed={"S": 0.5},
        missing_values=[],
        slopes={"A": {"S": 3}, "B": {"S": 1}},
    )
    rule = DecisionRule(intercepts={"A": 5.0, "B": 1.0}, covariates=[age, site], tie=0)
    reading, scores = formula(rule, sign=-1)
    assert reading == "Give B if its score is 0 or more, and otherwise A."
    assert scores == {"B": ["4", "\u2212 0.5 \u00d7 [Age]", "+ 2 \u00d7 [Site is S]"]}


def test_an_observational_report_shows_overlap_and_its_assumption(here):
    data = planted(400).assign(arm=lambda d: np.where(d["x1"] + 0.3 * d["x2"] > 0, "B", "A"))
    data.loc[data["x1"].idxmax(), "arm"] = "A"
    page = render(*study(data, propensity="estimated", methods=["joint"]), here)
    assert "no unmeasured confounding" in page
    assert "Patients with a weight above 20: 1." in page
    assert "Shuffling is valid for randomized arms only" in page
    assert (here / "figures/overlap.png").exists()


def test_a_rare_flag_is_counted_by_arm(here):
    data = planted().assign(x0=0)
    data.loc[[*data.index[data["arm"] == "A"][:3], *data.index[data["arm"] == "B"][:4]], "x0"] = 1
    data["y"] = 20 * data["x0"] * ((data["arm"] == "A") - 0.5) + data["x1"] + 0.1 * data["x4"]
    render(*study(data, covariates=["x0", "x1"], methods=["sas"]), here)
    assert "x0,1.0,3,4" in (here / "tables/rare_flags.csv").read_text().splitlines()
