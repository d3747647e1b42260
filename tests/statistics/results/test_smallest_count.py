"""Under `smallest_count`, nothing that is published describes fewer patients."""

import io
import json
import re

import docx
import numpy as np
import pandas as pd
import pytest
from helpers import analyse, check, planted, render, save_rules

from prescriptive.cli import main
from prescriptive.results.disclosure.limit import Disclosure
from prescriptive.results.summary import results_of

LEAST = 5
LIMIT = Disclosure(LEAST)
KEYS = {"methods": ["sas", "average"], "primary": "sas", "stop": "none", "max_steps": 5}
KEYS |= {"permutations": 0, "splits": 6}
SECRETS = r"Atlantis|117\.3|98765"
# A table's whole numbers are counts of patients, but in these columns.
NOT_COUNTS = "^Order$|Covariates$|By predicted benefit|^Quarter|^Level$|Rarer value"
ALWAYS = {"flow", "outcome", "baseline", "covariates", "overview", "rare_flags", "subgroups"}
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
    keys = KEYS | {"smallest_count": LEAST} | keys
    findings, folder = analyse(data, **keys), here / "reports/study"
    render(findings, folder)
    results_of(findings).save(folder / "results.json")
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
    """Return the tables with a small count. Every table is read, whatever its name and headers."""
    tables = {path.stem: pd.read_csv(path, dtype=str) for path in folder.glob("tables/*.csv")}
    assert set(tables) >= ALWAYS
    return [
        name
        for name, table in tables.items()
        if table.drop(columns=table.filter(regex=NOT_COUNTS))
        .isin(list(map(str, range(1, LEAST))))
        .any(axis=None)
    ]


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
    findings, folder = published(data, here, **keys)
    assert not re.search(SECRETS, findings.trial.model_dump_json())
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
        findings = analyse(data, **KEYS, smallest_count=least)
        save_rules(findings)
        capsys.readouterr()
        assert main(["recommend", "study", "trial.csv"]) == 0
        found.append((results_of(findings), pd.read_csv(io.StringIO(capsys.readouterr().out))))
    (whole, all_known), (limited, some_withheld) = found
    assert (whole.methods, whole.heterogeneity) == (limited.methods, limited.heterogeneity)
    is_common = (data["x_site"] != "Atlantis") & (data["x_flag"] == 0)
    is_usual = ~data.index.isin([0, 21])
    pd.testing.assert_frame_equal(
        *(each[is_common & is_usual].drop(columns="note") for each in (all_known, some_withheld))
    )
    assert some_withheld.loc[~is_common, "note"].str.contains("x_site|x_flag").all()


def test_an_arms_own_mean_cannot_be_withheld(capsys):
    data = planted().assign(y=lambda d: 1 * (d.index < 6))
    assert "'smallest_count' is 5, but arm" in check(capsys, data, 1, smallest_count=5)
