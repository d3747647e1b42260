"""Ordinary files that could be misread in silence. Each is read rightly, refused or warned of."""

import decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from helpers import PLANTED, TESTS, analysis_of, analysis_set_of, planted

from prescriptive.config.loading import load_config
from prescriptive.config.schema import Reading
from prescriptive.errors import InputError
from prescriptive.formats.reading import read_table
from prescriptive.formats.statistical import from_catalog
from prescriptive.tables.columns import Columns

DATA = planted(60, 2)
pytestmark = pytest.mark.usefixtures("here")


def read(table="trial.csv", **keys):
    return analysis_set_of(
        analysis_of(**PLANTED | {"missing_covariates": "exclude"} | {"table": table} | keys)
    )


@pytest.mark.parametrize(
    ("column", "values", "warning", "settled"),
    [
        ("x1", ["Y", ""], "only 'Y' and blanks.*'blank_means'", {"blank_means": {"x*": "N"}}),
        ("x1", ["NA", "EU", "AP"], "NA in 20 rows.*'not_missing'", {"not_missing": ["NA"]}),
        ("x1", ["yes", "no", "NULL"], "category 'NULL'", {"not_missing": {"x1": "NULL"}}),
        ("x1", [1, 999], "holds 999 in 30 rows", {"recode": {"x1": {999: 0}}}),
        ("x1", ["5 mg", "10 mg"], "with a unit", {"recode": {"x1": {"5 mg": 5, "10 mg": 10}}}),
        ("y", [1, 2], "only 1 and 2.*'event'", {"event": 1}),
    ],
)
def test_a_warning_goes_once_its_key_is_set(column, values, warning, settled):
    DATA.assign(**{column: np.resize(values, 60)}).to_csv("trial.csv", index=False)
    assert (
        pd.Series([w.text for w in read().account.warnings])
        .str.contains(f"'{column}'.*{warning}")
        .sum()
        == 1
    )
    assert read(**settled).account.warnings == []


def test_ticked_boxes_in_one_cell():
    data = DATA.assign(x1=np.resize(["1", "1,2", "2,3", "3"], 60))
    data.to_csv("trial.csv", index=False)
    with pytest.raises(InputError, match=r"'x1'.*ticked boxes"):
        read()
    assert read(categorical=["x1"]).patients["x1"].nunique() == 4
    data.assign(x0=data.index, y=data.index % 7).to_csv("trial.csv", index=False)
    assert "ticked boxes" in read().account.warnings[0].text


def test_halves_with_a_decimal_comma_are_not_ticked_boxes():
    DATA.assign(x1=np.resize([1, 1.5, 2, 2.5], 60)).to_csv(
        "trial.csv", sep=";", decimal=",", index=False
    )
    assert read().account.warnings == []


def test_a_covariate_of_one_arm():
    DATA.assign(x1=DATA["x1"].where(DATA["arm"] == "B")).to_csv("trial.csv", index=False)
    assert (
        "'x1' of trial.csv is blank throughout arm A"
        in read(missing_covariates="impute").account.warnings[0].text
    )
    with pytest.raises(InputError, match="blank throughout arm A"):
        read()


def test_a_row_for_each_visit():
    visits = pd.concat(DATA.assign(visit=k, y=DATA["y"] + k) for k in range(3))
    visits.to_csv("trial.csv", index=False)
    with pytest.raises(InputError, match=r"'patient'.*60 values in 180 rows.*'id'.*'where'"):
        read(id=None)
    assert list(read(where={"visit": 2}).patients["outcome"]) == pytest.approx(list(DATA["y"] + 2))
    visits.rename(columns={"patient": "who"}).to_csv("trial.csv", index=False)
    assert "several rows" in read(id=None).account.warnings[0].text


def test_an_outcome_on_other_rows():
    pd.concat([DATA.drop(columns="y"), DATA[["patient", "y"]]]).to_csv("trial.csv", index=False)
    with pytest.raises(InputError, match="bring the outcome to them with 'join'"):
        read(id=None)


