import re

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import (
    PROVENANCE,
    ROOT,
    analyse,
    entries,
    page_text,
    planted,
    read_table,
    table_of,
    whole_paper,
)
from scipy.stats import ttest_1samp
from statsmodels.formula.api import ols
from statsmodels.stats.oneway import anova_oneway

from prescriptive.errors import InputError
from prescriptive.report.answers import answers
from prescriptive.report.document import Answers, Bullets, Heading, Table
from prescriptive.report.page import report_of
from prescriptive.report.text import fixed, p_number, plain, share_text
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")


def printed(findings):
    """Return the manuscript's blocks before its supplement, and those in it."""
    blocks = list(report_of(findings, PROVENANCE).manuscript.blocks)
    place = blocks.index(Heading("Supplement", 1))
    return blocks[:place], blocks[place:]


def prose(blocks):
    texts = []
    for block in blocks:
        if isinstance(block, Answers):
            texts += [
                block.headline,
                *(f"{a.question} {a.lead} {a.details}" for a in block.answers),
            ]
        texts += block.items if isinstance(block, Bullets) else []
        texts += [getattr(block, name, "") for name in ("text", "caption")]
    return " ".join(map(plain, texts))


def rows_of(blocks, first_header):
    (grid,) = (b.grid for b in blocks if isinstance(b, Table) and b.grid.headers[0] == first_header)
    return [[plain(cell) for cell in row] for row in grid.shown()]


def labs(n_labs=30, n=120):
    rng, data = np.random.default_rng(0), planted(n, 2)
    before = rng.normal(10, size=(n_labs, n)).round(2)
    later = (0.6 * before + rng.normal(4.5, size=before.shape)).round(2)
    columns = {
        f"lab{k}_{t}": y[k] for t, y in (("0", before), ("24m", later)) for k in range(n_labs)
    }
    return data.join(pd.DataFrame(columns))


LABS = {"name": "labs", "outcome": "*_24m", "at_baseline": "*_0", "better": "neither"}


def test_halves_round_upwards():
    assert [share_text(n / 200) for n in (3, 5, 9, 29)] == ["2%", "3%", "5%", "15%"]
    assert [fixed(x, 2) for x in (0.125, 1.005, -0.125, -0.001)] == [
        "0.13",
        "1.01",
        "\u22120.13",
        "0.00",
    ]


def test_those_whom_where_leaves_out_were_assigned():
    data = whole_paper()
    data.loc[:2, "arm"] = None
    screened = {"n": 200, "excluded": {"Declined": 30}}
    findings = analyse(data, where="x0 > -1", screened=screened, methods=[])
    assigned, outside = data["arm"].value_counts(), data["arm"][data["x0"] <= -1].value_counts()
    rows = {row[0]: row[1:] for row in table_of(findings, "flow")}
    assert rows["People screened"][0] == "200"
    assert [rows[f"Left out: {why}"][0] for why in ("Declined", "Reason not given")] == ["30", "10"]
    assert rows["Assigned"] == ["157", str(assigned["A"]), str(assigned["B"])]
    for arm in results_of(findings).arms:
        assert (arm.outside, arm.assigned + arm.outside) == (
            outside[arm.label],
            assigned[arm.label],
        )
    text = prose(printed(findings)[0])
    assert "Of 157 patients" in text
    assert "We analysed all" not in text


def test_screened_must_cover_the_file():
    with pytest.raises(InputError, match=r"'screened\.n' is 170, but trial.csv has 160 people"):
        read_table(whole_paper(), screened={"n": 170, "excluded": {"Declined": 30}})


def test_among_narrows_one_outcome_and_leaves_the_rest_whole():
    data = whole_paper()
    keys = {"outcomes": entries("crp"), "harms": {"columns": ["rash"]}, "methods": []}
    findings = analyse(
        data, among="adhered == 1", outcome="y_later", missing_outcomes="exclude", **keys
    )
    results, kept = results_of(findings), data[data["adhered"] == 1].groupby("arm")["y_later"]
    assert [arm.n for arm in results.arms] == kept.count().tolist()
    assert [arm.outcome_mean for arm in results.arms] == pytest.approx(kept.mean().tolist())
    assert [arm.assigned for arm in results.arms] == [80, 80]
    assert (results.outcomes[0].n, results.harms.n) == (160, {"A": 80, "B": 80})
    assert table_of(findings, "baseline")[1][:3] == ["Patients", "80", "80"]
    assert findings.trial.baseline[0].rows[0].means == pytest.approx(
        data.groupby("arm")["x0"].mean().tolist()
    )


def test_among_refuses_a_column_that_changes_between_visits():
    rows = pd.concat([planted().assign(week=week, y=planted(seed=week)["y"]) for week in (4, 8)])
    with pytest.raises(InputError, match="'among' chooses patients, but week == 8 in only some"):
        read_table(rows, visits={"column": "week", "values": [4, 8]}, among="week == 8")


def test_under_smallest_count_the_baseline_table_tells_nothing_of_the_few_who_were_lost():
    data = planted()
    data.loc[data.index[data["arm"] == "A"][:2], "y"] = None
    findings = analyse(data, missing_outcomes="exclude", smallest_count=10, methods=[])
    assert table_of(findings, "baseline")[1][:3] == ["Patients", "98", "100"]
    assert "The analysed patients at baseline" in prose(printed(findings)[0])


