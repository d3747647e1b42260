import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.ticker import MaxNLocator
from statsmodels.duration.survfunc import SurvfuncRight

from prescriptive.outcomes.time_to_event.curves import curves_of, ticks_to


@given(st.integers(1, 5000), st.sampled_from([1, 0.1, 0.01]))
def test_the_ticks_are_those_that_an_axis_would_have(number, unit):
    horizon = number * unit
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, horizon)
    assert list(ticks_to(horizon)) == pytest.approx([*ticks[ticks < 0.87 * horizon], horizon])


def test_a_curve_is_kaplan_and_meiers():
    rng = np.random.default_rng(0)
    time, happened = rng.exponential(size=60).round(1) + 0.1, 1 * (rng.random(60) < 0.7)
    curve = curves_of(pd.DataFrame({"arm": "A", "time": time, "happened": happened}), 1.55)["A"]
    theirs = SurvfuncRight(time, happened)
    early = theirs.surv_times < 1.55
    assert curve.times == pytest.approx([0, *theirs.surv_times[early], 1.55])
    assert curve.event_free[1:-1] == pytest.approx(theirs.surv_prob[early])
    assert curve.n_events[-1] == happened[time < 1.55].sum()
    assert curve.at_risk == [(time >= tick).sum() for tick in ticks_to(1.55)]
