"""`prescriptive check`: read everything as a run would, show how, and store nothing."""

import sys
import tempfile
from pathlib import Path

from prescriptive.assembly import assemble
from prescriptive.commands.printing import print_covariates, print_flow, print_warnings
from prescriptive.config.loading import load_config
from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, listing, suggestion
from prescriptive.stard.archive import Archive
from prescriptive.stard.cohort import build_cohort
from prescriptive.stard.covariates import build_covariates
from prescriptive.stard.outcome import build_outcome
from prescriptive.stard.synthetic.layout import write_archive
from prescriptive.tables.source import read_trial_table
from prescriptive.trial import Covariate, Trial
from prescriptive.workflow.early import is_to_be_fetched
from prescriptive.workflow.job import download_of
from prescriptive.workflow.steps import is_made_here


def check(names: list[str], configfile: Path | None) -> int:
    config = load_config([configfile] if configfile else [])
    analyses, status = {analysis.name: analysis for analysis in config.analyses}, 0
    for name in set(names) - set(analyses):
        raise InputError(f"config.yaml has no analysis '{name}'. {suggestion(name, analyses)}")
    print(f"The config is valid. It lists {listing(analyses, 30)}.")
    with tempfile.TemporaryDirectory() as scratch:
        made = Path(scratch) / "archive"
        for analysis in map(analyses.__getitem__, names or analyses):
            print(f"\n== {analysis.name}", flush=True)
            if is_to_be_fetched(analysis):
                print(f"{analysis.table} is not here yet. A run will download it.")
                continue
            if is_made_here(analysis) and not made.exists():
                write_archive(made, config.seed)
            try:
                _show(_trial(analysis, made))
            except InputError as error:
                print(error.within(f"analysis '{analysis.name}'").in_full(), file=sys.stderr)
                status = 1
    return status


def _trial(analysis: Analysis, made: Path) -> Trial:
    if not analysis.stard:
        return assemble(*read_trial_table(analysis), analysis)
    archive = Archive(made if is_made_here(analysis) else download_of(analysis))
    cohort = build_cohort(archive, analysis)
    parts = build_covariates(archive, cohort, analysis), build_outcome(archive, cohort, analysis)
    return assemble(cohort, *parts, analysis)


def _show(trial: Trial) -> None:
    account, outcome = trial.account, trial.account["outcome"]
    print("Files (synthetic data)" if account["synthetic"] else "Files")
    for note in account["notes"]:
        print(f"  {note}")
    means = trial.patients.groupby("arm")["outcome"].mean()[account["stages"][0]["arms"]]
    print(f"Outcome\n  {outcome['label']}, from {outcome['source']}; {outcome['better']} is better")
    print(f"  Mean by arm: {', '.join(f'{arm}: {mean:g}' for arm, mean in means.items())}")
    print("Covariates")
    print_covariates(trial, [Covariate(**entry) for entry in account["covariates"]])
    print("Patients")
    print_flow(trial)
    # Those left out for missing data; the others are outside the comparison by design.
    left_out = trial.design.dropna(subset=["left_out", "arm"])
    for reason, people in left_out.groupby("left_out", sort=False):
        who = (
            f"file row {listing(people['row'], 20)}"
            if "row" in people
            else listing(people.index, 5)
        )
        print(f"  {reason}: {who}")
    print_warnings(trial)
    sys.stdout.flush()
