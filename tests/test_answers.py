"""What the report says, against the figures beside it, and how it prints and opens in Word."""

import re
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest
from helpers import PLANTED, QUICK, analyse, analysis_of, planted, render
from scipy.special import expit

from prescriptive.inference.estimate import Interval
from prescriptive.report.answers import answers
from prescriptive.report.forest import MOST_ROWS, Row, forest_of, pages_of
from prescriptive.report.wording.average import against_worthwhile

pytestmark = pytest.mark.usefixtures("here")
AVERAGE = {"methods": ["average"], "splits": 6}


def shifted(n=300, by=1.0):
    """B is better by the same amount for everyone."""
    return planted(n).assign(y=lambda d: d["x1"] + d["x4"] + by * (d["arm"] == "B"))


def first_screen(findings):
    found = answers(findings)
    assert found.n_words < 150
    return [found.headline, *(" ".join([a.lead, a.details, *a.points]) for a in found.answers)]


def text_of(findings, here, **keys):
    page = render(findings, analysis_of(**PLANTED | QUICK | keys), here)
    return re.sub(r"<[^>]*>", "", page.split("</style>")[1])


@pytest.mark.parametrize(("better", "winner"), [("higher", "B"), ("lower", "A")])
def test_the_better_arm_is_named_with_the_size_of_its_lead(better, winner):
    findings = analyse(shifted(), better=better, adjust=["x1"], covariates=["x0:x3"], **AVERAGE)
    headline, on_average, _, who, missed = first_screen(findings)
    difference = findings.results().effects["B"].adjusted.difference
    assert f"did better with {winner} than" in headline
    assert who.startswith(f"Prefer {winner}")
    assert (
        f"adjusted mean outcome was {difference.estimate:.2f} {better} with {winner} "
        f"(95% CI {difference.low:.2f}"
    ) in on_average
    assert f"{findings.results().planning.detectable_interaction:.2f}" in missed
    assert forest_of(findings, "B").favours[1] == winner


def test_on_noise_neither_is_better_and_the_limits_are_given():
    findings = analyse(shifted(by=0), covariates=["x0:x3"], **AVERAGE)
    headline, _, varies, who, missed = first_screen(findings)
    difference = findings.results().effects["B"].difference
    assert "neither A nor B" in headline
    assert re.match("There is (no|little) evidence", varies)
    assert who.startswith("Either")
    assert f"up to {difference.high:.2f} for B or {-difference.low:.2f} for A" in missed


def test_the_first_screen_does_not_jump_at_5_percent():
    findings, screens = analyse(shifted(), covariates=["x0:x3"], **AVERAGE), []
    for p_value in (0.049, 0.051):
        findings.heterogeneity.decisions[0].test.p_value = p_value
        screens.append([text.replace(str(p_value), "") for text in first_screen(findings)])
    assert screens[0] == screens[1]
    assert "some evidence" in screens[0][2]


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        (2.5, 4, "is shown for B"),
        (-4, -2.5, "is shown for A"),
        (0.5, 3, "is possible for B, but not shown"),
        (-1, 3, "is ruled out for A, but not for B"),
        (-1, 1.9, "is ruled out for both"),
        (-3, 3, "remains possible for either"),
    ],
)
def test_worthwhile_says_what_is_ruled_out(low, high, words):
    findings = analyse(shifted(30), worthwhile=2, **AVERAGE)
    findings.average.effects["B"].difference = Interval((low + high) / 2, low, high)
    assert words in against_worthwhile(findings, "B")


def test_worthwhile_and_planned_change_words_and_no_number(here):
    keys = {"worthwhile": 0.5, "planned": "Plan 2.0"}
    plain, planned = analyse(shifted(), **AVERAGE), analyse(shifted(), **AVERAGE, **keys)
    assert plain.results() == planned.results()
    assert "All analyses are exploratory" in text_of(plain, here)
    assert "before the data were seen, in: Plan 2.0." in text_of(planned, here)


