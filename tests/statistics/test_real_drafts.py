"""Drafts for published trials, against what is known of when each column was measured."""

import pytest

from prescriptive.cli import main
from prescriptive.config.schema import Reading
from prescriptive.formats.reading import read_table
from prescriptive.workflow.project import load_project

CENSORED = ("SURVTIME", "time", "t2death", "dayslink")
RAW = "../corpus/raw/"
# The file, its treatment and outcome, and its baseline columns. No other column may be listed.
TRIALS = [
    ("ACTG175.csv", "arms", "cd420", "age:symptom|cd40|cd80"),
    ("BtheB.csv", "treatment", "bdi.2m", "drug|length|bdi.pre"),
    ("bmiData.csv", "A1", "month12BMI", "gender:baselineBMI"),
    ("opt.csv", "Group", "Birthweight", "Clinic|Age:N.living.kids|N.qual*|BL.*|OAA1:OFIBRIN1"),
    ("prostate.sas7bdat", "RX", "SURVTIME", "AGE:EKG"),
    ("xbot.csv", "treatment", "relapse", "site_masked:has_sedatives_dx"),
    (RAW + "adsl.xpt", "TRT01P", "TRTDUR", "SITE*|AGE:ETHNIC|BMIBL:DURDSGR1|MMSETOT"),
    (RAW + "alerts1.csv", "Treatment", "YP_composite_event", "X_*"),
    (RAW + "alerts2.csv", "Treatment", "YP_composite_14d", "X_*"),
    (RAW + "antidepressant.csv", "THERAPY", "CHANGE", "GENDER:BASVAL"),
    (RAW + "bladder.csv", "treatment", "recurrences", "number|size"),
    (RAW + "cluster1.csv", "treatment", "haz06", "age_months:pop|*_bl"),
    (RAW + "cluster3.csv", "treatment", "el_haz", "subdistrict|sex|bl_*|siblings|cluster_*"),
    (
        RAW + "cluster5.csv",
        "Condition",
        "lw_ws.2",
        "ParentEd_R|pv_sum:ap_ws|AGE:dotP_biasG|*_score|*Time_R|*_mean|EF_meanZ|*Fall|*r|Time?_h",
    ),
    (RAW + "pbc.csv", "trt", "time", "age:stage"),
    (RAW + "trial14.csv", "group_randomized", "_6MWD2", "center|male:days_discharge_bl|*1|*pred"),
    (RAW + "trial15.csv", "Group", "CBCL_Total_2", "side:GMFCS_level|*_1"),
    (RAW + "trial17.csv", "group", "t_LDL", "sex:HDL"),
    (RAW + "trial17.rds", "Treatment", "YP_delta_LDL_24w", "X_*"),
    (RAW + "trial29.csv", "txgroup_txt", "t2death", "age|sex|*_000*|hivrna"),
    (RAW + "trial31.csv", "intervention", "flu", "age|prevax*"),
    (
        RAW + "trial39.csv",
        "treat",
        "dayslink",
        "age|cesd|d1|drugrisk:i2|indtot|mcs:substance|avg_drinks:hospitalizations",
    ),
    (RAW + "trial41.csv", "treat", "pacu30min_throatPain", "preOp_*"),
    (RAW + "trial47.csv", "Gr", "It", "Gn:Trn|VP|*_0"),
]


@pytest.mark.parametrize(("file", "treatment", "outcome", "known"), TRIALS)
def test_a_draft_passes_check_with_half_of_the_baseline_and_nothing_later(
    trial_data, here, file, treatment, outcome, known
):
    path = trial_data / file
    flags = ["--treatment", treatment, "--outcome", outcome, "--better", "lower"]
    status = int(outcome in CENSORED)  # only the user knows the horizon
    assert main(["init", "--table", str(path), *flags]) == status
    assert main(["check"]) == status
    baseline = set(read_table(path, [], Reading()).select(known.split("|"), "known").values())
    listed = set(load_project().analyses[0].covariates)
    print(f"{path.name}: {len(listed)} of {len(baseline)} baseline columns are listed")
    assert listed <= baseline
    assert len(listed) >= len(baseline) / 2
