"""What the reports say and show of all the outcomes, the harms, the flow and a margin."""

import json
import re
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest
from helpers import (
    ENTRIES,
    adverse_events,
    analyse,
    blocks_of,
    entries,
    first_screen,
    page_text,
    render,
    table_of,
    text_of,
    whole_paper,
)

from prescriptive.report.document import Figure, Table
from prescriptive.report.text import plain
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")
AVERAGE = {"methods": ["average"]}
LEAVING = {"column": "reason", "stayed": "Completed"}


def everything(data, **keys):
    keys = {"outcomes": entries(), "harms": adverse_events(data)[1], "leaving": LEAVING} | keys
    return analyse(data, **AVERAGE, **keys)


def shown_table(findings, first_header):
    (table,) = (
        block
        for block in blocks_of(findings)
        if isinstance(block, Table) and block.grid.headers[0] == first_header and not block.name
    )
    return [table.grid.headers, *([plain(cell) for cell in row] for row in table.shown())]


@pytest.mark.parametrize(
    ("n_arms", "design"),
    [(2, {"multiplicity": "holm"}), (5, {}), (3, {"cluster": "site", "margin": 0.5})],
)
def test_every_table_and_figure_is_made_of_pure_noise(here, n_arms, design):
    text = page_text(everything(whole_paper(200, n_arms=n_arms), **design), here)
    assert not re.search(r"\b(nan|None|inf)\b(?! (is|clearly))", text)
    assert ("intracluster correlation is" in text) == ("cluster" in design)
    assert "No intervals are given" not in text


@pytest.mark.parametrize("name", ["crp", "falls"])
def test_a_logarithm_or_a_count_may_be_the_main_outcome(here, name):
    margin = {"crp": {"geometric": 1.3}, "falls": {"rate": 1.3}}[name]
    findings = analyse(whole_paper(), **ENTRIES[name], margin=margin, adjust=["x1"], **AVERAGE)
    ratio = results_of(findings).effects["B"].adjusted.ratios[next(iter(margin))]
    assert f"{ratio.estimate:.2f} ({ratio.low:.2f} to {ratio.high:.2f})" in page_text(
        findings, here
    )
    assert f"ratio is {ratio.high:.2f}, against a margin of 1.3" in first_screen(findings)[1]


def test_the_table_has_the_primary_outcomes_apart_and_both_measures_of_a_binary_one():
    data, listed = whole_paper(), entries("crp", "well")
    listed[1]["co_primary"] = True
    findings = analyse(data, outcomes=listed, multiplicity="none", **AVERAGE)
    _, primary, main, well, other, crp = shown_table(findings, "Outcome")
    assert (primary[0], other[0]) == ("Primary outcomes", "Other outcome")
    counts, effect = (
        data.groupby("arm")["well"].sum(),
        results_of(findings).outcomes[1].effects["B"],
    )
    assert well[1:4] == ["80, 80", *(f"{n:.0f} ({int(12.5 * n + 0.5) / 10}%)" for n in counts)]
    assert well[4].endswith(f"to {100 * effect.difference.high:.1f})")
    assert well[5].startswith(f"RR {counts['B'] / counts['A']:.2f}")
    assert (main[5], crp[4], crp[5][:3]) == ("", "", "GMR")
    assert "No allowance was made for the number of outcomes." in text_of(findings)


def test_under_holms_method_a_nominal_difference_is_not_called_shown():
    data = whole_paper()
    data["y"] -= data.groupby("arm")["y"].transform("mean") - 0.48 * (data["arm"] == "B")
    co_primary = [each | {"co_primary": True} for each in entries("crp", "well", "grade")]
    nominal = analyse(data, outcomes=co_primary, multiplicity="none", **AVERAGE)
    assert results_of(nominal).better_arm == "B"
    findings = analyse(data, outcomes=co_primary, **AVERAGE)
    headline, which, _, who, _ = first_screen(findings)
    assert results_of(findings).better_arm is None
    assert "is shown to be better, allowing for multiplicity." in headline
    assert "By Holm's method, p = " in which
    assert who.startswith("This trial cannot say.")


@pytest.mark.parametrize(
    ("effect", "headline", "advice"),
    [
        (0, "B is non-inferior to A.", "Either"),
        (-0.3, "B is not shown to be non-inferior to A.", "Prefer A"),
        (-1.5, "B is inferior to A. Patients did better with A than with B.", "Prefer A"),
        (1, "B is non-inferior to A. Patients did better with B than with A.", "Prefer B"),
    ],
)
def test_non_inferiority_leads_the_first_screen(effect, headline, advice):
    data = whole_paper()
    data["y"] -= data.groupby("arm")["y"].transform("mean") - effect * (data["arm"] == "B")
    findings = analyse(data, margin=0.6, **AVERAGE)
    assert first_screen(findings)[0] == f"On average, {headline}"
    assert first_screen(findings)[3].startswith(advice)
    assert "Consider adding such a per-protocol analysis" in text_of(findings)
    (figure,) = (b for b in blocks_of(findings) if isinstance(b, Figure) and b.name == "margin")
    assert [-0.6, -0.6] in [list(line.get_xdata()) for line in figure.draw().axes[1].lines]


