"""The expressions of `derive`: their values, and refusals of all that is not one."""

import math
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError
from prescriptive.formats.frames import table_of
from prescriptive.tables.columns import Columns
from prescriptive.tables.expression import parse
from prescriptive.tables.interpreter import Interpreter

BLANK = math.nan
FRAME = pd.DataFrame(
    {
        "a": [5.3, -2.0, BLANK],
        "b.2": [4.8, 0.0, 1.0],
        "my score": [1.0, 2.0, 3.0],
        "sex": [1.0, 2.0, BLANK],
        "level": ["4.5", "ND", "2"],
        "town": ["Oslo", "Rome", ""],
        "day": ["2020-02-28", "01MAR2020", ""],
    }
)
TABLE = table_of("t", "", FRAME, {}, {"sex": {1: "Male", 2: "Female"}})


def value_of(source):
    return Interpreter(Columns(TABLE, Reading()), TABLE.cells.index).column(parse(source))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("-2 ** 2 + `my score` * 2", [-2, 0, 2]),
        ("mean_known(a, b.2)", [5.05, -1, 1]),
        ("mean_known(a, a)", [5.3, -2, BLANK]),
        ("level == 'ND'", [0, 1, 0]),
        ("if_else(level == 'ND', 0.5, 2 * level)", [9, 0.5, 4]),
        ("a - b.2 >= 0.5", [1, 0, BLANK]),
        ("0 < A < 6", [1, 0, BLANK]),
        ("a > 0 or b.2 > 0", [1, 0, 1]),
        ("a > 0 or b.2 > 1", [1, 0, BLANK]),
        ("a > 0 and b.2 > 1", [1, 0, 0]),
        ("a > 0 and b.2 > 0", [1, 0, BLANK]),
        ("not (a > 0 and b.2 > 1)", [0, 1, 1]),
        ("b.2 in [1, a]", [0, 0, 1]),
        ("b.2 > '0.5'", [1, 0, 1]),
        ("round(`my score` * 1.005, 2)", [1.01, 2.01, 3.02]),
        ("round(a * 10, -1)", [50, -20, BLANK]),
        ("a / b.2 > 1", [1, BLANK, BLANK]),
        ("a ** 0", [1, 1, BLANK]),
        ("town in ['oslo', 'Bern']", [1, 0, BLANK]),
        ("town not in ['oslo']", [0, 1, BLANK]),
        ("(sex == 'Female') + (sex != 1)", [0, 2, BLANK]),
        ("if_else(is_blank(a), 0, abs(a))", [5.3, 2, 0]),
        ("if_else(a > 0, 'up', 'down') == 'up'", [1, 0, BLANK]),
        ("mean(a, 1, min(3, max(b.2, 2)))", [3.1, 1 / 3, BLANK]),
        ("days_between('2020-01-01', day)", [58, 60, BLANK]),
        ("round(`my score` / 2)", [1, 1, 2]),
    ],
)
def test_values(source, expected):
    np.testing.assert_allclose(value_of(source), expected)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("9**9**9", "too large"),
        ("a + 9**9**9**9", "too large"),
        ("1e999", "too large"),
        ("(" * 900 + "a" + ")" * 900, "nested"),
        ("-" * 1500 + "a", "nested"),
        ("a" + "+a" * 900, "nested"),
        ("a + " * 100_000, "longer than"),
        ("__import__('os')", "not a function"),
        ("a.__class__", "no such column"),
        ("[a for a in town]", "not a whole expression"),
        ("a = 1", "Write =="),
        ("town + 1", "holds text"),
        ("lg(a)", "Did you mean 'log'"),
        ("days_between(town, day)", "not a whole, unambiguous date"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        value_of(source)


def combined(smaller):
    operations = {"+": np.add, "-": np.subtract, "*": np.multiply}
    return st.builds(
        lambda left, sign, right: (
            f"({left[0]} {sign} {right[0]})",
            operations[sign](left[1], right[1]),
        ),
        smaller,
        st.sampled_from(sorted(operations)),
        smaller,
    )


LEAVES = st.sampled_from(
    [(f"`{name}`", FRAME[name].to_numpy()) for name in ("a", "b.2", "my score")]
)
NUMBERS = st.integers(0, 9).map(lambda k: (str(k), np.full(3, float(k))))


@given(st.recursive(LEAVES | NUMBERS, combined, max_leaves=12))
def test_any_tree_has_the_value_that_it_was_built_with(case):
    source, expected = case
    np.testing.assert_allclose(value_of(source), expected)


WORDS = "a b.2 town sex day `x` 0 2 1e308 'x' '' + - * / ** < == != ( ) ( ) [ ] , , in not and or"
FUNCTIONS = "log min if_else is_blank days_between lambda if : ` ' \\ ="


@settings(max_examples=2000)
@given(
    st.lists(st.sampled_from(f"{WORDS} {FUNCTIONS}".split()), max_size=7).map(" ".join)
    | st.text(max_size=12)
)
def test_anything_else_gives_a_value_or_a_refusal(source):
    with suppress(InputError):
        found = value_of(source)
        assert len(found) == 3
        assert not found.isin([math.inf, -math.inf]).any()
