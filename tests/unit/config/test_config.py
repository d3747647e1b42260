import re
from pathlib import Path

import pytest
import yaml
from helpers import PLANTED, ROOT, analysis_of, analysis_set_of

from prescriptive.cli import main
from prescriptive.config.loading import load_config, parse_config
from prescriptive.config.outcome_keys import Survival, VisitPlan
from prescriptive.config.schema import Analysis, FixedRule, SecondStage, Simulation, Stard
from prescriptive.errors import InputError

STARD = {"stard": {"archive": "synthetic"}, "arms": ["BUP", "SER"]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            PLANTED | {"outcom": "y"},
            "analysis 'study': unknown key 'outcom'. Did you mean 'outcome'",
        ),
        (STARD | {"stard": {"archiv": "x"}}, "unknown key 'stard.archiv'. Did you mean 'archive'"),
        (PLANTED | {"better": None}, "needs the key 'better'"),
        (
            PLANTED | {"better": "more"},
            "'better' holds 'more', but should be 'higher', 'lower' or 'neither'",
        ),
        (PLANTED | {"covariates": []}, "needs the key 'covariates'"),
        (PLANTED | {"methods": ["laso"]}, "Did you mean 'lasso'"),
        (PLANTED | {"methods": ["sas"], "primary": "joint"}, "not in 'methods'"),
        (PLANTED | {"cutoff": 3}, "'cutoff' holds 3"),
        (PLANTED | {"splits": 0}, "'splits' holds 0"),
        (PLANTED | {"arms": ["A"]}, "two or more arms"),
        (PLANTED | {"arms": {"one": ["A"], "two": ["a"]}}, "names 'a' twice"),
        (PLANTED | {"propensity": {"A": 1.5}}, "between 0 and 1"),
        (PLANTED | STARD, "not both"),
        (STARD | {"arms": ["BUP", "MIRT"]}, "names MIRT, but Level 2 has BUP"),
        (STARD | {"stard": {"archive": "x", "level": 5}}, "'level' is 5"),
        (STARD | {"outcome": "remision"}, "Did you mean 'remission'"),
        (STARD | {"treatment": "arm"}, "'treatment' is for a table"),
        (STARD | {"second_stage": {"level": 4}}, "must follow"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        analysis_of(**keys)


@pytest.mark.parametrize(
    "name",
    [
        "../up",
        "/root",
        "a/b",
        "..",
        ".hidden",
        "_synthetic",
        "a b",
        "$(x)",
        "{x}",
        "simulations",
        "a\n",
    ],
)
def test_a_name_cannot_leave_its_folder(name):
    with pytest.raises(InputError, match="'name' becomes a folder"):
        analysis_of(**PLANTED, name=name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nseed: 2\n", "line 2: the key 'seed' appears twice"),
        ("analyses:\n  - name: a\n   table: b\n", "line 3"),
        ("analyses:\n  a: {table: b}\n", "'analyses' must be a list"),
        ("sead: 1\n", "Did you mean 'seed'"),
        ("format: 4\n", "Upgrade prescriptive"),
        ("", "must hold keys"),
    ],
)
def test_a_faulty_file_is_explained(here, text, message):
    Path("config.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_config()


def test_labels_stay_as_typed(here):
    text = yaml.safe_dump({"analyses": [{"name": "a", **PLANTED}]})
    Path("config.yaml").write_text(text + "  arms: [no, on, 010, 1:30, 2020-01-01]\n")
    assert load_config().analyses[0].arms == ["no", "on", "010", "1:30", "2020-01-01"]


def test_another_file_replaces_the_analyses_and_keeps_the_rest(here):
    Path("config.yaml").write_text(
        yaml.safe_dump({"seed": 5, "analyses": [{"name": "a", **STARD}]})
    )
    Path("other.yaml").write_text(yaml.safe_dump({"analyses": [{"name": "b", **STARD}]}))
    config = load_config([Path("other.yaml")], {"simulation": {"n": 50}})
    assert (config.seed, [a.name for a in config.analyses], config.simulation.n) == (5, ["b"], 50)


@pytest.mark.parametrize(
    ("path", "n"), [("config.yaml", 15), ("src/prescriptive/commands/starter.yaml", 2)]
)
def test_the_commented_examples_are_valid(path, n):
    text = re.sub(r"(?m)^  # (?=- |  )", "  ", (ROOT / path).read_text())
    assert len(parse_config(yaml.safe_load(text)).analyses) == n


def test_init_never_overwrites(here, capsys):
    assert main(["init", "new"]) == 0
    Path("new/config.yaml").write_text("mine")
    assert main(["init", "new"]) == 1
    assert "already exists" in capsys.readouterr().err
    assert Path("new/config.yaml").read_text() == "mine"


def test_every_key_is_documented():
    page = (ROOT / "docs/config.md").read_text()
    keys = {
        field.alias or key
        for section in (Analysis, FixedRule, SecondStage, Simulation, Stard, Survival, VisitPlan)
        for key, field in section.model_fields.items()
    }
    assert {key for key in keys if f"`{key}`" not in page} == set()


def test_numbers_may_come_as_text_as_snakemake_hands_them_over():
    keys = PLANTED | {"name": "a", "splits": "5", "cutoff": "0.1", "propensity": {"A": "0.25"}}
    config = parse_config({"format": "1", "seed": "7", "analyses": [keys]})
    (analysis,) = config.analyses
    assert (config.seed, analysis.splits, analysis.cutoff) == (7, 5, 0.1)
    assert analysis.propensity == {"A": 0.25}
    for seed in (True, 1.5, "1.5"):
        with pytest.raises(InputError, match="'seed' holds"):
            parse_config({"seed": seed})


@pytest.mark.parametrize("format_", [{}, {"format": 1}, {"format": 2}, {"format": 3}])
def test_the_format_chooses_no_default(format_):
    entries = [PLANTED | {"name": "a"}, STARD | {"name": "b"}]
    table, stard = parse_config({"analyses": entries} | format_).analyses
    assert (table.methods, stard.methods) == (["average"], ["average", "sas", "s_score", "lasso"])
    for each in (table, stard):
        assert (each.missing_covariates, each.missing_outcomes) == ("impute", "weight")
        assert (each.primary_method, each.validation, each.multiplicity) == (
            "average",
            "folds",
            "holm",
        )


def test_the_primary_method_of_a_given_list_is_the_first():
    assert analysis_of(**PLANTED | {"methods": ["lasso", "sas"]}).primary_method == "lasso"


def test_arm_order_is_refused_with_what_takes_its_place():
    with pytest.raises(InputError, match="List the arms under 'arms', with the comparator first"):
        analysis_of(**PLANTED | {"arm_order": "sorted"})


def test_a_number_may_be_quoted():
    keys = {"worthwhile": "1.5", "scale": {"well": "1", "ill": "0.25"}}
    analysis = analysis_of(**PLANTED | keys)
    assert (analysis.worthwhile, analysis.scale) == (1.5, {"well": 1, "ill": 0.25})
    for wrong in (True, "-1", "nan", "1,5"):
        with pytest.raises(InputError, match="'worthwhile'"):
            analysis_of(**PLANTED, worthwhile=wrong)


def test_the_shipped_trial_lists_no_constant_covariate(trial_data):
    (actg,) = (a for a in load_config([ROOT / "config.yaml"]).analyses if a.name == "actg175")
    trial = analysis_set_of(actg.model_copy(update={"table": str(trial_data / "ACTG175.csv")}))
    assert trial.account.constant == []


def test_the_conda_environment_keeps_to_pythons_that_need_no_compiler():
    (python, *_) = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.endswith("<3.14")
