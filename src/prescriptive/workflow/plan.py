"""What the Snakefile asks of the package: the config, the rules' files, and the last word."""

import re
import shlex
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

from prescriptive.config.loading import load_config
from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError
from prescriptive.simulation.study import batches_of
from prescriptive.workflow import layout
from prescriptive.workflow.early import check_input, is_to_be_fetched
from prescriptive.workflow.freshness import Receipts, issue, settle
from prescriptive.workflow.lock import hold_lock
from prescriptive.workflow.steps import Step, analysis_steps, is_made_here, simulation_steps

READING = ("read", "cohort", "covariates", "outcome", "trial")
# One BLAS thread keeps sums in one order; the stages spread their own work over the cores.
COMMAND = (
    "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS={threads} "
    + shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
    + " -P -m prescriptive.workflow {log:q} {input:q} -- {output:q}"
)


class Plan:
    def __init__(self, files: Sequence[Path], overrides: Mapping[str, Any], leading: bool) -> None:
        """``leading`` is true in the user's own Snakemake, and false in a job that it submitted."""
        self._started = time.time()
        self._steps: dict[str, list[Step]] = {}
        try:
            self.config = load_config(files, overrides)
            self.names = [analysis.name for analysis in self.config.analyses]
            self._named = _named_in_command([*self.names, layout.SIMULATIONS])
            self._shared = self._shared_steps()
            receipts = Receipts()
            for analysis in self.config.analyses:
                self._add(analysis, receipts if leading else None)
            if leading:
                self._prepare(receipts)
        except InputError as error:
            _refuse(error.in_full())
        except OSError as error:
            _refuse(f"Error: cannot use {error.filename}: {error.strerror}.")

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

    @property
    def batches(self) -> list[str]:
        return [batch.name for batch in batches_of(self.config.simulation)]

    def in_study(self, name: str) -> str:
        """Return a path in the folder of the simulation study's batches."""
        return str(layout.DERIVED / simulation_steps(self.config)[0].owner / name)

    def finish(self) -> None:
        """Bring the index up to date, repeat any error, and say where the reports are."""
        from prescriptive.report.index import write_index

        receipts, lines = Receipts(), []
        for step in self._all_steps():
            log = layout.log_file(step.owner, step.stage)
            if log.exists() and log.stat().st_mtime >= self._started:
                lines += re.findall(r"^Error: .*", log.read_text(encoding="utf-8"), re.MULTILINE)
        current = dict.fromkeys(self.names, False)
        for analysis in self.config.analyses:
            made = [s for s in self._shared if s.stage == "synthesize" and is_made_here(analysis)]
            if steps := self._steps.get(analysis.name):
                current[analysis.name] = all(map(receipts.holding, [*made, *steps]))
        done = [name for name in self.names if current[name] and self._is_asked_for(name)]
        done += [s.owner for s in self._shared if s.stage == "compare" and receipts.holding(s)]
        lines += [f"Report: {(layout.REPORTS / name / 'report.html').resolve()}" for name in done]
        if any(map(self._is_asked_for, self.names)):
            write_index(layout.REPORTS / "index.html", current)
            lines.append(f"All analyses: {(layout.REPORTS / 'index.html').resolve()}")
        print("", *lines, sep="\n", file=sys.stderr)

    def _is_asked_for(self, name: str) -> bool:
        return name in self._named or not self._named

    def _add(self, analysis: Analysis, receipts: Receipts | None) -> None:
        """Plan an analysis, and check its input if that changed and it is asked for."""
        asked = self._is_asked_for(analysis.name)
        try:
            steps = self._steps[analysis.name] = analysis_steps(analysis, self.config.seed)
            reading = [step for step in steps if step.stage in READING]
            if asked and receipts and not all(map(receipts.holding, reading)):
                check_input(analysis)
        except InputError as error:
            if asked:
                raise error.within(f"analysis '{analysis.name}'") from None

    def _shared_steps(self) -> list[Step]:
        steps = list(simulation_steps(self.config)) if layout.SIMULATIONS in self._named else []
        if any(map(is_made_here, self.config.analyses)):
            steps.append(Step(layout.SYNTHETIC, "synthesize", {"seed": self.config.seed}))
        return steps + [Step(layout.EXAMPLE, "fetch", {})] * self.must_fetch

    def _all_steps(self) -> list[Step]:
        own = [step for steps in self._steps.values() for step in steps]
        return [*self._shared, *own, Step(layout.INDEX, "index", {"analyses": self.names})]

    def _prepare(self, receipts: Receipts) -> None:
        if not self.names and not self._named:
            raise InputError("config.yaml lists no 'analyses'. Add one: see `prescriptive init`.")
        hold_lock(layout.DERIVED.resolve())
        for step in self._all_steps():
            if receipt := receipts.holding(step):
                settle(step, receipt)
            else:
                issue(step)


def _named_in_command(names: list[str]) -> set[str]:
    """Return those whose files are targets. Snakemake does not tell a Snakefile its targets."""
    counts = ("--cores", "-c", "--jobs", "-j", "--quiet", "-q")  # their value may be "all"
    words = [word for before, word in pairwise(sys.argv) if before not in counts or word != "all"]
    files = [re.search(r"(?:^|/)(?:reports|data/derived)/([^/]+)/", word) for word in words]
    named = {match[1] for match in files if match} | (set(words) & {layout.SIMULATIONS})
    everything = {"all", "reports/index.html"} & set(words)
    return (named | (set(names) - {layout.SIMULATIONS}) if everything else named) & set(names)


def _refuse(message: str) -> NoReturn:
    # Snakemake would wrap an exception in a traceback, and copy it to its log.
    print(message, file=sys.stderr)
    raise SystemExit(1)
