"""The reader on a tiny literal download. Each expected value was worked out from these rows."""

import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import analysis_of, parts_of_trial

from prescriptive.config.sections import DownloadKeys
from prescriptive.errors import InputError
from prescriptive.files import checksums
from prescriptive.stard.codebook import load_codebook
from prescriptive.stard.tables import clean

# `-` is a blank, and `_` a space. A goes on to Level 3, and C through Level 2A.
ITEMS = "vsoin vmnin vemin vhysm vmdsd vapdc vapin vwtdc vwtin "
CLEANED = {}  # by the download's contents, since most tests read the same
ITEMS += "vcntr vvwsf vsuic vintr vengy vslow vagit"
NO_ITEMS = " -" * 16
FILES = {
    "el01": """subjectkey src_subject_id interview_age gender pstat ethnicity dsmdm dsmdi
        A 1 480 F 4   Hispanic_or_Latino     1 -
        B 2 366 M 4.0 Not_Hispanic_or_Latino - 1
        C 3 600 F 4   Unknown 1 1
        D 4 600 F 2   - - -
        E 5 600 F 4   - - -""",
    "dm01": """\
        subjectkey interview_age gender days_baseline marital empl educat grade_highed totincom
        A 999 -  0  - -  -   -   900
        A 480 F  1  3 9  16  College_diploma -
        A 492 F  50 5 3  16  -   -
        B -   -  0  1 3  999 GED -""",
    "hrsd01": """subjectkey level hpanx hmdsd hdtot_r
        A Enrollment 3 -9 21
        A Level_1    0 0  2
        B Enrollment 7 2  -""",
    "phx01": """subjectkey dep deppar ai_none
        A 0 1 1
        B 1 - -
        B - - 0
        C 0 1 1""",
    "ivra01": """subjectkey level week days_baseline txassign medswl2 medaugl2 cogswl2 cogaugl2
        A Level_1   0 0   CIT     - - - -
        A Level_2   6 110 FU      - - - -
        A Level_2   0 63  BUP     1 1 2 2
        A Level_3   0 126 BUP+LI  2 1 - -
        B Level_2   - 30  -       - - - -
        B level-2   0 42  SER     - 2 1 2
        C Level_2   0 50  CT      1 2 1 2
        C Level_2.1 0 99  BUP     1 - - -
        D Level_2   0 50  BUP     1 2 2 2
        E Level_2   0 50  CIT+BUS 2 1 2 2""",
    "qids01": f"""\
        subjectkey level week days_baseline version_form qstot qvtot qccur_r qcimp_r {ITEMS}
        A Level_1 0  0   Clinician   20 - -  -  {NO_ITEMS}
        A Level_1 2  14  -           -  - 18 10 {NO_ITEMS}
        A Level_1 -  42  Clinician   -  - 15 -20 {NO_ITEMS}
        A Level_1 -  63  Clinician   3  - -  -  1 2 0 0 2 - 1 3 - 1 1 0 2 1 0 2
        A Level_1 9  63  Self_Rating 9  - -  50 {NO_ITEMS}
        A Level_2 0  63  Clinician   14 - -  -  {NO_ITEMS}
        A Level_2 6  105 Clinician   11 - -  -  {NO_ITEMS}
        A Level_2 -  126 Clinician   7  - -  -  3 3 3 3 3 3 - 3 - 999 3 3 3 3 3 3
        A Level_2 9  126 Self_Rating 4  - -  -  {NO_ITEMS}
        A Level_2 -  130 Clinician   1  1 -  -  {NO_ITEMS}
        A Level_3 2  140 Clinician   2  - -  -  {NO_ITEMS}
        A Follow-Up - 200 Clinician  0  - -  -  {NO_ITEMS}
        B Level_1 0.1 3  -           -  - 12 -3 {NO_ITEMS}
        B Level_1 99 7   -           -  - 10 -  {NO_ITEMS}
        B Level_2 0  42  Clinician   -  - -  -  0 0 0 3 1 - - - - 1 1 1 1 1 1 1
        B Level_2 2  56  Clinician   -  - -  -  {NO_ITEMS}
        B Level_2 2  56  -           -  - 5  -  {NO_ITEMS}
        B Level_2 4  70  Clinician   -  - -  -  {NO_ITEMS}
        C Level_2 0  50  Clinician   12 - -  -  {NO_ITEMS}
        C Level_2.1 2 113 Clinician  8  - -  -  {NO_ITEMS}""",
    "ccv01": """subjectkey level week days_baseline suicd remsn medication1_dosage
        A Level_1 2 14  1 1 20
        A Level_1 2 14  - - 30
        A Level_1 2 14  1 1 20
        A Level_1 6 42  0 - 999
        A Level_1 9 63  0 - 50
        A Level_2 2 77  1 1 300
        B Level_1 2 14  0 1 20""",
    "side_effects01": """subjectkey level week fisfq fisin
        A 1 2 1 4
        A 1 6 - 2
        A 1 9 4.5 -
        A 2 2 6 6
        A 2 4 2 6
        B 1 2 0 0
        B 1 4 1 0""",
    "prise01": """subjectkey level days_baseline gdiar gcnst
        A Level_1 14 1 -
        A Level_1 42 - 1
        A Level_1 63 - -
        A Level_2 77 1 1""",
    "cgi01": """subjectkey days_baseline cgi_sii
        A 14 4
        A 42 2
        A 77 7""",
}


