"""What the methods and the first screen say, against what was done."""

import re
from dataclasses import astuple

import numpy as np
import pytest
from helpers import (
    PLANTED,
    QUICK,
    analyse,
    analysis_of,
    blocks_of,
    concluded,
    first_screen,
    planted,
    render,
    render_page,
    table_of,
    text_of,
    visits,
)
from matplotlib import font_manager

from prescriptive.report.document import Answers, Figure, Table
from prescriptive.report.figures.canvas import fonts_for
from prescriptive.report.figures.flow import participant_flow
from prescriptive.report.forest import forest_of
from prescriptive.report.index import Listed, write_index
from prescriptive.report.summary import listing_of
from prescriptive.report.text import plain
from prescriptive.results.summary import results_of
from prescriptive.stard import design
from prescriptive.stats.estimate import Interval

pytestmark = pytest.mark.usefixtures("here")
AVERAGE = {"methods": ["average"], "splits": 4, "permutations": 0}


def shifted(*effects, n=300):
    """Each arm has its own mean, and no covariate changes that."""
    data = planted(n).assign(arm=np.resize(list("ABCD"[: len(effects)]), n))
    return data.assign(y=data["x1"] + data.pop("x4") + np.resize(effects, n))


def test_the_assigned_are_told_from_the_analysed_and_large_losses_lead():
    keys = {"where": {"week": 8}, "arm_names": {"A": "usual care"}, "missing_outcomes": "exclude"}
    findings = analyse(visits(), **keys, **AVERAGE)
    assert [(arm.assigned, arm.n) for arm in results_of(findings).arms] == [(100, 90), (100, 55)]
    text = text_of(findings)
    assert "Of 200 patients (100 assigned to usual care and 100 assigned to B)" in text
    assert "we analysed 145 patients (90 with usual care and 55 with B)" in text
    assert table_of(findings, "flow") == [
        ["Step", "People", "usual care", "B"],
        ["People in trial.csv", "200", "", ""],
        ["Assigned", "200", "100", "100"],
        ["Left out: No outcome where week is 8", "55", "10", "45"],
        ["Analysed", "145", "90", "55"],
    ]
    blocks = blocks_of(findings)
    after_the_answers = blocks[1 + [type(block) for block in blocks].index(Answers)]
    assert plain(after_the_answers.text).startswith("Losses to missing data are large and unequal")


def test_the_methods_name_the_errors_that_were_used():
    data = shifted(0, 1).assign(site=np.arange(300) % 30)
    alone, clustered = (
        text_of(analyse(data, adjust=["x1"], **AVERAGE, **k)) for k in ({}, {"cluster": "site"})
    )
    named = [[name in text for name in ("Welch", "HC2", "CR2")] for text in (alone, clustered)]
    assert named == [[True, True, False], [False, False, True]]


def test_the_methods_say_what_became_of_missing_outcomes():
    carried = text_of(analyse(visits(), take={"last": "week"}, **AVERAGE))
    assert "carried forward from before week 8 for 50 patients (10 with A and 40 with B)" in carried
    assert not re.search("exclu|weighted by|replaced by their means", carried)
    complete = analyse(planted(), missing_outcomes="weight", missing_covariates="impute", **AVERAGE)
    assert not re.search("weighted|replaced by their means", text_of(complete))
    by_chance = analyse(visits(), where={"week": 8}, **AVERAGE)
    assert not re.search("logistic regression|analysed all", text_of(by_chance))
    data = visits()
    data["x1"] += 2 * (data.groupby("patient")["week"].transform("max") < 8)
    weighted = analyse(data, where={"week": 8}, **AVERAGE)
    assert "logistic regression in each arm on x0 and x1." in text_of(weighted)
    missing = "Among the analysed: No outcome"
    assert table_of(weighted, "flow")[-1] == [missing, "55", "10", "45"]


def test_the_flow_counts_outcomes_that_were_not_observed_unless_they_are_too_few():
    carried = "Among the analysed: Outcome carried forward from before week 8"
    shown, withheld = (
        table_of(analyse(visits(), take={"last": "week"}, **AVERAGE, **limit), "flow")[-2]
        for limit in ({}, {"smallest_count": 11})
    )
    assert shown == [carried, "50", "10", "40"]
    assert withheld == [carried, "withheld", "", ""]


