"""Open trials, against figures that were computed from the same files by other means."""

import pytest
from helpers import (
    FOUR_METHODS,
    QUICK,
    analysis_of,
    analysis_set_of,
    findings_of,
    render,
    render_page,
)

from prescriptive.results.summary import results_of

ACTG = {
    "id": "pidnum",
    "treatment": "arms",
    "outcome": "cd420",
    "better": "higher",
    "covariates": ["age:symptom", "cd40", "cd80"],
}
OPT = {
    "id": "PID",
    "treatment": "Group",
    "covariates": [
        "Clinic",
        "Age:N.living.kids",
        "N.qualifying.teeth:BL.Pl.I",
        "BL.Anti.inf:BL.Bac.vag",
        "OAA1:OFIBRIN1",
        "BL.DNA:BL.S7",
        "BL..AA:BL..S7",
    ],
    "exclude": ["Public.Asstce"],
    "missing_covariates": "impute",
}
BTHEB = {"treatment": "treatment", "outcome": "bdi.2m", "covariates": ["bdi.pre", "length", "drug"]}
BMI = {
    "treatment": "A1",
    "outcome": "month12BMI",
    "covariates": ["gender:baselineBMI"],
    "second_stage": {"treatment": "A2", "covariates": ["A1", "month4BMI"]},
    "synthetic": True,
}


def run(table, folder, **keys):
    analysis = analysis_of(table=str(table), **QUICK | {"methods": ["average", "joint"]} | keys)
    findings = findings_of(analysis)
    assert "Validated (95% CI)" in render_page(findings, folder)
    return findings


@pytest.mark.parametrize(
    ("name", "keys", "arms"),
    [
        (
            "ACTG175",
            ACTG | FOUR_METHODS | {"arms": [1, 2]},
            {"1": (522, 403.172), "2": (524, 372.038)},
        ),
        (
            "ACTG175",
            ACTG,
            {"0": (532, 336.139), "1": (522, 403.172), "2": (524, 372.038), "3": (561, 374.324)},
        ),
        (
            "BtheB",
            BTHEB | FOUR_METHODS | {"better": "lower"},
            {"TAU": (45, 19.467), "BtheB": (52, 14.712)},
        ),
        (
            "opt",
            OPT | {"outcome": "V5.PD.avg", "better": "lower"},
            {"C": (339, 2.832), "T": (320, 2.450)},
        ),
        (
            "opt",
            OPT | {"outcome": "Birthweight", "better": "higher"},
            {"C": (403, 3180.824), "T": (406, 3216.670)},
        ),
        # 53 and 50 preterm: the published 52 and 49, and one elective abortion in each arm.
        (
            "opt",
            OPT | {"outcome": "Preg.ended...37.wk", "better": "lower"},
            {"C": (406, 53 / 406), "T": (408, 50 / 408)},
        ),
    ],
)
def test_arm_sizes_and_means(trial_data, tmp_path, name, keys, arms):
    keys = keys | {"missing_outcomes": "exclude"}
    results = results_of(run(trial_data / f"{name}.csv", tmp_path, **keys)).model_dump()
    found = {arm["label"]: (arm["n"], arm["outcome_mean"]) for arm in results["arms"]}
    assert found == {label: pytest.approx(figures, abs=6e-4) for label, figures in arms.items()}
    assert list(results["methods"]["joint"]["validated"]["versus"]) == list(arms)


def test_two_stages(trial_data, tmp_path):
    findings = run(trial_data / "bmiData.csv", tmp_path, **BMI, better="lower", **FOUR_METHODS)
    analysed = analysis_set_of(
        analysis_of(table=str(trial_data / "bmiData.csv"), **BMI, better="lower")
    )
    sequences = analysed.design_rows.groupby(["arm", "second_arm"]).size()
    render(findings, tmp_path)
    assert sequences.tolist() == [52, 57, 53, 48]
    for method in results_of(findings).model_dump()["methods"].values():
        assert not {"A1", "month4BMI"} & set(method["selected"])
        assert len(method["validated"]["versus"]) == 4


def test_homelessness_reverses_the_better_drug_in_xbot(trial_data, tmp_path):
    keys = {
        "treatment": "treatment",
        "outcome": "relapse",
        "better": "lower",
        "methods": ["average"],
    }
    covariates = {"covariates": ["is_homeless:has_sedatives_dx"], "missing_covariates": "impute"}
    results = results_of(run(trial_data / "xbot.csv", tmp_path, **keys, **covariates))
    assert results.heterogeneity.p_value < 0.05
    assert results.heterogeneity.covariates[0].name == "is_homeless"
    assert results.methods["average"].selected[0] == "is_homeless"


