"""A project's jobs, and which of them are up to date. Planning writes nothing."""

from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

from prescriptive.config.schema import Analysis, Config
from prescriptive.config.sections import (
    BatchKeys,
    DownloadKeys,
    IndexKeys,
    Keys,
    LevelKeys,
    LevelOutcomesKeys,
    MethodKeys,
    ReadKeys,
    ReportKeys,
    StudyKeys,
    TableKeys,
)
from prescriptive.errors import InputError
from prescriptive.learning.simulation.study import batches_of
from prescriptive.sequences import distinct
from prescriptive.stard.locate import locate
from prescriptive.workflow import layout, stages
from prescriptive.workflow.code import code_of
from prescriptive.workflow.job import JobName, Settings, Stage
from prescriptive.workflow.receipts import Checksums, Receipt


class Plan:
    """Jobs are known by their owner, which is an analysis or a folder in `layout`, and stage."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.analyses = {analysis.name: analysis for analysis in config.analyses}
        self.downloads = {
            layout.cleaner_of(each): DownloadKeys.of(each) for each in config.analyses if each.stard
        }
        self.methods = [
            layout.method_owner(each.name, method)
            for each in config.analyses
            for method in each.methods
        ]
        self._checksums = Checksums()
        self._jobs: dict[str, dict[str, Settings]] = {}
        self._stored = cache(Receipt.of)  # each is parsed once, whether or not it holds
        self._holding: dict[JobName, Receipt | None] = {}

    def jobs(self, owner: str) -> dict[str, Settings]:
        """Return an owner's jobs by stage, each after those that it needs."""
        if owner not in self._jobs:
            self._jobs[owner] = {job.stage: job for job in self._plan(owner)}
        return self._jobs[owner]

    def receipt(self, job: JobName) -> Receipt | None:
        """Return the job's receipt, if it holds."""
        if job not in self._holding:
            settings, receipt = self.jobs(job.owner)[job.stage], self._stored(job)
            holds = receipt is not None and receipt.holds(settings, self._checksums)
            self._holding[job] = receipt if holds else None
        return self._holding[job]

    def reasons(self, job: JobName) -> list[str]:
        """Say why a job's receipt no longer holds. One that never ran needs no reason."""
        receipt = self._stored(job)
        if receipt is None or self.receipt(job):
            return []
        return receipt.changes(self.jobs(job.owner)[job.stage], self._checksums)

    def rests_on(self, job: JobName) -> list[JobName]:
        """Return the jobs whose files this one is made from, directly or not, and itself."""
        found, waiting = [], [job]
        while waiting:
            found.append(waiting.pop())
            receipt = self.receipt(found[-1])
            makers = distinct(map(self._makers.get, receipt.reads if receipt else []))
            waiting += [maker for maker in makers if maker and maker not in found + waiting]
        return found

    def is_current(self, owner: str, stage: str) -> bool:
        """Say whether a job's receipt holds, and those of all the jobs that it rests on."""
        jobs = self.rests_on(JobName(owner, stage))
        return all(self.receipt(job) for job in jobs)

    def has_current_report(self, name: str) -> bool:
        return self.is_current(name, stages.stages_of(self.analyses[name])[-1].name)

    def study_folder(self) -> Path:
        """Return the folder of the batches, whose name changes with whatever could change them."""
        return layout.DERIVED / layout.SIMULATIONS / self._simulate().fingerprint[:12]

    def rules_at_hand(self, name: str) -> list[str]:
        """Return an analysis's fixed rules, but for those that another has yet to save."""
        savers = layout.learned_by(self.config, self.analyses[name])
        rules = self.analyses[name].fixed_rules
        return [r for r in rules if r not in savers or self.is_current(savers[r], "results")]

    @cached_property
    def _makers(self) -> dict[str, JobName]:
        """Return the job that last wrote each file."""
        makers: dict[str, JobName] = {}
        for owner in [layout.SYNTHETIC, *self.downloads, *self.analyses, *self.methods]:
            for job in self.jobs(owner).values():
                receipt = self._stored(job.name)
                written = [
                    str(layout.receipt_file(*job.name)),
                    *(receipt.writes if receipt else []),
                ]
                makers |= dict.fromkeys(written, job.name)
        return makers

    def _plan(self, owner: str) -> list[Settings]:
        if owner == layout.SYNTHETIC:
            return [self._job(stages.synthesize, owner, Keys())]
        if owner == layout.EXAMPLE:
            return [self._job(stages.fetch, owner, Keys())]
        if owner == layout.INDEX:
            left_over = layout.left_over_reports(self.config)
            keys = IndexKeys(analyses=list(self.analyses), left_over=left_over)
            return [self._job(stages.index, owner, keys)]
        if owner == layout.SIMULATIONS:
            study, folder = self.config.simulation, self.study_folder()
            compare = self._job(stages.compare, owner, StudyKeys(simulation=study))
            compare.sources = [folder / f"{batch.name}.parquet" for batch in batches_of(study)]
            return [self._simulate(), compare]
        if download := self.downloads.get(owner):
            clean = self._job(stages.clean, owner, download)
            clean.sources = _files_of(download)
            return [clean]
        name, method = layout.analysis_and_method(owner)
        if method:
            return self._plan_method(self.analyses[name], method)
        return self._plan_analysis(self.analyses[name])

    def _plan_method(self, analysis: Analysis, method: str) -> list[Settings]:
        owner, jobs = layout.method_owner(analysis.name, method), []
        for stage in (stages.select, stages.ipw, stages.validate):
            assert issubclass(stage.section, MethodKeys)
            keys = stage.section.of_method(analysis, method)
            jobs.append(self._job(stage, owner, keys))
            jobs[-1].sources = [] if stage is stages.ipw else list(map(Path, keys.files))
        return jobs

    def _plan_analysis(self, analysis: Analysis) -> list[Settings]:
        sources, jobs = _sources(analysis), list[Settings]()
        cleaning = self.jobs(layout.cleaner_of(analysis)).values() if analysis.stard else []
        sources[stages.confirm] = sources.get(stages.confirm, []) + self._rule_files(analysis)
        *_, joining, reporting = every = stages.stages_of(analysis)
        for stage in every:
            if stage is joining:
                owners = [layout.method_owner(analysis.name, each) for each in analysis.methods]
                before = [*cleaning, *jobs, *(j for o in owners for j in self.jobs(o).values())]
            if stage is reporting:
                job = self._job(stage, analysis.name, ReportKeys.of_config(self.config, analysis))
            else:
                job = self._job(stage, analysis.name, stage.section.of(analysis))
            job.sources = sources.get(stage, [])
            if stage in (joining, reporting):
                job.earlier = [(each.name, each.fingerprint) for each in before]
                before.append(job)
            jobs.append(job)
        return jobs

    def _rule_files(self, analysis: Analysis) -> list[Path]:
        savers = layout.learned_by(self.config, analysis)
        return distinct(
            layout.rules_folder(savers[name]) if name in savers else Path(rule.file)
            for name, rule in analysis.fixed_rules.items()
            if rule.file
        )

    def _simulate(self) -> Settings:
        study = self.config.simulation
        keys = BatchKeys(n=study.n, p=study.p, methods=study.methods)
        return self._job(stages.simulate, layout.SIMULATIONS, keys)

    def _job(self, stage: Stage, owner: str, keys: Keys) -> Settings:
        return Settings(
            stage=stage.name,
            owner=owner,
            code=code_of(stage),
            seed=self.config.seed if stage.seeded else None,
            keys=keys.model_dump(mode="json"),
        )


def _sources(analysis: Analysis) -> dict[Stage, list[Path]]:
    """Return the user's tables that each stage reads."""
    if analysis.is_overview:
        return {}
    if analysis.stard:
        joined = distinct(map(Path, LevelKeys.of(analysis).files))
        of_all = distinct(map(Path, LevelOutcomesKeys.of(analysis).files))
        return {stages.cohort: joined, stages.covariates: joined, stages.outcome: of_all}
    return {
        stages.read: distinct(map(Path, ReadKeys.of(analysis).files)),
        stages.confirm: distinct(map(Path, TableKeys.of(analysis).files)),
    }


def _files_of(keys: DownloadKeys) -> list[Path]:
    download = [layout.download_of(keys.archive)]
    if download != [layout.SYNTHETIC_ARCHIVE]:
        with suppress(InputError):  # which the stage will raise again, unless a rule makes it first
            found = locate(download[0]).values()
            download = sorted({file.path for files in found for file in files})
    return download + [Path(name) for name in (keys.codebook, keys.sites) if name]