def test_the_parts_of_an_exclusion_add_up_in_the_diagram():
    data = planted().assign(arm=np.resize(["A", "B", "C"], len(planted())))
    data["adult"] = np.where(data.index < 9, "no", "yes")
    trial = analyse(data, arms=["A", "B"], where={"adult": "yes"}, **AVERAGE).trial
    boxes = [text.get_text() for text in participant_flow(trial, ["A", "B"]).axes[0].texts]
    counts = list(map(int, re.findall(r"=.(\d+)", " ".join(boxes))))
    assert counts[:5] == [200, 66, 63, 3, 134]  # arm C, of whom three are no adults
    assert counts[5:] == [67, 67, 3, 3, 3, 3, 64, 64]


def test_only_subgroups_that_the_analyst_named_are_called_planned():
    chosen = text_of(analyse(shifted(0, 1), planned="Plan 2", **AVERAGE))
    assert "The subgroups are exploratory: the program took them" in chosen
    assert "were planned" not in chosen
    keys = {"planned": "Plan 2", "subgroups": ["x0", {"x1": [0]}]}
    named = text_of(analyse(shifted(0, 1), **keys, **AVERAGE))
    assert "they were planned. The program cut x0 at the median." in named


def test_a_comparison_across_strategies_is_of_those_who_accepted_both():
    assert design.population("2", {"BUP": ["BUP"], "SER": ["SER"]}) == []
    (sentence,) = design.population("2", {"switch": ["BUP", "SER"], "augment": ["CIT+BUP"]})
    assert "only of those who accepted both" in sentence


@pytest.mark.parametrize(
    ("better", "word"), [("higher", "higher with B"), ("lower", "lower with a")]
)
def test_the_first_answer_needs_no_sign_and_keeps_a_name_as_it_is(better, word):
    findings = analyse(shifted(0, 1), better=better, arm_names={"A": "a"}, **AVERAGE)
    _, which, _, who, _ = first_screen(findings)
    found = results_of(findings).effects["B"].difference
    assert f"was {found.estimate:.2f} {word} (95% CI {found.low:.2f} to {found.high:.2f})" in which
    assert who.startswith(f"Prefer {word[-1]},")


def test_every_arm_is_given_against_the_comparator():
    names = {"A": "placebo", "B": "diet and exercise", "C": "drug", "D": "surgery"}
    data = shifted(0, 1, 1, -2, n=600)
    data["y"] -= data.groupby("arm")["y"].transform("mean") - np.resize([0, 1, 1.01, -2], 600)
    findings = analyse(data, arm_names=names, **AVERAGE)
    headline, which, _, who, _ = first_screen(findings)
    assert (
        "better with “diet and exercise” and drug than with placebo, and worse with surgery"
        in headline
    )
    for words in ("diet and exercise: 1.00 (", "drug: 1.01 (", "surgery: \u22122.00 ("):
        assert words in which
    assert "Prefer drug or “diet and exercise”" in who
    leading = next(block for block in blocks_of(findings) if isinstance(block, Figure))
    drawn = {text.get_text() for text in leading.draw().axes[0].texts}
    assert drawn >= set(names.values())


def test_a_rule_is_given_in_words_however_long_its_labels():
    data = planted(600).assign(y=lambda d: d["y"] - 2 * (d["arm"] == "B") * d["x2"])
    labels = {"x0": "anxiety" + " of a kind" * 15, "x2": "sleep"}
    findings = analyse(data, labels=labels, **AVERAGE)
    who = first_screen(findings)[3]
    assert f"B for higher {labels['x0']}" in who
    assert "A for higher sleep" in who
    headers = table_of(findings, "rule_groups")[0]
    assert [header for header in headers if "atients" in header] == ["Held-out patients"]