def test_labels_of_missing_values_and_shared_labels():
    data = DATA.assign(y=np.resize([1, 2, 3, 9], 60), arm=np.resize([1, 2, 3], 60))
    labels = {"y": {1: "a", 2: "b", 3: "c", 9: "Not assessed"}, "arm": {1: "P", 2: "D", 3: "D"}}
    pyreadstat.write_sav(data, "t.sav", variable_value_labels=labels)
    warnings = " ".join(warning.text for warning in read("t.sav").account.warnings)
    assert "9 (Not assessed)" in warnings
    assert "the one label 'D' for the codes 2 and 3" in warnings
    for arms, sizes in [
        ([1, 2], {"P": 20, "D": 20}),
        ([2, 3], {"D 2": 20, "D 3": 20}),
        (["P", "D"], {"P": 20, "D": 40}),
    ]:
        assert read("t.sav", arms=arms).arm_sizes(0) == sizes


def test_a_transport_file_with_two_data_sets_in_latin_1():
    for name, rows in (("MAIN", DATA), ("PILOT", DATA[:30])):
        pyreadstat.write_xport(
            rows.assign(x1=np.resize(["cafe", "tea"], len(rows))),
            name,
            table_name=name,
            file_format_version=5,
        )
    content = Path("MAIN").read_bytes() + Path("PILOT").read_bytes()[240:]
    Path("t.xpt").write_bytes(content.replace(b"cafe", "café".encode("latin-1")))
    with pytest.raises(InputError, match=r"MAIN and PILOT.*'sheet'"):
        read("t.xpt")
    trial = read("t.xpt", sheet="pilot")
    assert (trial.account.n, set(trial.patients["x1"])) == (30, {"café", "tea"})
    assert read("t.xpt", sheet="main", encoding="latin-1").account.warnings == []


@pytest.mark.parametrize(("kind", "display", "step"), [("xpt", "MONYY7", 31), ("dta", "%tm", 1)])
def test_months_are_dates(kind, display, step):
    write = pyreadstat.write_xport if kind == "xpt" else pyreadstat.write_dta
    write(DATA.assign(x1=np.resize([0.0, step], 60)), f"t.{kind}", variable_format={"x1": display})
    with pytest.raises(InputError, match=r"'x1'.*holds dates"):
        read(f"t.{kind}")
    trial = read(f"t.{kind}", derive={"d": "days_between('1960-01-01', x1)"}, covariates=["d"])
    assert set(trial.patients["d"]) == {0, 31}


def test_a_code_in_single_precision():
    data = DATA.assign(x1=np.resize([-99.9, 0.1, 0.2], 60).astype(np.float32))
    data.to_stata("t.dta", write_index=False)
    assert set(read("t.dta", missing_values=[-99.9]).patients["x1"]) == {0.1, 0.2}


def test_a_catalogs_formats_match_however_they_are_spelt():
    catalog = {"SEXF": {1: "F"}, "$YN": {"Y": "Yes"}}
    formats = {"sex": "sexf8.", "flag": "$yn1", "age": "BEST12", "id": None}
    assert from_catalog(formats, catalog) == {"sex": {1: "F"}, "flag": {"Y": "Yes"}}


def test_parquets_own_types():
    exact = [decimal.Decimal(f"1.{k % 9}00") for k in range(60)]
    data = DATA.assign(y=exact, x1=pd.Categorical(np.resize([7, 8], 60)), visits=[["a", "b"]] * 60)
    data.to_parquet("t.parquet")
    trial = read("t.parquet")
    assert (trial.patients["outcome"].iloc[1], set(trial.patients["x1"])) == (1.1, {"7", "8"})
    with pytest.raises(InputError, match=r"'visits'.*holds lists"):
        read("t.parquet", covariates=["visits"])


