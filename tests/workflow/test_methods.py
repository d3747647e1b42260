"""A job for each method: its files, the manual's sums from them, and a user's own learner."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, STUDY
from running import configure, run

from prescriptive.cli import main
from prescriptive.files import checksums

METHODS = Path("data/derived/study/methods")
WITH_FOREST = STUDY | {"learners": {"forest": "mine.py:Forest"}}
WITH_FOREST["methods"] = [*STUDY["methods"], "forest"]


def example(page, words):
    """Return the manual's example that has those words, for this project's names."""
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    (found,) = (each for each in examples if words in each)
    return found.replace("level2_bup_vs_ser", "study").replace("BUP", "A").replace("SER", "B")


def computed(page, words, **replaced):
    text, names = example(page, words), {}
    for old, new in replaced.items():
        text = text.replace(old, new)
    exec(text, names)
    return names


def check_the_manuals_sums(method):
    found = computed("running.md", "ipw_value", sas=method)
    right = json.loads(Path("reports/study/results.json").read_text())["methods"][method]
    value, versus = right["in_sample"]["value"], right["in_sample"]["versus"]["A"]
    assert found["ipw_value"] == pytest.approx(value["estimate"])
    assert list(found["interval"]) == pytest.approx([value["low"], value["high"]])
    assert list(found["against_bup"]) == pytest.approx([versus["low"], versus["high"]])
    assert found["validated_value"] == pytest.approx(right["validated"]["value"]["estimate"])


def test_the_manual_recomputes_each_value(project):
    check_the_manuals_sums("sas")
    data = pd.read_csv("trial.csv")
    data.assign(y=data["y"].mask(data["x1"] + data["x3"] > 1.2)).to_csv("trial.csv", index=False)
    configure(project, STUDY | {"better": "lower", "methods": ["sas"]})
    run(project, "reports/study/results.json")
    check_the_manuals_sums("sas")


def test_an_own_method_joins_the_others_and_reruns_none(project, capsys):
    Path("mine.py").write_text(example("results.md", "class Forest").replace("(30,", "(5,"))
    configure(project, WITH_FOREST | {"primary": "forest"})
    before = checksums([METHODS])
    run(project)
    assert checksums([METHODS]).items() > before.items()
    check_the_manuals_sums("forest")
    for file, shared in [("held_out", ["id", "repeat", "fold"]), ("bootstrap", ["all_A", "all_B"])]:
        own, ours = (pd.read_parquet(METHODS / m / f"{file}.parquet") for m in ("forest", "sas"))
        pd.testing.assert_frame_equal(own[shared], ours[shared])
    advantage = computed("results.md", "advantage =")["advantage"]
    assert advantage.corr(pd.read_csv("trial.csv", index_col="patient")["x0"]) > 0.7
    page = Path("reports/study/report.html").read_text()
    assert "forest (the analyst's own, primary)" in page
    assert "selects no covariate" not in page
    assert main(["recommend", "study", "trial.csv"]) == 1
    assert "'forest' is your own learner" in capsys.readouterr().err

    Path("mine.py").write_text(Path("mine.py").read_text() + "# A remark.\n")
    shown = run(project, "--dry-run", "--quiet", "host")
    assert "mine.py changed" in shown
    assert set(re.findall(r"log: \S+/methods/(\w+)/", shown)) == {"forest"}


@pytest.mark.parametrize(
    ("fit", "predict", "words"),
    [
        ("1 / 0", "['A'] * len(X)", "failed: ZeroDivisionError"),
        ("pass", "['C'] * len(X)", "recommends 'C'"),
        ("X['x0'] = 0", "['A'] * len(X)", "changed"),
    ],
)
def test_a_faulty_learner_is_named_and_the_others_stay(project, fit, predict, words):
    Path("mine.py").write_text(
        f"class Forest:\n def fit(self, X, treatment, outcome): {fit}\n"
        f" def predict(self, X): return {predict}\n"
    )
    configure(project, WITH_FOREST)
    before = checksums([METHODS])
    assert words in run(project, status=1)
    assert checksums([METHODS]).items() >= before.items()
    if "Zero" in words:
        assert 'mine.py", line 2' in (METHODS / "forest/logs/select.log").read_text()


def test_a_changed_key_fails_the_audit_and_is_given_as_the_reason(project, capsys):
    provenance = json.loads(Path("reports/study/provenance.json").read_text())
    assert provenance["config"]["baseline"] == "worst_arm"
    configure(project, STUDY | {"cutoff": 0.2})
    assert main(["audit", "study"]) == 1
    assert "STALE: 'cutoff' in config.yaml" in capsys.readouterr().out
    assert "'cutoff' changed" in run(project, "--dry-run")


def test_a_patient_is_followed_to_the_ipw_value(project, capsys):
    patients = pd.read_parquet(METHODS / "sas/in_sample.parquet")
    patient = patients[patients["weight"] > 0].iloc[0]
    assert main(["audit", "study", "--patient", patient["id"]]) == 0
    (row,) = re.findall(r"\n  sas +B: (.*)", capsys.readouterr().out)
    score, arm, weight, adds, _ = row.split()
    share = (patients["arm"] == arm).mean()
    assert arm == patient["arm"] == "AB"[float(score) >= 0]
    right = [1 / share, patient["outcome"] / share / len(patients)]
    assert [float(weight), float(adds)] == pytest.approx(right, rel=1e-5)
