"""Time the learners beside their baselines, in one run. Only the ratios mean anything."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"  # before numpy loads

import shutil
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from prescriptive import JointSelection, LassoALearning, ModelAverage, SequentialAdvantage
from prescriptive.array_types import Floats
from prescriptive.learning.learners.advantage_path import AdvantagePath
from prescriptive.learning.learners.base import learn
from prescriptive.learning.simulation.models import Setting
from prescriptive.stats.kernels import advantage
from prescriptive.trial.arguments import as_arrays

HERE = Path(__file__).parent
STEPS, ROUNDS = 55, 3
Trial = tuple[Any, Any, Any]  # X, arm, y


def seconds(work: Callable[[], object], repeats: int) -> float:
    """Return the median time, after a first call that loads the compiled code."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def reference(name: str) -> Trial:
    data = pd.read_csv(HERE.parent / "tests/reference" / f"{name}.csv")
    return data.filter(regex="^x"), data["arm"], data["y"]


def noise(n: int, p: int) -> Trial:
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, p)), np.arange(n) % 2, rng.normal(size=n)


def refit_step(x: Floats, arm: Floats, y: Floats, chosen: list[int]) -> int:
    """Return the next covariate by the definition: refit each candidate in each arm."""
    members = [arm == 0, arm == 1]
    design = np.column_stack([np.ones(len(y)), x[:, chosen], x[:, 0]])
    own, outcomes = [design[rows] for rows in members], [y[rows] for rows in members]
    before = [np.linalg.lstsq(d[:, :-1], o)[0] for d, o in zip(own, outcomes, strict=True)]
    treated, advantages = design[:, :-1] @ (before[1] - before[0]) >= 0, np.full(x.shape[1], -1.0)
    for j in set(range(x.shape[1])) - set(chosen):
        design[:, -1], own[0][:, -1], own[1][:, -1] = x[:, j], x[members[0], j], x[members[1], j]
        fits = [np.linalg.lstsq(d, o) for d, o in zip(own, outcomes, strict=True)]
        if all(fit[2] == design.shape[1] for fit in fits):
            contrast = design @ (fits[1][0] - fits[0][0])
            advantages[j] = (contrast.clip(0) - contrast * treated).mean()
    return int(advantages.argmax())


def sas_against_refitting() -> None:
    X, arm, y = reference("questionnaire")
    fit = partial(SequentialAdvantage("none", max_steps=STEPS).fit, X, arm, y)
    arrays, chosen, slow, fast = [a.to_numpy(float) for a in (X, arm, y)], list[int](), 0.0, []
    residuals, floor = np.ones((X.shape[1], 2, len(X))), []
    for _ in range(STEPS):  # in turn, so that a busy spell of the machine slows both
        start = time.perf_counter()
        chosen.append(refit_step(arrays[0], arrays[1], arrays[2], chosen))
        slow += time.perf_counter() - start
        fast.append(seconds(fit, 5))
        floor.append(STEPS * seconds(partial(np.multiply, residuals, 1.0, residuals), 20))
    if list(X.columns[chosen]) != fit().selected_:
        raise SystemExit("SAS and its baseline chose different covariates.")
    ours, limit = float(np.mean(fast)), float(np.mean(floor))
    print(f"SAS, {STEPS} steps at 319 x 305: {ours * 1e3:.1f} ms; refitting: {slow:.1f} s")
    print(f"  {slow / ours:,.0f} times faster")
    print(f"  {ours / limit:.1f} times one pass over the residuals a step ({limit * 1e3:.1f} ms)")


def sas_profile() -> None:
    """Split a fit into its parts, and time a step's loop on data that do and do not fit a cache."""
    X, arm, y = reference("questionnaire")
    learner, (sample, _) = SequentialAdvantage("none", max_steps=STEPS), as_arrays(X, arm, y, None)
    parts: list[Callable[[], object]] = [
        partial(learner.fit, X, arm, y),
        partial(learn, learner, sample),
    ]
    whole, on_arrays = np.median([[seconds(part, 5) for part in parts] for _ in range(20)], axis=0)
    print(f"  {1 - on_arrays / whole:.0%} of the fit checks the data frame and names the results")
    for p in (60, 305, 3050):
        path = AdvantagePath(as_arrays(*noise(len(X), p), None)[0])
        path.advantages()
        step = vars(path)["_state"], np.zeros(2), np.zeros((2, p)), STEPS
        residuals = np.ones((p, 2, len(X)))
        works: list[Callable[[], object]] = [
            partial(advantage.sweep, 0, p, *step),
            partial(advantage.sweep, 0, 0, *step),  # the cost of the call alone
            partial(np.multiply, residuals, 1.0, residuals),
        ]
        times = np.median([[seconds(work, 9) for work in works] for _ in range(50)], axis=0)
        loop, one_pass = times[0] - times[1], times[2]
        print(
            f"  its loop, on {residuals.nbytes / 1e6:.1f} MB of residuals: {loop / p * 1e9:.0f} ns "
            f"a candidate, {loop / one_pass:.1f} times one pass"
        )


