"""A reader's way through the pages: the links, a phone's width, and words in place of codes."""

from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from helpers import adverse_events, analyse, entries, render, stored_findings, whole_paper

from prescriptive.report.answers import answers
from prescriptive.report.forest import subgroups_shown
from prescriptive.report.index import Listed, write_index
from prescriptive.report.summary import listing_of

pytestmark = pytest.mark.usefixtures("here")
# Whatever reaches past the screen's edge, or would have to be scrolled sideways.
CUT_OFF = """() => {
    for (const part of document.querySelectorAll("details")) part.open = true;
    return [...document.querySelectorAll("main *")]
        .filter(each => !each.closest(".stacked thead") && each.checkVisibility())
        .filter(each => !each.closest("figure .scroll"))  // a plot keeps a legible size
        .filter(each => each.getBoundingClientRect().right > 360
            || (each.clientWidth && each.scrollWidth > each.clientWidth + 1))
        .map(each => each.tagName + ": " + each.textContent.slice(0, 60));
}"""


def whole_trial():
    data = whole_paper(n_arms=3)
    keys = {"harms": adverse_events(data)[1], "leaving": {"column": "reason"}}
    return analyse(data, outcomes=entries(), methods=["average", "sas"], splits=2, **keys)


@pytest.mark.parametrize("make", [whole_trial, lambda: stored_findings("rule_helps")])
def test_every_link_leads_somewhere_and_a_phone_cuts_nothing_off(here, open_page, make):
    findings = make()
    (here / "study").mkdir()
    render(findings, here / "study")
    write_index(here / "index.html", [Listed("study", listing_of(findings))], [])
    reached = set()
    for path in (here / "index.html", here / "study/report.html"):
        page, trouble = open_page(path)
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate(CUT_OFF) == []
        for plot in page.locator("figure > :not(picture) img").all():
            assert plot.bounding_box()["width"] >= 640
        for link in page.locator("a").all():
            address = urlparse(link.evaluate("link => link.href"))
            reached.add(address.fragment or Path(unquote(address.path)))
            if address.fragment:
                link.click()
                assert page.locator(":target").is_visible()
            else:
                assert Path(unquote(address.path)).stat().st_size
        assert trouble == []
    files = [here / "index.html", here / "study/report.docx", *here.glob("study/tables/*")]
    assert {*files, "tables"} <= reached
    assert ("calculator" in reached) == bool(page.locator("form").count())
    assert (
        page.locator("nav").bounding_box()["y"] > page.locator(".answer").first.bounding_box()["y"]
    )
    page.get_by_text("All analyses", exact=True).click()
    page.get_by_text("Open the report of study").click()
    assert page.url.endswith("study/report.html")


def test_a_flag_reads_no_and_yes_but_a_code_does_not():
    data = whole_paper().assign(sex=lambda d: d["rash"])
    findings = analyse(data, subgroups=["adhered", "sex"], methods=["joint"], splits=2)
    found = [[level.label for level in each.levels] for each in subgroups_shown(findings)]
    assert found == [["No", "Yes"], ["0", "1"]]


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_the_index_speaks_of_the_arm_that_did_better_as_the_report_does(better):
    data = whole_paper().assign(y=lambda d: d["y"] + 3 * (d["arm"] == "B"))
    findings = analyse(data, better=better, methods=["joint"], splits=2)
    best, other = "BA" if better == "higher" else "AB"
    lead = answers(findings).answers[0].lead
    assert lead.endswith(f"{better} with {best}")
    assert listing_of(findings).effects[0].startswith(f"{lead} than with {other} (95% CI")
