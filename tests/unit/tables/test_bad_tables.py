import os
import resource
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import PLANTED, analysis_of, analysis_set_of, planted

from prescriptive.cli import main
from prescriptive.errors import InputError
from prescriptive.formats import limits

DATA = planted(60)
pytestmark = pytest.mark.usefixtures("here")


def read(frame=DATA, sep=",", **keys):
    frame.to_csv("trial.csv", index=False, sep=sep)
    return analysis_set_of(analysis_of(**PLANTED | {"missing_covariates": "exclude"} | keys))


def with_cell(column, value, row=7):
    frame = DATA.astype({column: object})
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (DATA, {"table": "absent.csv"}, "no file absent.csv"),
        (DATA, {"covariates": ["x00"]}, "'covariates' names 'x00'.*Did you mean 'x0'"),
        (DATA, {"covariates": ["z*"]}, r"'z\*' matches no column"),
        (DATA, {"covariates": ["x3:x1"]}, "runs backwards"),
        (DATA, {"arms": ["A", "D"]}, r"names D.*A \(30 patients\) and B \(30 patients\)"),
        (DATA, {"covariates": ["x0", "Y"]}, "'Y' is the outcome"),
        (DATA, {"covariates": ["x0", "arm"]}, "'arm' is the treatment"),
        (DATA, {"covariates": ["*"]}, "'patient' is the id"),
        (DATA, {"outcome": "arm"}, "both name column 'arm'"),
        (with_cell("patient", "PT00000Q"), {}, "'patient'.*repeated id, in rows 2 and 9"),
        (with_cell("patient", ""), {}, "no id in row 9"),
        (DATA.assign(y=["good", "bad"] * 30), {}, "'y'.*holds text.*'event'"),
        (DATA.assign(y=["good", "bad"] * 30), {"event": "fine"}, "'event' names 'fine'"),
        (DATA.assign(y=1.5), {}, "same outcome"),
        (with_cell("arm", "C"), {}, "arm 'C' has 1 to analyse"),
        (with_cell("x1", "<5"), {}, r"'x1'.*'<5'.*1 row \(9\).*not missing.*'recode'"),
        (with_cell("x1", "lost"), {}, r"'x1'.*'lost'.*row 9.*'missing_values'.*'categorical'"),
        (with_cell("y", "n.d."), {}, r"'y'.*'n\.d\.'.*row 9"),
        (with_cell("x1", "inf"), {}, "'x1'.*row 9"),
        (with_cell("x1", "1,5"), {}, "'x1'.*both decimal marks.*'decimal'"),
        (DATA.assign(x1=["2020-01-31", "2021-02-28"] * 30), {}, "'x1'.*holds dates"),
        (DATA.assign(x1=["31/01/20", "03JAN2021"] * 30), {}, "'x1'.*holds dates"),
        (DATA.assign(x1=DATA["patient"] + " felt well"), {}, "'x1'.*free text"),
        (DATA.assign(x1=[f"{k % 20} kg" for k in range(60)]), {}, "'x1'.*with units"),
        (DATA[:0], {}, "no patients"),
    ],
)
def test_refusals_name_the_cause_and_no_patient(frame, keys, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(frame, **keys)
    assert "PT0" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", b"", "is empty"),
        ("t.csv", b"patient,arm,y\n1,A,2,3\n", "row 2, has more cells"),
        ("t.csv", b'patient,arm,y\n1,"A,2\n2,B,3\n', "row 2, cannot be split"),
        ("t.csv", b"patient,arm,y\n1,\x81\x8d,2\n", "Set 'encoding'"),
        ("t.csv", b"PK\x03\x04\x14\x00 a workbook by another name", "is not text"),
        *((f"t.{kind}", b"not that", "cannot be read") for kind in ("xlsx", "sav", "parquet")),
        ("t.docx", b"", "Save it as one of"),
    ],
)
def test_broken_files(name, content, message):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        analysis_set_of(
            analysis_of(**PLANTED | {"missing_covariates": "exclude"} | {"table": name})
        )


def test_an_ambiguous_number_needs_the_key_decimal():
    whole = DATA.assign(**{c: np.arange(60) for c in ["x0", "x2", "x3", "x4", "y"]}, x1="1.234")
    with pytest.raises(InputError, match=r"'x1'.*'1\.234'.*Set 'decimal'"):
        read(whole, sep=";")
    assert set(read(whole, sep=";", decimal=",").patients["x1"]) == {1234}
    assert set(read(whole, sep=";", decimal=".").patients["x1"]) == {1.234}
    assert set(read(whole.assign(x2="0,5"), sep=";").patients["x1"]) == {1234}


def test_the_keys_that_a_refusal_names_settle_it():
    assert read(with_cell("x1", "n.d."), missing_values={"x1": "n.d."}).account.n == 59
    mixed = read(DATA.assign(x1=["1", "1.0", "3+"] * 20), categorical=["x1"])
    assert set(mixed.patients["x1"]) == {"1", "3+"}


def test_a_missing_code_matches_by_value():
    frame = DATA.assign(x1=["99", "99.00", "99,000", "5.5"] * 15)
    assert set(read(frame, missing_values={"x1": [99]}).patients["x1"]) == {99_000, 5.5}


def test_a_likely_missing_code_gives_a_warning():
    assert (
        "'x1' of trial.csv holds -99 in 1 row"
        in read(with_cell("x1", -99)).account.warnings[0].text
    )
    assert read(DATA.assign(x1=np.arange(60) + 40)).account.warnings == []