@pytest.mark.parametrize("log", [False, True])
def test_at_baseline_adjusts_and_gives_each_arms_change(log):
    data = labs(1)
    results = results_of(
        analyse(data, outcome="lab0_24m", at_baseline="lab0_0", log=log, methods=[])
    )
    data[["before", "after"]] = data[["lab0_0", "lab0_24m"]].map(np.log if log else float)
    fit = ols("after ~ arm + before", data).fit()
    assert results.effects["B"].adjusted.difference.estimate == pytest.approx(fit.params.iloc[1])
    for arm in results.arms:
        own = data[data["arm"] == arm.label]
        expected = ttest_1samp(own["after"] - own["before"], 0).confidence_interval()
        assert (arm.change.low, arm.change.high) == pytest.approx(tuple(expected))


def test_thirty_values_are_one_entry_and_one_sentence():
    data = labs()
    data["lab3_24m"] += 2 * (data["arm"] == "B")
    findings = analyse(data, outcomes=[LABS | {"exclude": ["lab29_24m"]}], methods=[])
    found = results_of(findings).outcomes
    assert [each.name for each in found] == [f"labs: lab{k}_24m" for k in range(29)]
    fit = ols("lab7_24m ~ arm + lab7_0", data).fit()
    assert found[7].effects["B"].adjusted.difference.estimate == pytest.approx(fit.params.iloc[1])
    text = prose(printed(findings)[0])
    assert text.count("Adjustment was by linear regression") == 1
    assert "On \u201clab3_24m\u201d, the mean outcome was higher with B." in text
    assert "patients did" not in text.split("Other outcomes.")[1]
    assert len(text.split()) < 700


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outcome": "*_36m"}, "'\\*_36m' matches no column"),
        ({"at_baseline": "*_bl"}, "has no column 'lab0_bl'"),
        ({"margin": 1}, "'margin' needs 'better' to be higher or lower"),
    ],
)
def test_a_pattern_that_cannot_be_met_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        read_table(labs(2), outcomes=[LABS | keys])


def test_the_main_outcome_has_a_direction():
    with pytest.raises(InputError, match="'better: neither' is for an entry"):
        read_table(planted(), better="neither")


@pytest.mark.parametrize("n_arms", [2, 3])
def test_a_dozen_outcomes_of_every_kind_take_under_1500_words(n_arms):
    more = [{"name": name, "outcome": name, "better": "lower"} for name in ("years", "days")]
    keys = {"harms": {"columns": ["nausea", "rash"]}, "adjust": ["x1"], "subgroups": ["x0"]}
    keys["leaving"] = {"column": "reason", "stayed": "Completed"}
    findings = analyse(
        whole_paper(240, n_arms=n_arms),
        outcomes=entries()
        + more[:1]
        + [{"name": "rash_too", "outcome": "rash", "better": "neither"}],
        **keys,
    )
    main, supplement = printed(findings)
    assert len(prose(main).split()) < 1500
    assert "Does a rule help?" not in prose(main)
    assert "Does a rule help?" in prose(supplement)
    labels = [row[0] for row in rows_of(main, "Outcome")]
    assert [each for each in dict.fromkeys(labels) if each in ("mild", "none", "severe")] == [
        *("none", "mild", "severe")
    ]
    rank_p = findings.effects.outcomes["skewed"].effects["B"].rank_p_value
    assert any(p_number(rank_p) in row for row in rows_of(main, "Outcome"))


def test_the_manuals_whole_paper_runs():
    page = (ROOT / "docs/outcomes.md").read_text()
    keys = yaml.safe_load(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0])
    data = whole_paper(120).drop(columns="well").join(labs(3).filter(like="lab"))
    data = data.assign(hamd_0=20 + 3 * data["x1"], hamd_8=9 + 3 * data["y"], sds=data["y_later"])
    data = data.assign(sex=np.resize(list("FFMM"), 120), age=65 + 9 * data["x0"])
    findings = analyse(data.replace({"arm": {"A": "placebo", "B": "drug"}}), **keys)
    assert len(results_of(findings).outcomes) == 6
    assert findings.trial.main.flow.source.n == 812


def test_a_rule_that_helps_is_in_the_manuscript_itself():
    assert "Does a rule help?" in prose(printed(analyse(planted(400)))[0])


def test_without_methods_no_sentence_is_of_a_learned_rule(here):
    findings = analyse(whole_paper(), methods=[])
    text = page_text(findings, here)
    assert [word for word in ("No rule", "Learned rules", "What was fitted") if word in text] == []
    assert answers(findings).answers[2].lead == "This trial cannot say."
    assert (results_of(findings).methods, findings.rules) == ({}, {})


def test_a_rare_harm_whose_interval_excludes_0_is_in_the_main_table():
    data = planted(1000)
    in_b = data["patient"][data["arm"] == "B"]
    terms = ["Rare"] * 12 + ["Rarer"] + ["Common"] * 40
    pd.DataFrame({"patient": in_b[:53], "term": terms}).to_csv("events.csv", index=False)
    findings = analyse(data, harms={"table": "events.csv", "term": "term"}, methods=[])
    assert [row[0] for row in rows_of(printed(findings)[0], "Harm")] == [
        "Any harm",
        "Common",
        "Rare",
    ]


def test_the_test_of_all_arms_is_welchs():
    rng, arm = np.random.default_rng(0), np.repeat(list("ABCD"), [60, 30, 12, 20])
    data = planted(122).assign(arm=arm, y=rng.normal(size=122) * np.where(arm == "C", 4, 1))
    results = results_of(
        analyse(
            data,
            outcomes=[{"name": "x", "outcome": "x4", "better": "lower"}],
            covariates=["x0"],
            methods=[],
        )
    )
    for found, name in ((results, "y"), (results.outcomes[0], "x4")):
        expected = anova_oneway(data[name], data["arm"], use_var="unequal").pvalue
        assert found.overall_p_value == pytest.approx(expected)
