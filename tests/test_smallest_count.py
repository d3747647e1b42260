"""Under `smallest_count`, nothing that is published describes fewer patients."""

import io
import json
import re

import docx
import numpy as np
import pandas as pd
import pytest
from helpers import PLANTED, QUICK, analyse, analysis_of, check, planted, render, save_rules
from hypothesis import given
from hypothesis import strategies as st

from prescriptive.cli import main
from prescriptive.describe.outcomes import curves_of
from prescriptive.results.disclosure.limit import Disclosure

LEAST = 5
LIMIT = Disclosure(LEAST)
SECRETS = r"Atlantis|117\.3|98765"
COUNTS = {
    "flow": "People|^A$|^B$",
    "outcome": "Patients|With an|Had the|Did not|Censored|Event by|Event-free at",
    "covariates": "Blank|Missing|Out of",
    "overview": "Sent to",
    "at_risk": "At risk",
    "groups": "Patients",
    "subgroups": "Patients",
    "risk": "Patients",
    "interaction_tests": "Patients",
    "rare_flags": "^A$|^B$",
}
pytestmark = pytest.mark.usefixtures("here")


def with_rarities():
    data = planted(300, 3).assign(x_site=np.resize(["north", "south", "west"], 300), x_flag=0)
    data["x2"] = (50 + 10 * data["x2"]).round(1)
    data.loc[0, "x2"] = 117.3
    on_a, on_b = (data.index[data["arm"] == arm] for arm in "AB")
    data.loc[[on_a[1], on_b[1]], "x_site"] = "Atlantis"
    data.loc[[*on_a[2:4], on_b[2]], "x_flag"] = 1
    effect = 3 * (data["x_site"] == "south") + 0.2 * (data["x2"] - 50) + 15 * data["x_flag"]
    data["y"] += (data["arm"] == "B") * effect
    data.loc[10:11, "x1"] = np.nan
    data.loc[20, "y"] = np.nan
    data.loc[21, "x1"] = 98765
    return data


def published(data, here, **keys):
    keys = {"methods": ["sas", "average"], "stop": "none", "max_steps": 5, "permutations": 0} | keys
    keys = {"missing_covariates": "impute", "smallest_count": LEAST} | keys
    findings, folder = analyse(data, **keys), here / "reports/study"
    render(findings, analysis_of(**PLANTED | QUICK | keys), folder)
    findings.results().save(folder / "results.json")
    save_rules(findings)
    return findings, folder


def with_secrets(folder):
    files = [path for path in folder.rglob("*.*") if path.suffix not in (".png", ".svg", ".docx")]
    texts = {path.name: re.sub(r'src(set)?="[^"]*"', "", path.read_text()) for path in files}
    texts["report.docx"] = " ".join(
        docx.Document(folder / "report.docx").element.xpath("//w:t/text()")
    )
    for path in folder.rglob("*.svg"):
        texts[path.name] = " ".join(re.findall(r"<text[^>]*>([^<]*)", path.read_text()))
    return {
        name for name, text in texts.items() if re.search(rf"(?<![\d.])({SECRETS})(?!\d)", text)
    }


def small_counts(folder):
    found = []
    for name, headers in COUNTS.items():
        for path in folder.glob(f"tables/{name}.csv"):
            cells = pd.read_csv(path).filter(regex=headers).apply(pd.to_numeric, errors="coerce")
            found += [name] * LIMIT.any_small(cells.fillna(0))
    baseline = pd.read_csv(folder / "tables/baseline.csv", index_col=0).filter(like="count")
    flags = baseline.filter(regex="site|flag", axis=0).apply(pd.to_numeric, errors="coerce")
    return found + ["baseline"] * LIMIT.any_small(flags.fillna(0))


def test_without_the_key_single_patients_show(here):
    _, folder = published(with_rarities(), here, smallest_count=None)
    assert with_secrets(folder) >= {"sas.json", "baseline.csv", "report.html", "report.docx"}
    assert set(small_counts(folder)) >= {"flow", "covariates", "rare_flags", "baseline"}