def test_patterns_ranges_and_exclusions():
    trial = read(covariates=["x3:x4", "X?", "x1"], exclude=["x2"])
    assert [c.name for c in trial.covariates] == ["x3", "x4", "x0", "x1"]
    assert [c.name for c in trial.account.covariates if c.dropped] == ["x2"]


def test_covariates_may_share_a_name_with_the_trials_own_columns():
    frame = DATA.rename(columns={"arm": "group", "x0": "arm", "x1": "id"})
    trial = read(frame, treatment="group", covariates=["arm", "id"])
    assert list(trial.known_before(0)["arm"]) == list(DATA["x0"])
    assert list(trial.patients["arm"]) == list(DATA["arm"])


def test_check_shows_the_reading_and_who_is_left_out(capsys):
    with_cell("x1", "").assign(x2=["yes", "no"] * 30).to_csv("trial.csv", index=False, sep=";")
    keys = PLANTED | {"name": "a", "missing_covariates": "exclude"}
    Path("config.yaml").write_text(yaml.safe_dump({"analyses": [keys]}))
    assert main(["check"]) == 0
    shown = capsys.readouterr().out
    for fact in (
        "separated by semicolons",
        "categories: yes (30) and no (29)",
        "missing: file row 9",
    ):
        assert fact in shown
    assert sorted(os.listdir()) == ["config.yaml", "trial.csv"]
    with_cell("patient", "PT00000Q").to_csv("trial.csv", index=False)
    assert main(["check"]) == 1
    assert "The id is 'PT00000Q'" in capsys.readouterr().err


def test_the_limit_on_categories():
    with pytest.raises(InputError, match=r"'x1'.*101 categories, and the limit is 100"):
        read(planted(303).assign(x1=[f"site {k % 101}" for k in range(303)]))


def test_the_limit_on_cells(monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 400)  # the real limit takes a file of 120 MB
    with pytest.raises(InputError, match="limit of 400 cells"):
        read()


def bomb(path, member):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(member, "w") as stream,
    ):
        for _ in range(1001):
            stream.write(bytes(1_000_000))


def test_files_past_a_limit_are_refused_within_a_cap_on_memory_and_time():
    header = "patient,arm,y,x0\n"
    Path("rows.csv").write_text(header + "1,A,1,1\n" * (limits.ROWS + 1))
    Path("columns.csv").write_text(header.strip() + ",x" * limits.COLUMNS)
    Path("line.csv").write_text(header + "," * 50_000_000)
    with open("size.csv", "wb") as sparse:
        sparse.truncate(limits.FILE_BYTES + 1_000_000)
    bomb("bomb.xlsx", "xl/sharedStrings.xml")
    Path("bomb.zip").write_bytes(Path("bomb.xlsx").read_bytes())
    pd.DataFrame({"x0": np.zeros(limits.ROWS + 1)}).to_parquet("rows.parquet")
    pd.DataFrame({"x0": pd.Categorical.from_codes([0] * 5000, ["a" * 1_000_000])}).to_parquet(
        "long.parquet"
    )
    expected = {
        "rows.csv": "limit of 1,000,000 rows",
        "rows.parquet": "limit of 1,000,000 rows",
        "columns.csv": "limit of 20,000 columns",
        "line.csv": "limit of 2,000,000 characters",
        "size.csv": "limit is 500 MB",
        "bomb.xlsx": "unpacks to 1,001 MB",
        "long.parquet": "unpacks to 5,000 MB",
    }
    analyses = [PLANTED | {"name": name, "table": name} for name in expected]
    analyses.append({"name": "zip", "stard": {"archive": "bomb.zip"}})
    Path("config.yaml").write_text(yaml.safe_dump({"analyses": analyses}))

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2_500_000_000, 2_500_000_000))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    command = [sys.executable, "-m", "prescriptive", "check"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, check=False)
    assert done.returncode == 1
    for line, message in zip(
        done.stderr.splitlines(), [*expected.values(), "unpacks to"], strict=True
    ):
        assert message in line


def test_a_small_arm_and_a_rare_event_get_warnings():
    (warning,) = read(planted(200, share=0.1)).account.warnings
    assert "In arm B, only 20 patients had an outcome, against 180" in warning.text
    data = planted(200).assign(y=lambda d: (d["x0"] > np.where(d["arm"] == "A", 0, 1.4)) * 1)
    (warning,) = read(data).account.warnings
    assert (
        f"In arm B, only {data.groupby('arm')['y'].sum()['B']} patients had the event"
        in warning.text
    )


@pytest.mark.parametrize("p", [8, 300])
def test_copies_and_totals_are_named(p):
    data = planted(120, p)
    data["x3"] = 32 + 1.8 * data["x0"]
    data["x4"], data["x5"] = data["x4"] > 0, np.where(data["x4"] > 0, "ill", "well")
    data["x7"] = (data["x1"] + data["x2"] + data["x6"]).round(3)
    data.loc[:9, "x6"] = np.nan
    assert [
        each.sentence for each in read(data, missing_covariates="impute").account.redundancies
    ] == [
        "'x3' is a copy of 'x0', up to its scale or coding.",
        "'x5' is a copy of 'x4', up to its scale or coding.",
        "'x7' is the total of 'x1', 'x2' and 'x6'.",
    ]
    assert read(planted(120, p)).account.redundancies == []


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (DATA["arm"] == "B", "'x3' is a copy of the treatment"),
        (-2 * DATA["y"], "'x3' is a copy of the outcome"),
        (DATA["y"] + DATA["x1"], "outcome can be computed from 'x3' and 'x1'"),
    ],
)
def test_a_covariate_that_gives_away_the_arm_or_the_outcome_gets_a_warning(column, message):
    (warning,) = read(DATA.assign(x3=column)).account.warnings
    assert message in warning.text
