"""Trials with a planted rule, and short ways to analyse them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from prescriptive.cli import main
from prescriptive.config.loading import parse_config
from prescriptive.config.schema import FORMAT
from prescriptive.config.sections import (
    ConfirmationKeys,
    EffectKeys,
    HeterogeneityKeys,
    IpwKeys,
    PermutationKeys,
    ResultKeys,
    SelectionKeys,
    ValidationKeys,
)
from prescriptive.effects.describe import describe_trial
from prescriptive.effects.heterogeneity import find_heterogeneity
from prescriptive.effects.stage import find_effects
from prescriptive.learning.assignment import assign
from prescriptive.learning.confirmation import confirm
from prescriptive.learning.permutation import permute_arms
from prescriptive.learning.records import Confirmation, MethodRecords
from prescriptive.learning.selection import select, value_in_sample
from prescriptive.learning.validation import validate_method
from prescriptive.report.answers import answers
from prescriptive.report.document import Figure, Paragraph
from prescriptive.report.exhibits import save_tables
from prescriptive.report.html import html_of
from prescriptive.report.page import report_of, write_report
from prescriptive.report.text import plain
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance, StageFiles
from prescriptive.results.stage import StageRecords, conclude
from prescriptive.results.summary import results_of
from prescriptive.stard.design import check_keys
from prescriptive.workflow.trial_reading import read_sources, read_trial

ROOT = Path(__file__).parents[1]
TESTS = ROOT / "tests"
QUICK = {"splits": 20, "permutations": 20, "bootstrap": 100, "flips": 999}
FOUR_METHODS = {"methods": ["sas", "s_score", "lasso", "joint"]}
PROVENANCE = Provenance(
    seed=0,
    config={},
    versions={"prescriptive": "0"},
    stages={"trial": StageFiles(inputs={}, outputs={})},
)
EMPTY_IMAGE = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg'/%3E"
PLANTED = {
    "table": "trial.csv",
    "id": "patient",
    "treatment": "arm",
    "outcome": "y",
    "better": "higher",
    "covariates": ["x*"],
}
STUDY = (
    PLANTED
    | QUICK
    | {"name": "study", "methods": ["sas", "joint"], "missing_covariates": "exclude"}
)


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
    config = {"analyses": [{"name": "study", **keys}]}
    analysis = parse_config(config).analyses[0]
    if analysis.stard:
        check_keys(analysis)
    return analysis


def parts_of_trial(analysis, tables=None):
    return read_sources(analysis, tables)[0]


def analysis_set_of(analysis):
    return read_trial(analysis).main


def read_table(frame, **keys):
    """Save a table in the current folder, and return its analysis set."""
    frame.to_csv("trial.csv", index=False)
    return analysis_set_of(analysis_of(**PLANTED | keys))


def effects_of(analysis):
    return find_effects(read_trial(analysis), EffectKeys.of(analysis), 0)


def validated_by(analysed, analysis, method, seed=0):
    return validate_method(analysed, ValidationKeys.of_method(analysis, method), seed)[0]


def records_of(analysed, analysis, method, seed=0):
    learned, recommended = select(analysed, SelectionKeys.of_method(analysis, method), seed)
    valued, *_ = value_in_sample(analysed, recommended, IpwKeys.of_method(analysis, method), seed)
    return MethodRecords(learned, valued, validated_by(analysed, analysis, method, seed))


def concluded(analysis, trial=None, seed=0):
    """Run every stage in this process, and return the findings and the results."""
    trial = trial or read_trial(analysis)
    bare, confirmation, picks = trial.main.bare(), Confirmation(), pd.DataFrame()
    if analysis.fixed_rules:
        assignments = assign(trial.main, ConfirmationKeys.of(analysis), analysis.fixed_rules)
        confirmation, picks = confirm(trial.main, assignments, seed), assignments.patients
    records = StageRecords(
        describe_trial(trial),
        find_effects(trial, EffectKeys.of(analysis), seed),
        find_heterogeneity(bare, HeterogeneityKeys.of(analysis), seed),
        {method: records_of(bare, analysis, method, seed) for method in analysis.methods},
        permute_arms(bare, PermutationKeys.of(analysis), seed),
        confirmation,
        picks,
    )
    return conclude(trial, records, ResultKeys.of(analysis))


def findings_of(analysis, trial=None, seed=0):
    return concluded(analysis, trial, seed)[0]


def analyse(frame, **keys):
    """Save a table in the current folder, and analyse it. `splits` asks for that validation."""
    keys = {"validation": "splits"} | keys if "splits" in keys else keys
    frame.to_csv("trial.csv", index=False)
    return findings_of(analysis_of(**(PLANTED | QUICK | keys)))


def stored_findings(name):
    """Return one of the records in tests/records, for a test of sentences."""
    return Findings.load(TESTS / "records" / f"{name}.json")


def render(findings, folder):
    """Write every file of a report, and return the page."""
    assert answers(findings).n_words < 150
    write_report(findings, PROVENANCE, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def render_page(findings, folder):
    """Write the page and its tables. Figures are drawn, but not saved, which takes far longer."""
    assert answers(findings).n_words < 150, first_screen(findings)
    document = report_of(findings, PROVENANCE).page
    for block in document.walk():
        if isinstance(block, Figure):
            block.draw()
    save_tables(document, folder / "tables")
    page = html_of(document, lambda figure: EMPTY_IMAGE)
    (folder / "report.html").write_text(page, encoding="utf-8")
    return page


def save_rules(findings):
    for method in [*findings.selection.methods, *findings.confirmation.rules]:
        path = Path("reports") / findings.name / "rules" / f"{method}.json"
        findings.saved_rule(method).save(path)
    results_of(findings).save(Path("reports") / findings.name / "results.json")


def covers(interval, truth):
    return interval["low"] <= truth <= interval["high"]


def check(capsys, frame=None, status=0, **keys):
    """Return all that `prescriptive check` prints for a table in the current folder."""
    if frame is not None:
        frame.to_csv("trial.csv", index=False)
    config = {"format": FORMAT, "analyses": [{"name": "study", **PLANTED, **keys}]}
    Path("config.yaml").write_text(yaml.safe_dump(config))
    capsys.readouterr()
    found = main(["check"])
    shown = "".join(capsys.readouterr())
    assert found == status, shown
    return shown


def visits():
    """Of 100 in each arm, 10 of A and 40 of B leave after week 4, and 5 more of B at baseline."""
    once = planted(200, 2).assign(arm=np.repeat(["A", "B"], 100), age=np.resize([40, 70], 200))
    last = np.repeat([4, 8, 0, 4, 8], [10, 90, 5, 40, 55])
    rows = [once[last >= week].assign(week=week, y=once["y"] * week) for week in (0, 4, 8)]
    return pd.concat(rows).sort_index(kind="stable").reset_index(drop=True)


WEEKS = [2, 4, 8]
WIDE = {"outcome": "y8", "visits": {"columns": {w: f"y{w}" for w in WEEKS}, "name": "week"}}
LONG = {"visits": {"column": "week", "values": WEEKS}}


def followed(n=120, effect=1.0, seed=0, **keys):
    """A column a week. B's effect grows to ``effect``, and patients leave after a low score."""
    rng, data = np.random.default_rng([seed, 1]), planted(n, 2, seed, **keys).drop(columns="y")
    noise, is_in = rng.normal(size=n), np.ones(n, bool)
    for week in WEEKS:
        noise = 0.8 * noise + 0.6 * rng.normal(size=n)
        y = (data["x1"] + effect * week / 8 * (data["arm"] == "B") + noise).round(4)
        data[f"y{week}"] = y.where(is_in)
        is_in &= rng.random(n) > np.where(y < 0, 0.3, 0.05)
    return data


