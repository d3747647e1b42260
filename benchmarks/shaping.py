"""Time and memory of joining, recoding, deriving and filtering, at ten times the rows."""

import contextlib
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.workflow.trial_reading import read_trial

ANALYSIS = Analysis.model_validate(
    {
        "name": "shaped",
        "table": "patients.csv",
        "id": "id",
        "join": [{"table": "visits.csv", "by": "id", "where": {"visit": 2}}],
        "blank_means": {"flag": "N"},
        "recode": {"arm": {"low": "drug", "high": "drug"}},
        "derive": {"change": "score - base", "old": "age > 60 and flag == 'Y'"},
        "where": {"site": [1, 2, 3]},
        "treatment": "arm",
        "outcome": "change",
        "better": "lower",
        "covariates": ["age", "base", "flag", "old"],
    }
)


def write_files(n: int) -> None:
    rng, ids = np.random.default_rng(0), [f"P{k}" for k in range(n)]
    patients = {
        "id": ids,
        "arm": rng.choice(["low", "high", "none"], n),
        "site": rng.integers(1, 5, n),
        "age": rng.integers(20, 80, n),
        "base": rng.normal(size=n).round(4),
        "flag": rng.choice(["Y", ""], n),
    }
    pd.DataFrame(patients).to_csv("patients.csv", index=False)
    visits = {
        "id": ids * 2,
        "visit": np.repeat([1, 2], n),
        "score": rng.normal(size=2 * n).round(4),
    }
    pd.DataFrame(visits).to_csv("visits.csv", index=False)


def measure() -> tuple[float, float]:
    """Return the seconds, and the rise in this process's peak memory in MB."""
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    read_trial(ANALYSIS)
    seconds = time.process_time() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1000


def main() -> None:
    found = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for n in (40_000, 400_000):
            # Each in a process of its own, since a peak of memory never comes down.
            with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
                pool.submit(write_files, n).result()
                found.append(pool.submit(measure).result())
            print(f"Shaping {n:,} patients: {found[-1][0]:.1f} s, {found[-1][1]:.0f} MB")
    time_ratio, memory_ratio = np.divide(found[1], found[0])
    print(f"  at ten times the rows: time x {time_ratio:.1f}, memory x {memory_ratio:.1f}")


if __name__ == "__main__":
    main()
