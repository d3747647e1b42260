"""Calibration with censored outcomes and clusters, of fixed rules, and of planned sizes."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"  # before numpy loads

import argparse
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import pandas as pd
from studies import confirming, hard_calibration

SEED = 2014


def show(check: Callable[[str, int], object], names: Iterable[str], n_trials: int) -> None:
    with ProcessPoolExecutor() as pool:
        cases = zip(*product(names, range(n_trials)), strict=True)
        rows = pd.DataFrame(pool.map(check, *cases, chunksize=25))
    print(rows.groupby("design", sort=False).mean().round(3).to_string(), flush=True)


def test(n_trials: int, seed: int) -> None:
    show(partial(hard_calibration.check_test, seed=seed), hard_calibration.DESIGNS, 4 * n_trials)


def value(n_trials: int, seed: int) -> None:
    check = partial(hard_calibration.check_value, seed=seed, method="average", n_splits=20)
    show(check, hard_calibration.DESIGNS, n_trials)


def fixed(n_trials: int, seed: int) -> None:
    show(partial(confirming.check_coverage, seed=seed), confirming.USELESS, 4 * n_trials)


def power(n_trials: int, seed: int) -> None:
    show(partial(confirming.check_power, seed=seed), confirming.USEFUL, 2 * n_trials)


PARTS = {part.__name__: part for part in (test, value, fixed, power)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    parser.add_argument("--trials", type=int, default=500, help="the quick parts run more")
    parser.add_argument("--seed", type=int, default=SEED)
    options = parser.parse_args()
    for name in options.parts or PARTS:
        PARTS[name](options.trials, options.seed)
