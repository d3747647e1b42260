"""A project's jobs, and which of them are up to date. Planning writes nothing."""

from pathlib import Path
from typing import NamedTuple

from prescriptive.config.schema import Analysis, Append, Config, Join, Simulation
from prescriptive.sequences import distinct
from prescriptive.simulation.study import batches_of
from prescriptive.sources.stard.locate import locate
from prescriptive.workflow import layout, stages
from prescriptive.workflow.code import code_fingerprint
from prescriptive.workflow.job import JobName, Settings, Stage
from prescriptive.workflow.receipts import Receipts


class State(NamedTuple):
    current: set[str]  # the stages that need not run
    settled: set[str]  # the files that no job is to write


class Plan:
    """Jobs are known by their owner, which is an analysis or a folder in `layout`, and stage.

    An owner is planned when first asked about, so a fault in one analysis spares the others.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.analyses = {analysis.name: analysis for analysis in config.analyses}
        self._receipts = Receipts()
        self._jobs: dict[str, dict[str, Settings]] = {}
        self._states: dict[str, State] = {}
        self._foreseen: set[str] = set()

    def jobs(self, owner: str) -> dict[str, Settings]:
        """Return an owner's jobs by stage, each after those that it needs."""
        if owner not in self._jobs:
            self._jobs[owner] = {job.stage: job for job in self._plan(owner)}
        return self._jobs[owner]

    def is_current(self, owner: str, stage: str) -> bool:
        return stage in self.state(owner).current

    def foresee_same_bare_trial(self, name: str) -> None:
        """Note that the stage `trial`, though out of date, will leave its bare files the same."""
        self._foreseen |= {str(layout.DERIVED / name / file) for file in stages.BARE_TRIAL}
        self._states.clear()

    def study_folder(self) -> Path:
        """Return the folder of the batches, whose name changes with whatever could change them."""
        return layout.DERIVED / layout.SIMULATIONS / self._simulate().fingerprint[:12]

    def state(self, owner: str) -> State:
        """A job is current if its receipt holds, and no job is to make its inputs again."""
        if owner in self._states:
            return self._states[owner]
        state = State(current=set(), settled=set(self._foreseen))
        for stage, job in self.jobs(owner).items():
            for path in job.sources:
                maker = self.maker_of(path)
                if maker is None or self.is_current(*maker):
                    state.settled.add(str(path))
            receipt = self._receipts.holding(job)
            if receipt and state.settled.issuperset(receipt.reads):
                state.current.add(stage)
                state.settled.update(receipt.writes)
        self._states[owner] = state
        return state

    def maker_of(self, source: Path) -> JobName | None:
        """Return the job of another owner that writes one of a job's sources, if any does."""
        if source == layout.SYNTHETIC_ARCHIVE:
            return JobName(layout.SYNTHETIC, "synthesize")
        stage = {"rules": "results", "results.json": "results", "report.html": "report"}
        name = source.parent.name
        if (
            source.parent.parent == layout.REPORTS
            and name in self.analyses
            and source.name in stage
        ):
            return JobName(name, stage[source.name])
        return None

    def rules_at_hand(self, name: str) -> list[str]:
        """Return an analysis's fixed rules, but for those that another has yet to save."""
        savers = layout.learned_by(self.config, self.analyses[name])
        rules = self.analyses[name].fixed_rules
        return [r for r in rules if r not in savers or self.is_current(savers[r], "results")]

    def _rule_files(self, analysis: Analysis) -> list[Path]:
        savers = layout.learned_by(self.config, analysis)
        return distinct(
            layout.rules_folder(savers[name]) if name in savers else Path(rule.file)
            for name, rule in analysis.fixed_rules.items()
            if rule.file
        )

    def _plan(self, owner: str) -> list[Settings]:
        if owner == layout.SYNTHETIC:
            return [self._job(stages.synthesize, owner)]
        if owner == layout.EXAMPLE:
            return [self._job(stages.fetch, owner)]
        if owner == layout.INDEX:
            index = self._job(stages.index, owner)
            index.analyses = list(self.analyses)
            index.left_over = layout.left_over_reports(self.config)
            files = ("results.json", "report.html")
            index.sources = [layout.REPORTS / a / file for a in self.analyses for file in files]
            return [index]
        if owner == layout.SIMULATIONS:
            compare, folder = self._job(stages.compare, owner), self.study_folder()
            compare.simulation = self.config.simulation
            compare.sources = [folder / f"{b.name}.parquet" for b in batches_of(compare.simulation)]
            return [self._simulate(), compare]
        analysis, jobs = self.analyses[owner], list[Settings]()
        sources = _sources(analysis)
        sources[stages.confirm] = sources.get(stages.read, []) + self._rule_files(analysis)
        for stage in stages.stages_of(analysis):
            job = self._job(stage, owner)
            job.analysis = stage.narrowed(analysis)
            job.sources = sources.get(stage, [])
            if stage is stages.report:
                job.config_format = self.config.format
                job.sources = [layout.receipt_file(*before.name) for before in jobs]
            jobs.append(job)
        return jobs

    def _simulate(self) -> Settings:
        job, study = self._job(stages.simulate, layout.SIMULATIONS), self.config.simulation
        job.simulation = Simulation(n=study.n, p=study.p, methods=study.methods)
        return job

    def _job(self, stage: Stage, owner: str) -> Settings:
        seed = self.config.seed if stage.seeded else 0
        return Settings(stage=stage.name, owner=owner, code=code_fingerprint(stage), seed=seed)


def _sources(analysis: Analysis) -> dict[Stage, list[Path]]:
    """Return the user's files that each stage reads."""
    if not analysis.stard:
        tables: list[Analysis | Append | Join] = [analysis, *analysis.append, *analysis.join]
        files = [path for each in tables for path in _paths(each.table, each.catalog)]
        return {stages.read: distinct(files)}
    if analysis.has_synthetic_archive:
        download = [layout.SYNTHETIC_ARCHIVE]
    else:
        found = locate(layout.download_of(analysis)).values()
        download = sorted({file.path for files in found for file in files})
    beside = _paths(analysis.stard.codebook, analysis.stard.sites)
    return {stages.cohort: download, stages.covariates: download + beside, stages.outcome: download}


def _paths(*names: str | None) -> list[Path]:
    return [Path(name) for name in names if name]
