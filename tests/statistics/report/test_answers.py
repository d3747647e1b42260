"""What the report says, against the figures beside it, and how it prints and opens in Word."""

import re
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest
from helpers import analyse, first_screen, page_text, planted, render, stored_findings
from scipy.special import expit

from prescriptive.report.answers import answers
from prescriptive.report.forest import forest_of
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")
AVERAGE = {"methods": ["average"], "splits": 6}


def shifted(n=300, by=1.0):
    """B is better by the same amount for everyone."""
    return planted(n).assign(y=lambda d: d["x1"] + d["x4"] + by * (d["arm"] == "B"))


@pytest.mark.parametrize(("better", "winner"), [("higher", "B"), ("lower", "A")])
def test_the_better_arm_is_named_with_the_size_of_its_lead(better, winner):
    findings = analyse(shifted(), better=better, adjust=["x1"], covariates=["x0:x3"], **AVERAGE)
    assert answers(findings).n_words < 150
    headline, on_average, _, who, missed = first_screen(findings)
    difference = results_of(findings).effects["B"].adjusted.difference
    assert f"did better with {winner} than" in headline
    assert who.startswith(f"Prefer {winner}")
    assert (
        f"adjusted mean outcome was {difference.estimate:.2f} {better} with {winner} "
        f"(95% CI {difference.low:.2f}"
    ) in on_average
    assert f"{results_of(findings).planning.detectable_interaction:.2f}" in missed
    assert forest_of(findings, "B").favours[1] == winner


def test_worthwhile_and_planned_change_words_and_no_number(here):
    keys = {"worthwhile": 0.5, "planned": "Plan 2.0"}
    plain, planned = analyse(shifted(), **AVERAGE), analyse(shifted(), **AVERAGE, **keys)
    assert results_of(plain) == results_of(planned)
    assert "All analyses are exploratory" in page_text(plain, here)
    assert "before the data were seen, in: Plan 2.0." in page_text(planned, here)


def test_one_odds_ratio_with_unequal_risks_reaches_the_first_screen(here):
    data, rng = planted(6000, 3), np.random.default_rng(1)
    data["y"] = 1 * (rng.random(6000) < expit(-4.5 + 1.3 * data["x1"] - 0.7 * (data["arm"] == "B")))
    findings = analyse(data, better="lower", **AVERAGE)
    best, *_, worst = (group.expected["B"].estimate for group in results_of(findings).risk_groups)
    assert worst < 5 * best < 0
    varies = first_screen(findings)[2].replace("\u2212", "-")
    assert f"B gains {-100 * best:.2f} percentage points in the quarter with the best" in varies
    assert f"{-100 * worst:.2f} in the worst" in varies
    needed = int(np.ceil(-1 / results_of(findings).effects["B"].difference.estimate))
    assert f"for every {needed} who get B in place of A" in page_text(findings, here)


def test_a_longer_time_and_a_lower_hazard_favour_the_same_arm():
    data = shifted().assign(y=lambda d: np.exp(d["y"]), died=1)
    findings = analyse(data, survival={"status": "died", "horizon": 4}, **AVERAGE)
    by_time = forest_of(findings, "B")
    by_hazard = forest_of(findings, "B", findings.trial.outcome.ratio)
    assert by_time.rows[0].plain.low > 0
    assert by_hazard.rows[0].plain.high < 1
    assert (by_time.favours, by_hazard.favours) == (("A", "B"), ("B", "A"))


def test_the_papers_analysis_comes_only_with_its_methods(here):
    for methods, is_there in ((["average"], False), (["average", "sas"], True)):
        text = page_text(analyse(shifted(), methods=methods, splits=4), here)
        assert [words in text for words in ("In-sample", "were shuffled")] == [is_there] * 2


def test_the_baseline_table_counts_a_two_valued_covariate(here):
    data = shifted().assign(x0=lambda d: 1 + (d["x0"] > 0), x2=lambda d: 1 * (d["x2"] > 0))
    page_text(analyse(data, **AVERAGE), here)
    table = pd.read_csv(here / "tables/baseline.csv", index_col=0)["A: mean or count"]
    on_a = data[data["arm"] == "A"]
    assert [table["x0: 2"], table["x2"]] == [(on_a["x0"] == 2).sum(), on_a["x2"].sum()]


def test_it_prints_whole_and_fits_a_phone(here, open_page):
    render(stored_findings("constant_effect"), here)
    page, trouble = open_page(here / "report.html")
    folded = page.get_by_text("Tests of interaction.")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.wait_for_function("document.querySelector('picture img').naturalWidth < 450")
    assert not folded.is_visible()
    page.emulate_media(media="print")
    assert folded.evaluate("each => each.checkVisibility()")
    assert trouble == []


def test_the_word_file_is_a_paper_that_can_be_edited(here):
    markup = "<w:b/>&amp;\x01{{7}}"
    findings = analyse(shifted(), arm_names={"B": markup}, synthetic=True, adjust=["x1"], **AVERAGE)
    render(findings, here)
    first = (here / "report.docx").read_bytes()
    paper = docx.Document(here / "report.docx")

    def styled(name):
        return [each for each in paper.paragraphs if each.style.name == name]

    assert markup.replace("\x01", "\ufffd") in styled("Title")[0].text
    parts = [each.text for each in styled("Heading 1")]
    assert parts == ["Methods", "Results", "References", "Supplement"]
    assert len(styled("Caption")) == len(paper.tables) + len(paper.inline_shapes)
    assert paper.sections[0].header.paragraphs[0].text == "SYNTHETIC DATA"
    effects = next(table for table in paper.tables if table.cell(0, 0).text == "Measure")
    adjusted = results_of(findings).effects["B"].adjusted.difference
    unbroken = f"{adjusted.estimate:.2f} ({adjusted.low:.2f} to".replace(" ", "\u00a0")
    assert effects.cell(1, 2).text.startswith(unbroken)
    with zipfile.ZipFile(here / "report.docx") as packed:
        assert (here / "figures/forest.png").read_bytes() in map(packed.read, packed.namelist())
        assert not re.search(r"PT\d{5}Q", packed.read("word/document.xml").decode())
    render(findings, here)
    assert (here / "report.docx").read_bytes() == first


def test_a_trial_too_small_to_validate_still_gets_its_effects(here):
    findings = analyse(shifted(24, by=3), **AVERAGE)
    assert findings.finding == "too_small"
    assert "did better with B" in first_screen(findings)[0]
    render(findings, here)
    headings = [table.cell(0, 0).text for table in docx.Document(here / "report.docx").tables]
    assert {"Covariate", "Measure", "Subgroup"} <= set(headings)
