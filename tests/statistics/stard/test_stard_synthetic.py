import re
import shutil
from collections import defaultdict
from dataclasses import astuple
from functools import cache
from itertools import zip_longest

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
from scipy import stats

from prescriptive.config.sections import DownloadKeys, OverviewKeys
from prescriptive.effects.describe import describe_trial
from prescriptive.errors import InputError
from prescriptive.results.disclosure.limit import Disclosure
from prescriptive.results.summary import results_of
from prescriptive.stard import design, hrsd, qids
from prescriptive.stard.archive import Archive
from prescriptive.stard.codebook import load_codebook
from prescriptive.stard.outcome import forms_used
from prescriptive.stard.overview import overview_of
from prescriptive.stard.side_effects import SYMPTOMS
from prescriptive.stard.synthetic.course import MODIFIERS
from prescriptive.stard.synthetic.layout import write_archive
from prescriptive.stard.tables import CourseTables, clean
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


@pytest.fixture(scope="module")
def by_other_means(archive):
    """Each patient's levels and follow-up, by a plain loop over the files' rows."""

    def rows(name):
        table = pd.read_csv(archive / f"{name}.txt", sep="\t", skiprows=[1], low_memory=False)
        return table.assign(level=table["level"].str.removeprefix("Level ").replace("2.1", "2A"))

    people = defaultdict(lambda: {"levels": {"1": (0, "CIT")}, "sr": {}, "hrsd": {}, "calls": []})
    for row in rows("ivra01").dropna(subset="txassign").itertuples():
        if row.txassign == "FU":
            people[row.subjectkey]["start"] = row.days_baseline
        else:
            people[row.subjectkey]["levels"][row.level] = (row.days_baseline, row.txassign)
    scores = rows("qids01")
    items = scores[qids.ITEMS].where(scores[qids.ITEMS] <= 3)
    scores["items"] = sum(items[list(domain)].max(axis=1) for domain in qids.DOMAINS)
    scores["sr"] = (
        scores["items"].fillna(scores["qstot"]).where(scores["version_form"] == "Self Rating")
    )
    scores["sr"] = scores["sr"].fillna(scores["qscur_r"].where(scores["qscur_r"] >= 0))
    for row in scores[["subjectkey", "level", "days_baseline", "sr", "qvtot"]].itertuples():
        if row.level == "Follow-Up" and row.qvtot >= 0:
            people[row.subjectkey]["calls"].append((row.days_baseline, row.qvtot))
        elif row.sr >= 0 and np.isnan(row.qvtot):
            people[row.subjectkey]["sr"].setdefault(row.level, {})[row.days_baseline] = row.sr
    ratings = rows("hrsd01")
    items = ratings[list(hrsd.ITEMS)]
    ratings["sum"] = items.where((items >= 0) & (items <= pd.Series(hrsd.ITEMS))).sum(
        axis=1, skipna=False
    )
    for row in ratings.assign(total=ratings["sum"].fillna(ratings["hdtot_r"])).itertuples():
        if row.level == "Enrollment" or row.time_point == 2:
            people[row.subjectkey]["hrsd"][row.level] = row.total
    levels, followed = [], []
    for patient, own in people.items():
        if max(own["sr"]["1"]) == 0:
            continue
        names = sorted(own["levels"])
        for step, (level, after) in enumerate(zip_longest(names, names[1:]), 1):
            (day, treatment), by_day = own["levels"][level], own["sr"][level]
            last = by_day[max(by_day)] if max(by_day) > day else np.nan
            levels.append(
                {
                    "id": patient, "level": level, "step": step,
                    "treatment": re.sub(r".*\+(LI|THY)", r"\1", treatment),
                    "qids_sr": last <= 5, "response": last <= by_day[day] / 2,
                    "hrsd": own["hrsd"].get(level, 99) <= 7, "unrated": level not in own["hrsd"],
                    "depressed": own["hrsd"]["Enrollment"] >= 14,
                    "next": after or ("follow-up" if "start" in own else "left"),
                }
            )  # fmt: skip
        months = {round((day - own["start"]) / 30.4375): score for day, score in own["calls"]}
        if months:
            ill = [month for month, score in months.items() if score >= 11]
            followed.append(
                (min(len(names), 4), last <= 5, min(ill, default=max(months)), bool(ill))
            )
    return pd.DataFrame(levels), pd.DataFrame(
        followed, columns=["steps", "well", "month", "relapsed"]
    )


def overview(archive, smallest_count=None):
    analysis = analysis_of(
        stard={"archive": str(archive), "level": "all"}, smallest_count=smallest_count
    )
    tables = CourseTables.of(trial_reading.clean(archive, DownloadKeys.of(analysis)))
    return overview_of(tables, OverviewKeys.of(analysis), Disclosure.of(smallest_count))


