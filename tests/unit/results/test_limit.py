import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prescriptive.effects.descriptions import Harm
from prescriptive.outcomes.time_to_event.curves import curves_of
from prescriptive.results.disclosure.description import _coarse
from prescriptive.results.disclosure.limit import Disclosure
from prescriptive.results.disclosure.reviewed import reviewed_only

LEAST = 5
LIMIT = Disclosure(LEAST)


@given(st.lists(st.lists(st.integers(0, 12), min_size=2, max_size=2), min_size=1, max_size=6))
def test_a_tables_totals_give_no_small_count_away(rows):
    table, hidden = np.array(rows), LIMIT.hidden_rows(rows)
    assert not LIMIT.any_small(table[~hidden])
    for column in table.T:
        assert not LIMIT.any_small(column[hidden].sum()) or LIMIT.any_small(column.sum())
    assert hidden.any() == LIMIT.any_small(table)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=12))
def test_pooled_bars_keep_their_total_and_none_is_small(heights):
    bars = LIMIT.pooled_bars(heights)
    assert not LIMIT.any_small(bars)
    assert bars.sum() == sum(heights) or sum(heights) < 2 * LEAST


@given(st.lists(st.integers(0, 400), min_size=30, max_size=60), st.sampled_from([1, 0.1, 1000]))
def test_a_range_ends_at_nobodys_own_value(numbers, factor):
    values = pd.Series(numbers) * factor
    low, high = LIMIT.range_of(values)
    assert min((values <= low).sum(), (values >= high).sum()) >= LEAST
    assert not LIMIT.any_small([(values == low).sum(), (values == high).sum()])
    assert Disclosure().range_of(values) == (values.min(), values.max())


def test_each_step_of_a_curve_is_of_enough_events():
    time = np.random.default_rng(0).exponential(size=80)
    patients = pd.DataFrame({"arm": "A", "time": time, "happened": 1})
    curve = _coarse(curves_of(patients, 2.0)["A"], 2.0, LIMIT)
    falls = np.round(-80 * np.diff(curve.event_free))
    assert falls.sum() == (time <= 2).sum()
    assert (falls > 0).sum() > 5
    assert not LIMIT.any_small(falls)
    assert not set(curve.times) & set(time)


def test_a_number_that_nobody_reviewed_is_not_passed_on():
    class Longer(Harm):
        n_hospitalized: int | None = None

    class Insistent(Harm):
        n_hospitalized: int

    counts = {"n": {"A": 50}, "patients": {"A": 9}, "events": {"A": 9}, "differences": {}}
    (passed,) = reviewed_only([Longer(**counts, n_hospitalized=1)])
    assert (passed.patients, passed.n_hospitalized) == ({"A": 9}, None)
    with pytest.raises(LookupError, match="n_hospitalized is not reviewed"):
        reviewed_only(Insistent(**counts, n_hospitalized=1))
