"""Trials with a planted rule, and short ways to analyse them."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from prescriptive.cli import main
from prescriptive.config.loading import parse_config
from prescriptive.effects.heterogeneity.stage import find_heterogeneity
from prescriptive.effects.stage import find_effects
from prescriptive.learning.permutation import permute_arms
from prescriptive.learning.selection import select
from prescriptive.learning.validation import validate_methods
from prescriptive.report.answers import answers
from prescriptive.report.page import write_report
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance, StageFiles
from prescriptive.saved_rules.confirmation import confirm
from prescriptive.saved_rules.fixed_rules import assign
from prescriptive.saved_rules.records import Confirmation
from prescriptive.sources.stard.keys import check_keys
from prescriptive.workflow.trial_reading import read_trial

ROOT = Path(__file__).parents[1]
TESTS = ROOT / "tests"
QUICK = {"splits": 20, "permutations": 20, "bootstrap": 100}
PLANTED = {
    "table": "trial.csv",
    "id": "patient",
    "treatment": "arm",
    "outcome": "y",
    "better": "higher",
    "covariates": ["x*"],
}


def reference(name):
    return pd.read_csv(TESTS / "reference" / f"{name}.csv")


def planted(n=200, p=5, seed=0, share=0.5):
    """B is better by 2 x0, and x1 is prognostic. The best value is 2 / sqrt(2 pi) = 0.798."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, p)).round(5)).add_prefix("x")
    b = rng.permutation(n) < n * share
    y = frame["x1"] + 2 * b * frame["x0"] + rng.normal(size=n)
    ids = [f"PT{k:05d}Q" for k in range(n)]
    return frame.assign(patient=ids, arm=np.where(b, "B", "A"), y=y.round(5))


def analysis_of(**keys):
    analysis = parse_config({"analyses": [{"name": "study", **keys}]}).analyses[0]
    if analysis.stard:
        check_keys(analysis)
    return analysis


def findings_of(analysis, trial=None, seed=0):
    trial = trial or read_trial(analysis)
    stages = (select, validate_methods, permute_arms, find_heterogeneity, find_effects)
    found = [stage(trial, analysis, seed) for stage in stages]
    confirmation, assigned = Confirmation(), pd.DataFrame()
    if analysis.fixed_rules:
        assignments = assign(trial, analysis, analysis.fixed_rules)
        confirmation, assigned = confirm(trial, assignments, seed), assignments.patients
    found += [confirmation, assigned]
    found += [analysis.leading_method, analysis.worthwhile, analysis.planned]
    return Findings(analysis.name, analysis.primary_method, trial, *found)


def analyse(frame, **keys):
    """Save a table in the current folder, and analyse it."""
    frame.to_csv("trial.csv", index=False)
    return findings_of(analysis_of(**(PLANTED | QUICK | keys)))


def render(findings, analysis, folder):
    stages = {"trial": StageFiles(inputs={}, outputs={})}
    provenance = Provenance(seed=0, config={}, versions={"prescriptive": "0"}, stages=stages)
    assert answers(findings).n_words < 150
    write_report(findings, analysis, provenance, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def save_rules(findings):
    for method in [*findings.selection.methods, *findings.confirmation.rules]:
        path = Path("reports") / findings.name / "rules" / f"{method}.json"
        findings.saved_rule(method).save(path)


def covers(interval, truth):
    return interval["low"] <= truth <= interval["high"]


def check(capsys, frame=None, status=0, **keys):
    """Return all that `prescriptive check` prints for a table in the current folder."""
    if frame is not None:
        frame.to_csv("trial.csv", index=False)
    config = {"format": 2, "analyses": [{"name": "study", **PLANTED, **keys}]}
    Path("config.yaml").write_text(yaml.safe_dump(config))
    capsys.readouterr()
    found = main(["check"])
    shown = "".join(capsys.readouterr())
    assert found == status, shown
    return shown
