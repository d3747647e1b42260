import re
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import (
    QUICK,
    ROOT,
    analysis_of,
    analysis_set_of,
    findings_of,
    parts_of_trial,
    render,
    render_page,
)

from prescriptive.config.sections import DownloadKeys
from prescriptive.effects.describe import describe_trial
from prescriptive.errors import InputError
from prescriptive.results.summary import results_of
from prescriptive.stard import design
from prescriptive.stard.archive import Archive
from prescriptive.stard.codebook import load_codebook
from prescriptive.stard.outcome import forms_used
from prescriptive.stard.side_effects import SYMPTOMS
from prescriptive.stard.synthetic.course import MODIFIERS
from prescriptive.stard.synthetic.layout import write_archive
from prescriptive.stard.tables import clean
from prescriptive.workflow import trial_reading
from prescriptive.workflow.trial_reading import read_trial

# Enough of each kind of covariate, for tests that are about the level and not the codebook.
FEWER = {"covariates": ["hrsd_*", "qids_*", "age_years", "female"]}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """It is cleaned once, as in a run."""
    folder = tmp_path_factory.mktemp("synthetic") / "archive"
    write_archive(folder, seed=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("prescriptive.workflow.trial_reading.clean", cache(clean))
        yield folder


def comparison(archive, level, arms, **keys):
    keys = {"missing_covariates": "exclude", "missing_outcomes": "exclude"} | keys  # as the paper
    return analysis_of(stard={"archive": str(archive), "level": level}, arms=arms, **QUICK, **keys)


@pytest.fixture(scope="module")
def level2(archive):
    return analysis_set_of(comparison(archive, 2, ["BUP", "SER"]))


def test_sizes_are_near_the_published_ones(archive, level2):
    levels = trial_reading.clean(archive, DownloadKeys.of(comparison(archive, 2, None))).levels
    for level, published in design.PUBLISHED.items():
        for arm, n in published.items():
            found = (
                levels["treatment"][levels["level"] == level]
                .isin(design.ADDED.get(arm, [arm]))
                .sum()
            )
            # Blocks make equally likely arms equal, which the real ones (238, 239, 250) were not.
            assert found == pytest.approx(n, abs=np.sqrt(n)), (level, arm)
    assert (level2.design["left_out"] != "Screened but not enrolled").sum() == 4041
    assert 290 <= len(level2.patients) <= 350  # three binomial standard errors around 320
    assert list(level2.patients)[2:] == [entry.name for entry in load_codebook()]
    assert level2.patients.notna().all(axis=None)
    assert level2.patients.filter(like="pdsq_panic").corr().min(axis=None) > 0.05
    assert level2.account.n_source - sum(s.n for s in level2.account.flow) == len(level2.patients)


def test_the_truth_is_the_documented_rule_and_predicts_the_outcome(level2):
    x, truth = level2.patients, level2.design_rows
    contrast = 2.6 * (x["hrsd_psychic_anxiety"] - 1.5) - 1.3 * (x["qids_hypersomnia"] - 1.3)
    contrast -= 0.06 * (x["age_years"] - 41)
    assert (
        np.sign(contrast.round(3)) == np.sign((truth["truth SER"] - truth["truth BUP"]).round(4))
    ).all()
    errors = x["outcome"] - truth["truth SER"].where(x["arm"] == "SER", truth["truth BUP"])
    assert abs(errors.mean()) < 3 * errors.sem()
    assert errors.std() == pytest.approx(4.4, abs=0.6)


def test_the_papers_figures_stand_only_beside_real_data(archive, tmp_path):
    findings = findings_of(comparison(archive, 2, ["BUP", "SER"], methods=["sas"], **FEWER))
    page = render(findings, tmp_path)
    assert "Synthetic data." in page
    assert "Beside the paper" not in page
    assert {"SYNTHETIC DATA" in p.read_text() for p in tmp_path.glob("figures/*.svg")} == {True}
    findings.trial.synthetic, findings.trial.true_covariates = False, None
    page = render_page(findings, tmp_path)
    assert "Beside the paper" in page
    assert "\u22127.84" in page


def test_nothing_after_an_assignment_reaches_its_covariates(archive, tmp_path):
    analysis = comparison(archive, 3, ["MIRT", "NTP"])
    unchanged = parts_of_trial(analysis)
    cohort = unchanged.cohort
    changed = shutil.copytree(archive, tmp_path / "changed")
    for name in ("qids01", "ccv01", "prise01", "side_effects01", "pdsq01", "dm01"):
        rows = pd.read_csv(changed / f"{name}.txt", sep="\t", dtype=str, keep_default_na=False)
        if "level" not in rows:  # an enrollment form, filled in again much later
            rows = pd.concat(
                [rows.assign(days_baseline="0"), rows[1:].assign(days_baseline="900")],
                ignore_index=True,
            )
        if name == "side_effects01":
            later = rows["level"].isin(["3", "4"]) & (rows["week"] != "0")
        else:
            later = pd.to_numeric(rows["days_baseline"], errors="coerce") > rows["subjectkey"].map(
                cohort.frame["day"]
            )
        keys = "id$|subjectkey|level|week|days|form|qvtot|title"
        rows.loc[later, rows.columns[~rows.columns.str.contains(keys)]] = "1"
        assert later.sum() > 300
        rows.to_csv(changed / f"{name}.txt", sep="\t", index=False)
    found = parts_of_trial(comparison(changed, 3, ["MIRT", "NTP"]))
    pd.testing.assert_frame_equal(found.covariates.frame, unchanged.covariates.frame)
    assert set(found.outcome.frame["outcome"].dropna()) == {-9}


@pytest.mark.parametrize(
    ("level", "arms", "keys", "shown"),
    [
        ("2A", ["BUP", "VEN"], {}, "This trial is too small to learn a rule"),
        (3, {"lithium": ["LI"], "thyroid": ["THY"]}, {"outcome": "remission"}, "percentage points"),
        (3, ["MIRT", "NTP"], {"outcome": "remission_hrsd"}, "HRSD-17 of 7 or less"),
        (
            4,
            ["TCP", "VEN+MIRT"],
            {"missing_covariates": "impute", "covariates": None},
            "Treatment at Level 3",
        ),
        (2, ["BUP", "SER"], {"second_stage": {"arms": ["MIRT", "NTP"]}}, "Minus SER then NTP"),
    ],
)
def test_other_levels_reach_a_report(archive, tmp_path, level, arms, keys, shown):
    analysis = comparison(archive, level, arms, methods=["sas", "joint"], **FEWER | keys)
    findings = findings_of(analysis)
    assert [arm["label"] for arm in results_of(findings).model_dump()["arms"]] == list(arms)
    assert shown in render_page(findings, tmp_path)


def test_a_fixed_rule_on_the_time_to_remission(archive, tmp_path):
    rule = {"if": "hrsd_psychic_anxiety >= 2", "then": "SER", "else": "BUP"}
    keys = {
        "outcome": "time_to_remission",
        "survival": {"horizon": 84},
        "methods": ["joint"],
    } | FEWER
    keys |= {"fixed_rules": {"anxious": rule}, "primary": "anxious"}
    analysis = comparison(archive, 2, ["BUP", "SER"], **keys)
    findings = findings_of(analysis)
    analysed = analysis_set_of(analysis).patients
    found = results_of(findings).fixed_rules["anxious"]
    assert found.assigned["SER"] == (analysed["hrsd_psychic_anxiety"] >= 2).sum()
    followed = (analysed["arm"] == "SER") == (analysed["hrsd_psychic_anxiety"] >= 2)
    assert found.value.low < analysed["outcome"][followed].mean() < found.value.high
    assert "in the first 84 days" in render_page(findings, tmp_path)


def test_the_manual_counts_the_true_covariates_rightly():
    true = MODIFIERS["BUP"].keys() | MODIFIERS["SER"].keys()
    words = " ".join((ROOT / "docs/evidence.md").read_text().split())
    assert re.findall(r"the (\w+) true covariates", words) == [["two", "three"][len(true) - 2]]


def test_each_visit_is_the_form_that_its_week_alone_would_take(archive):
    keys = FEWER | {"arms": ["BUP", "SER"], "outcome": "change"}
    weeks = {"values": [2, 4, 6, 9, 12], "at": 9}
    parts = parts_of_trial(analysis_of(stard={"archive": str(archive)}, visits=weeks, **keys))
    alone = analysis_set_of(analysis_of(stard={"archive": str(archive), "week": 9}, **keys))
    outcomes = parts.outcome.frame
    assert outcomes["outcome"].equals(outcomes["outcome at week 9"])
    pd.testing.assert_series_equal(
        outcomes.loc[alone.patients.index, "outcome"], alone.patients["outcome"]
    )
    (warning,) = (each for each in alone.account.warnings if each.kind == "missing_data")
    assert 'visits: {"values": [2, 4, 6, 9]}' in warning.remedy

    patient = outcomes.dropna().index[0]
    rows = (
        Archive(archive).read("qids01", ["version_form", "qvtot", "qstot"]).query("id == @patient")
    )
    entry, schedule = parts.cohort.frame.loc[[patient]], parts.outcome.account.outcome.visits
    used = forms_used(rows, entry, outcomes.loc[patient], "change")
    assert set(used.values()) == set(schedule.titles)
    assert set(rows.loc[list(used), "level"]) == {"2"}
    assert set(rows.loc[list(used), "version_form"].str.lower()) == {"clinician"}


def test_visits_at_other_levels_and_with_grouped_arms(archive, here):
    arms = {"switch": ["BUP", "SER", "VEN"], "augment": ["CIT+BUP", "CIT+BUS"]}
    keys = FEWER | {"visits": {"values": [2, 4, 6]}, "methods": ["average"]}
    findings = findings_of(comparison(archive, 3, ["MIRT", "NTP"], **keys))
    assert findings.average.effects["NTP"].estimates["difference"].method.errors == "kenward_roger"
    given = {"switch": 0.6, "augment": 0.4}
    findings = findings_of(comparison(archive, 2, arms, propensity=given, **keys))
    assert [visit.label for visit in results_of(findings).visits] == ["2", "4", "6"]
    assert "Effects are at week 6" in render_page(findings, here)


def test_the_shipped_example_has_its_outcomes_and_side_effects_of_everyone_assigned(archive):
    example = (ROOT / "config.yaml").read_text().split("level2_all_outcomes")[1].split("  #\n")[0]
    shipped = yaml.safe_load(example.replace("\n  #", "\n")) | {"missing_covariates": "exclude"}
    trial = read_trial(analysis_of(**shipped | {"stard": {"archive": str(archive)}}))
    described = describe_trial(trial)
    assigned = described.main.flow.assigned.by_arm
    assert described.n < sum(assigned.values())
    for name in ("remission_hrsd", "remission_qids_sr", "response_qids_sr"):
        assert described.outcomes[name].flow.analysed.by_arm == assigned

    entered = trial.assigned[["arm", "day"]].rename(columns={"day": "day_0"})
    rows = Archive(archive).read("prise01", ["nvhed"]).join(entered, on="id")
    later = rows[(rows["level"] == "2") & (rows["day"] > rows["day_0"])]
    had = later[later["nvhed"].notna()].drop_duplicates("id")
    on_entry = rows[(rows["level"] == "1") & (rows["day"] <= rows["day_0"])]
    on_entry = on_entry.sort_values("day", kind="stable").drop_duplicates("id", keep="last")
    new = had[had["id"].isin(on_entry["id"][on_entry["nvhed"].isna()])]
    headache = described.harms.counts.terms["Headache"]
    assert headache.n == later.groupby("arm")["id"].nunique().to_dict()
    assert headache.patients == had["arm"].value_counts().to_dict()
    assert headache.new == new["arm"].value_counts().to_dict()

    sexes = Archive(archive).read("dm01", ["sex"]).groupby("id")["sex"].first()
    for item, sex in (("urmns", "F"), ("sxerc", "M")):
        own = later[later["id"].map(sexes) == sex].groupby("arm")["id"].nunique()
        assert described.harms.counts.terms[SYMPTOMS[item].capitalize()].n == own.to_dict()


def test_without_any_exit_rating_the_refusal_names_the_form(archive, tmp_path):
    changed = shutil.copytree(archive, tmp_path / "changed")
    rows = pd.read_csv(changed / "hrsd01.txt", sep="\t", dtype=str, keep_default_na=False)
    rows[~rows["level"].str.contains("2")].to_csv(changed / "hrsd01.txt", sep="\t", index=False)
    with pytest.raises(InputError, match="hrsd01 has no exit rating from Level 2 for any"):
        read_trial(comparison(changed, 2, ["BUP", "SER"], outcome="remission_hrsd"))
