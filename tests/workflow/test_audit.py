"""`audit` and `recommend` on a finished project, and the checks against a stale result."""

import io
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import LONG, PLANTED, QUICK, STUDY, as_long, followed, planted
from running import configure, listed, run, worked

from prescriptive.cli import main
from prescriptive.config.loading import load_config
from prescriptive.errors import EXPLAINED, InputError
from prescriptive.files import checksums
from prescriptive.results.provenance import Provenance
from prescriptive.tables import source as whole
from prescriptive.workflow import layout, stages, warm
from prescriptive.workflow.execution import Call, execute
from prescriptive.workflow.plan import Plan
from prescriptive.workflow.receipts import Receipt


def call_of(stage):
    """Return a stage's call, with the files that its rule named in the finished run."""
    settings = Plan(load_config()).jobs("study")[stage]
    receipt, log = Receipt.of(settings.name), layout.log_file(*settings.name)
    files = [*receipt.reads, "--", *receipt.writes, str(layout.receipt_file(*settings.name))]
    return Call.of(warm.Request("job", [stage, str(log), *files], settings.model_dump_json()))


def test_audit_finds_a_tampered_file_and_a_run_mends_it(project, capsys):
    assert main(["audit", "study"]) == 0
    shown = capsys.readouterr().out
    assert "200 patients in, 199 out" in shown
    assert "200 assigned, 5 baseline columns" in shown
    Path("data/derived/study/methods/sas/validation.json").write_text('{"format": 1}')
    assert main(["audit", "study"]) == 1
    assert "CHANGED: data/derived/study/methods/sas/validation.json" in capsys.readouterr().out
    assert worked(run(project)) == {"validate"}
    assert main(["audit", "study"]) == 0
    trial = Path("data/derived/study/trial.parquet")
    pd.read_parquet(trial).assign(outcome=0.0).to_parquet(trial)
    assert main(["audit", "study"]) == 1
    assert "trial" in listed(project)["study"]


def test_audit_traces_a_patient_and_a_covariate(project, capsys):
    row = planted().loc[3]
    for options, facts in [
        (
            ["--patient", "PT00003Q"],
            ["trial.csv, row 5", f"'x0' = {row['x0']}", f"Analysed, in arm {row['arm']}"],
        ),
        (["--patient", "PT00004Q"], ["Missing: x2", "Left out: One or more covariates missing"]),
        (["--covariate", "x0"], ["column 'x0' of trial.csv", "Selected by: sas and joint"]),
    ]:
        assert main(["audit", "study", *options]) == 0
        shown = capsys.readouterr().out
        assert [fact for fact in facts if fact not in shown] == []
    assert main(["audit", "study", "--patient", "nobody"]) == 1


def test_a_table_that_changes_while_it_is_read_is_refused(project, monkeypatch):
    read_parts = whole.read_parts

    def meanwhile(*arguments):
        parts = read_parts(*arguments)
        planted(seed=1).to_csv("trial.csv", index=False)
        return parts

    monkeypatch.setattr(whole, "read_parts", meanwhile)
    with pytest.raises(InputError, match=r"trial\.csv changed while being read"):
        call_of("read").run()


def test_new_effects_are_not_joined_to_old_learners(project):
    planted(seed=1).to_csv("trial.csv", index=False)
    for stage in ("read", "trial", "describe", "effects"):
        call_of(stage).run()
    for stage in ("results", "report"):
        with pytest.raises(InputError, match=r"do not belong together: .*changed between"):
            call_of(stage).run()


def test_results_of_another_config_are_not_joined(project):
    configure(project, STUDY | {"bootstrap": 101})
    shown = run(project, "reports/study/results.json", "--allowed-rules", "results", status=1)
    assert "'ipw sas' ran with another config" in shown


def test_audit_fails_a_report_whose_stages_saw_different_trials(project, capsys):
    """An earlier release could make one."""
    path = Path("reports/study/provenance.json")
    provenance = Provenance.load(path)
    provenance.stages["validate sas"].inputs["data/derived/study/trial.parquet"] = "0" * 64
    provenance.save(path)
    assert main(["audit", "study"]) == 1
    assert "trial.parquet changed between 'trial' and 'validate sas'" in capsys.readouterr().out


def test_a_stage_opens_only_the_files_that_its_rule_names(project, monkeypatch):
    opened, really_open = set(), io.open

    def watched(file, mode="r", *arguments, **options):
        if "r" in mode and isinstance(file, str | Path) and not Path(file).is_absolute():
            opened.add(Path(file))
        return really_open(file, mode, *arguments, **options)

    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    for stage in stages.stages_of(load_config().analyses[0]):
        job = call_of(stage.name).job
        with monkeypatch.context() as patch:
            patch.setattr("io.open", watched)
            patch.setattr("builtins.open", watched)
            stage.run(job)
        inputs = {path for path in opened if not path.is_relative_to("reports")}
        inputs -= set(job.outputs.paths)  # whose checksums the report records
        assert inputs, stage.name
        assert all({path, *path.parents} & set(job.reads) for path in inputs), stage.name
        opened.clear()
    assert [path for path in job.reads if path.suffix != ".json"] == []  # of the report


