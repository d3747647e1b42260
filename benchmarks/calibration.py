"""Run the calibration study and write benchmarks/calibration.csv."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat
from pathlib import Path

from studies.calibration import SCENARIOS, one_trial, summarize
from tqdm import tqdm

SEED = 2014


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=500, help="for each scenario")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--output", default=Path(__file__).with_name("calibration.csv"))
    options = parser.parse_args()
    os.environ["NUMBA_NUM_THREADS"] = "1"  # the processes already fill the cores
    names, trials = zip(*product(SCENARIOS, range(options.trials)), strict=True)
    with ProcessPoolExecutor(options.processes) as pool:
        done = tqdm(pool.map(one_trial, names, trials, repeat(SEED)), total=len(names))
        table = summarize([row for rows in done for row in rows]).round(3)
    table.to_csv(options.output, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