def test_r_files():
    data = DATA.assign(
        x1=pd.Categorical(np.resize(["1", "2", None], 60)), n=pd.array([1, None] * 30, "Int32")
    )
    data = data.astype({"patient": "string[python]", "arm": "string[python]"})
    rdata.write_rds("t.rds", data)
    rdata.write_rda("t.rda", {"pilot": data[:30], "main": data, "note": "a word"})
    with pytest.raises(InputError, match=r"pilot and main.*'sheet'"):
        read("t.rda")
    for trial in (read("t.rds"), read("t.rda", sheet="main")):
        assert list(trial.patients["outcome"]) == list(data.dropna(subset="x1")["y"])
        assert set(trial.patients["x1"]) == {"1", "2"}


def test_the_types_that_r_itself_writes():
    table = read_table(TESTS / "files/types.rds", ["id"], Reading())
    found = {
        name: list(Columns(table, Reading()).labels(k).fillna(""))
        for k, name in enumerate(table.headers[:-1])
    }
    assert found["arm"] == ["b", "", "a", "b"]
    assert found["site"] == ["u", "", "v", "u"]  # NA is one of its levels
    assert found["smokes"] == ["No", "", "Yes", "No"]
    assert found["done"] == ["1", "", "0", "1"]
    assert found["seen"][2] == "2020-06-01 00:30:00"  # in Berlin; it is still May in UTC
    assert list(table.faults) == [table.place("notes", "")]


def sheet_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book, book.active


def test_merged_cells_a_header_of_two_rows_and_hidden_rows():
    body = [
        [p, a, "north" if k < 30 else "south", x, y]
        for k, (p, a, x, y) in enumerate(DATA[["patient", "arm", "x0", "y"]].to_numpy().tolist())
    ]
    book, sheet = sheet_of(
        [["patient", "arm", "Before", None, "After"], [None, None, "site", "score", "score"], *body]
    )
    for block in ("A1:A2", "B1:B2", "C1:D1", "C3:C32", "C33:C62"):
        sheet.merge_cells(block)
    sheet.row_dimensions[5].hidden = True
    book.save("t.xlsx")
    trial = read("t.xlsx", outcome="After score", covariates=["site", "Before score"])
    assert list(trial.patients["site"]) == ["north"] * 30 + ["south"] * 30
    assert list(trial.patients["outcome"]) == list(DATA["y"])
    assert "1 hidden row" in trial.account.warnings[0].text


@pytest.mark.parametrize(
    ("cell", "message"), [("=1+1", "formulas with no saved"), ("#DIV/0!", "#DIV/0!")]
)
def test_a_sheets_errors_are_no_category(cell, message):
    data = DATA.assign(x1=["a", "b", cell] * 20)
    sheet_of([list(data), *data.to_numpy().tolist()])[0].save("t.xlsx")
    with pytest.raises(InputError, match=f"'x1'.*{message}.* in 20 rows"):
        read("t.xlsx")
    assert read("t.xlsx", covariates=["x0"]).account.n == 60


def test_true_numbers_beside_decimal_commas_and_a_column_on_another_sheet():
    with pd.ExcelWriter("t.xlsx") as book:
        DATA.assign(x1=[1.125, "2,5"] * 30).to_excel(book, sheet_name="One", index=False)
        DATA[["patient"]].assign(later=1).to_excel(book, sheet_name="Two", index=False)
    assert set(read("t.xlsx", decimal=",").patients["x1"]) == {1.125, 2.5}
    with pytest.raises(InputError, match=r"sheet 'Two'.*'join'"):
        read("t.xlsx", outcome="later", decimal=",", sheet="One")


def test_a_config_as_other_programs_save_it():
    text = "analyses:\n  - name: a\n    stard: {archive: synthetic}\n    unit: µg\n"
    Path("config.yaml").write_text(text.replace(" ", "\u00a0"), encoding="utf-8")
    assert load_config().analyses[0].unit == "µg"
    Path("config.yaml").write_text(text, encoding="cp1252")
    with pytest.raises(InputError, match=r"line 4.*Windows-1252"):
        load_config()