def test_the_advice_is_not_any_for_an_arm_with_more_harms():
    data = whole_paper().assign(rash=lambda d: 1 * ((d["arm"] == "B") & (d.index % 4 == 1)))
    data["y"] -= data.groupby("arm")["y"].transform("mean")
    findings = analyse(data, harms={"columns": ["rash"]}, **AVERAGE)
    assert first_screen(findings)[3].startswith(
        "Neither is shown to work better. That rests on the main outcome alone, and more had harms "
        "with B."
    )
    assert "Harms. rash: 0 of 80 (0%) with A and 40 of 80 (50%) with B." in text_of(findings)


def test_the_flow_diagram_and_its_table_agree():
    data = whole_paper().assign(site=lambda d: d["arm"] + (d.index % 12).astype(str))
    data.loc[:6, "y"] = None
    findings = analyse(data, leaving=LEAVING, cluster="site", missing_outcomes="exclude", **AVERAGE)
    rows = {row[0]: row[2:] for row in table_of(findings, "flow")}
    moved = (data["reason"] == "Moved").groupby(data["arm"]).sum()
    assert rows["Left the trial: Moved"] == list(map(str, moved))
    assert (rows["Analysed"], rows["Assigned: clusters"]) == (["76", "77"], ["6", "6"])
    (figure,) = (b for b in blocks_of(findings) if isinstance(b, Figure) and b.name == "flow")
    drawn = [text.get_text().replace("\u00a0", " ") for text in figure.draw().axes[0].texts]
    assert {f"\u2022 Moved (n = {moved['B']})", "Analysed (n = 76)", "Not analysed (n = 3)"} <= set(
        drawn
    )


def test_the_word_file_is_in_a_papers_order_and_within_its_margins(here):
    markup, data = "=<b>$x$ & {{7}}", whole_paper(n_arms=3).replace({"reason": {"Moved": "=<i>"}})
    events, harms = adverse_events(data)
    events.replace({"term": {"Itch": markup}}).to_csv("events.csv", index=False)
    listed = [each | {"outcome_name": markup} for each in entries("falls")]
    keys = {"outcomes": listed, "harms": harms, "leaving": LEAVING, "derive": {"z": "x0 + 1"}}
    page = render(analyse(data, **keys, **AVERAGE), here)
    assert "<b>" not in page
    assert "<i>" not in page
    assert f"'{markup}" in (here / "tables/harms.csv").read_text()
    paper = docx.Document(here / "report.docx")
    texts = [paragraph.text for paragraph in paper.paragraphs]
    order = [
        "The patients",
        "The average effect",
        "All the outcomes",
        "Harms",
    ]
    order += ["Supplement", "Derived z as x0 + 1: blank in 0 rows.", "Subgroups and risk"]
    assert sorted(order, key=texts.index) == order
    cells = [cell.text for table in paper.tables for row in table.rows for cell in row.cells]
    assert markup in cells
    assert not any(re.search(r"\d to \u2212?\d", cell) for cell in cells)
    section = paper.sections[0]
    room = section.page_width - section.left_margin - section.right_margin
    assert max(shape.width for shape in paper.inline_shapes) <= room + 635  # a twip of rounding
    settings = zipfile.ZipFile(here / "report.docx").read("word/settings.xml").decode()
    assert re.search(r'"compatibilityMode"[^>]*w:val="15"', settings)


@pytest.mark.parametrize(("missing_outcomes", "n"), [("exclude", None), ("weight", 300)])
def test_smallest_count_reaches_every_new_table(here, missing_outcomes, n):
    data = whole_paper(300).assign(rare=lambda d: 1 * (d.index < 4))
    data.loc[:1, "reason"], data.loc[2:3, "crp"] = "Emigrated to Atlantis", None
    events, harms = adverse_events(data)
    events.loc[0, ["term", "system"]] = "Struck by Atlantis", "Atlantis disorders"
    events.to_csv("events.csv", index=False)
    listed = [*entries(), {"name": "rare", "outcome": "rare", "better": "lower"}]
    keys = {"outcomes": listed, "harms": harms, "leaving": LEAVING, "smallest_count": 5}
    findings = analyse(data, **keys, missing_outcomes=missing_outcomes, **AVERAGE)
    text, results = page_text(findings, here), results_of(findings).model_dump()
    assert "Atlantis" not in text + json.dumps(results)
    outcomes = {each["name"]: each for each in results["outcomes"]}
    assert (outcomes["rare"]["effects"], outcomes["crp"]["n"]) == ({}, n)
    assert (outcomes["well"]["n"], results["arms"][0]["median"]) == (300, None)
    assert min(results["harms"]["terms"]["Headache"]["patients"].values()) > 50
    assert not re.search(r'"(n|A|B)": [1-4][,}]', json.dumps(results))
    assert not re.search(r"\b(148|149|298)\b(?!\.)", text)  # which would tell of the two
    for name in ("flow", "harms", "outcomes_flow"):
        table = pd.read_csv(here / f"tables/{name}.csv", dtype=str)
        assert not np.isin(table.fillna(""), list("1234")).any(), name