def as_long(wide):
    """The same with a row for each visit that was attended."""
    long = pd.wide_to_long(wide, "y", "patient", "week").reset_index().dropna(subset="y")
    return long.sort_values(["patient", "week"], kind="stable", ignore_index=True)


def blocks_of(findings):
    return list(report_of(findings, PROVENANCE).page.walk())


def text_of(findings):
    return "\n".join(plain(b.text) for b in blocks_of(findings) if isinstance(b, Paragraph))


def table_of(findings, name):
    (grid,) = (b.grid for b in blocks_of(findings) if hasattr(b, "grid") and b.name == name)
    return [grid.headers, *grid.shown()]


def first_screen(findings):
    found = answers(findings)
    return [found.headline, *(" ".join([a.lead, a.details, *a.points]) for a in found.answers)]


def page_text(findings, here):
    page = render_page(findings, here)
    return re.sub(r"<[^>]*>", "", page.split("</style>")[1])


def whole_paper(n=160, seed=0, n_arms=2):
    """A trial with an outcome of each kind, two harms and reasons for leaving. No arm differs."""
    rng, data = np.random.default_rng([seed, 2]), planted(n, 2, seed)
    years = rng.uniform(0.2, 2, n).round(2)
    return data.assign(
        arm=np.resize(list("ABCDEF")[:n_arms], n),
        y=(data["x1"] + rng.normal(size=n)).round(3),
        y_later=(data["x1"] + rng.normal(size=n)).round(3).mask(rng.random(n) < 0.15),
        crp=np.exp(data["x1"] / 2 + rng.normal(size=n)).round(3),
        well=pd.Series(1.0 * (rng.random(n) < 0.4)).mask(rng.random(n) < 0.1),
        falls=rng.poisson(2 * years * rng.gamma(2, 0.5, n)),
        years=years,
        days=rng.exponential(100, n).round(1) + 1,
        died=1 * (rng.random(n) < 0.8),
        grade=rng.choice(["none", "mild", "severe"], n),
        adhered=1 * (rng.random(n) < 0.8),
        site=np.arange(n) % 20,
        nausea=rng.choice(["yes", "no", ""], n, p=[0.3, 0.6, 0.1]),
        rash=1 * (rng.random(n) < 0.15),
        reason=rng.choice(["Completed", "", "Moved", "Side effect"], n, p=[0.6, 0.1, 0.1, 0.2]),
    )