def tables():
    for name, text in FILES.items():
        header, *rows = (line.split() for line in text.splitlines())
        cells = [["" if cell == "-" else cell.replace("_", " ") for cell in row] for row in rows]
        described = [f"The {column}" for column in header]
        yield name, pd.DataFrame([described, *cells, header], columns=header)


def write_download(folder):
    folder.mkdir()
    for name, table in tables():
        table.to_csv(folder / f"{name}.txt", sep="\t", index=False, quoting=1)
    return folder


@pytest.fixture
def download(here):
    return write_download(here / "nda")


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """What the download gives as it is."""
    return build(write_download(tmp_path_factory.mktemp("clean") / "nda"))


def build(download, arms=("BUP", "SER"), stard=(), **keys):
    arms = arms if isinstance(arms, dict) else list(arms)
    analysis = analysis_of(stard={"archive": str(download), **dict(stard)}, arms=arms, **keys)
    keys = DownloadKeys.of(analysis)
    contents = (*checksums([download]).values(), keys.codebook, keys.sites)
    if contents not in CLEANED:
        CLEANED[contents] = clean(download, keys)
    return parts_of_trial(analysis, CLEANED[contents])


def test_cohort_and_its_account(parts):
    cohort = parts.cohort
    assert cohort.frame["left_out"].fillna(cohort.frame["arm"]).to_dict() == {
        "A": "BUP",
        "B": "SER",  # a blank flag excludes nobody
        "C": "Assigned another Level 2 treatment",  # BUP came at Level 2A
        "D": "Screened but not enrolled",
        "E": "Assigned another Level 2 treatment",
    }
    assert not cohort.account.synthetic
    assert any(
        "4 enrolled (published: 4,041)" in warning.text for warning in cohort.account.warnings
    )


EXPECTED = {
    "female": (1, 0),  # B's from another form
    "age_years": (40, 30.5),
    "hispanic": (1, 0),
    "dsm_depressed_mood": (1, 0),
    "marital_married": (1, 0),  # the earliest row that is not about income
    "employment_full_time": (np.nan, 1),
    "education_years": (16, np.nan),
    "highest_degree": (5, 3),
    "hrsd_psychic_anxiety": (3, np.nan),
    "hrsd_depressed_mood": (np.nan, 2),
    "hrsd_total": (21, np.nan),
    "family_history_depression": (1, 0),  # those with a ticked box answer 0
    "axis1_not_none": (0, 1),
    "qids_total": (14, 10),  # 2+2+3+1+1+0+2+1+2 from the items; B's from Level 2, week 0
    "qids_hypersomnia": (0, 3),
    "qids_appetite_change": (1, 0),
    "qids_weight_change": (-3, 0),
    "qids_c_percent_improvement": (20, np.nan),  # 10, 0 and 50
    "qids_c_rate": ((14 - 18) / 7, np.nan),  # B's visits are 0.9 weeks apart
    "side_effect_frequency_rate": (0.5, 0.5),
    "side_effect_intensity_rate": (-0.5, 0),
    "cgi_improvement_rate": (-0.5, np.nan),
    "suicide_risk": (1 / 3, 0),
    "in_remission": (0, 1),
    "citalopram_dose": (40, 20),  # 30, the last of three rows that are two, and 50
    "prise_gi_diarrhea": (0, np.nan),  # day 42: the form of day 63 is empty
    "prise_gi_constipation": (1, np.nan),
}


