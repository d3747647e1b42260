"""Time the commands, alone or in turn with those of an earlier commit."""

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
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import psutil
import yaml
from studies import timed_trials
from studies.timed_trials import Keys

from prescriptive.workflow.layout import EXAMPLE_TRIAL

ROOT = Path(__file__).parents[1]
RUN = ["-m", "prescriptive", "run", "--cores", "2"]
SNAKEMAKE = ["-m", "snakemake", "--cores", "2"]
CHECK = ["-m", "prescriptive", "check"]


class Checkout:
    """A copy of the code, which is also the project that it runs in."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.shipped = yaml.safe_load((folder / "config.yaml").read_text())
        subprocess.run([sys.executable, "-m", "compileall", "-qq", folder / "src"], check=True)
        (warm_up,) = (folder / "src").rglob("warm_up.py")  # wherever this commit keeps it
        self.seconds(["-m", ".".join(warm_up.relative_to(folder / "src").with_suffix("").parts)])

    def configure(self, keys: Keys | None) -> None:
        """Analyse one table with the defaults of the shipped format, or else the shipped config."""
        config = self.shipped
        if keys:
            table = {"table": str(keys["table"])} if "table" in keys else {}
            analysis = keys | table | {"name": "timed"}
            config = {"format": config["format"], "analyses": [analysis]}
        (self.folder / "config.yaml").write_text(yaml.safe_dump(config))

    def from_nothing(self, keys: Keys | None) -> "Checkout":
        for outputs in ("data/derived", "reports", ".snakemake"):
            shutil.rmtree(self.folder / outputs, ignore_errors=True)
        self.configure(keys)
        return self

    def seconds(self, arguments: list[str], watch: Callable[[int], None] | None = None) -> float:
        environment = os.environ | {
            "PYTHONPATH": str(self.folder / "src"),
            "NUMBA_CACHE_DIR": str(self.folder / "kernels"),
            "PYTHONDONTWRITEBYTECODE": "",
        }
        log, start = self.folder / "last.log", time.perf_counter()
        with log.open("w") as file:
            command = [sys.executable, *arguments]
            running = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=file, stderr=file
            )
            while watch and running.poll() is None:
                watch(running.pid)
                time.sleep(0.1)
            if running.wait():
                raise SystemExit(f"A command failed in {self.folder.name}:\n{log.read_text()}")
        return time.perf_counter() - start

    def seconds_and_megabytes(self, arguments: list[str]) -> tuple[float, float]:
        """The memory is the most that any one process held."""
        sizes = [0]

        def watch(pid: int) -> None:
            with suppress(psutil.Error):  # a job has just ended
                family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
                sizes.extend(process.memory_info().rss for process in family)

        return self.seconds(arguments, watch), max(sizes) / 1e6


@dataclass
class Bench:
    folder: Path
    commit: str | None
    rounds: int

    @cached_property
    def checkouts(self) -> list[Checkout]:
        return [self._at(self.commit), self.now] if self.commit else [self.now]

    def _at(self, commit: str) -> Checkout:
        command = ["git", "archive", commit]
        packed = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(self.folder / "then", filter="data")
        return Checkout(self.folder / "then")

    @cached_property
    def now(self) -> Checkout:
        for name in ("src", "rules", "profiles"):
            shutil.copytree(ROOT / name, self.folder / "now" / name)
        for name in ("Snakefile", "environment.yml", "config.yaml"):
            shutil.copy(ROOT / name, self.folder / "now")
        return Checkout(self.folder / "now")

    @cached_property
    def actg175(self) -> Keys:
        return timed_trials.actg175(self.folder)

    def compare(self, name: str, keys: Keys | None, arguments: list[str] = RUN) -> None:
        rounds = [
            [each.from_nothing(keys).seconds(arguments) for each in self.checkouts]
            for _ in range(self.rounds)
        ]
        self.show(name, rounds)

    def show(self, name: str, rounds: list[list[float]]) -> None:
        if self.commit:
            show_ratio(name, rounds, self.commit)
            return
        times = [seconds for (seconds,) in rounds]
        spread = f"{min(times):.1f} to {max(times):.1f}"
        print(f"{name}: {statistics.median(times):.1f} s ({spread})", flush=True)


def show_ratio(name: str, pairs: list[list[float]], baseline: str) -> None:
    """A ratio is taken within each round, since a shared machine's pace drifts between them."""
    then, now = (statistics.median(times) for times in zip(*pairs, strict=True))
    ratios = [after / before for before, after in pairs]
    longer = (
        f"{statistics.median(ratios):.2f} times as long ({min(ratios):.2f} to {max(ratios):.2f})"
    )
    print(f"{name}: {now:.2f} s; {baseline}: {then:.2f} s; {longer}", flush=True)


def small(bench: Bench) -> None:
    bench.compare("ACTG175, to the reports", bench.actg175)
    bench.compare("ACTG175, by snakemake", bench.actg175, SNAKEMAKE)
    bench.compare("ACTG175, check", bench.actg175, CHECK)


def large(bench: Bench) -> None:
    bench.compare("30,000 x 7", timed_trials.binary(bench.folder, 30_000, 7))


def r_file(bench: Bench) -> None:
    bench.compare("An R file of 20,000 x 110", timed_trials.r_file(bench.folder))