def test_strong_evidence_of_variation_is_not_followed_by_either():
    data = shifted(0, 0, n=400).assign(x_sex=np.resize(["men", "men", "women", "women"], 400))
    data["y"] += 1.5 * ((data["arm"] == "B") & (data["x_sex"] == "men"))
    data.loc[data["x_sex"] == "women", "y"] -= data.groupby(["arm", "x_sex"])["y"].transform("mean")
    findings = analyse(data, **AVERAGE)
    findings.validation.methods["average"].beats_every_arm = False
    findings.average.ranking.leads["A"] = Interval(0.7, -0.1, 1.5)
    _, _, varies, who, _ = first_screen(findings)
    assert "strong evidence" in varies
    assert who.startswith("It may depend on x_sex.")
    assert "women, neither clearly did better; where it was men, B did better" in who


def timed(n=300):
    data = planted(n).assign(y=lambda d: np.exp(d["x1"]).round(3))
    return data.assign(status=np.resize(["relapse", "relapse", "died"], n))


def test_a_cause_specific_hazard_ratio_is_called_so_everywhere():
    survival = {"status": "status", "event": "relapse", "competing": "died", "horizon": 3}
    findings = analyse(timed(), survival=survival, **AVERAGE)
    tables = [b.grid for b in blocks_of(findings) if isinstance(b, Table)]
    cells = [plain(c) for grid in tables for row in [grid.headers, *grid.shown()] for c in row]
    cells.append(forest_of(findings, "B", findings.trial.outcome.ratio).measure)
    named = [cell.lower() for cell in cells if "azard ratio" in cell]
    assert len(named) >= 5
    assert all("cause-specific" in cell for cell in named)


def test_a_withheld_count_is_not_the_number_at_risk():
    data = timed().assign(
        status=lambda d: 1 * (d.index >= 4), y=lambda d: d["y"].mask(d.index < 4, 0.1)
    )
    keys = {"survival": {"status": "status", "horizon": 2}, "smallest_count": 5}
    findings = analyse(data, **keys, **AVERAGE)
    outcome, at_risk = table_of(findings, "outcome"), table_of(findings, "at_risk")
    withheld = [row[0] for row in outcome[1:] if "withheld" in row]
    assert withheld
    assert all(row[-1] == "withheld" for row in at_risk if row[1] in withheld)


def test_a_scales_withheld_counts_do_not_follow_from_its_mean(here):
    data = planted().assign(y=lambda d: np.digitize(d["y"], [0, 4]))
    keys = {"scale": [0, 1, 2], "smallest_count": 5} | AVERAGE
    data.to_csv("trial.csv", index=False)
    findings, results = concluded(analysis_of(**PLANTED | QUICK | keys))
    assert {n for arm in results.arms for n in arm.categories.values()} == {None}
    render_page(findings, here)
    published = results.model_dump_json() + "".join(p.read_text() for p in here.glob("tables/*"))
    assert not re.search(r"\.0*[1-9]\d{3}", published)


def test_a_script_without_a_font_is_warned_of_and_one_with_a_font_is_drawn(
    here, capsys, monkeypatch
):
    stix = font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    assert fonts_for(["Zürich ⨀⩐", "药"]) == (["sans-serif", "STIXGeneral"], "药")
    findings = analyse(shifted(0, 1, n=30), arm_names={"B": "药"}, subgroups=[], **AVERAGE)
    assert "No installed font has the characters 药" in render(findings, here)
    assert "Warning: analysis 'study': No installed font" in capsys.readouterr().out


def test_the_index_uses_the_arms_names_and_lists_reports_that_were_left(here):
    findings = analyse(
        shifted(0, 3, n=30).replace({"arm": {"A": "0", "B": "1"}}), arm_names={1: "drug"}, **AVERAGE
    )
    write_index(here / "index.html", [Listed("study", listing_of(findings))], ["old"])
    page = (here / "index.html").read_text()
    estimate, low, high = astuple(results_of(findings).effects["1"].difference)
    assert "study: arm 0 and drug, compared on y" in page
    assert (
        f"{estimate:.2f} higher with drug than with arm 0 (95% CI {low:.2f} to {high:.2f})" in page
    )
    assert 'href="old/report.html"' in page