def test_covariates_and_their_account(parts):
    covariates = parts.covariates
    expected = pd.DataFrame(EXPECTED, pd.Index(["A", "B"], name="id"), dtype=float)
    pd.testing.assert_frame_equal(covariates.frame[list(EXPECTED)], expected)
    account = {c.name: c.model_dump() for c in covariates.account.covariates}
    assert len(account) == 305
    counts = {
        n: [c[k] for k in ("blank", "missing_codes", "out_of_range")] for n, c in account.items()
    }
    assert counts["hrsd_psychic_anxiety"] == [1, 0, 1]
    assert counts["hrsd_depressed_mood"] == [1, 1, 0]
    assert account["race_white"]["dropped"] == "its column is absent from el01.txt"
    assert account["cirs_heart"]["dropped"] == "crs01.txt is absent"
    assert account["qids_sr_rate"]["dropped"] == "blank for most of the cohort"
    assert any("specialty_care_site" in warning.text for warning in covariates.account.warnings)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [-7, -5]),  # A's from qstot, as an item is 999; B's from that day's qccur_r
        ({"outcome": "qids_sr"}, [-4, np.nan]),
        ({"outcome": "change"}, [7, 5]),
        ({"outcome": "response"}, [1, 1]),
        ({"outcome": "remission"}, [0, 1]),
        ({"stard": {"week": 6}}, [-11, np.nan]),
        ({"second_stage": {"arms": ["LI", "THY"]}}, [-2, -5]),
        ({"second_stage": {"arms": ["MIRT", "NTP"]}}, [-2, -5]),
        ({"stard": {"level": "2A"}, "arms": ["BUP", "VEN"]}, [-8]),
    ],
)
def test_outcomes(download, keys, expected):
    parts = build(download, covariates=["female", "age_years"], **keys)
    np.testing.assert_array_equal(parts[2].frame["outcome"], expected)


def test_time_to_remission(download):
    """A leaves Level 2 on its day 63 with a score of 7, and B scores 5 on day 14."""
    outcome = build(download, outcome="time_to_remission", survival={"horizon": 14}).outcome
    assert outcome.frame.to_dict("list") == {"outcome": [63, 14], "happened": [0, 1]}
    assert outcome.account.outcome.better == "lower"
    for keys in ({"outcome": "time_to_remission"}, {"survival": {"horizon": 14}}):
        with pytest.raises(InputError, match="go together"):
            build(download, **keys)


def test_week_zero_is_no_outcome(download):
    assert build(download, ["CT", "SER"])[2].frame["outcome"].isna().to_dict() == {
        "B": False,
        "C": True,
    }


def test_a_later_level_describes_the_level_before_it(download):
    _, covariates, outcome = build(download, ["LI", "THY"], {"level": 3})
    expected = {
        "level2_treatment": "BUP",
        "level2a_treatment": "none",
        "qids_total": 7,
        "side_effect_frequency_rate": -2,
        "prise_gi_diarrhea": 1,
        "citalopram_dose": 40,
        "hrsd_psychic_anxiety": 3,
    }
    assert covariates.frame.loc["A", list(expected)].to_dict() == expected
    assert list(outcome.frame["outcome"]) == [-2]