def test_one_odds_ratio_with_unequal_risks_reaches_the_first_screen(here):
    data, rng = planted(6000, 3), np.random.default_rng(1)
    data["y"] = 1 * (rng.random(6000) < expit(-4.5 + 1.3 * data["x1"] - 0.7 * (data["arm"] == "B")))
    findings = analyse(data, better="lower", **AVERAGE)
    best, *_, worst = (group.expected["B"].estimate for group in findings.results().risk_groups)
    assert worst < 5 * best < 0
    varies = first_screen(findings)[2].replace("\u2212", "-")
    assert f"B gains {-100 * best:.2f} percentage points in the quarter with the best" in varies
    assert f"{-100 * worst:.2f} in the worst" in varies
    needed = int(np.ceil(-1 / findings.results().effects["B"].difference.estimate))
    assert f"for every {needed} who get B in place of A" in text_of(findings, here)


def test_a_longer_time_and_a_lower_hazard_favour_the_same_arm():
    data = shifted().assign(y=lambda d: np.exp(d["y"]), died=1)
    findings = analyse(data, survival={"status": "died", "horizon": 4}, **AVERAGE)
    by_time = forest_of(findings, "B")
    by_hazard = forest_of(findings, "B", findings.trial.account.outcome.ratio)
    assert by_time.rows[0].plain.low > 0
    assert by_hazard.rows[0].plain.high < 1
    assert (by_time.favours, by_hazard.favours) == (("A", "B"), ("B", "A"))


def test_the_papers_analysis_comes_only_with_its_methods(here):
    for methods, is_there in ((["average"], False), (["average", "sas"], True)):
        text = text_of(analyse(shifted(), methods=methods, splits=4), here, methods=methods)
        assert [words in text for words in ("In-sample", "were shuffled")] == [is_there] * 2


def test_the_baseline_table_counts_a_two_valued_covariate(here):
    data = shifted().assign(x0=lambda d: 1 + (d["x0"] > 0), x2=lambda d: 1 * (d["x2"] > 0))
    text_of(analyse(data, **AVERAGE), here)
    table = pd.read_csv(here / "tables/baseline.csv", index_col=0)["A: mean or count"]
    on_a = data[data["arm"] == "A"]
    assert [table["x0: 2"], table["x2"]] == [(on_a["x0"] == 2).sum(), on_a["x2"].sum()]


def test_a_long_forest_is_cut_without_losing_a_row():
    rows = [Row("overall", "All")]
    for name, n_levels in (("a", 30), ("b", 60), ("c", 2)):
        rows += [Row("variable", name), *(Row("level", f"{name}{k}") for k in range(n_levels))]
    pages = pages_of(rows)
    assert max(map(len, pages)) <= MOST_ROWS
    assert [page[0].label for page in pages] == ["All", "b", "b"]
    levels = [row for page in pages for row in page if row.role == "level"]
    assert levels == [row for row in rows if row.role == "level"]


def test_it_prints_whole_and_fits_a_phone(here, open_page):
    text_of(analyse(shifted(), **AVERAGE), here)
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
    text_of(findings, here)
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
    adjusted = findings.results().effects["B"].adjusted.difference
    assert effects.cell(1, 2).text.startswith(f"{adjusted.estimate:.2f} ({adjusted.low:.2f} to")
    with zipfile.ZipFile(here / "report.docx") as packed:
        assert (here / "figures/forest.png").read_bytes() in map(packed.read, packed.namelist())
        assert not re.search(r"PT\d{5}Q", packed.read("word/document.xml").decode())
    text_of(findings, here)
    assert (here / "report.docx").read_bytes() == first


def test_a_trial_too_small_to_validate_still_gets_its_effects(here):
    findings = analyse(shifted(24, by=3), **AVERAGE)
    assert findings.finding == "too_small"
    assert "did better with B" in first_screen(findings)[0]
    text_of(findings, here)
    headings = [table.cell(0, 0).text for table in docx.Document(here / "report.docx").tables]
    assert {"Covariate", "Measure", "Subgroup"} <= set(headings)
