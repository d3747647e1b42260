"""Time the commands beside those of an earlier commit, in turn, in one environment."""

import argparse
import io
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import yaml

from prescriptive.workflow.example_trial import fetch_actg175
from prescriptive.workflow.layout import EXAMPLE_TRIAL

ROOT = Path(__file__).parents[1]
RUN = ["-m", "prescriptive", "run", "--cores", "8"]


@dataclass(frozen=True)
class Case:
    name: str
    # Of the earlier commit's config.yaml, which both sides run. With None, each runs its own.
    analyses: slice | None
    arguments: list[str]
    fresh: bool = True  # from a project with no outputs
    compiling: bool = False  # from an empty cache of kernels


CASES = [
    Case("first default run, with compiling", slice(None), RUN, compiling=True),
    Case("one table", slice(1, 2), RUN),
    Case("check, before any run", slice(None), ["-m", "prescriptive", "check"]),
    Case("default run, each with its own config", None, RUN),
    Case("default run", slice(None), RUN),
    Case("nothing to do", slice(None), RUN, fresh=False),
    Case("nothing to do, by plain snakemake", slice(None), ["-m", "snakemake", "-c8"], fresh=False),
    Case("check, after a run", slice(None), ["-m", "prescriptive", "check"], fresh=False),
]


def seconds(case: Case, checkout: Path) -> float:
    """Run a case with the code of ``checkout``, in that folder."""
    if case.fresh:
        for folder in ("data/derived", "reports", ".snakemake"):
            shutil.rmtree(checkout / folder, ignore_errors=True)
    if case.compiling:
        shutil.rmtree(checkout / "kernels", ignore_errors=True)
    environment = os.environ | {
        "PYTHONPATH": str(checkout / "src"),
        "NUMBA_CACHE_DIR": str(checkout / "kernels"),
        "PYTHONDONTWRITEBYTECODE": "",
    }
    start = time.perf_counter()
    command = [sys.executable, *case.arguments]
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"'{case.name}' failed in {checkout.name}:\n{done.stderr}")
    return time.perf_counter() - start


def check_out(commit: str, folder: Path) -> tuple[Path, Path]:
    """Return copies of the commit and of the working tree, each with the example trial."""
    then, now = folder / "then", folder / "now"
    packed = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extractall(then, filter="data")
    for name in ("src", "rules", "profiles"):
        shutil.copytree(ROOT / name, now / name)
    for name in ("Snakefile", "environment.yml", "config.yaml"):
        shutil.copy(ROOT / name, now)
    fetch_actg175(then / EXAMPLE_TRIAL)
    shutil.copytree(then / "data/raw", now / "data/raw")
    return then, now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="to compare against")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default="", help="run the cases whose names hold this text")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        checkouts = check_out(options.commit, Path(folder))
        configs = {each: yaml.safe_load((each / "config.yaml").read_text()) for each in checkouts}
        earlier = configs[checkouts[0]]
        for case in CASES:
            if options.only not in case.name:
                continue
            times: dict[Path, list[float]] = {checkout: [] for checkout in checkouts}
            for checkout in checkouts * options.rounds:
                config = configs[checkout]
                if case.analyses is not None:
                    config = earlier | {"analyses": earlier["analyses"][case.analyses]}
                (checkout / "config.yaml").write_text(yaml.safe_dump(config))
                times[checkout].append(seconds(case, checkout))
            then, now = map(statistics.median, times.values())
            ratio = f"{then / now:.1f} times faster"
            print(f"{case.name}: {now:.1f} s; {options.commit}: {then:.1f} s; {ratio}", flush=True)


if __name__ == "__main__":
    main()
