"""All that the Snakefile asks of the package.

Snakemake is steered only through what its manual describes: input functions, the times of files
(see `stamps`), handlers and `envvars`. The one exception is in `_given`.
"""

import os
import re
import shlex
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from prescriptive.errors import (
    INTERRUPTED,
    InputError,
    Problems,
    check_system,
    explained,
    explaining_lack_of_memory,
)
from prescriptive.workflow import layout, spares, stamps, warm
from prescriptive.workflow.closing import close_run
from prescriptive.workflow.input_check import InputCheck
from prescriptive.workflow.job import STAGES, JobName, Settings
from prescriptive.workflow.lock import lock_for_run
from prescriptive.workflow.plan import Plan
from prescriptive.workflow.project import load_project

PYTHON = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
# Ctrl-C gives a traceback while Python is starting. A background command ignores it, so the shell
# takes it in Python's place, and ends the job.
COMMAND = (
    f"trap 'kill $! 2>/dev/null' INT; NUMBA_NUM_THREADS={{threads}} {PYTHON} -P -m "
    "prescriptive.workflow {log:q} {input:q} -- {output:q} <<< {params.settings:q} & wait $!"
)
# The variable that tells a job on a cluster, which reads the Snakefile again, that it is one.
RUN = "PRESCRIPTIVE_RUN"
NO_TOUCH = (
    "--touch is not supported. Stages are judged by the contents of their files and not by "
    "times, so it would change nothing, and a report marked as current would misstate what it "
    "was made from. To see what is out of date, use --dry-run."
)


