"""What a stage can see, and what its fingerprint covers."""

import re
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, STUDY, analysis_of

from prescriptive.config.schema import Analysis, Stard
from prescriptive.config.sections import HeterogeneityKeys
from prescriptive.workflow import code, stages
from prescriptive.workflow.job import Job, NamedFiles, Settings


@pytest.fixture
def rerun_by(tmp_path, monkeypatch):
    """Return the stages whose fingerprint changes when a file of the package gains a line."""
    ignored = shutil.ignore_patterns("__pycache__")
    monkeypatch.setattr(
        code, "PACKAGE", shutil.copytree(code.PACKAGE, tmp_path / "p", ignore=ignored)
    )

    def fingerprints():
        code.code_of.cache_clear()
        code._digests.cache_clear()
        return {name: code.code_of(stage) for name, stage in stages.STAGES.items()}

    def function(file):
        before = fingerprints()
        with (code.PACKAGE / file).open("a") as source:
            source.write("\n")
        return {name for name, now in fingerprints().items() if now != before[name]}

    yield function
    monkeypatch.undo()
    fingerprints()


def test_edited_code_reruns_the_stages_that_can_reach_it(rerun_by):
    pages = {"report", "overview", "index", "compare"}
    assert rerun_by("report/templates/blocks.html") == pages
    assert rerun_by("commands/check.py") == set()
    assert {"read", "select", "effects"} <= rerun_by("outcomes/counts.py")
    assert rerun_by("learning/learners/sas.py").isdisjoint({"read", "clean", "effects"})
    reading = {"synthesize", "clean", "cohort", "covariates", "outcome", "tabulate", "count"}
    assert rerun_by("stard/codebook.csv") == reading | pages


def test_a_new_module_counts_however_it_is_imported(rerun_by):
    assert "validate" in rerun_by("learning/learners/mine.py")
    assert rerun_by("mine.py") == set(stages.STAGES)


def test_a_new_version_of_a_library_reruns_every_stage(rerun_by, monkeypatch):
    before = code.code_of(stages.STAGES["read"])
    monkeypatch.setattr(code, "versions", lambda: {"numpy": "0"})
    code.code_of.cache_clear()
    assert code.code_of(stages.STAGES["read"]) != before


def test_a_key_that_a_section_lacks_is_an_error_and_not_a_default():
    keys = HeterogeneityKeys.of(analysis_of(**STUDY))
    assert keys.flips == STUDY["flips"]
    with pytest.raises(AttributeError, match="splits"):
        keys.splits  # noqa: B018


def test_every_key_reaches_a_stage_that_computes():
    seen = {name for stage in stages.STAGES.values() for name in stage.section.model_fields}
    by_another_name = {"stard", "subgroups", "primary", "learners"}
    assert set(Analysis.model_fields) - seen == by_another_name
    assert set(Stard.model_fields) <= seen


def test_no_stage_gets_a_file_or_a_seed_that_is_not_declared():
    settings = Settings(stage="describe", owner="study", code={}, seed=None, keys={})
    job = Job(settings, NamedFiles([Path("data/trial.json")]), NamedFiles([]))
    assert job.inputs / "trial.json" == Path("data/trial.json")
    with pytest.raises(LookupError, match="its rule does not name"):
        job.inputs / "design.json"
    with pytest.raises(LookupError, match="not declared as seeded"):
        job.seed  # noqa: B018


def test_each_stage_has_one_rule_which_names_it_throughout():
    rules = "".join(path.read_text() for path in ROOT.glob("rules/*.smk"))
    bodies = dict(re.findall(r"(?s)rule (\w+):(.*?)(?=rule \w+:|\Z)", rules))
    del bodies["simulations"]  # a target
    assert set(bodies) == set(stages.STAGES)
    for name, body in bodies.items():
        assert f'run_stage("{name}")' in body
        assert set(re.findall(r'(?:settings|due|sources|receipt|run_stage)\("(\w+)"', body)) == {
            name
        }