def test_recommend_says_when_its_rule_is_out_of_date(project, capsys):
    shutil.copy("trial.csv", "new.csv")

    def warnings():
        capsys.readouterr()
        assert main(["recommend", "study", "new.csv"]) == 0
        return capsys.readouterr().err

    configure(project, STUDY | {"unit": "points"})
    assert "out of date" not in warnings()
    for changed in ({"exclude": ["x4"]}, {"better": "lower"}):
        configure(project, STUDY | changed)
        assert f"out of date: '{next(iter(changed))}' in config.yaml" in warnings()
    configure(project, STUDY)
    planted(seed=1).to_csv("trial.csv", index=False)
    assert re.search("out of date: trial.csv changed.*`prescriptive run`", warnings())
    Path("trial.csv").unlink()
    assert "out of date" not in warnings()


def test_a_fixed_rules_file_is_an_audited_input(project, capsys):
    shutil.copy("reports/study/rules/sas.json", "mine.json")
    nested = {"if": "x0 > 0", "then": "B", "else": {"if": "x1 > 2", "then": "B", "else": "A"}}
    rules = {
        "copied": {"file": "mine.json"},
        "live": {"file": "reports/study/rules/joint.json"},
        "written": nested,
    }
    second = STUDY | {"name": "second", "methods": ["joint"], "permutations": 0}
    second |= {"fixed_rules": rules, "primary": "written"}
    configure(project, second, STUDY)
    assert "these same patients" in run(project, "--cores", "2")
    assert main(["audit", "second"]) == main(["recommend", "second", "trial.csv"]) == 0
    assert "out of date" not in capsys.readouterr().err

    shutil.copy("reports/study/rules/joint.json", "mine.json")
    assert main(["audit", "second"]) == 1
    assert "CHANGED: mine.json" in capsys.readouterr().out
    shutil.copy("reports/study/rules/sas.json", "mine.json")
    configure(project, second, STUDY | {"splits": 21})
    assert listed(project)["second"] == {"confirm", "results", "report"}

    before = checksums([project / "reports/second"])
    nested["then"] = "C"
    configure(project, second, STUDY)
    assert "needs the arm 'C'" in run(project, status=1)
    assert checksums([project / "reports/second"]) == before
    configure(project, STUDY | {"fixed_rules": {"own": rules["live"]}})
    assert "Copy the rule out of reports/" in run(project, status=1)


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
def test_a_lack_of_memory_gets_a_plain_message(error, project, capsys, monkeypatch):
    def failing(*arguments):
        raise error

    monkeypatch.setattr("prescriptive.formats.reading.read_text", failing)
    configure(project, STUDY | {"exclude": ["x4"]})
    assert main(["check"]) == 1
    assert "there is not enough memory" in capsys.readouterr().err
    monkeypatch.setattr("prescriptive.workflow.execution.lock_for_job", lambda: None)
    assert execute(call_of("read"), is_local=True) == EXPLAINED
    assert capsys.readouterr().err.startswith("Error: analysis 'study': there is not enough memory")


def test_audit_marks_the_rows_that_gave_a_patients_visits(here, capsys):
    long = as_long(followed()).assign(day=1)
    extra = [long[:1].assign(week=0), long[:1].assign(day=2, y=7.5)]
    pd.concat([*extra, long]).to_csv("trial.csv", index=False)
    configure(here, PLANTED | QUICK | LONG | {"name": "study", "take": {"last": "day"}})
    run(here, "--cores", "2")
    assert main(["audit", "study"]) == 0
    assert "week 8 (counts)" in capsys.readouterr().out
    assert main(["audit", "study", "--patient", "PT00000Q"]) == 0
    shown = capsys.readouterr().out
    marks = dict(re.findall(r"(?m)row (\d+): .*?(?:<- used for (.*))?$", shown))
    assert marks == {"2": "", "3": "week 2", "4": "", "5": "week 4", "6": "week 8"}
    assert "outcome at week 2 = 7.5" in shown


def test_audit_checks_the_files_of_another_release_and_asks_for_a_run(project, capsys):
    path = Path("reports/study/provenance.json")
    provenance = json.loads(path.read_text())
    del provenance["code"]
    path.write_text(json.dumps(provenance))
    assert main(["audit", "study"]) == 0
    shown = capsys.readouterr().out
    assert "Another release made these files" in shown
    assert "Stages" not in shown
    Path("data/derived/study/methods/sas/validation.json").write_text("{}")
    assert main(["audit", "study"]) == 1


def test_an_analysis_without_methods_runs_and_is_audited(project, capsys):
    entry = {"name": "labs", "outcome": "*4", "at_baseline": "*3", "better": "neither"}
    keys = {"methods": [], "among": "x0 > 0", "covariates": ["x0", "x1"], "outcomes": [entry]}
    configure(project, STUDY | keys)
    run(project)
    assert list(Path("reports/study/rules").glob("*.json")) == []
    data = planted()
    for patient in data.groupby(data["x0"] > 0)["patient"].first():
        assert main(["audit", "study", "--patient", patient]) == 0
    assert main(["audit", "study"]) == 0
    shown = capsys.readouterr().out
    assert f"{(data['x0'] > 0).sum()} with an outcome, 0 without" in shown
    assert "Not so that x0 > 0" in shown
    assert main(["recommend", "study", "trial.csv"]) == 1
    assert "its 'methods' are empty" in capsys.readouterr().err
