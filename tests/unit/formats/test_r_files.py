"""R's serialization, against files that R wrote and against another reader of them."""

import gzip
import lzma
import warnings
from pathlib import Path

import numpy as np
import pyarrow
import pytest
import rdata
from helpers import PLANTED, TESTS, analysis_of, analysis_set_of

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError
from prescriptive.formats.r_objects import read_objects
from prescriptive.formats.reading import read_table

WORKSPACE = TESTS / "files/workspace.rda"
# These come with the package rdata, and hold each kind of object in each form and version.
SAMPLES = sorted(Path(rdata.__file__).parent.rglob("*.rd[as]"))


def test_a_trial_is_found_among_the_objects_of_a_session():
    table = read_table(WORKSPACE, [], Reading())
    assert table.headers == [
        "id", "row", "sorted", "town", "ill", "group", "age", "twice", "twice"
    ]  # fmt: skip
    assert table.cells.fillna(-1).T.values.tolist() == [
        ["100000", "2.5", ""],
        [1, 2, 3],
        [1, 2, 3],
        ["Zürich?", "", "Malmö"],
        [1, -1, 0],
        ["b", "", "a"],
        [61, 62, 63],
        [4, 5, 6],
        [7, 8, 9],
    ]
    assert table.labels == {6: "Age"}


def vectors_in(found):
    """Return the vectors in one of our objects, without those of its attributes."""
    if isinstance(found.values, np.ndarray):
        return [found.values.tolist()]
    has_items = isinstance(found.values, list) and not found.tags
    return [each for item in found.values for each in vectors_in(item)] if has_items else []


def vectors_in_theirs(found):
    if found.info.type.name in ("LGL", "INT", "REAL"):
        return [found.value.tolist()]
    if found.info.type.name == "STR":
        return [[rdata.conversion.convert_char(s, default_encoding="utf-8") for s in found.value]]
    has_items = found.info.type.name in ("VEC", "EXPR")
    return [each for item in found.value for each in vectors_in_theirs(item)] if has_items else []


def test_every_sample_has_the_vectors_that_another_reader_finds():
    assert SAMPLES
    for path in SAMPLES:
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
        with warnings.catch_warnings(action="ignore"):
            theirs = rdata.parser.parse_data(content, extension=path.suffix).object
            expected = vectors_in_theirs(theirs.value[0] if path.suffix == ".rda" else theirs)
        found = vectors_in(next(iter(read_objects(content, "x", "utf-8").values())))
        if "deferred_string" in path.name:  # which we write without exponents
            found, expected = ([list(map(float, each[0]))] for each in (found, expected))
        np.testing.assert_equal(found, expected, err_msg=path.name)


def test_a_file_that_was_cut_short_is_refused(tmp_path):
    content = lzma.decompress(WORKSPACE.read_bytes())
    for length in np.linspace(0, len(content) - 1, 60, dtype=int):
        (tmp_path / "cut.rda").write_bytes(content[:length])
        with pytest.raises(InputError):
            read_table(tmp_path / "cut.rda", [], Reading())


def test_odd_columns_and_a_deep_formula_are_read_as_r_reads_them():
    table = read_table(TESTS / "files/quirks.rda", [], Reading())
    assert list(table.cells[0]) == [str(1234567890123000 + k) for k in (1, 2, 3)]
    assert list(table.cells[1]) == ["€ 5", "“low”", "a"]
    assert table.labels == {}
    assert table.value_labels == {
        2: {"1": "north", "2": "south"},
        3: {"1": "no", "2": "yes"},
        4: {"1": "yes"},
    }
    assert table.cells[5].iloc[0].startswith("9999-12-31")
    assert list(table.faults) == [6]


def with_header_encoding(content, name):
    """Say that R ran in another locale, and unmark the one text that the frame has."""
    header = content.replace(b"\0\0\0\x05UTF-8", len(name).to_bytes(4) + name, 1)
    return header.replace(b"\0\0\x40\x09\0\0\0\x03\x80 5", b"\0\0\0\x09\0\0\0\x03\x80 5")


def test_unmarked_text_is_in_the_encoding_that_the_header_names(tmp_path):
    content = gzip.decompress((TESTS / "files/quirks.rda").read_bytes())
    (tmp_path / "windows.rda").write_bytes(with_header_encoding(content, b"CP1252"))
    assert read_table(tmp_path / "windows.rda", [], Reading()).cells[1].iloc[0] == "€ 5"
    (tmp_path / "unknown.rda").write_bytes(with_header_encoding(content, b"UTF-8"))
    assert "encoding" in read_table(tmp_path / "unknown.rda", [], Reading()).faults[1]


def test_a_file_in_zstd_is_read(tmp_path):
    content = lzma.decompress(WORKSPACE.read_bytes())
    (tmp_path / "packed.rda").write_bytes(pyarrow.compress(content, "zstd", asbytes=True))
    found, expected = (read_table(p, [], Reading()) for p in (tmp_path / "packed.rda", WORKSPACE))
    assert found.cells.equals(expected.cells)


def test_the_files_from_r_give_their_means(trial_data):
    paths = sorted((trial_data.parent / "cases/r-files").glob("*.rds"))
    assert len(paths) == 7
    for path in (path for path in paths if "latin1" not in path.name):
        keys = {"table": str(path), "id": "id", "covariates": ["age"]}
        trial = analysis_set_of(analysis_of(**PLANTED | keys))
        means = sorted(trial.patients.groupby("arm")["outcome"].mean())
        assert means == pytest.approx([-0.0317, 0.6459], abs=1e-4), path.name
        assert not any(arm.startswith("b'") for arm in trial.arm_sizes(0))
