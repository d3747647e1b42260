"""One trial, saved in every format and form, must give the same analysis."""

import csv
import io
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from helpers import TESTS, analysis_of, analysis_set_of
from hypothesis import example, given, settings
from hypothesis import strategies as st

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError
from prescriptive.formats.delimited import read_regular, read_text
from prescriptive.formats.grid import gather
from prescriptive.tables.columns import Columns

CLEAN = TESTS / "files/trial.csv"
DATA = pd.read_csv(CLEAN, dtype={"patient": str}, keep_default_na=False, na_values=[""])
KEYS = {
    "id": "patient",
    "treatment": "arm",
    "outcome": "score",
    "better": "higher",
    "covariates": ["age", "weight", "platelet", "smoking"],
    "missing_covariates": "exclude",
    "missing_outcomes": "exclude",
}
SMOKING = {1: "None", 2: "Légère", 3: "Heavy"}
CODED = DATA.assign(smoking=DATA["smoking"].map({label: code for code, label in SMOKING.items()}))
pytestmark = pytest.mark.usefixtures("here")


def read(table, **keys):
    return analysis_set_of(analysis_of(table=str(table), **KEYS, **keys))


@cache
def clean():
    return read(CLEAN)


def assert_same(table, **keys):
    """The analysis set is all that any later stage gets of the patients."""
    found = read(table, **keys)
    pd.testing.assert_frame_equal(found.patients, clean().patients, check_exact=True)
    assert (found.account.decisions, found.account.flow) == (
        clean().account.decisions,
        clean().account.flow,
    )
    assert (found.account.outcome.kind, found.sign) == ("continuous", 1)
    return found


def test_the_clean_file_is_read_as_written():
    patients, complete = clean().patients, DATA.dropna()
    assert list(patients.index) == list(complete["patient"])
    assert patients.index[0].startswith("00")
    assert list(patients["platelet"]) == list(complete["platelet"])
    assert set(patients["smoking"]) == {"None", "Légère", "Heavy"}


def saved(frame=DATA, **options):
    return frame.to_csv(index=False, **options)


def grouped(decimal, thousands):
    marks = str.maketrans(".,", decimal + thousands)
    return DATA.assign(
        **{
            c: DATA[c].map(lambda v: f"{v:,}".translate(marks), na_action="ignore")
            for c in ("weight", "platelet", "score")
        }
    )


def alternating(column, *forms):
    return [
        value if pd.isna(value) else forms[k % len(forms)](value)
        for k, value in enumerate(DATA[column])
    ]


TEXT = {
    "utf-8 with a mark": saved().encode("utf-8-sig"),
    "utf-16": saved(sep="\t").encode("utf-16"),
    "utf-16 without a mark": saved().encode("utf-16-be"),
    "windows-1252": saved().encode("cp1252"),
    "decomposed accents": saved().replace("é", "e\u0301"),
    "semicolons and decimal commas": saved(sep=";", decimal=","),
    "quoted decimal commas": saved(decimal=","),
    "commas between thousands": saved(grouped(".", ",")),
    "points between thousands": saved(grouped(",", "."), sep=";"),
    "spaces between thousands": saved(grouped(",", "\u202f"), sep="\t"),
    "crlf": saved(lineterminator="\r\n"),
    "cr": saved(lineterminator="\r"),
    "title": "Trial 7, final; all arms\nExported by,the,data,centre\n\n" + saved(),
    "sep line": "sep=;\n" + saved(sep=";"),
    "empty rows and columns": "".join(f",{line},,\n,,,\n\n" for line in saved().splitlines()),
    "header again": saved(DATA[:20]) + saved(DATA[20:]),
    "padded upper-case headers": saved(DATA.rename(columns=lambda name: f" {name.upper()} ")),
    "padded and cased labels": saved(
        DATA.assign(smoking=alternating("smoking", str, str, " {} ".format, str, str.upper))
    ),
    "arms spelt three ways": saved(
        DATA.assign(arm=alternating("arm", str, "{:.1f}".format, " {} ".format))
    ),
    "all quoted": saved(quoting=csv.QUOTE_ALL),
    **{f"blank as {blank}": saved(na_rep=blank) for blank in ("NA", "N/A", ".", " ")},
}


@pytest.mark.parametrize("form", TEXT)
def test_text(form):
    Path("trial.csv").write_bytes(
        TEXT[form] if isinstance(TEXT[form], bytes) else TEXT[form].encode()
    )
    assert_same("trial.csv")