def default(bench: Bench) -> None:
    for checkout in bench.checkouts:
        (checkout.folder / EXAMPLE_TRIAL).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(str(bench.actg175["table"]), checkout.folder / EXAMPLE_TRIAL)
    bench.compare("The default run", None)
    bench.compare("The default run, by snakemake", None, SNAKEMAKE)


def _rerun(bench: Bench, name: str, keys: Keys, columns: list[str]) -> None:
    """Each change is made on top of those before it, and followed by a run."""
    checkouts, rounds = bench.checkouts, defaultdict(list)
    for checkout in checkouts:
        checkout.from_nothing(keys).seconds(RUN)

    def timed(what: str, change: Keys, arguments: list[str] = RUN) -> None:
        if change:
            keys.update(change)
            for checkout in checkouts:
                checkout.configure(keys)
        rounds[what].append([checkout.seconds(arguments) for checkout in checkouts])

    for number in range(bench.rounds):
        timed("after a change of subgroups", {"subgroups": columns[: 2 + number % 2]})
        timed("after a new label", {"labels": {columns[0]: f"Label {number}"}})
        timed("with nothing to do", {})
        timed("with nothing to do, by snakemake", {}, SNAKEMAKE)
    for what, times in rounds.items():
        bench.show(f"{name} again, {what}", times)


def rerun(bench: Bench) -> None:
    _rerun(bench, "ACTG175", dict(bench.actg175), ["age", "gender", "race"])
    _rerun(bench, "30,000 x 7", timed_trials.binary(bench.folder, 30_000, 7), ["x0", "x1", "x2"])


def _tenfold(bench: Bench, n: int, shape: str, trial_of: Callable[[int], Keys]) -> None:
    found = []
    for size in (n, 10 * n):
        found.append(bench.now.from_nothing(trial_of(size)).seconds_and_megabytes(RUN))
        print(f"{size:,} x {shape}: {found[-1][0]:.1f} s, {found[-1][1]:.0f} MB")
    longer, larger = (tenfold / first for first, tenfold in zip(*found, strict=True))
    print(f"  at ten times the patients: time x {longer:.1f}, memory x {larger:.1f}", flush=True)


def growth(bench: Bench) -> None:
    for n, p in ((30_000, 7), (2_000, 100)):
        _tenfold(bench, n, str(p), partial(timed_trials.binary, bench.folder, n_covariates=p))


def archive(bench: Bench) -> None:
    found = []
    for copies in (1, 10):
        stard = {"archive": str(timed_trials.archive(bench.folder, copies)), "level": "all"}
        found.append(bench.now.from_nothing({"stard": stard}).seconds_and_megabytes(RUN))
        print(f"STAR*D x {copies}, level: all: {found[-1][0]:.1f} s, {found[-1][1]:.0f} MB")
    longer, larger = (tenfold / first for first, tenfold in zip(*found, strict=True))
    print(f"  at ten times the people: time x {longer:.1f}, memory x {larger:.1f}", flush=True)


def visits(bench: Bench) -> None:
    every, last = timed_trials.with_visits(bench.folder, 500)
    pairs = [
        [bench.now.from_nothing(keys).seconds(RUN) for keys in (last, every)]
        for _ in range(bench.rounds)
    ]
    show_ratio("500 x 6 visits", pairs, "the last visit alone")
    _tenfold(bench, 2000, "6 visits", lambda n: timed_trials.with_visits(bench.folder, n)[0])


def paper(bench: Bench) -> None:
    whole, one = timed_trials.whole_paper(bench.folder)
    pairs = [
        [bench.now.from_nothing(keys).seconds(RUN) for keys in (one, whole)]
        for _ in range(bench.rounds)
    ]
    show_ratio("Ten outcomes and 1,000 adverse events", pairs, "one outcome")


def entries(bench: Bench) -> None:
    bench.compare("1,000 x 110 with 40 entries", timed_trials.laboratory(bench.folder, 1000, 110))


def wide(bench: Bench) -> None:
    narrow, wide = (
        str(timed_trials.laboratory(bench.folder, 300, p)["table"]) for p in (300, 3000)
    )

    def init(checkout: Checkout, table: str) -> float:
        shutil.rmtree(checkout.folder / "drafted", ignore_errors=True)
        flags = ["--table", table, "--treatment=arm", "--outcome=lab0_m6", "--better=lower"]
        return checkout.seconds(["-m", "prescriptive", "init", "drafted", *flags])

    def columns(checkout: Checkout, table: str) -> float:
        return checkout.seconds(["-m", "prescriptive", "columns", table])

    rounds = range(bench.rounds)
    bench.show("init, 300 x 3,000", [[init(c, wide) for c in bench.checkouts] for _ in rounds])
    for command in (init, columns):
        pairs = [[command(bench.now, table) for table in (narrow, wide)] for _ in rounds]
        show_ratio(f"{command.__name__}, 300 x 3,000", pairs, "300 x 300")


PARTS = {
    part.__name__: part
    for part in (
        small,
        large,
        r_file,
        default,
        rerun,
        growth,
        archive,
        visits,
        paper,
        entries,
        wide,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    parser.add_argument("--against", metavar="COMMIT", help="also time this commit's code")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.against, options.rounds)
        for name in options.parts or PARTS:
            PARTS[name](bench)