class Bridge:
    def __init__(
        self, workflow: object, config: Mapping[str, object], ancient: Callable[[str], str]
    ) -> None:
        """Take these three from the Snakefile."""
        self._ancient = ancient  # marks an input whose being made again is no reason to rerun
        self._needed: dict[JobName, Settings] = {}  # the jobs that the targets need
        self._checked: set[str] = set()
        with _refusing():
            check_system()
            if any(re.fullmatch(r"--tou(ch?)?|-[nFfpk]*t[nFfpk]*", word) for word in sys.argv[1:]):
                raise InputError(NO_TOUCH)
            self._plan = Plan(load_project(*_given(workflow, config)))
            self.names = list(self._plan.analyses)
            self._is_in_a_job = _is_in_a_job()
            if not self._is_in_a_job:
                self._set_stamps()

    def pattern(self, stard: bool | None = None) -> str:
        """Return a wildcard constraint for all analyses, or for those with one kind of source."""
        analyses = self._plan.config.analyses
        chosen = [a.name for a in analyses if stard is None or stard == (a.stard is not None)]
        return "|".join(map(re.escape, chosen)) or "(?!)"  # which matches nothing

    @property
    def must_fetch(self) -> bool:
        return any(map(layout.is_to_be_fetched, self._plan.config.analyses))

    @property
    def study(self) -> str:
        """Return the owner of the simulation study's batches."""
        return self._plan.study_folder().relative_to(layout.DERIVED).as_posix()

    def inputs(
        self, stage: str, after: Sequence[str] = (), owner: str | None = None
    ) -> Callable[[Any], list[str]]:
        """Return an input function for a stage that reads what those ``after`` wrote.

        Any of those that an analysis lacks is passed over.
        """

        def function(wildcards: Any) -> list[str]:
            with _refusing():
                job = self._need(JobName(owner or wildcards.analysis, stage))
            if stage in ("fetch", "simulate"):  # these run only if their file is missing
                return []
            own = [JobName(job.owner, each) for each in after if each in self._plan.jobs(job.owner)]
            before = [*own, *self._makers(job)]
            if self._is_spared(job.name, before):
                return [self._ancient(str(stamps.done_file(each))) for each in before]
            paths = [stamps.due_file(job.name), *map(stamps.done_file, before)]
            if layout.EXAMPLE_TRIAL in job.sources and self.must_fetch:
                paths.append(layout.EXAMPLE_TRIAL)
            return list(map(str, paths))

        return function

    def settings(self, stage: str, owner: str | None = None) -> Callable[[Any], str]:
        """Return a function that gives a job's settings, as the JSON that the job reads."""
        return lambda wildcards: self._plan.jobs(owner or wildcards.analysis)[stage].as_json()

    def threads_to_shuffle(self, most: int) -> Callable[[Any], int]:
        """Return a rule's threads. With nothing to shuffle, it need not wait for idle cores."""

        def function(wildcards: Any) -> int:
            analysis = self._plan.analyses[wildcards.analysis]
            return most if analysis.permutations and analysis.permuted_method else 1

        return function

    def start(self) -> None:
        with _refusing():
            lock_for_run()
            for job in self._needed:
                layout.error_file(layout.log_file(*job)).unlink(missing_ok=True)
            spares.keep({job.owner for job in self._needed})
        to_run = {job.stage for job in self._needed if not self._plan.is_current(*job)}
        warm.start([name for name in STAGES if name in to_run])

    def finish(self) -> None:
        with _refusing():
            spares.put_back_all()
            close_run(self._plan.config, list(self._needed))
        # Snakemake leaves timers of a second behind, which Python would wait for before it ends.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer) and thread.interval <= 1:
                thread.cancel()

    def _is_spared(self, job: JobName, before: list[JobName]) -> bool:
        """Say whether a job is current, although one before it is to run again."""
        is_current = self._plan.is_current
        return is_current(*job) and not all(is_current(*each) for each in before)

    def _makers(self, job: Settings) -> list[JobName]:
        if job.stage == "compare":
            return [JobName(self.study, batch.stem) for batch in job.sources]
        return [maker for path in job.sources if (maker := self._plan.maker_of(path))]

    def _set_stamps(self) -> None:
        """Stamp every job now, since Snakemake notes the files' times before it asks for inputs."""
        for owner in [layout.SYNTHETIC, *self.names, layout.INDEX, layout.SIMULATIONS]:
            with suppress(InputError):  # which is raised again if a target needs this owner
                jobs = self._plan.jobs(owner).values()
                are_current = {job.name: self._plan.is_current(*job.name) for job in jobs}
                for job, is_current in are_current.items():
                    stamps.set_stamps(job, is_current)
                if not all(are_current.values()):
                    stamps.date_undated(owner)
        for batch in self._plan.jobs(layout.SIMULATIONS)["compare"].sources:
            stamps.set_done(JobName(self.study, batch.stem), batch.exists())

    def _need(self, job: JobName) -> Settings:
        if job.stage == "confirm" and not self._plan.analyses[job.owner].fixed_rules:
            raise InputError(f"analysis '{job.owner}' has no 'fixed_rules' to confirm. Add one.")
        if job.owner == layout.INDEX and not self.names:
            raise InputError("config.yaml lists no 'analyses'. Add one: see `prescriptive init`.")
        if not self._is_in_a_job:
            self._check(self.names if job.owner == layout.INDEX else [job.owner])
        self._needed[job] = self._plan.jobs(job.owner)[job.stage]
        return self._needed[job]

    def _check(self, owners: list[str]) -> None:
        problems = Problems()
        for name in owners:
            if name in self.names and name not in self._checked:
                self._checked.add(name)
                try:
                    self._check_input(name)
                except InputError as error:
                    problems.add(error.within(f"analysis '{name}'"))
        problems.raise_any()

    def _check_input(self, name: str) -> None:
        if check := InputCheck.needed_for(name, self._plan):
            warm.start(["read"])
            with _saying_if_slow(f"Checking the data of '{name}'..."):
                stays = warm.ask(check.model_dump_json(exclude_defaults=True))
                if stays is None:  # so the check is made here, where a refusal is raised in full
                    stays = check.run()
            if stays:
                self._plan.foresee_same_bare_trial(name)


@contextmanager
def _saying_if_slow(message: str) -> Iterator[None]:
    timer = threading.Timer(2, print, [message], {"file": sys.stderr})
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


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
