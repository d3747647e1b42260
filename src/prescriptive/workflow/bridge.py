"""All that the Snakefile asks of the package.

Snakemake is steered only through what its manual describes: input functions, `ancient`, handlers
and `envvars`. Two things are read from its `workflow` object, in `_given` and `_is_made_by_a_rule`.
"""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prescriptive.errors import (
    INTERRUPTED,
    InputError,
    check_system,
    explained,
    explaining_lack_of_memory,
    listing,
    printable,
)
from prescriptive.workflow import due, layout, spares, warm
from prescriptive.workflow.closing import close_run, open_run
from prescriptive.workflow.job import STAGES, JobName, Settings
from prescriptive.workflow.lock import lock_for_run
from prescriptive.workflow.plan import Plan
from prescriptive.workflow.project import load_project
from prescriptive.workflow.terminal import hide_routine_messages
from prescriptive.workflow.warm import FORCING

PYTHON = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
# The variable that tells a job on a cluster, which reads the Snakefile again, that it is one.
RUN = "PRESCRIPTIVE_RUN"
Function = Callable[[Any], Any]  # of a job's wildcards


def run_stage(stage: str) -> str:
    """Return the shell command that runs a function of `stages` on a rule's files."""
    command = (
        f"NUMBA_NUM_THREADS={{threads}} {PYTHON} -P -m prescriptive.workflow {stage} "
        "{log:q} {input:q} -- {output:q} <<< {params.settings:q}"
    )
    # Ctrl-C gives a traceback while Python is starting. A background command ignores it, so the
    # shell takes it in Python's place, and ends the job, if that has not ended by itself.
    return f"trap 'kill $! 2>/dev/null || true' INT; {command} & wait $!"


class Bridge:
    def __init__(
        self, workflow: object, config: Mapping[str, object], ancient: Callable[[str], str]
    ) -> None:
        """Take these three from the Snakefile."""
        self._workflow, self._ancient = workflow, ancient
        self._needed: list[JobName] = []  # the jobs that the targets need
        self._explained: set[tuple[str, str]] = set()  # each change, with its analysis
        hide_routine_messages()
        with _refusing():
            check_system()
            self._plan = Plan(load_project(*_given(workflow, config)))
            self.names = list(self._plan.analyses)
            self._is_the_run = not _is_in_a_job()
            if self._is_the_run:
                owners = [layout.SYNTHETIC, *self._plan.downloads, *self.names, *self._plan.methods]
                owners += [layout.INDEX, layout.SIMULATIONS]
                due.write_due_files(self._plan, owners, is_forcing=FORCING in os.environ)

    def pattern(self, stard: bool | None = None) -> str:
        """Return a wildcard constraint for all comparisons, or those with one kind of source."""
        analyses = [each for each in self._plan.config.analyses if not each.is_overview]
        chosen = [a.name for a in analyses if stard is None or stard == (a.stard is not None)]
        return "|".join(map(re.escape, chosen)) or "(?!)"  # which matches nothing

    @property
    def overviews(self) -> str:
        """Return a wildcard constraint for the analyses of the whole of STAR*D."""
        chosen = [each.name for each in self._plan.config.analyses if each.is_overview]
        return "|".join(map(re.escape, chosen)) or "(?!)"

    @property
    def downloads(self) -> str:
        """Return a wildcard constraint for the folders of the cleaned downloads."""
        return "|".join(self._plan.downloads) or "(?!)"

    @property
    def must_fetch(self) -> bool:
        return any(map(layout.is_to_be_fetched, self._plan.config.analyses))

    @property
    def study(self) -> str:
        """Return the folder of the simulation study's batches, under data/derived."""
        return self._plan.study_folder().relative_to(layout.DERIVED).as_posix()

    def settings(self, stage: str, owner: str | None = None) -> Function:
        """Give a job's section of the config, its seed and its code's fingerprint, as JSON."""
        return lambda wildcards: self._job(stage, owner or _owner_of(wildcards)).model_dump_json()

    def due(self, stage: str, owner: str | None = None) -> Function:
        """Give the input that is new if the job's receipt does not hold."""

        def function(wildcards: Any) -> str:
            job = self._job(stage, owner or _owner_of(wildcards)).name
            path = str(due.due_file(job))
            return self._ancient(path) if self._plan.receipt(job) else path

        return function

    def sources(self, stage: str, owner: str | None = None) -> Function:
        """Give the files that the config names for a stage: tables, a download, saved rules."""

        def function(wildcards: Any) -> list[str]:
            job = self._job(stage, owner or _owner_of(wildcards))
            return [str(path) for path in job.sources if self._can_be_an_input(path)]

        return function

    def cleaned_tables(self, wildcards: Any) -> str:
        return str(layout.cleaned_tables(self._plan.analyses[_owner_of(wildcards)]))

    def receipts_before(self, stage: str) -> Function:
        """Give the receipts of the stages whose results a stage joins."""

        def function(wildcards: Any) -> list[str]:
            job = self._job(stage, _owner_of(wildcards))
            return [str(layout.receipt_file(*before)) for before, _ in job.earlier]

        return function

    def if_it_has(self, stage: str, *paths: str) -> Function:
        """Give some files, for an analysis that has the stage which makes them."""

        def function(wildcards: Any) -> list[str]:
            has_it = stage in self._plan.jobs(wildcards.analysis)
            return [path.format(analysis=wildcards.analysis) for path in paths if has_it]

        return function

    def of_each_method(self, *names: str) -> Function:
        def function(wildcards: Any) -> list[str]:
            methods = self._plan.analyses[wildcards.analysis].methods
            owners = [layout.method_owner(wildcards.analysis, method) for method in methods]
            return [str(layout.DERIVED / owner / name) for owner in owners for name in names]

        return function

    def threads_to_permute(self, most: int) -> Function:
        """Give a rule's threads. With nothing to permute, it need not wait for idle cores."""

        def function(wildcards: Any) -> int:
            analysis = self._plan.analyses[wildcards.analysis]
            return most if analysis.permutations and analysis.permuted_method else 1

        return function

    def start(self) -> None:
        with _refusing():
            lock_for_run()
            for job in self._needed:
                layout.error_file(layout.log_file(*job)).unlink(missing_ok=True)
            spares.keep(self._needed)
            open_run(self._plan, self._needed)
        likely = {job.stage for job in self._needed if not self._plan.receipt(job)}
        if likely & {"read", "clean", "cohort", "covariates", "outcome"}:
            likely |= {"trial", "describe", "effects"}  # which even a new label reruns
        warm.start([name for name in STAGES if name in likely])

    def finish(self, has_failed: bool = False) -> None:
        with _refusing():
            spares.put_back_all()
            close_run(self._plan.config, self._needed, has_failed)

    def _job(self, stage: str, owner: str) -> Settings:
        with _refusing():
            if stage == "confirm" and not self._plan.analyses[owner].fixed_rules:
                raise InputError(f"analysis '{owner}' has no 'fixed_rules' to confirm. Add one.")
            if "/" in owner and owner not in self._plan.methods:
                name, method = layout.analysis_and_method(owner)
                raise InputError(f"analysis '{name}' lacks '{method}' under 'methods'. Add it.")
            if owner == layout.INDEX and not self.names:
                raise InputError(
                    "config.yaml lists no 'analyses'. Add one: see `prescriptive init`."
                )
        job = self._plan.jobs(owner)[stage]
        if job.name not in self._needed:
            self._needed.append(job.name)
            self._explain(job.name)
        return job

    def _explain(self, job: JobName) -> None:
        """Say once what has changed. Snakemake's own reason would name only the `due` file."""
        name = layout.analysis_and_method(job.owner)[0].lstrip("_")
        changes = [each for each in self._plan.reasons(job) if (name, each) not in self._explained]
        self._explained |= {(name, each) for each in changes}
        if changes and self._is_the_run and job.owner != layout.INDEX:
            text = f"{name}: {listing(changes, 5)} changed, so what rests on that is rerun."
            print(printable(text), file=sys.stderr)

    def _can_be_an_input(self, path: Path) -> bool:
        """Leave to `due` a file that Snakemake would refuse. The stage reads or refuses it."""
        if "{" in str(path):  # which it takes for a wildcard
            return False
        if not path.exists():
            return _is_made_by_a_rule(self._workflow, path)
        return path.stat().st_mtime <= due.now()  # it takes a later time for clock skew