def test_only_those_who_accepted_every_arm_are_compared(download):
    groups = {"drug": ["BUP", "SER", "VEN"], "other": ["CIT+BUP", "CIT+BUS", "CT"]}
    cohort = build(download, groups)[0]
    assert cohort.frame["chance 1 drug"][["A", "B", "C"]].tolist() == [3 / 5, 3 / 4, 3 / 4]
    assert cohort.account.flow[-1].model_dump() == {
        "reason": "Would not have accepted every arm of this comparison",
        "n": 1,
        "by_arm": {"other": 1},
        "is_loss": False,
        "is_by_where": False,
    }
    assert "only of those who accepted both" in cohort.account.population[0]


def test_a_user_overrides_the_codebook_and_adds_sites(download):
    Path("mine.csv").write_text(
        "name,structure,element,valid_max\nhrsd_psychic_anxiety,,,9\nincome_form,el01,pstat,\n"
    )
    Path("sites.csv").write_text("ID,Setting\n2,2\n1.0,1\n")
    frame = build(download, stard={"codebook": "mine.csv", "sites": "sites.csv"})[1].frame
    names = ["hrsd_psychic_anxiety", "income_form", "specialty_care_site"]
    assert frame[names].to_numpy().tolist() == [[3, 4, 0], [7, 4, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,label\nfemal,Sex\n", "Did you mean 'female'"),
        ("name,derivation\nfemale,median\n", "'derivation' of female is 'median'"),
        ("name,valid_maks\nfemale,1\n", "Did you mean 'valid_max'"),
    ],
)
def test_a_faulty_override_is_named(here, text, message):
    Path("mine.csv").write_text(text)
    with pytest.raises(InputError, match=f"mine.csv.*{message}"):
        load_codebook("mine.csv")


@pytest.mark.parametrize(
    "form", ["zip", "zip in a folder", "nested", "spreadsheet", "workbook", "template"]
)
def test_a_download_as_users_keep_it(download, parts, here, form):
    other = here / "other"
    (folder := other / "Package_1" / "data").mkdir(parents=True)
    if form.startswith("zip"):
        with zipfile.ZipFile(other / "package.zip", "w") as archive:
            for path in download.iterdir():
                archive.write(path, f"../../escaped/{path.name}")
            archive.writestr("__MACOSX/._el01.txt", "junk")
    for name, table in tables():
        if form == "nested":
            table.to_csv(folder / f"{name.upper()}.TXT", sep="\t", index=False)
        elif form == "spreadsheet":
            commas = table.replace(r"^(\d)\.(\d)$", r"\1,\2", regex=True)
            commas.to_csv(folder / f"{name}.csv", sep=";", index=False, encoding="utf-8-sig")
        elif form == "workbook":
            table.to_excel(folder / f"{name}.xlsx", index=False)
        elif form == "template":
            (folder / f"{name}.csv").write_text(
                f"{name[:-2]},01\n{table[1:-1].to_csv(index=False)}"
            )
    for found, plain in zip(
        build(other / "package.zip" if form == "zip" else other), parts, strict=True
    ):
        pd.testing.assert_frame_equal(found.frame, plain.frame)
    # Unpacked beside the zip, in the working folder or in a temporary one.
    starts = [other, here, Path(tempfile.gettempdir(), "unpacked")]
    assert [start for start in starts if (start.parents[1] / "escaped").exists()] == []


def test_an_incomplete_or_older_download_is_explained(download, here):
    (download / "ivra01.txt").write_text("subjectkey\tlevel\nA\tLevel 2\n")
    with pytest.raises(InputError, match=r"ivra01\.txt has no values in a column 'txassign'"):
        build(download)
    (download / "qids01.txt").unlink()
    with pytest.raises(InputError, match=r"lacks qids01\.txt"):
        build(download)
    (here / "old/Enrollment").mkdir(parents=True)
    for name in ("EL", "DM"):
        (here / "old/Enrollment" / f"{name}.csv").write_text("ID\n1\n")
    with pytest.raises(InputError, match=r"older STAR\*D release"):
        build(here / "old")


