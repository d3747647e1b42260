"""All that the Snakefile asks of the package, and all that the package knows of Snakemake.

Snakemake judges files by their times, which a copy scrambles. So a job whose receipt no
longer holds is added to those that Snakemake forces, and every input that is not about to be
made again is marked ancient. That happens in the job's input function, which is called only if
a target needs the job. Nothing is written or locked until Snakemake starts a real run.
"""

import re
import shlex
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, explained
from prescriptive.workflow import layout, warm
from prescriptive.workflow.closing import close_run
from prescriptive.workflow.job import STAGES, Settings
from prescriptive.workflow.lock import hold_lock
from prescriptive.workflow.plan import Plan
from prescriptive.workflow.project import load_project
from prescriptive.workflow.receipts import Receipt

PYTHON = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
COMMAND = (
    f"NUMBA_NUM_THREADS={{threads}} {PYTHON} -P -m prescriptive.workflow "
    "{log:q} {input:q} -- {output:q} <<< {params.settings:q}"
)
NO_TOUCH = (
    "--touch is not supported. Stages are judged by the contents of their files and not by "
    "times, so it would change nothing, and a report marked as current would misstate what it "
    "was made from. To see what is out of date, use --dry-run."
)


class Bridge:
    def __init__(self, workflow: Any, ancient: Callable[[str], str]) -> None:
        """Take the Snakefile's own ``workflow`` and ``ancient``."""
        self._workflow, self._ancient = workflow, ancient
        self._started = time.time()
        self._needed: dict[tuple[str, str], Settings] = {}  # the jobs that the targets need
        self._checked: set[str] = set()
        with _refusing():
            given = workflow.config_settings
            self._plan = Plan(load_project(given.configfiles, given.config), self._is_forced)
        self.names = list(self._plan.analyses)

    def pattern(self, stard: bool | None = None) -> str:
        """Return a wildcard constraint for all analyses, or for those with one kind of source."""
        analyses = self._plan.config.analyses
        chosen = [a.name for a in analyses if stard is None or stard == (a.stard is not None)]
        return "|".join(map(re.escape, chosen)) or "(?!)"  # which matches nothing

    @property
    def must_fetch(self) -> bool:
        return any(map(layout.is_to_be_fetched, self._plan.config.analyses))

    def in_study(self, name: str) -> str:
        """Return a path in the folder of the simulation study's batches."""
        return str(self._plan.study_folder() / name)

    def inputs(
        self, stage: str, *files: str, owner: str | None = None, if_confirming: Sequence[str] = ()
    ) -> Callable[[Any], list[str]]:
        """Return an input function that gives the user's files for a stage, and then ``files``."""

        def function(wildcards: Any) -> list[str]:
            with _refusing():
                job = self._need(owner or wildcards.analysis, stage)
            extra = if_confirming if "confirm" in self._plan.jobs(job.owner) else []
            named = [file.format(analysis=job.owner) for file in [*files, *extra]]
            return self._marked(job, [*map(str, job.sources), *named])

        return function

    def receipts(self, wildcards: Any) -> list[str]:
        """Return the receipts of the stages before an analysis's report."""
        *before, report = self._plan.jobs(wildcards.analysis).values()
        return self._marked(report, [str(layout.receipt_file(j.owner, j.stage)) for j in before])

    def settings(self, stage: str, owner: str | None = None) -> Callable[[Any], str]:
        """Return a function that gives a job's settings, as the JSON that the job reads."""
        return lambda wildcards: self._plan.jobs(owner or wildcards.analysis)[stage].as_json()

    def start(self) -> None:
        with _refusing():
            hold_lock(layout.DERIVED.resolve())
        if self._workflow.local_exec:
            to_run = {job.rule.name for job in self._workflow.dag.needrun_jobs()}
            warm.start([name for name in STAGES if name in to_run])

    def finish(self) -> None:
        close_run(self._plan.config, list(self._needed.values()), self._started)

    def _need(self, owner: str, stage: str) -> Settings:
        if self._workflow.touch:
            raise InputError(NO_TOUCH)
        if stage == "confirm" and not self._plan.analyses[owner].fixed_rules:
            raise InputError(f"analysis '{owner}' has no 'fixed_rules' to confirm. Add one.")
        if owner == layout.INDEX and not self.names:
            raise InputError("config.yaml lists no 'analyses'. Add one: see `prescriptive init`.")
        # A job on a cluster loads the Snakefile again, and runs whatever it was sent to run.
        if self._workflow.is_main_process:
            for name in self.names if owner == layout.INDEX else [owner]:
                self._check_once(name)
            if not self._plan.is_current(owner, stage):
                self._workflow.dag.forcefiles.add(str(layout.receipt_file(owner, stage)))
        self._needed[owner, stage] = self._plan.jobs(owner)[stage]
        return self._needed[owner, stage]

    def _marked(self, job: Settings, paths: list[str]) -> list[str]:
        if not self._workflow.is_main_process:
            return [self._ancient(path) for path in paths]
        settled = self._plan.state(job.owner).settled
        if job.stage == "compare" and not self._plan.is_current(job.owner, job.stage):
            settled = set()  # batches leave no receipts, so any may be about to run
        return [self._ancient(path) if path in settled else path for path in paths]

    def _is_forced(self, receipt: Receipt) -> bool:
        """Say whether the user asked for a job again, as with --forcerun."""
        dag = self._workflow.dag
        rules = {rule.name for rule in dag.forcerules}
        if receipt.stage == "compare" and "simulate" in rules:  # batches leave no receipts
            return True
        return receipt.stage in rules or not dag.forcefiles.isdisjoint(
            receipt.reads + receipt.writes
        )

    def _check_once(self, owner: str) -> None:
        if owner in self._checked or owner not in self.names:
            return
        self._checked.add(owner)
        try:
            self._check_input(self._plan.analyses[owner])
        except InputError as error:
            raise error.within(f"analysis '{owner}'") from None

    def _check_input(self, analysis: Analysis) -> None:
        """Refuse bad input now, since Snakemake deletes a job's outputs before it starts."""
        name = analysis.name
        has_new_trial = not self._plan.is_current(name, "trial")
        has_new_rules = analysis.fixed_rules and not self._plan.is_current(name, "confirm")
        if not has_new_trial and not has_new_rules:
            return
        from prescriptive.workflow import trial_reading  # slow to import

        can_be_read = not layout.is_to_be_fetched(analysis)
        if analysis.stard:
            trial_reading.check_beside_download(analysis)
            # Reading a download takes seconds, so it is done only if there are outputs to lose.
            can_be_read = (layout.DERIVED / name / "trial.parquet").exists() and (
                not analysis.has_synthetic_archive
                or self._plan.is_current(layout.SYNTHETIC, "synthesize")
            )
        rules = self._plan.rules_at_hand(name)
        trial_reading.check_rule_files(analysis, rules)
        if can_be_read:
            trial_reading.fixed_rules_in(trial_reading.read_trial(analysis), analysis, rules)


@contextmanager
def _refusing() -> Iterator[None]:
    """End with a plain message. Snakemake would wrap an exception in a traceback, and log it."""
    try:
        yield
    except (InputError, OSError) as error:
        print(explained(error), file=sys.stderr)
        raise SystemExit(1) from None
