"""A project's config: checked as a whole, and compared with the one that a report was made from."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from pydantic import ValidationError

from prescriptive.config.loading import DEFAULT, load_config, source_of
from prescriptive.config.schema import Analysis, Config
from prescriptive.errors import InputError
from prescriptive.files import checksums
from prescriptive.results.provenance import Provenance
from prescriptive.stard.design import check_keys
from prescriptive.workflow.code import own_code
from prescriptive.workflow.layout import REPORTS, learned_by

# These change neither a rule nor its verdict.
WORDING = (
    *("labels", "arm_names", "outcome_name", "unit", "bootstrap", "permutations", "flips"),
    *("adjust", "at_baseline", "subgroups", "worthwhile", "planned", "screened"),
    *("outcomes", "multiplicity", "margin", "harms", "leaving", "checked"),
)


def load_project(
    files: Sequence[Path] = (), overrides: Mapping[str, object] | None = None
) -> Config:
    config = load_config(files, overrides)
    for analysis in config.analyses:
        try:
            if analysis.stard:
                check_keys(analysis)
            _check_no_circle(config, analysis)
        except InputError as error:
            raise error.within(f"{source_of(files)}: analysis '{analysis.name}'") from None
    return config


def _check_no_circle(config: Config, analysis: Analysis) -> None:
    analyses = {each.name: each for each in config.analyses}
    needed = set(learned_by(config, analysis).values())
    for _ in analyses:
        needed |= {name for each in needed for name in learned_by(config, analyses[each]).values()}
    if analysis.name in needed:
        raise InputError(
            "a 'file' under 'fixed_rules' depends on this analysis's own results, which each run "
            "replaces. Copy the rule out of reports/, and name the copy."
        )


def changes_since_run(name: str) -> list[str]:
    """Name what has changed. What is absent has not: rules may be kept without their data."""
    try:
        provenance = Provenance.load(REPORTS / name / "provenance.json")
    except InputError:
        return []
    stages = provenance.stages.values()
    made = {file for stage in stages for file in stage.outputs}
    read = {
        f: checksum for stage in stages for f, checksum in stage.inputs.items() if f not in made
    }
    now = checksums(map(Path, read))
    changed = [file for file, checksum in now.items() if checksum != read.get(file)]
    return changed + changed_keys(name, provenance, ignoring=WORDING)


def changed_keys(name: str, provenance: Provenance, ignoring: Collection[str] = ()) -> list[str]:
    if not DEFAULT.exists():
        return []
    recorded = {key: v for key, v in provenance.config.items() if key in Analysis.model_fields}
    try:
        config, then = load_project(), Analysis.model_validate(recorded)
    except (InputError, ValidationError):
        return [f"{DEFAULT}, which is now invalid,"]
    now = next((analysis for analysis in config.analyses if analysis.name == name), None)
    if now is None:  # it may be in a file that --configfile named
        return []
    typed, is_same_release = now.model_fields_set, provenance.code == own_code()
    now, then = (
        each.model_copy(update={"primary": each.primary_method, "baseline": each.sas_baseline})
        for each in (now, then)
    )
    keys = [key for key, value in now if key not in ignoring and value != getattr(then, key)]
    changes = [
        f"'{key}' in {DEFAULT}" if key in typed or is_same_release else f"the default of '{key}'"
        for key in keys
    ]
    return changes + [f"'seed' in {DEFAULT}"] * (config.seed != provenance.seed)
