import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from prescriptive.config.schema import Simulation
from prescriptive.learning.simulation.models import Setting
from prescriptive.learning.simulation.replicates import (
    SETTING,
    beside_the_paper,
    paper_tables,
    run_batch,
    summarize,
)
from prescriptive.learning.simulation.study import Batch, batches_of


@pytest.mark.parametrize("model", ["I", "II", "III"])
@pytest.mark.parametrize("intercept", [-0.4, 0.0, 0.7])
def test_exact_value_and_error_rate_match_new_patients(model, intercept):
    setting, slopes = Setting(8, "randomized", model, 0.5), {0: 1.0, 5: -0.5, 39: 0.8}
    x = setting.draw(100_000, 40, np.random.default_rng(0)).x
    treated = intercept + sum(slope * x[j] for j, slope in slopes.items()) >= 0
    outcomes = setting.baseline(x) + treated * setting.effects(x)
    assert setting.value(intercept, slopes) == pytest.approx(outcomes.mean(), abs=0.045)  # 4 SE
    wrong = (treated != setting.best_arms(x)).mean()
    assert setting.error_rate(intercept, slopes) == pytest.approx(wrong, abs=0.006)


def test_optimal_values_match_the_papers():
    for row in paper_tables().query("method == 'optimal'").itertuples():
        exact = Setting(*(getattr(row, key) for key in SETTING)).optimal_value()
        assert exact == pytest.approx(row.mean, abs=0.12)  # theirs are from 10,000 patients


@pytest.mark.parametrize(
    "setting",
    [(3, "randomized", "I", 0.2), (3, "observational", "III", 0.5), (8, "randomized", "II", 0.8)],
)
def test_a_short_study_agrees_with_the_paper(setting):
    n = 60
    found = run_batch(Batch(*setting, 0, n), 200, 1000, 0, ["sas", "s_score", "joint"])
    table = beside_the_paper(summarize(found), n).set_index(["method", "metric"])
    checked = [("sas", metric) for metric in ("size", "tp", "tdr", "regret", "error_rate")]
    for key in [*checked, ("s_score", "tp")]:
        row = table.loc[key]
        # Four Monte Carlo errors of the difference, and the paper's rounding.
        assert abs(row["gap"]) <= 4 * row["sd"] * np.sqrt(1 / n + 1 / 500) + 0.01, key
    assert table.loc[("joint", "regret"), "mean"] < table.loc[("sas", "regret"), "mean"]


def test_the_split_into_jobs_changes_no_replicate():
    def study(size):
        design = Simulation(
            replicates=5, replicates_per_job=size, models=["II"], correlations=[-0.5]
        )
        batches = [Batch.named(batch.name) for batch in batches_of(design)]
        return pd.concat(
            [run_batch(b, 60, 40, 1, ["sas", "lasso"]) for b in batches], ignore_index=True
        )

    pd.testing.assert_frame_equal(study(2), study(5), check_exact=True)


def test_the_committed_study_is_within_its_tolerances():
    table = beside_the_paper(pd.read_csv(ROOT / "benchmarks/simulations.csv"), 500)
    gaps = table.assign(gap=table["gap"].abs()).groupby(["method", "metric"])["gap"]
    limits = {"size": 1, "tp": 0.25, "tdr": 0.04, "regret": 0.04, "error_rate": 0.02}
    for key, limit in (
        {("sas", m): v for m, v in limits.items()} | {("s_score", "tp"): 0.25}
    ).items():
        assert gaps.count()[key] == 36
        assert gaps.max()[key] <= limit, key
    regret = (
        table.query("design == 'randomized' and metric == 'regret'")
        .groupby("method")["mean"]
        .mean()
    )
    assert regret["joint"] <= regret["sas"] / 4