ENTRIES = {
    "crp": {"outcome": "crp", "log": True, "better": "lower"},
    "skewed": {"outcome": "crp", "better": "lower", "adjust": []},
    "well": {"outcome": "well", "better": "higher", "missing_outcomes": "failure"},
    "falls": {"outcome": "falls", "exposure": "years", "better": "lower"},
    "death": {
        "outcome": "days",
        "survival": {"status": "died", "horizon": 150},
        "better": "higher",
    },
    "grade": {"outcome": "grade", "scale": ["none", "mild", "severe"], "better": "lower"},
    "course": {
        "outcome": "y_later",
        "visits": {"columns": {4: "y", 8: "y_later"}},
        "better": "higher",
    },
    "weighted": {"outcome": "y_later", "missing_outcomes": "weight", "better": "higher"},
    "per_protocol": {"outcome": "y", "where": {"adhered": 1}, "better": "higher", "margin": 0.5},
}


def entries(*names):
    return [{"name": name, **ENTRIES[name]} for name in names or ENTRIES]


def adverse_events(data, n=400, seed=0):
    """Save a row for each event, and return the table with the keys that read it."""
    rng = np.random.default_rng([seed, 3])
    term = rng.choice(["Headache", "Dizziness", "Itch", "Rash"], n, p=[0.5, 0.3, 0.18, 0.02])
    events = pd.DataFrame({"patient": rng.choice(data["patient"], n), "term": term})
    events["system"] = np.where(np.isin(term, ["Itch", "Rash"]), "Skin", "Nerves")
    events["grave"] = rng.choice(["Y", "N"], n, p=[0.1, 0.9])
    events.to_csv("events.csv", index=False)
    return events, {"table": "events.csv", "term": "term", "group": "system", "serious": "grave"}