def glmnet(X: Any, arm: Any, y: Any) -> tuple[float, float, list[str]]:
    """Return cv.glmnet's time, its chosen penalty and its covariates."""
    with tempfile.TemporaryDirectory() as folder:
        X.copy().assign(arm=arm, y=y).to_csv(f"{folder}/trial.csv", index=False)
        command = ["Rscript", str(HERE / "glmnet.R"), f"{folder}/trial.csv", str(ROUNDS)]
        words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return float(words[0]), float(words[1]), words[2:]


def lasso_against_glmnet() -> None:
    drawn = Setting(8, "randomized", "I", 0.5).draw(200, 1000, np.random.default_rng(0))
    cases = {
        "319 x 305": reference("questionnaire"),
        "120 x 200": reference("wide"),
        "200 x 1,000": (pd.DataFrame(drawn.x.T).add_prefix("x"), drawn.arm, drawn.y),
    }
    probe = ["Rscript", "-e", "library(glmnet)"]
    has_r = shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode
    for size, trial in cases.items():
        lasso = LassoALearning(folds=np.arange(len(trial[2])) % 10)
        ours = seconds(partial(lasso.fit, *trial), 3 * ROUNDS)
        joint = seconds(partial(JointSelection().fit, *trial), 3 * ROUNDS)
        average = seconds(partial(ModelAverage().fit, *trial), 3 * ROUNDS)
        print(f"LASSO at {size}: {ours * 1e3:.0f} ms")
        for name, spent in (("joint", joint), ("average", average)):
            print(f"  {name}: {spent * 1e3:.1f} ms, {ours / spent:.1f} times faster than LASSO")
        if not has_r:
            print("  glmnet was not timed: install R with glmnet (Debian: r-cran-glmnet)")
            continue
        theirs, penalty, names = glmnet(*trial)
        same = (
            np.isclose(penalty, vars(lasso)["penalty_"], rtol=1e-6),
            set(names) == set(lasso.selected_),
        )
        print(f"  LASSO is {theirs / ours:.1f} times faster than cv.glmnet's {theirs:.2f} s")
        print(f"  same penalty: {same[0]}; same covariates: {same[1]}")


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling() -> None:
    learner = SequentialAdvantage("none", max_steps=20)
    print("SAS, 20 steps, against the first size")
    for sizes in (
        [(319, 305), (3190, 305), (319, 3050)],
        [(2000, 1000), (20000, 1000), (2000, 10000)],
    ):
        fits = [partial(learner.fit, *noise(n, p)) for n, p in sizes]
        times, peaks = [seconds(fit, 7) for fit in fits], [peak_bytes(fit) for fit in fits]
        for (n, p), spent, peak in zip(sizes, times, peaks, strict=True):
            ratios = f"time x {spent / times[0]:.1f}, memory x {peak / peaks[0]:.1f}"
            print(f"  {n:,} x {p:,}: {spent * 1e3:.0f} ms, {ratios}")

    trial = noise(10_000, 5_000)
    fit = partial(learner.fit, *trial)
    alone = seconds(fit, ROUNDS)
    os.environ["NUMBA_NUM_THREADS"] = "2"
    together, memory = seconds(fit, ROUNDS), 1 + peak_bytes(fit) / trial[0].nbytes
    print(f"SAS at 10,000 x 5,000: {alone:.2f} s on one core, {together:.2f} s on two")
    print(f"  peak memory, with the input: {memory:.1f} times the matrix")


if __name__ == "__main__":
    sas_against_refitting()
    sas_profile()
    lasso_against_glmnet()
    scaling()
