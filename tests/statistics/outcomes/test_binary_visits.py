from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import (
    LONG,
    PLANTED,
    WEEKS,
    WIDE,
    analyse,
    analysis_of,
    as_long,
    effects_of,
    followed,
    page_text,
    read_table,
    table_of,
)
from scipy.stats import ttest_ind

from prescriptive import Visits, average_effects
from prescriptive.errors import InputError
from prescriptive.records import MAIN_OUTCOME
from prescriptive.results.summary import results_of
from prescriptive.stard.synthetic.layout import write_archive
from prescriptive.workflow.trial_reading import read_trial

pytestmark = pytest.mark.usefixtures("here")
COLUMNS = [f"y{week}" for week in WEEKS]


def remitting(n=300, **keys):
    """Patients leave after a visit without remission."""
    data = followed(n, **keys)
    return data.assign(
        **{name: (data[name] > 0).where(data[name].notna()) * 1.0 for name in COLUMNS}
    )


def effects(frame, **keys):
    frame.to_csv("trial.csv", index=False)
    return effects_of(analysis_of(**PLANTED | keys)).outcomes[MAIN_OUTCOME]


def test_two_visits_give_the_share_that_the_law_of_total_probability_does():
    """With one earlier visit, the right answer is a sum over its two values."""
    rng, n = np.random.default_rng(0), 20_000
    arm, first = np.arange(n) % 2, rng.random(n) < 0.4
    second = rng.random(n) < np.where(first, 0.8, 0.2)
    stays = rng.random(n) < np.where(first == arm, 0.9, 0.4)
    data = pd.DataFrame({"first": 1.0 * first, "second": np.where(stays, second, np.nan)})
    by_hand = data["second"].groupby([arm, first]).transform("mean").groupby(arm).mean()
    found = average_effects(arm, Visits(data))[1]
    assert found.difference.estimate == pytest.approx(by_hand[1] - by_hand[0], abs=1e-3)
    assert found.ratios["risk"].estimate == pytest.approx(by_hand[1] / by_hand[0], abs=3e-3)
    assert not found.difference.excludes(0)
    assert data["second"].groupby(arm).mean().diff()[1] > 0.2  # the completers' bias


def test_without_losses_it_is_the_plain_analysis_of_each_visit():
    data = remitting().dropna()
    found = effects(data, **WIDE)
    for name, visit in zip(COLUMNS, found.course.visits, strict=True):
        plain = average_effects(data["arm"], data[name])["B"]
        assert visit.effects["B"].difference == plain.difference
        assert visit.means["A"].estimate == pytest.approx(data[name][data["arm"] == "A"].mean())
    assert found.effects["B"].ratios == plain.ratios


@pytest.mark.parametrize(
    ("words", "keys"), [(["no", "yes"], {}), (["ill", "well"], {"event": "well"})]
)
def test_rows_columns_numbers_and_words_give_one_answer(words, keys):
    data = remitting()
    expected = effects(data, **WIDE).effects["B"].difference
    worded = data.assign(**{name: data[name].map(dict(enumerate(words))) for name in COLUMNS})
    for frame, layout in ((worded, WIDE), (as_long(worded), LONG)):
        found = effects(frame, **layout, **keys).effects["B"].difference
        assert vars(found) == pytest.approx(vars(expected))


def test_an_early_visit_may_have_no_event():
    data = remitting().assign(y2=0)
    assert effects(data, **WIDE, event=1).course.visits[0].means["B"].estimate == 0


def test_the_analyses_of_dropout():
    data = remitting(400, effect=0.8)
    data.loc[:9, COLUMNS] = np.nan  # who count as failures too
    found = effects(data, **WIDE)
    dropout, by_arm = found.course.dropout.effects["B"], data["y8"].groupby(data["arm"])
    assert dropout.completers.difference.estimate == pytest.approx(by_arm.mean().diff()["B"])
    failures = (by_arm.sum() / by_arm.size()).diff()["B"]
    assert dropout.as_failures.difference.estimate == pytest.approx(failures)


def test_a_tipping_point_takes_the_interval_to_0():
    data = remitting(400, effect=0.6)
    found, y = effects(data, **WIDE), read_table(data, **WIDE).patients["outcome"].to_numpy()
    shift, in_b = found.course.dropout.effects["B"].tipping_point, data["arm"] == "B"
    assert found.effects["B"].difference.low > 0
    shifted = y - shift * (in_b & data["y8"].isna())
    low = ttest_ind(shifted[in_b], shifted[~in_b], equal_var=False).confidence_interval().low
    assert low == pytest.approx(0, abs=1e-3)


def test_the_report_speaks_of_shares_and_of_no_mixed_model(here):
    findings = analyse(remitting(), **WIDE, adjust=["x1"], subgroups=["x0"], margin=0.1)
    text = page_text(findings, here)
    assert "mixed model" not in text
    assert "augmented inverse probability weighting on the earlier visits" in text
    analyses = [row[0] for row in table_of(findings, "dropout")[1:]]
    assert analyses == ["Doubly robust analysis", "Completers only", "Missing as failures"]
    results = results_of(findings)
    assert [visit.label for visit in results.visits] == ["2", "4", "8"]
    assert "risk" in results.effects["B"].adjusted.ratios


def test_a_visits_share_is_withheld_if_its_events_are_few():
    data = remitting()
    data["y2"] = 1.0 * (data.index.isin(data.index[data["arm"] == "A"][:3]))
    first, *_, last = results_of(analyse(data, **WIDE, smallest_count=10)).visits
    assert (list(first.means), first.effects, list(last.means)) == (["B"], {}, ["A", "B"])


def test_a_mean_of_a_visits_rows_is_refused():
    long = as_long(remitting())
    twice = pd.concat([long, long.head(1).assign(y=1 - long["y"][0])])
    with pytest.raises(InputError, match="'take' makes something other than yes or no"):
        read_table(twice, **LONG, take="mean")


def test_stards_remission_over_the_weeks_is_that_of_its_scores():
    keys = {
        "stard": {"archive": "data/synthetic"},
        "arms": ["BUP", "SER"],
        "visits": {"values": [2, 4, 6]},
    }

    write_archive(Path("data/synthetic"), 1)
    entry = {
        "name": "remission",
        "outcome": "remission",
        "visits": keys["visits"],
        "among": "female == 1",
    }
    trial = read_trial(analysis_of(**keys, outcomes=[entry]))
    remitted, columns = trial.outcomes["remission"].design_rows, trial.main.account.outcome_columns
    scores = -trial.main.design_rows.loc[trial.main.patients["female"] == 1, columns]
    assert remitted[columns].equals((scores <= 5).astype(float).where(scores.notna()))
