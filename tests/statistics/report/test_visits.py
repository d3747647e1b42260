"""Whole analyses with visits: what the results hold, and what the report says of them."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import (
    LONG,
    PROVENANCE,
    WIDE,
    analyse,
    as_long,
    first_screen,
    followed,
    page_text,
    render,
    table_of,
    text_of,
)

from prescriptive import Visits, average_effects
from prescriptive.report.document import Figure
from prescriptive.report.page import report_of
from prescriptive.report.summary import summary
from prescriptive.report.text import plain
from prescriptive.results.summary import results_of
from prescriptive.stats.mixed import imputation

pytestmark = pytest.mark.usefixtures("here")
SCORES = ["y2", "y4", "y8"]
DEPENDS = "The answer depends on what is assumed about those who left."


def beside_the_answers(findings):
    return " ".join(plain(block.text) for block in summary(findings) if hasattr(block, "role"))


def test_results_and_both_reports(here, open_page):
    data, script = followed(effect=1.5), "<img src=x onerror=alert(1)> $a$"
    data.loc[:2, SCORES] = np.nan
    plan = WIDE["visits"] | {"name": script}
    findings = analyse(data, outcome="y8", visits=plan, adjust=["x1"], methods=["average", "sas"])
    results = results_of(findings)
    by_hand = average_effects(data["arm"], Visits(data[SCORES]), adjust=data[["x1"]])["B"]
    assert results.effects["B"].adjusted.p_value == pytest.approx(by_hand.adjusted.p_value)
    assert results.visits[2].effects["B"].difference == results.effects["B"].adjusted.difference
    assert (results.n, sum(arm.assigned for arm in results.arms)) == (117, 120)
    assert [arm.outcome_mean for arm in results.arms] == pytest.approx(
        data.groupby("arm")["y8"].mean().tolist()
    )
    for visit, column in zip(results.visits, SCORES, strict=True):
        assert visit.seen == dict(data.groupby("arm")[column].count())
        gap = visit.means["B"].estimate - visit.means["A"].estimate
        assert gap == pytest.approx(visit.effects["B"].difference.estimate)
    assert findings.average.course.dropout.method.n == 120
    assert results.dropout["B"].tipping_point > 0
    assert "holds under each assumption" in first_screen(findings)[1]
    assert DEPENDS not in beside_the_answers(findings)

    left = data[data["y8"].isna() & (data["arm"] == "A")]["y2"].dropna()
    row = table_of(findings, "stayed_and_left")[1]
    assert (row[4], row[5].split()[0]) == (
        str(len(left)),
        f"{left.mean():.2f}".replace("-", "\u2212"),
    )

    render(findings, here)
    page, trouble = open_page(here / "report.html")
    assert trouble == []
    assert f"Effects are at {script} 8" in page.inner_text("body")
    for document in vars(report_of(findings, PROVENANCE)).values():
        figures = {block.name for block in document.walk() if isinstance(block, Figure)}
        assert {"course", "dropout", "stayed_and_left"} <= figures
    text = text_of(findings)
    for phrase in ("Kenward & Roger", "left out each patient in turn", "with no visit were incl"):
        assert phrase in text
    assert "Welch" not in text


def test_lower_outcomes_mirror_higher_ones():
    data = followed(effect=1.5)
    higher = results_of(analyse(data, **WIDE))
    data[SCORES] = -data[SCORES]
    lower = results_of(analyse(data, **WIDE, better="lower"))
    swapped = results_of(analyse(data, **WIDE, better="lower", arms=["B", "A"]))
    assert higher.better_arm == lower.better_arm == swapped.better_arm == "B"
    assert lower.dropout["B"].tipping_point == pytest.approx(higher.dropout["B"].tipping_point)
    assert swapped.dropout["A"].tipping_point == pytest.approx(
        higher.dropout["B"].tipping_point, rel=1e-3
    )


def test_the_first_screen_says_when_an_assumption_disagrees():
    """In B only those who did well stay, so the completers show a false advantage."""
    data = followed(400, effect=0).fillna({"y4": 0.0, "y8": 0.0})
    data["y8"] = data["y2"] + np.random.default_rng(0).normal(0, 0.5, 400)
    data.loc[(data["arm"] == "B") & (data["y2"] < 0), ["y4", "y8"]] = np.nan
    findings = analyse(data, **WIDE)
    assert findings.average.ranking.better_arm is None
    assert results_of(findings).dropout["B"].tipping_point is None
    expected = f"{DEPENDS} An advantage of B over A is shown among those who stayed."
    assert expected in beside_the_answers(findings)

    effects = findings.average.course.dropout.effects["B"]
    findings.average.effects["B"].difference = effects.completers.difference
    findings.average.effects["B"].holm_p_value = None
    expected = "An advantage of B over A is no longer shown if those who left"
    assert expected in beside_the_answers(findings)
    assert "holds under each" not in first_screen(findings)[1]


def test_pure_noise_in_three_arms_clusters_and_studies(here):
    data = followed(240, effect=0).assign(site=np.arange(240) % 24, source=np.arange(240) % 2)
    data["arm"] = np.array(["A", "B", "C"])[data["site"] // 8]
    data[SCORES] = data[SCORES].add(50 * data["source"], axis=0)
    findings = analyse(data, **WIDE, cluster="site", study="source")
    text = page_text(findings, here)
    for phrase in ("cluster-robust (CR2), with Satter", "left out each cluster", "t quantiles"):
        assert phrase in text
    assert "Kenward" not in text
    for arm, effect in findings.average.effects.items():
        assert effect.difference.high - effect.difference.low < 2  # the studies' gap is not noise
        at_random = findings.average.course.dropout.effects[arm].at_random.difference
        assert at_random.estimate == pytest.approx(effect.difference.estimate, abs=0.02)
    assert all(
        abs(level.effects["B"].difference.estimate) < 1 for level in findings.effects.studies.levels
    )


def test_declared_propensities_weight_the_model_and_the_imputations():
    data = followed(3000, effect=0)
    data["to_b"] = np.where(data["x1"] > 0, 0.8, 0.3)
    data["arm"] = np.where(np.random.default_rng(0).random(3000) < data["to_b"], "B", "A")
    data.loc[:20, SCORES] = np.nan
    given = {"propensity": {"A": "to_a", "B": "to_b"}, "covariates": ["x0"]}
    findings = analyse(data.assign(to_a=1 - data["to_b"]), **WIDE, **given)
    results = results_of(findings)
    assert results.arms[1].outcome_mean - results.arms[0].outcome_mean > 0.5
    assert not results.effects["B"].difference.excludes(0)
    assert not results.dropout["B"].at_random.difference.excludes(0)
    assert "each of 1,000 random groups of patients" in text_of(findings)


def test_nothing_is_said_of_dropout_if_nobody_left(here):
    text = page_text(analyse(followed().fillna({"y4": 0.3, "y8": 0.2}), **WIDE), here)
    assert "Everyone who was analysed was seen at week 8" in text
    assert not re.search("Bang|Wolbers et|missing at random|earlier visits", text)


def test_figures_that_cannot_be_had_are_left_out_with_the_reason(here, monkeypatch):
    data = followed()
    data.loc[data["arm"] == "A", "y4"] = np.nan
    findings = analyse(data, **WIDE)
    results = results_of(findings)
    assert (list(results.visits[1].means), results.visits[1].effects) == (["B"], {})
    assert list(results.dropout["B"].by_assumption) == [
        "completers",
        "at_random",
        "jump_to_reference",
    ]
    assert "Two assumptions are left out" in page_text(findings, here)

    monkeypatch.setattr(imputation, "refit", lambda sums, near: None)
    findings = analyse(followed(), **WIDE)
    assert list(results_of(findings).dropout["B"].by_assumption) == [
        "common_covariance",
        "completers",
    ]
    text = page_text(findings, here)
    assert "No missing outcome was imputed" in text
    assert not re.search("Wolbers et|holds under each", text)


def test_a_subgroup_that_is_no_covariate_still_allows_for_those_who_left():
    """In B, most of the frail leave at once. The frail do worse at week 8, on either arm."""
    data, rng = followed(4000, effect=0).drop(columns=["y4", "y8"]), np.random.default_rng(0)
    data["frail"] = np.where(rng.random(4000) < 0.5, "yes", "no")
    data["y8"] = data["y2"] - 2 * (data["frail"] == "yes") + rng.normal(size=4000)
    data.loc[(data["frail"] == "yes") & (data["arm"] == "B") & (rng.random(4000) < 0.6), "y8"] = (
        None
    )
    plan = {"columns": {2: "y2", 8: "y8"}}
    (subgroup,) = analyse(data, outcome="y8", visits=plan, subgroups=["frail"]).effects.subgroups
    for level in subgroup.levels:
        assert abs(level.effects["B"].difference.estimate) < 0.3  # three and a half errors


def test_a_fixed_rule_may_use_a_column_that_is_only_on_the_baseline_row():
    wide = followed(300, effect=0)
    wide[SCORES] = wide[SCORES].add(2 * wide["x0"] * (wide["arm"] == "B"), axis=0)
    at_baseline = wide.drop(columns=SCORES).assign(week=0, marker=wide["x0"])
    rules = {"mine": {"if": "marker > 0", "then": "B", "else": "A"}}
    findings = analyse(pd.concat([as_long(wide), at_baseline]), **LONG, fixed_rules=rules)
    rule = findings.confirmation.rules["mine"]
    assert (rule.assigned["B"], rule.verdict) == ((wide["x0"] > 0).sum(), "beats_every_arm")


def test_small_counts_and_their_differences_are_withheld(here):
    data = followed(200).fillna({"y4": 0.3, "y8": 0.2})
    a, b = (data.index[data["arm"] == arm] for arm in "AB")
    data.loc[a[:20], "y8"] = data.loc[a[:18], "y4"] = np.nan  # two leave between weeks 4 and 8
    data.loc[b[:3], "y8"] = data.loc[b[4:], "y4"] = np.nan
    findings = analyse(data, **WIDE, smallest_count=5)
    results = results_of(findings)
    assert [visit.seen for visit in results.visits] == [
        {"A": 100, "B": 100},
        {"A": None, "B": None},
        {"A": 80, "B": None},
    ]
    assert (list(results.visits[1].means), results.visits[1].effects) == (["A"], {})
    first, second, _ = findings.trial.main.attendance
    assert first["A"].left.mean
    assert not any([first["B"].stayed.mean, second["A"].stayed.mean, first["A"].left.n])
    assert findings.trial.main.flow.seen_at_other_visits.n is None
    assert findings.trial.main.histogram is None  # whose bars would add up to 97
    assert not re.search(r"\b(97|82) (of|with)|\b3 with B", page_text(findings, here))
    assert results.effects == results_of(analyse(data, **WIDE)).effects