def test_another_code_page_or_a_mix_is_not_guessed():
    Path("trial.csv").write_bytes(saved().replace("Légère", "Лёгкое").encode("cp1251"))
    with pytest.raises(InputError, match="Set 'encoding'"):
        read("trial.csv")
    trial = analysis_set_of(analysis_of(table="trial.csv", encoding="cp1251", **KEYS))
    assert "Лёгкое" in set(trial.patients["smoking"])
    Path("trial.csv").write_bytes(saved().encode().replace("é".encode(), b"\xe9", 1))
    with pytest.raises(InputError, match="Set 'encoding'"):
        assert_same("trial.csv")


def test_declared_codes():
    DATA.to_csv("trial.tsv", sep="\t", index=False, na_rep="-99")
    trial = assert_same("trial.tsv", missing_values=[-99])
    assert [c.missing_codes for c in trial.covariates] == [0, 2, 0, 1]


def test_parquet():
    DATA.astype({"smoking": "category", "age": "Int32"}).set_index("patient").to_parquet(
        "trial.parquet"
    )
    assert_same("trial.parquet")


def test_excel_finds_its_sheet_or_asks():
    with pd.ExcelWriter("trial.xlsx") as book:
        pd.DataFrame({"note": ["Read me"]}).to_excel(book, sheet_name="About")
        DATA.to_excel(book, sheet_name="Final", index=False, startrow=2, startcol=1)
    assert_same("trial.xlsx")
    with pd.ExcelWriter("trial.xlsx", mode="a") as book:
        DATA[:30].to_excel(book, sheet_name="Interim", index=False)
    assert_same("trial.xlsx", sheet="final")
    with pytest.raises(InputError, match=r"Final and Interim.*'sheet'"):
        assert_same("trial.xlsx")


def test_a_true_number_in_excel_is_never_ambiguous():
    DATA.assign(age=1.234, weight=2.345, platelet=1, score=DATA["age"]).to_excel(
        "trial.xlsx", index=False
    )
    assert set(analysis_set_of(analysis_of(table="trial.xlsx", **KEYS)).patients["age"]) == {1.234}


def test_excel_ids_keep_the_zeros_that_their_format_shows():
    with pd.ExcelWriter("trial.xlsx") as book:
        DATA.astype({"patient": int}).to_excel(book, sheet_name="Data", index=False)
        for cell in book.sheets["Data"]["A"]:
            cell.number_format = "00000"
    assert_same("trial.xlsx")


def test_old_excel():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate([list(DATA), *DATA.to_numpy().tolist()]):
        for c, value in enumerate(row):
            sheet.write(r, c, None if pd.isna(value) else value)
    book.save("trial.xls")
    assert_same("trial.xls")


def test_sas():
    assert assert_same(TESTS / "files/trial.sas7bdat").covariates[0].label == "Age in years"


def test_sas_transport():
    pyreadstat.write_xport(DATA, "trial.xpt", column_labels={"age": "Age in years"})
    assert assert_same("trial.xpt").covariates[0].label == "Age in years"


def test_stata_labels_and_extended_missing_values():
    data = CODED.assign(weight=CODED["weight"].astype(object).fillna("a"))
    labels = {
        "variable_value_labels": {"smoking": SMOKING},
        "missing_user_values": {"weight": ["a"]},
    }
    pyreadstat.write_dta(data, "trial.dta", **labels)
    assert_same("trial.dta")


def test_spss_labels_and_declared_missing_values():
    labels = {
        "variable_value_labels": {
            "smoking": SMOKING | {-1: "Refused"},
            "age": {int(DATA["age"].max()): "Oldest"},
        }
    }
    ranges = {
        "missing_ranges": {"weight": [-1], "smoking": [-1], "score": [{"lo": 990, "hi": 999}]}
    }
    pyreadstat.write_sav(
        CODED.fillna({"score": 995, "weight": -1, "smoking": -1}), "trial.sav", **labels, **ranges
    )
    assert "(Oldest). Declare any" in assert_same("trial.sav").account.warnings[0].text


@pytest.mark.parametrize("arms", [None, [1, 2.0], ["drug", "PLACEBO"]])
def test_labelled_arms_are_named_by_either_and_shown_by_label(here, arms):
    labels = {"variable_value_labels": {"arm": {1: "Drug", 2: "Placebo"}}}
    pyreadstat.write_sav(DATA, "trial.sav", column_labels={"age": "Age at entry"}, **labels)
    found = read("trial.sav", arms=arms)
    assert found.account.first_decision.arms == ["Drug", "Placebo"][:: 1 if arms else -1]
    assert found.labels["age"] == "Age at entry"


