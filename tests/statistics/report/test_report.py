import csv
import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from helpers import (
    FOUR_METHODS,
    analyse,
    planted,
    render,
    render_page,
    save_rules,
)

from prescriptive.cli import main
from prescriptive.report.answers import answers
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")


def test_markup_and_formulas_in_labels_stay_text(here, open_page):
    script, dollars = "<img src=x onerror=alert(1)>", r"$\bad{$ 日本 & {{7*7}}"
    data = planted().rename(columns={"x0": "=cmd|x", "y": "@y"})
    data["arm"] = data["arm"].map({"A": f"+{script}", "B": f"-{dollars}"})
    data["x1"] = np.where(data["x1"] > 0, "</td><script>alert(2)</script>", "_$x$")
    render(
        analyse(
            data, outcome="@y", covariates=["=cmd|x", "x1"], labels={"x1": dollars}, **FOUR_METHODS
        ),
        here,
    )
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


@pytest.mark.parametrize("sign", [1, -1])
def test_when_nothing_is_shown_there_is_no_advice(here, open_page, sign):
    data = planted().assign(y=lambda d: sign * 2 * d["x4"])
    findings = analyse(
        data, covariates=["x0:x3"], better="higher" if sign > 0 else "lower", methods=["sas"]
    )
    assert findings.finding == "nothing_shown"
    findings.heterogeneity.decisions[0].test.p_value = 0.04
    assert "This is a hypothesis: no rule is shown" in answers(findings).answers[2].details
    assert "The rule, as a hypothesis" in render_page(findings, here)

    findings.heterogeneity.decisions[0].test.p_value = 0.3
    _, varies, who, _ = answers(findings).answers
    assert varies.lead.startswith("There is no evidence")
    assert who.details == "No rule is shown to beat giving everyone the same."
    assert "It picks" in render_page(findings, here)
    assert "It picks" not in open_page(here / "report.html")[0].inner_text("main")


def test_the_first_screen_speaks_in_the_trials_own_words(here, open_page):
    data = planted(400).assign(x0=lambda d: np.where(d["x0"] > 0, 7, 3) + d.index % 2)
    data["y"] = 3 * (data["arm"] == "B") * np.sign(data["x0"] - 5) + data["x4"]
    data.loc[:120, "x1"] = np.nan
    names = {"arm_names": {"a": "rest", "B": "surgery"}, "outcome_name": "Walk", "unit": "metres"}
    findings = analyse(
        data, covariates=["x0", "x1"], labels={"x0": "Grade"}, missing_covariates="exclude", **names
    )
    render_page(findings, here)
    text = open_page(here / "report.html")[0].inner_text("main")
    for_clinician, for_analyst = text.split("Note for the analyst")
    for words in (
        "study: rest and surgery, compared on",
        "Outcome: Walk.",
        " metres (95% CI",
        "It points to Grade",
        "or more: surgery.",
        "Losses to missing data are large",
    ):
        assert words in for_clinician
    assert "missing_covariates" not in for_clinician
    assert "missing_covariates: impute" in for_analyst


@pytest.mark.parametrize(
    ("method", "design"),
    [("sas", "plain"), ("average", "plain"), ("average", "events"), ("sas", "three")],
)
def test_the_instructions_by_hand_give_the_answer_of_recommend(method, design, here, capsys):
    """A covariate far from 0, such as a year, needs more digits than a glance suggests."""
    data, new, keys = planted(600), planted(2000, seed=1), {"missing_covariates": "impute"}
    for frame in (data, new):
        frame["x_site"] = np.resize(["north", "south", "west"], len(frame))
        frame["y"] += (frame["arm"] == "B") * (
            4 * (frame["x2"] > 0) - 6 * (frame["x_site"] == "west")
        )
        frame["x0"] = 0.37 * frame["x0"] + 2019.5
    new.loc[:99, "x0"] = new.loc[50:149, "x2"] = new.loc[120:199, "x_site"] = np.nan
    if design == "events":
        data["y"], keys["better"] = 1 * (data["y"] < 0), "lower"
    if design == "three":
        data.loc[::4, "arm"] = "C"
    findings = analyse(data, methods=[method], splits=2, **keys)
    page = html.unescape(re.sub(r"<[^>]*>", "", render_page(findings, here)))
    page = page.replace("\u2212", "-")
    blanks = dict(re.findall(r"\[([^]]*)\] = (-?\d+(?:\.\d+)?)", page))

    def value_of(bracket):
        name, *statement = bracket.removeprefix("1 if ").split(" is ")
        values = new[name]
        if statement and statement[0].startswith("above "):
            values = values > float(statement[0].removeprefix("above "))
        elif statement:
            values = values == statement[0]
        return np.where(new[name].isna(), float(blanks[bracket]), values)

    scores = pd.DataFrame({"A": np.zeros(len(new))})
    for arm, intercept, terms in re.findall(r"Score of (\w) = (\S+)(.*)", page):
        scores[arm] = float(intercept)
        for sign, slope, bracket in re.findall(r"([-+]) (\S+) \u00d7 \[([^]]*)\]", terms):
            scores[arm] += float(sign + slope) * value_of(bracket)
    assert ("score is 0 or less" in page) == (design == "events")
    by_hand = scores.idxmin(axis=1) if design == "events" else scores.idxmax(axis=1)

    save_rules(findings)
    new.to_csv("new.csv", index=False)
    capsys.readouterr()
    assert main(["recommend", "study", "new.csv"]) == 0
    assert list(by_hand) == list(pd.read_csv(io.StringIO(capsys.readouterr().out))["recommended"])
    assert "1 if x_site is west" in blanks


def test_a_capped_probability_is_marked(here):
    data = planted(60).assign(y=lambda d: 1 * (d.index % 20 > 0))
    findings = analyse(data, methods=["sas"])
    assert results_of(findings).model_dump()["methods"]["sas"]["in_sample"]["capped"]
    page = render_page(findings, here)
    assert "to 100.0) \u2020" in page


def test_an_observational_report_shows_overlap_and_its_assumption(here):
    data = planted(400).assign(arm=lambda d: np.where(d["x1"] + 0.3 * d["x2"] > 0, "B", "A"))
    data.loc[data["x1"].idxmax(), "arm"] = "A"
    page = render(analyse(data, propensity="estimated", methods=["sas"]), here)
    assert "no unmeasured confounding" in page
    assert "The weight is above 20 for 1 patient," in page
    assert "Shuffling is valid for randomized arms only" in page
    assert (here / "figures/overlap.png").exists()


def test_a_rare_flag_is_counted_by_arm(here):
    data = planted().assign(x0=0)
    data.loc[[*data.index[data["arm"] == "A"][:3], *data.index[data["arm"] == "B"][:4]], "x0"] = 1
    data["y"] = 20 * data["x0"] * ((data["arm"] == "A") - 0.5) + data["x1"] + 0.1 * data["x4"]
    render_page(analyse(data, covariates=["x0", "x1"], methods=["sas"]), here)
    assert "x0,1.0,3,4" in (here / "tables/rare_flags.csv").read_text().splitlines()


@pytest.mark.parametrize("name", ["status", "unit", "outcome"])
def test_a_warning_about_a_column_that_is_named_like_a_key_reaches_the_clinician(here, name):
    data = planted().assign(**{name: lambda d: d["x3"].mask(d.index < 4, 999)})
    findings = analyse(data, covariates=["x0", name], methods=["joint"])
    assert [warning.doubt for warning in findings.warnings] == [
        f"Column '{name}' of trial.csv holds 999 in 4 rows, far from its other values."
    ]