@pytest.mark.parametrize(
    ("name", "keys", "means"),
    [
        (
            "trial17.csv",
            {
                "treatment": "group",
                "derive": {"y": "t_LDL - LDL"},
                "covariates": ["age", "sex", "LDL"],
            },
            [-1.35431, -0.22440, -0.58541, -0.86954],
        ),
        (
            "trial17.rds",
            {"treatment": "Treatment", "derive": {"y": "YP_delta_LDL_24w"}, "covariates": ["X_*"]},
            [-1.35431, -0.22440, -0.58541, -0.86954],
        ),
        (
            "trial15.csv",
            {
                "treatment": "Group",
                "derive": {"y": "`Emo. R._2` - `Emo. R._1`"},
                "covariates": ["Sleep_1"],
            },
            [-13.33333, 0.21429],
        ),
        (
            "trial41.csv",
            {
                "treatment": "treat",
                "derive": {"y": "pacu30min_throatPain > 0"},
                "covariates": ["preOp_*"],
            },
            [0.36207, 0.18803],
        ),
    ],
)
def test_files_as_they_were_published(trial_data, name, keys, means):
    path = trial_data.parent / "corpus/raw" / name
    if not path.exists():
        pytest.skip("corpus/ is not beside TRIAL_DATA; see tests/README.md")
    trial = analysis_set_of(
        analysis_of(
            table=str(path), outcome="y", better="lower", missing_covariates="impute", **keys
        )
    )
    assert list(trial.patients.groupby("arm")["outcome"].mean()) == pytest.approx(means, abs=6e-6)
    assert trial.account.warnings == []


def test_the_written_rule_for_xbot(trial_data, tmp_path):
    rule = {"if": "is_homeless == 'Yes'", "then": "Inpatient NR-NTX", "else": "Inpatient BUP"}
    keys = {
        "treatment": "treatment",
        "outcome": "relapse",
        "better": "lower",
        "covariates": ["age"],
    }
    keys |= {"fixed_rules": {"housing": rule}, "primary": "housing", "methods": ["joint"]}
    found = results_of(run(trial_data / "xbot.csv", tmp_path, **keys)).fixed_rules["housing"]
    assert found.assigned == {"Inpatient BUP": 427, "Inpatient NR-NTX": 143}
    assert found.value.estimate == pytest.approx((143 * 0.5270 + 427 * 0.5321) / 570, abs=0.005)


def published(trial_data, name, **keys):
    path = trial_data.parent / "corpus/raw" / name
    if not path.exists():
        pytest.skip("corpus/ is not beside TRIAL_DATA; see tests/README.md")
    return analysis_set_of(analysis_of(table=str(path), covariates=["sex"], better="lower", **keys))


def test_a_good_event_against_the_survival_package_of_r(trial_data):
    survival = {"status": "link", "event": "yes", "horizon": 365}
    trial = published(
        trial_data, "trial39.csv", treatment="treat", outcome="dayslink", survival=survival
    )
    by_arm = trial.patients.groupby("arm")["outcome"]
    assert list(by_arm.mean()) == pytest.approx([324.04344, 193.59914], abs=6e-6)
    assert list(by_arm.sem(ddof=0)) == pytest.approx([6.735, 10.382], abs=6e-4)


def test_a_real_cluster_trial_without_its_key(trial_data):
    keys = {"id": "study_id", "treatment": "treatment", "outcome": "haz06"}
    (warning,) = published(trial_data, "cluster1.csv", **keys).account.warnings
    assert 'cluster: "cluster"' in warning.text
    assert published(trial_data, "cluster1.csv", cluster="cluster", **keys).account.warnings == []


def test_age_changes_the_effect_in_the_prostate_trial(trial_data, tmp_path):
    results = results_of(
        run(
            trial_data / "prostate.sas7bdat",
            tmp_path,
            treatment="RX",
            outcome="SURVTIME",
            survival={"status": "CENS", "event": 1, "horizon": 60},
            better="higher",
            missing_values={"AP": [9999]},
            covariates=["AGE:EKG"],
            missing_covariates="impute",
            methods=["average"],
        )
    )
    assert [a.outcome_mean for a in results.arms] == pytest.approx([34.25010, 36.15824], abs=6e-6)
    assert results.heterogeneity.p_value < 0.05
    assert "AGE" in results.methods["average"].selected
