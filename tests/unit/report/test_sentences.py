"""Sentences and figures' texts, from stored findings. No analysis is run."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import first_screen, stored_findings, text_of
from hypothesis import given
from hypothesis import strategies as st

from prescriptive.effects.records import COLUMN_MEAN
from prescriptive.report.answers import answers
from prescriptive.report.average import against_worthwhile
from prescriptive.report.forest import MOST_ROWS, Row, pages_of
from prescriptive.report.phrasing import Phrasing, ratio_cell
from prescriptive.results.summary import results_of
from prescriptive.stats.estimate import Interval
from prescriptive.stats.scales import AMOUNT


@pytest.mark.parametrize("name", ["noise", "constant_effect", "rule_helps"])
def test_the_first_screen_is_short(name):
    assert answers(stored_findings(name)).n_words < 150


def test_on_noise_neither_is_better_and_the_limits_are_given():
    findings = stored_findings("noise")
    headline, _, varies, who, missed = first_screen(findings)
    difference = results_of(findings).effects["B"].difference
    assert "neither A nor B" in headline
    assert re.match("There is (no|little) evidence", varies)
    assert who.startswith("This trial cannot say.")
    assert f"up to {difference.high:.2f} for B or {-difference.low:.2f} for A" in missed


def test_the_advice_turns_at_5_percent_as_the_finding_does():
    findings, found = stored_findings("noise"), []
    for p_value in (0.049, 0.051, 0.099):
        findings.heterogeneity.decisions[0].test.p_value = p_value
        found.append((findings.finding, first_screen(findings)[3].startswith("This trial cannot")))
    assert found == [("effect_varies", False), ("nothing_shown", True), ("nothing_shown", True)]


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
    findings = stored_findings("constant_effect")
    findings.average.worthwhile = 2
    findings.average.effects["B"].difference = Interval((low + high) / 2, low, high)
    assert words in against_worthwhile(findings, "B")


def test_a_long_forest_is_cut_without_losing_a_row():
    rows = [Row("overall", "All")]
    for name, n_levels in (("a", 30), ("b", 60), ("c", 2)):
        rows += [Row("variable", name), *(Row("level", f"{name}{k}") for k in range(n_levels))]
    pages = pages_of(rows)
    assert max(map(len, pages)) <= MOST_ROWS
    assert [page[0].label for page in pages] == ["All", "b", "b"]
    levels = [row for page in pages for row in page if row.role == "level"]
    assert levels == [row for row in rows if row.role == "level"]


def test_what_could_have_been_missed_is_a_whole_sentence():
    missed = first_screen(stored_findings("noise"))[4]
    assert "It could also have missed an average advantage of up to" in missed


@given(st.floats(-4, 1), st.floats(-4, 1), st.floats(0.1, 0.9), st.sampled_from([1, -1]))
def test_an_estimate_is_printed_within_its_interval(log_low, log_width, place, sign):
    low, width = 10**log_low, 10**log_width
    found = Interval(low + place * width, low, low + width).times(sign)
    ratio = Interval(*(float(np.exp(x / 10)) for x in (found.estimate, found.low, found.high)))
    for cell, null in ((Phrasing(AMOUNT, 2).cell(found), 0), (ratio_cell(ratio), 1)):
        estimate, low, high = map(float, re.findall(r"-?[\d.]+", cell.text.replace("\u2212", "-")))
        assert low <= estimate <= high
        assert low < high
        assert not low <= null <= high


def test_an_in_sample_value_below_the_validated_one_is_explained():
    findings = stored_findings("rule_helps")
    fitted, validated = findings.selection.methods["sas"], findings.evaluation.value.estimate
    for gap, is_explained in ((1, False), (-1, True)):
        value = Interval(validated + gap, -9, 9)
        fitted.in_sample = type(fitted.in_sample)(value, fitted.in_sample.versus)
        assert ("the in-sample value is the worse one" in text_of(findings)) == is_explained


def test_the_methods_are_written_from_the_records():
    findings = stored_findings("rule_helps")
    assert "Welch" in text_of(findings)
    estimates = findings.average.effects["B"].estimates
    method = replace(
        estimates["difference"].method, estimator="regression", stand_ins=(COLUMN_MEAN,)
    )
    estimates["difference"] = replace(estimates["difference"], method=method)
    findings.selection.n_bootstrap = 77
    findings.selection.stopping.rule = "bic"
    text = text_of(findings)
    assert "Welch" not in text
    for words in ("HC2", "77 bootstrap samples", "Bayesian information criterion"):
        assert words in text


def test_either_will_do_only_if_a_worthwhile_difference_is_ruled_out():
    findings = stored_findings("noise")
    difference = findings.average.effects["B"].difference
    reach = max(-difference.low, difference.high)
    for factor, advice in ((1.01, "Either"), (0.99, "This trial cannot say.")):
        findings.average.worthwhile = factor * reach
        assert first_screen(findings)[3].startswith(advice)
