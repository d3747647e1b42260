"""What the Snakefile asks of the package: the config, the rules' files, and the start and end."""

import errno
import fcntl
import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from prescriptive.config.loading import load_config
from prescriptive.errors import InputError
from prescriptive.simulation.study import batches_of
from prescriptive.workflow import layout
from prescriptive.workflow.early import check_input, is_to_be_fetched
from prescriptive.workflow.freshness import Receipts, issue, settle
from prescriptive.workflow.steps import Step, analysis_steps, is_made_here, simulation_steps

READING = ("read", "cohort", "covariates", "outcome", "trial")
# One BLAS thread keeps sums in one order; the stages spread their own work over the cores.
COMMAND = (
    "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS={threads} "
    + shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
    + " -P -m prescriptive.workflow --log {log:q} --inputs {input:q} --outputs {output:q}"
)


class Plan:
    def __init__(self, files: Sequence[Path], overrides: Mapping[str, Any], leading: bool) -> None:
        """``leading`` is true in the user's own Snakemake, and false in a job that it submitted."""
        self._started = time.time()
        try:
            self.config = load_config(files, overrides)
            self._steps = {a.name: self._steps_of(a) for a in self._asked_for()}
            self._shared = self._shared_steps()
            if leading:
                self._prepare()
        except InputError as error:
            _refuse(error.in_full())

    @property
    def names(self) -> list[str]:
        return [analysis.name for analysis in self.config.analyses]

    def pattern(self, stard: bool | None = None) -> str:
        """Return a wildcard constraint for all analyses, or for those with one kind of source."""
        chosen = [a.name for a in self.config.analyses if stard in (None, a.stard is not None)]
        return "|".join(map(re.escape, chosen)) or "(?!)"

    def sources(self, stage: str, ancient: Callable[[str], str]) -> Callable[[Any], list[str]]:
        """Return an input function for the user's files, whose times say nothing: see freshness."""

        def files(wildcards: Any) -> list[str]:
            step = next(s for s in self._steps[wildcards.analysis] if s.stage == stage)
            made = layout.SYNTHETIC_ARCHIVE
            return [str(path) if path == made else ancient(str(path)) for path in step.sources]

        return files

    def receipts(self, wildcards: Any) -> list[str]:
        """Return the receipts of the stages before an analysis's report."""
        steps = self._steps[wildcards.analysis][:-1]
        return [str(layout.receipt_file(step.owner, step.stage)) for step in steps]

    @property
    def must_fetch(self) -> bool:
        return any(map(is_to_be_fetched, self.config.analyses))

    def in_study(self, name: str) -> str:
        """Return a path in the folder of the simulation study's batches."""
        return str(layout.DERIVED / simulation_steps(self.config)[0].owner / name)

    @property
    def batches(self) -> list[str]:
        return [batch.name for batch in batches_of(self.config.simulation)]

    def start(self) -> None:
        """Take a lock that the system frees however this process ends, so none is left stale."""
        self._lock = os.open(layout.DERIVED / ".lock", os.O_CREAT | os.O_RDWR, 0o666)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # else the file system has no locks
                _refuse("Error: another run is going on in this folder. Wait for it, or stop it.")

    def finish(self) -> None:
        """Bring the index up to date, repeat any error, and say where the reports are."""
        from prescriptive.report.index import write_index

        receipts, lines = Receipts(), []
        for step in [*self._shared, *(step for steps in self._steps.values() for step in steps)]:
            log = layout.log_file(step.owner, step.stage)
            if log.exists() and log.stat().st_mtime >= self._started:
                lines += re.findall(r"^Error: .*", log.read_text(encoding="utf-8"), re.MULTILINE)
        current = {}
        for analysis in self.config.analyses:
            try:
                steps = self._steps_of(analysis)
                steps += [
                    s for s in self._shared if s.stage == "synthesize" and is_made_here(analysis)
                ]
                current[analysis.name] = all(map(receipts.holding, steps))
            except InputError:
                current[analysis.name] = False
        done = [name for name in self._steps if current[name]]
        done += [s.owner for s in self._shared if s.stage == "compare" and receipts.holding(s)]
        lines += [f"Report: {(layout.REPORTS / name / 'report.html').resolve()}" for name in done]
        if self._steps:
            write_index(layout.REPORTS / "index.html", current)
            lines.append(f"All analyses: {(layout.REPORTS / 'index.html').resolve()}")
        print("", *lines, sep="\n", file=sys.stderr)

    def _asked_for(self) -> list[Any]:
        """Return the analyses whose files the command names, so that one's fault stops no other."""
        words = [word for word in sys.argv[1:] if not word.endswith((".yaml", ".yml"))]
        files = [re.search(r"(?:^|/)(?:reports|data/derived)/([^/]+)/", word) for word in words]
        named = {match[1] for match in files if match} | set(words) & {layout.SIMULATIONS}
        self._simulating = layout.SIMULATIONS in named or any("batch=" in word for word in words)
        everything = not named or {"all", "reports/index.html"} & set(words)
        return [a for a in self.config.analyses if everything or a.name in named]

    def _steps_of(self, analysis: Any) -> list[Step]:
        try:
            return analysis_steps(analysis, self.config.seed)
        except InputError as error:
            raise error.within(f"analysis '{analysis.name}'") from None

    def _shared_steps(self) -> list[Step]:
        steps = list(simulation_steps(self.config)) if self._simulating else []
        if any(map(is_made_here, self.config.analyses)):
            steps.append(Step(layout.SYNTHETIC, "synthesize", {"seed": self.config.seed}))
        return steps + [Step(layout.EXAMPLE, "fetch", {})] * self.must_fetch

    def _prepare(self) -> None:
        if not self.config.analyses and not self._simulating:
            raise InputError("config.yaml lists no 'analyses'. Add one: see `prescriptive init`.")
        receipts = Receipts()
        for analysis in self.config.analyses:
            reading = [s for s in self._steps.get(analysis.name, []) if s.stage in READING]
            if not all(map(receipts.holding, reading)):
                try:
                    check_input(analysis)
                except InputError as error:
                    raise error.within(f"analysis '{analysis.name}'") from None
        own = [step for steps in self._steps.values() for step in steps]
        index = Step(layout.INDEX, "index", {"analyses": self.names})
        for step in [*self._shared, *own, index]:
            if receipt := receipts.holding(step):
                settle(step, receipt)
            else:
                issue(step)


def _refuse(message: str) -> NoReturn:
    # Snakemake would wrap an exception in a traceback, and copy it to its log.
    print(message, file=sys.stderr)
    raise SystemExit(1)