def _owner_of(wildcards: Any) -> str:
    return layout.method_owner(*wildcards) if len(wildcards) == 2 else str(wildcards[0])


def _is_made_by_a_rule(workflow: Any, path: Path) -> bool:
    """Ask what Snakemake's manual does not list. If that is gone, its own error names the file."""
    try:
        return any(rule.is_producer(str(path)) for rule in workflow.rules)
    except AttributeError:
        return True


def _given(
    workflow: object, config: Mapping[str, object]
) -> tuple[Sequence[Path], Mapping[str, object]]:
    """Return what --configfile and --config gave, or a workflow that has this one as a module.

    In `config`, Snakemake has already read `no` as false and `010` as 8, and merged the files. So
    their names are taken from an attribute that its manual does not list, as long as that exists.
    """
    given: Any = getattr(workflow, "config_settings", None)
    try:
        files, overrides = list(given.configfiles), dict(given.config)
    except (AttributeError, TypeError):
        return [], config
    is_from_an_importer = "analyses" in config and not files and "analyses" not in overrides
    return ([], config) if is_from_an_importer else (files, overrides)


def _is_in_a_job() -> bool:
    """Say whether a run in this folder started this process. If not, mark it as the run."""
    pid, _, folder = os.environ.get(RUN, "").partition(":")
    if folder == os.getcwd() and pid != str(os.getpid()):
        os.environ.pop(warm.ADDRESS, None)  # a job must work where the cluster has put it
        return True
    os.environ[RUN] = f"{os.getpid()}:{os.getcwd()}"
    return False


@contextmanager
def _refusing() -> Iterator[None]:
    """End with a plain message. Snakemake would wrap an exception in a traceback, and log it."""
    try:
        with explaining_lack_of_memory():
            yield
    except (InputError, OSError) as error:
        print(explained(error), file=sys.stderr)
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        raise SystemExit(INTERRUPTED) from None