WORD = st.text("abÉ ,;\t\"'\n=", min_size=1, max_size=6).map(lambda word: f"w{word}w")
NUMBER = st.floats(-1e7, 1e7).map(lambda value: round(value, 2) + 0.0)


@given(
    rows=st.lists(st.tuples(st.none() | NUMBER, st.none() | WORD), min_size=1, max_size=12),
    separator=st.sampled_from(",;\t"),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    blank=st.sampled_from(["", "NA", "N/A", "."]),
    title=st.sampled_from([[], [["A title"]], [["a", "b", "c", "d"], []]]),
)
def test_generated_tables_survive_the_text_reader(
    rows, separator, marks, encoding, line_end, blank, title
):
    def spelt(number):
        return f"{number:,.2f}".translate({ord("."): marks[0], ord(","): marks[1:]})

    text = io.StringIO()
    cells = [
        [f"{k:03}", blank if n is None else spelt(n), w or blank] for k, (n, w) in enumerate(rows)
    ]
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=csv.QUOTE_ALL)
    writer.writerows([*title, ["id", "x", "word"], *cells])
    table = read_text("t.csv", lambda: io.BytesIO(text.getvalue().encode(encoding)), ["id", "x"])
    columns = Columns(table, Reading())
    assert list(columns.ids(0)) == [f"{k:03}" for k in range(len(rows))]
    np.testing.assert_array_equal(columns.numbers(1), np.array([n for n, _ in rows], float))
    assert list(columns.text(2).fillna("")) == [word or "" for _, word in rows]


CELL = st.text('1a \t"\n\r,é', max_size=3) | st.sampled_from(['"x"', '""', "id", "v"])


@settings(max_examples=400)
@given(
    rows=st.lists(st.lists(CELL, min_size=2, max_size=2), max_size=4),
    first=st.sampled_from(["7", '"7"', "id", "", " "]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    only_wanted=st.booleans(),
)
@example(rows=[["a", "1"], ["v", "w"], ["", '"x"']], first="id", line_end="\n", only_wanted=True)
def test_the_quick_reader_of_downloads_agrees_with_the_careful_one(
    rows, first, line_end, only_wanted
):
    lines = [["id", "v", "w"], *([first, *row] for row in rows)]
    content = line_end.join("\t".join(line) for line in lines).encode()
    quick = read_regular("t", "", content, "\t", lines[0], ["id", "w"] if only_wanted else None)
    if rows == [["a", "1"], ["v", "w"], ["", '"x"']]:
        assert quick is not None
    if quick is not None:
        cells = csv.reader(
            io.StringIO(content.decode(), newline=""), delimiter="\t", skipinitialspace=True
        )
        careful = gather("t", "", enumerate(cells, 1), ["id", "w"], only_wanted)
        assert (quick.headers, quick.form, careful.warnings) == (careful.headers, careful.form, [])
        assert quick.cells.to_dict() == careful.cells.to_dict()


@pytest.mark.parametrize("padding", ["", " "])
def test_a_plain_file_of_many_signs_is_read_at_either_length(padding):
    content = ("id,x,w\n" + "1,.,.\n2,.,?\n" * 200 + f"3,1,a{padding}\n").encode()
    assert len(read_text("t.csv", lambda: io.BytesIO(content), ["id"]).cells) == 401


@pytest.mark.parametrize("options", [{"encoding": "cp1252"}, {"lenient": True}])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_overrules_any_other_encoding(encoding, options):
    content = "id,w\n1,Légère\n".encode(encoding)
    table = read_text("t.csv", lambda: io.BytesIO(content), ["id"], **options)
    assert (table.headers, table.cells[1].tolist()) == (["id", "w"], ["Légère"])


def test_a_download_may_have_a_stray_byte():
    table = read_text("t.txt", lambda: io.BytesIO(b"id\tw\n1\tcaf\xe9\n"), ["id"], lenient=True)
    assert table.cells[0].tolist() == ["1"]


def test_windows_1252_is_read_however_many_signs_and_accents_it_has():
    content = ("id,a,b,c,w\n" + "1,0.5,.,.,Décédé\n" * 50).encode("cp1252")
    assert set(read_text("t.csv", lambda: io.BytesIO(content), ["id"]).cells[4]) == {"Décédé"}


@pytest.mark.parametrize("padding", [b"", b" "])
def test_a_stray_null_byte_is_not_taken_for_utf_16(padding):
    content = b"patient,term\n" + b"P1,Rash\n" * 20 + b"P2,Head\0ache" + padding + b"\n"
    with pytest.raises(InputError, match=r"t\.csv is not text"):
        read_text("t.csv", lambda: io.BytesIO(content), ["term"])
