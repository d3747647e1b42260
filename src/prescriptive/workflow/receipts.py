"""What a finished job leaves behind, so that its outputs are judged by contents and not times."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from prescriptive.errors import InputError, listing
from prescriptive.files import checksums
from prescriptive.results.provenance import StageFiles, disagreements
from prescriptive.workflow import layout
from prescriptive.workflow.job import Job, JobName, Settings

# The config's key behind each field of a section that has another name.
KEY_OF = {
    **dict.fromkeys(["primary_method", "leading_method", "permuted_method"], "primary"),
    **dict.fromkeys(["subgroup_cuts", "names_subgroups"], "subgroups"),
    **{name: f"stard.{name}" for name in ("archive", "codebook", "sites", "level", "week")},
    "baseline_entries": "adjust' or 'subgroups",
    "has_fixed_rules": "fixed_rules",
    "has_margin": "margin",
    "learner": "learners",
    "shows_printed_rule": "stop' or 'baseline",
}


class Receipt(StageFiles):
    settings: Settings
    # The paths that the rule named. A folder among them may gain or lose files.
    reads: list[str]
    writes: list[str]

    @classmethod
    def of(cls, job: JobName) -> "Receipt | None":
        try:
            return cls.load(layout.receipt_file(*job))
        except InputError:
            return None

    @property
    def fingerprint(self) -> str:
        return self.settings.fingerprint

    def changes(self, settings: Settings, checksums_of: "Checksums") -> list[str]:
        """Name each key, package and file that differs from what the job saw."""
        then = self.settings
        found = [f"'{KEY_OF.get(key, key)}'" for key in _differing(then.keys, settings.keys)]
        found += ["'seed'"] * (then.seed != settings.seed)
        found += [f"the package {name}" for name in _differing(then.code, settings.code)]
        found += _differing(self.inputs | self.outputs, checksums_of([*self.reads, *self.writes]))
        return found

    def holds(self, settings: Settings, checksums_of: "Checksums") -> bool:
        """Say whether the job's settings and its files are still as they were."""
        return (
            self.settings == settings
            and self.inputs == checksums_of(self.reads)
            and self.outputs == checksums_of(self.writes)
        )


class Checksums:
    """Gives the checksums of files as they are now, and reads each file once."""

    def __init__(self) -> None:
        self._seen: dict[str, dict[str, str]] = {}

    def __call__(self, paths: Iterable[str]) -> dict[str, str]:
        found: dict[str, str] = {}
        for path in paths:
            if path not in self._seen:
                self._seen[path] = checksums([Path(path)])
            found |= self._seen[path]
        return found


def check_belong_together(job: Job) -> dict[str, StageFiles]:
    """Return the earlier stages' files, if all are of this config and of one state of the data."""
    stages, faults = {}, []
    for (owner, stage), expected in job.settings.earlier:
        receipt = Receipt.load(layout.receipt_file(owner, stage))
        stage = " ".join(filter(None, [stage, layout.analysis_and_method(owner)[1]]))
        stages[stage] = StageFiles(inputs=receipt.inputs, outputs=receipt.outputs)
        if receipt.fingerprint != expected:
            faults.append(f"'{stage}' ran with another config or other code")
    own = StageFiles(inputs=checksums(job.inputs.paths), outputs={})
    faults += disagreements(stages | {job.settings.stage: own})
    if faults:
        raise InputError(
            f"the stages' results do not belong together: {listing(faults, 3)}. Something changed "
            "during the run, or a stage was passed over. Run again."
        )
    return stages


def _differing(then: Mapping[str, object], now: Mapping[str, object]) -> list[str]:
    """The report's section holds the whole config, whose keys are compared one by one."""
    if isinstance(old := then.get("config"), dict) and isinstance(new := now.get("config"), dict):
        return _differing(old, new)
    return [key for key in {**then, **now} if then.get(key) != now.get(key)]