@pytest.mark.parametrize("design", ["continuous", "binary", "times", "observational", "fixed"])
def test_no_small_count_or_rare_value_is_published(here, design):
    data, keys = with_rarities(), {}
    if design == "binary":
        data["y"] = (data["y"] > 0).astype(float).where(data["y"].notna())
    if design == "times":
        data = data.assign(y=np.exp(data["y"] / 4).round(3), died=1 * (data.index % 50 > 0))
        keys = {"survival": {"status": "died", "horizon": 2}}
    if design == "observational":
        keys = {"propensity": "estimated", "missing_outcomes": "weight"}
    if design == "fixed":
        keys = {"fixed_rules": {"old": {"if": "x2 > 100", "then": "B", "else": "A"}}}
    _, folder = published(data, here, **keys)
    assert with_secrets(folder) == set()
    assert small_counts(folder) == []
    text = (folder / "results.json").read_text()
    assert not LIMIT.any_small([int(n) for n in re.findall(r'"(?:n|A|B)": (\d+)\b(?!\.)', text)])
    assert not re.search(r"\b[1-4] (patient|row)", (folder / "report.html").read_text())
    if design == "fixed":
        assert json.loads(text)["fixed_rules"]["old"]["assigned"] == {"A": None, "B": None}


def test_it_changes_no_estimate_and_no_prediction_for_a_common_value(here, capsys):
    data, found = with_rarities(), []
    data.loc[30, "x_site"] = None
    for least in (None, LEAST):
        findings, _ = published(data, here, smallest_count=least)
        capsys.readouterr()
        assert main(["recommend", "study", "trial.csv"]) == 0
        found.append((findings.results(), pd.read_csv(io.StringIO(capsys.readouterr().out))))
    (whole, all_known), (limited, some_withheld) = found
    assert (whole.methods, whole.heterogeneity) == (limited.methods, limited.heterogeneity)
    is_common = (data["x_site"] != "Atlantis") & (data["x_flag"] == 0)
    pd.testing.assert_frame_equal(
        *(each[is_common].drop(columns="note") for each in (all_known, some_withheld))
    )
    assert some_withheld.loc[~is_common, "note"].str.contains("x_site|x_flag").all()


def test_an_arms_own_mean_cannot_be_withheld(capsys):
    data = planted().assign(y=lambda d: 1 * (d.index < 6))
    assert "'smallest_count' is 5, but arm" in check(capsys, data, 1, smallest_count=5)


@given(st.lists(st.lists(st.integers(0, 12), min_size=2, max_size=2), min_size=1, max_size=6))
def test_a_tables_totals_give_no_small_count_away(rows):
    table, hidden = np.array(rows), LIMIT.hidden_rows(rows)
    assert not LIMIT.any_small(table[~hidden])
    for column in table.T:
        assert not LIMIT.any_small(column[hidden].sum()) or LIMIT.any_small(column.sum())
    assert hidden.any() == LIMIT.any_small(table)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=12))
def test_pooled_bars_keep_their_total_and_none_is_small(heights):
    bars = LIMIT.pooled_bars(heights)
    assert not LIMIT.any_small(bars)
    assert bars.sum() == sum(heights) or sum(heights) < 2 * LEAST


@given(st.lists(st.integers(0, 400), min_size=30, max_size=60), st.sampled_from([1, 0.1, 1000]))
def test_a_range_ends_at_nobodys_own_value(numbers, factor):
    values = pd.Series(numbers) * factor
    low, high = LIMIT.range_of(values)
    assert min((values <= low).sum(), (values >= high).sum()) >= LEAST
    assert not LIMIT.any_small([(values == low).sum(), (values == high).sum()])
    assert Disclosure().range_of(values) == (values.min(), values.max())


def test_each_step_of_a_curve_is_of_enough_events():
    time = np.random.default_rng(0).exponential(size=80)
    patients = pd.DataFrame({"arm": "A", "time": time, "happened": 1})
    (curve,) = curves_of(patients, 2.0, LIMIT).values()
    falls = np.round(-80 * np.diff(curve.event_free))
    assert falls.sum() == (time <= 2).sum()
    assert (falls > 0).sum() > 5
    assert not LIMIT.any_small(falls)
    assert not set(curve.times) & set(time)
