"""Time the mixed model beside R's mmrm, on one thread, and compare their answers."""

import os

# Before numpy loads. R inherits them.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import shutil
import statistics
import subprocess
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
from studies.visit_trials import Design, Trial, draw, long_table

from prescriptive import Visits, average_effects
from prescriptive.stats.estimate import Estimate

ROUNDS = 3


def mmrm(trial: Trial) -> tuple[float, Estimate]:
    """Return its time for the adjusted model alone, and its estimate."""
    with tempfile.TemporaryDirectory() as folder:
        long_table(trial).to_csv(f"{folder}/trial.csv", index=False)
        script = Path(__file__).with_name("mmrm.R")
        command = ["Rscript", str(script), f"{folder}/trial.csv", str(ROUNDS)]
        words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    seconds, value, se, df = map(float, words)
    return seconds, Estimate(value, se, df)


def has_mmrm() -> bool:
    command = ["Rscript", "-e", "library(mmrm)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def main() -> None:
    if not has_mmrm():
        print("The mixed model is not timed, since R with the package mmrm is not on the PATH.")
        return
    for design in (Design(200, 5), Design(1000, 10), Design(1000, 10, gaps=0.1)):
        trial = draw(design, np.random.default_rng(2026))
        # This fits the unadjusted model too, and gives every visit's intervals.
        ours = partial(average_effects, trial.arm, Visits(trial.y), adjust=trial.baseline)
        found = ours()[1].main.difference
        seconds = statistics.median(timeit.repeat(ours, number=1, repeat=21))
        theirs, estimate = mmrm(trial)
        right = estimate.interval()
        gap = max(abs(found.low - right.low), abs(found.high - right.high)) / (
            right.high - right.low
        )
        print(
            f"{design.n:,} x {design.n_visits}{', with gaps' if design.gaps else ''}: "
            f"{1000 * seconds:.1f} ms; mmrm {1000 * theirs:,.0f} ms; {theirs / seconds:.0f} times "
            f"as fast; the limits differ by {gap:.4%} of the width",
            flush=True,
        )


if __name__ == "__main__":
    main()