def test_every_count_and_rate_of_the_overview(archive, by_other_means):
    found, (levels, followed) = overview(archive), by_other_means

    def assert_rate(rate, happened):
        assert (rate.n, rate.of) == (happened.sum(), len(happened))
        limits = stats.binomtest(rate.n, rate.of).proportion_ci(method="wilson")
        assert astuple(rate.share) == pytest.approx((happened.mean(), *limits), abs=1e-12)

    def assert_outcomes(own, rows):
        assert (own.entered, own.unrated["hrsd"]) == (len(rows), rows["unrated"].sum())
        assert_rate(own.response["qids_sr"], rows["response"])
        for scale in ("qids_sr", "hrsd"):
            assert_rate(own.remission[scale], rows[scale])

    assert (found.enrolled, found.levels["1"].entered, found.published) == (4041, 3671, None)
    for level, rows in levels.groupby("level"):
        own = found.levels[level]
        assert_outcomes(own, rows)
        assert own.moved_on | {"follow-up": own.follow_up, "left": own.left} == dict(
            rows["next"].value_counts()
        )
        for code, of_one in rows.groupby("treatment") if level != "1" else []:
            assert_outcomes(own.treatments[code], of_one)
    for step, rows in levels.groupby("step"):
        assert_outcomes(found.steps[str(step)], rows)
    assert len(found.cumulative) == 4
    for each in found.cumulative:
        rows = levels[(levels["step"] <= 4) & (levels["depressed"] | (not each.least_hrsd))]
        assert_rate(each.ever_remitted, rows.groupby("id")[each.scale].any())
        failing = 1 - rows.groupby("step")[each.scale].mean()
        assert each.if_all_went_on.estimate == pytest.approx(1 - failing.prod())
    groups = [rows for key in ("steps", ~followed["well"]) for _, rows in followed.groupby(key)]
    for own, rows in zip(found.relapse_by_steps + found.relapse_by_remission, groups, strict=True):
        assert (own.followed, own.relapses) == (len(rows), rows["relapsed"].sum())
        curve = stats.ecdf(stats.CensoredData.right_censored(rows["month"], ~rows["relapsed"])).cdf
        assert [p.relapsed for p in own.curve] == pytest.approx(
            curve.evaluate([p.month for p in own.curve])
        )
        assert [p.at_risk for p in own.curve] == [
            (rows["month"] >= p.month).sum() for p in own.curve
        ]
    # The planted monthly chance of relapse after one step is 3.5%, or 7% without remission.
    assert 1 - 0.965**12 < found.relapse_by_steps[0].at_one_year.estimate < 1 - 0.93**12


def test_under_smallest_count_no_two_counts_of_the_overview_differ_by_a_small_one(archive):
    def counts(value):
        if isinstance(value, dict):
            own = (each for key, each in value.items() if key not in ("month", "least_hrsd"))
            return [n for each in own for n in counts(each)]
        return [n for each in value for n in counts(each)] if isinstance(value, list) else [value]

    found = overview(archive, 11)
    exact = [own.entered for own in found.levels.values()]
    assert exact == [3671, 1439, 31, 377, 109]
    published = {n for n in counts(found.model_dump()) if type(n) is int} - set(exact)
    assert len(published) > 30
    assert {n % 11 for n in published} == {0}
    assert found.levels["4"].treatments["TCP"].remission["qids_sr"].share is None


def shaped(archive, **keys):
    return analysis_set_of(
        analysis_of(stard={"archive": str(archive)}, arms=["BUP", "SER"], **FEWER | keys)
    )


def test_where_derive_and_join_work_as_for_a_table(archive, here):
    tables = CourseTables.of(
        trial_reading.clean(archive, DownloadKeys.of(comparison(archive, 2, None)))
    )
    own = tables.levels.query("level == '2' and treatment in ['BUP', 'SER']").join(tables.patients)
    genes = pd.DataFrame({"id": own.index, "gene": np.resize([0, 1, 2], len(own))})
    genes.to_csv("genes.csv", index=False)
    keys = {
        "where": "hrsd_total >= 14",
        "join": [{"table": "genes.csv", "by": "id"}],
        "derive": {"fall": "qids_sr_entry - qids_sr_exit", "old": "age_years > 60"},
        "outcome": "fall",
        "better": "higher",
    }
    analysed, kept = shaped(archive, covariates=None, **keys), own[own["hrsd_total"] >= 14]
    fall = kept["qids_sr_entry"] - kept["qids_sr_exit"]
    pd.testing.assert_series_equal(analysed.patients["outcome"], fall, check_names=False)
    (outside,) = (each for each in analysed.account.flow if "hrsd_total" in each.reason)
    assert (outside.n, outside.is_loss) == (len(own) - len(kept), False)
    assert len(analysed.covariates) == 305
    assert "'gene' are not covariates" in " ".join(analysed.account.notes)
    every = shaped(archive, covariates=["*"], **keys)
    assert list(every.patients.columns[-2:]) == ["gene", "old"]
    assert every.patients["gene"].to_dict() == genes.set_index("id")["gene"][kept.index].to_dict()
    assert not any(warning.stops for warning in every.account.warnings)


@pytest.mark.parametrize(
    ("keys", "kind"),
    [
        ({"covariates": ["female", "hrsd_exit"]}, "after_treatment"),
        ({"derive": {"well": "qids_sr_exit <= 5"}, "subgroups": ["well"]}, "after_treatment"),
        ({"where": {"next": "follow-up"}}, "chosen_afterwards"),
    ],
)
def test_what_followed_the_assignment_stops_a_run(archive, keys, kind):
    assert kind in {each.kind for each in shaped(archive, **keys).account.warnings if each.stops}


def test_a_score_as_a_column_is_not_negated(archive):
    as_column, named = shaped(archive, outcome="qids_c_exit", better="lower"), shaped(archive)
    pd.testing.assert_series_equal(as_column.patients["outcome"], 0 - named.patients["outcome"])
    assert as_column.sign == -1