def rewrite(download, name, text):
    rows = [
        ["" if cell == "-" else cell.replace("_", " ") for cell in line.split()]
        for line in text.splitlines()[1:]
    ]
    pd.DataFrame(rows, columns=text.splitlines()[0].split()).to_csv(
        download / f"{name}.txt", sep="\t", index=False
    )


def test_an_early_form_without_a_week_is_the_baseline(download):
    rewrite(
        download,
        "qids01",
        """subjectkey level week days_baseline version_form qccur_r
        A Level_1 - 3  Clinician 18
        A Level_1 2 14 Clinician 14
        A Level_1 6 42 Clinician 12""",
    )
    assert build(download).covariates.frame.loc["A", "qids_c_rate"] == -0.5


@pytest.mark.parametrize(
    ("degrees", "ranks"),
    [
        (["Some_college,_no_degree", "Some_high_school"], [2, 1]),
        (["Some_graduate_school,_no_degree", "Graduate_school"], [5, 6]),
        (["High_school_diploma_or_GED", "Other"], [2, np.nan]),
        (["12", "3"], [5, 2]),
        (["7", "3"], [7, 3]),
        (["14", "8"], [np.nan, 6]),
    ],
)
def test_degrees(download, degrees, ranks):
    rewrite(download, "dm01", "subjectkey marital grade_highed\nA 1 {}\nB 1 {}".format(*degrees))
    np.testing.assert_array_equal(
        build(download, covariates=["female", "highest_degree"]).covariates.frame["highest_degree"],
        ranks,
    )


def test_an_update_wins_wherever_it_lies_unless_it_is_from_after_the_assignment(download):
    rewrite(
        download,
        "dm01",
        """subjectkey days_baseline update marital educat
        A 5   1 - 12
        A 0   0 3 16
        B 0   - 3 10
        B 900 1 3 20""",
    )
    rewrite(
        download,
        "ccv01",
        """subjectkey level week days_baseline update medication1_dosage
        A Level_1 2 14 1 30
        A Level_1 2 14 0 20""",
    )
    frame = build(download).covariates.frame
    assert frame[["education_years", "marital_married"]].to_numpy().tolist() == [[12, 1], [10, 1]]
    assert frame.loc["A", "citalopram_dose"] == 30


def test_the_published_outcomes(download):
    rewrite(
        download,
        "hrsd01",
        """subjectkey level days_baseline time_point hdtot_r
        A Level_2   120 2 6
        A Level_2   125 3 20
        B Level_1   40  2 2
        B Follow-Up 300 - 2""",
    )
    outcome = build(download, outcome="remission_hrsd").outcome
    assert list(outcome.frame["outcome"]) == [1, 0]
    assert "no exit rating for 1 patient" in outcome.account.notes[-1]
    rewrite(
        download,
        "qids01",
        """subjectkey level week days_baseline version_form qstot
        A Level_1 9 63  Self_Rating 16
        A Level_2 6 105 Self_Rating 8
        B Level_1 6 42  Self_Rating 16""",
    )
    for name, expected in (("response_qids_sr", [1, np.nan]), ("remission_qids_sr", [0, np.nan])):
        np.testing.assert_array_equal(
            build(download, outcome=name).outcome.frame["outcome"], expected
        )


@pytest.mark.parametrize("key", ["covariates", "adjust"])
def test_what_was_known_only_at_the_second_decision_is_refused_for_the_first(download, key):
    keys = {"covariates": ["female"], key: ["before_level3_qids_total"]}
    with pytest.raises(InputError, match="known only at the second decision"):
        build(download, second_stage={"arms": ["LI", "THY"]}, **keys)


def test_patterns_pick_only_what_the_level_has_at_baseline(download):
    keys = {"covariates": ["*t*"], "exclude": ["level2_treatment"]}
    names = {each.name for each in build(download, **keys).covariates.account.covariates}
    assert "qids_total" in names
    assert names.isdisjoint({"treatment", "subjectkey", "level2_treatment", "level3_treatment"})
