"""Measure how well the estimates, learners and tests find effects, and how seldom they err."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"  # before numpy loads

import argparse
import timeit
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor
from studies import (
    calibration,
    detectable,
    effect_trials,
    final_rule,
    leaving,
    ordinary,
    pooled_and_ordered,
    shrunken,
    strained,
    visit_trials,
    whole_papers,
)
from studies.noise_groups import FLAG_DESIGNS, GroupCheck, check_groups
from studies.null_trials import NULL_DESIGNS, false_rejections
from studies.planted import OTHER_SHAPES, SHAPES, Z, plant
from tqdm import tqdm

from prescriptive import DRLearner, heterogeneity_test
from prescriptive.config.schema import Simulation
from prescriptive.learning.learners.registry import make_learner
from prescriptive.learning.simulation.replicates import run_batch
from prescriptive.learning.simulation.study import batches_of

SEED, DRAWS = 2026, 6  # no prior or setting was chosen on this seed
METHODS = ["average", "sas", "s_score", "lasso", "joint"]
QUESTIONNAIRE = Path(__file__).parents[1] / "tests/reference/questionnaire.csv"
Item = TypeVar("Item")
Result = TypeVar("Result")


def spread(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    work = list(items)
    with ProcessPoolExecutor() as pool:
        done = pool.map(function, work, chunksize=1 + len(work) // 1000)
        return list(tqdm(done, total=len(work), leave=False, mininterval=20))


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


def real_trials() -> list[tuple[int, pd.DataFrame]]:
    folder = Path(os.environ.get("TRIAL_DATA", ""), "../corpus/cleaned")
    if not (files := sorted(folder.glob("*.csv"))):
        raise SystemExit("TRIAL_DATA must name a folder beside corpus/: see benchmarks/studies.md.")
    return list(enumerate(map(pd.read_csv, files)))


def score(numbered: tuple[int, pd.DataFrame], methods: list[str]) -> pd.DataFrame:
    number, table = numbered
    rows = []
    for trial in plant(table, SHAPES | OTHER_SHAPES, DRAWS, np.random.default_rng([SEED, number])):
        trees = RandomForestRegressor(100, min_samples_leaf=len(table) // 20, max_features=0.5)
        for method in methods:
            learner = DRLearner(trees) if method == "forest" else make_learner(method)
            rule = learner.fit(trial.X, trial.arm, trial.y)
            gains = trial.gain(rule.predict(trial.X)), trial.gain((trial.effect > 0).astype(float))
            rows.append((method, trial.shape, *gains, len(rule.selected_)))
    return pd.DataFrame(rows, columns=["method", "shape", "gain", "possible", "size"])


def show_gains(title: str, trials: list[tuple[int, pd.DataFrame]], methods: list[str]) -> None:
    scores = pd.concat(spread(partial(score, methods=methods), trials))
    sums = scores.groupby(["method", "shape"]).sum()
    table = (sums["gain"] / sums["possible"]).unstack()[[*SHAPES, *OTHER_SHAPES]]
    for name, shapes in (("the six", SHAPES), ("the others", OTHER_SHAPES)):
        own = scores[scores["shape"].isin(shapes)].groupby("method")
        table[name] = own["gain"].sum() / own["possible"].sum()
        table[f"{name}: covariates"] = own["size"].mean()
    show(title, table)


def gain() -> None:
    show_gains("Share of the possible gain, in real patients", real_trials(), [*METHODS, "forest"])


def questionnaire() -> None:
    data = pd.read_csv(QUESTIONNAIRE)
    X, y = data.filter(regex="^x"), data["y"] - data.groupby("arm")["y"].transform("mean")
    table = pd.concat([X, (y / y.std()).rename("outcome")], axis=1)
    show_gains("The same in the 319 x 305 questionnaire", [(k, table) for k in range(4)], METHODS)
    fits = {m: partial(make_learner(m).fit, X, data["arm"], data["y"]) for m in METHODS}
    times = [{m: timeit.timeit(fit, number=1) for m, fit in fits.items()} for _ in range(21)]
    show("Milliseconds for one fit", 1000 * pd.DataFrame(times).median())


def regret() -> None:
    study = Simulation(replicates=20, designs=["randomized"])
    run = partial(run_batch, n=study.n, p=study.p, seed=SEED, methods=["average", "sas", "joint"])
    replicates = pd.concat(spread(run, batches_of(study)))
    show("The paper's randomized models", replicates.groupby("method")[["regret", "size"]].mean())


def rejections(numbered: tuple[int, pd.DataFrame], strength: float) -> list[bool]:
    number, table = numbered
    trials = plant(table, SHAPES, DRAWS, np.random.default_rng([SEED, number]), strength)
    return [heterogeneity_test(t.X, t.arm, t.y, k).p_value <= 0.05 for k, t in enumerate(trials)]


def test() -> None:
    rates = {}
    for name, strength in (("power", Z), ("size", 0)):
        found = spread(partial(rejections, strength=strength), real_trials())
        rates[f"{name}, in real patients"] = np.concatenate(found).mean()
    sizes = spread(partial(false_rejections, n_trials=1000, seed=SEED), NULL_DESIGNS)
    show("Rejections at 5%", pd.Series(rates | dict(zip(NULL_DESIGNS, sizes, strict=True))))


def one_calibration(case: tuple[str, int]) -> list[calibration.Check]:
    return calibration.one_trial(*case, seed=SEED, n_splits=20, methods=["average"])


def coverage() -> None:
    found = spread(one_calibration, product(calibration.SCENARIOS, range(500)))
    table = calibration.summarize([check for checks in found for check in checks])
    validated = table[table["estimate"] == "validated"].set_index("scenario")
    show("The validated value of average", validated.drop(columns=["method", "estimate"]))


def one_group_check(case: tuple[str, int]) -> GroupCheck:
    return check_groups(*case, seed=SEED)


def groups() -> None:
    checks = pd.DataFrame(spread(one_group_check, product(FLAG_DESIGNS, range(1000))))
    show("Quarters on flags of pure noise", checks.groupby("design", sort=False).mean())


def effects() -> None:
    found = spread(partial(effect_trials.rates, n_trials=2000, seed=SEED), effect_trials.CASES)
    table = pd.DataFrame(found, pd.MultiIndex.from_tuples(effect_trials.CASES))
    tests = table.filter(like="test")
    show("Coverage of average effects", table.drop(columns=tests.columns))
    show("Rejections at 5% by tests of interaction", tests)


def shrinkage() -> None:
    cases = product(("continuous", "binary"), shrunken.STRENGTHS, range(300))
    found = spread(partial(shrunken.like_the_benchmark, seed=SEED), cases)
    found += spread(partial(shrunken.in_real_patients, draws=3, seed=SEED), real_trials())
    show("Subgroup effects: root mean squared error", shrunken.summarize(pd.concat(found)))


def missed() -> None:
    found = spread(partial(detectable.power, n_trials=1000, seed=SEED), detectable.DESIGNS)
    show("Power at the detectable interaction", pd.Series(found, list(detectable.DESIGNS)))
    ranges = pd.DataFrame(spread(partial(detectable.ranges_over_seeds, seed=SEED), range(20)))
    show("Range of a p-value near 0.05 over 20 seeds, x 1,000", 1000 * ranges.agg(["mean", "max"]))


def folds() -> None:
    for design in ("strength 6", "strength 4", *final_rule.NO_GAIN):
        run = partial(final_rule.in_real_patients, design=design, draws=5, seed=SEED)
        checks = [check for found in spread(run, real_trials()) for check in found]
        show("The final rule of average, in real patients", final_rule.summarize(checks))


def hard() -> None:
    for name in final_rule.HARD:
        cases = [(name, True, number) for number in range(400)]
        checks = spread(partial(final_rule.in_a_hard_design, seed=SEED), cases)
        show("The final rule, by folds", final_rule.summarize(checks))


def pooled() -> None:
    names = list(pooled_and_ordered.DESIGNS)
    run = partial(pooled_and_ordered.rates, n_trials=1000, n_validated=400, seed=SEED)
    show("Studies, scales and competing events", pd.DataFrame(spread(run, names), names))


def guard() -> None:
    warned = spread(partial(pooled_and_ordered.is_warned_of, seed=SEED), range(1000))
    print(f"\nSound trials with a warning that the arms differ: {sum(warned)} of {len(warned)}")


def visits() -> None:
    names = list(visit_trials.DESIGNS)
    table = pd.DataFrame(
        spread(partial(visit_trials.rates, n_trials=2000, seed=SEED), names), names
    )
    show("Coverage of the mixed model", table)
    covered = spread(partial(visit_trials.covers_in_two_studies, seed=SEED), range(2000))
    print(f"\nCoverage in two studies with different courses: {np.mean(covered):.3f}")


def imputation() -> None:
    cases = list(product(visit_trials.IMPUTED, range(1000)))
    found = spread(partial(visit_trials.imputation_covers, seed=SEED), cases)
    by_design = pd.Series(found, [name for name, _ in cases]).groupby(level=0, sort=False)
    show("Coverage of imputation at random", by_design.mean())


def visits_test() -> None:
    run = partial(visit_trials.false_rejections, n_trials=3000, seed=SEED)
    designs = pd.MultiIndex.from_tuples(visit_trials.TESTED)
    show("The overall test with visits: rejections", pd.DataFrame(spread(run, designs), designs))


def dropout() -> None:
    cases = [(*trial, reason) for reason in leaving.REASONS for trial in real_trials()]
    varied = spread(partial(leaving.with_an_effect, draws=10, seed=SEED), cases)
    constant = spread(partial(leaving.without_one, draws=10, seed=SEED), cases)
    show("When patients leave", leaving.summarize(pd.concat(varied), pd.concat(constant)))


def ratios() -> None:
    cases = [*product(["rate"], whole_papers.RATES), *product(["geometric"], whole_papers.LOGS)]
    found = spread(partial(whole_papers.coverage, n_trials=3000, seed=SEED), cases)
    show("Coverage of ratios", pd.DataFrame(found, pd.MultiIndex.from_tuples(cases)))


def margins() -> None:
    tables = spread(whole_papers.claims_of_two_risks, whole_papers.SIZES)
    show(
        "Non-inferiority claimed at the margin, exactly", pd.concat(tables, keys=whole_papers.SIZES)
    )
    run = partial(whole_papers.claims_at_the_margin, n_trials=2000, seed=SEED)
    names = list(whole_papers.MARGINS)
    show("The same, by simulation", pd.Series(spread(run, names), names))


def holm() -> None:
    cases = list(product((0.2, 0.7), range(1000)))
    found = pd.DataFrame(spread(partial(whole_papers.false_findings, seed=SEED), cases))
    by_correlation = found.groupby(np.array([correlation for correlation, _ in cases]))
    show("Any false finding among 21, by the outcomes' correlation", by_correlation.mean())


def counts() -> None:
    cases = [(*trial, each) for each in whole_papers.FOLLOW_UP for trial in real_trials()]
    found = spread(partial(whole_papers.rules_on_counts, draws=10, seed=SEED), cases)
    by_design = pd.concat(found).groupby("follow-up", sort=False)
    table = by_design.mean().assign(cases=by_design.size())
    table["share of gain"] = table.pop("gain") / table.pop("possible")
    show("Counts, in real patients", table)


def losses() -> None:
    names = list(strained.LOSSES)
    found = spread(partial(strained.losses, n_trials=2000, seed=SEED), names)
    show("Missing outcomes and censoring", pd.DataFrame(found, names))


def few_events() -> None:
    cases = list(product(strained.KINDS, [*strained.FEW, strained.MANY]))
    found = spread(partial(strained.few_events, n_trials=1000, seed=SEED), cases)
    show("Few events", pd.DataFrame(found, pd.MultiIndex.from_tuples(cases)))


def winners() -> None:
    found = spread(partial(strained.winners, n_trials=4000, seed=SEED), range(2, 6))
    show("Any winner named, by the number of arms", pd.DataFrame(found, range(2, 6)))


def second_rule() -> None:
    cases = list(product((0, 0.3), range(1000)))
    found = pd.DataFrame(spread(partial(strained.second_rule_of_noise, seed=SEED), cases))
    by_gap = found.groupby(np.array([gap for gap, _ in cases]))
    show("Shown to help, by the gap between the second arms", by_gap.mean())


def binary_visits() -> None:
    designs = list(product(ordinary.EVENTS, (100, 1000), (False, True)))
    cases = [(*design, number) for design in designs for number in range(1000)]
    found = pd.DataFrame(spread(partial(ordinary.binary_visits, seed=SEED), cases), dtype=float)
    by_design = found.groupby([np.array(each) for each in zip(*cases, strict=True)][:3])
    show("A binary outcome over visits, by events, patients and adjustment", by_design.mean())


def all_alike() -> None:
    cases = list(product(ordinary.ARMS, ordinary.VARIANTS, range(4000)))
    found = pd.Series(spread(partial(ordinary.rejects_all_alike, seed=SEED), cases))
    by_design = found.groupby([np.array(each) for each in zip(*cases, strict=True)][:2])
    show("The size of the test of all arms", by_design.mean().unstack())


def nested() -> None:
    designs = list(product(strained.NESTED, (300, 1000), (0, 0.8)))
    cases = [(*design, number) for design in designs for number in range(250)]
    found = pd.DataFrame(spread(partial(strained.nested_options, seed=SEED), cases), dtype=float)
    by_design = found.groupby([np.array(each) for each in zip(*cases, strict=True)][:3])
    show("Nested options, by design, patients and effect", by_design.agg(["mean", "count"]))


def harms() -> None:
    found = spread(partial(strained.harms, n_trials=4000, seed=SEED), strained.HARMS)
    show("Coverage of a difference in harms", pd.Series(found, strained.HARMS))


PARTS = {
    part.__name__: part
    for topic in (
        (effects, shrinkage, missed, groups),
        (gain, questionnaire, regret, test),
        (folds, hard, coverage),
        (pooled, guard),
        (visits, imputation, visits_test, dropout),
        (losses, few_events, winners, second_rule, nested, binary_visits, all_alike, harms),
        (ratios, margins, holm, counts),
    )
    for part in topic
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    for name in parser.parse_args().parts or PARTS:
        PARTS[name]()
