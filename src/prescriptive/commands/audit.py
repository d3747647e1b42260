"""`prescriptive audit`: each stage's counts, and whether its files are as recorded."""

from pathlib import Path

from prescriptive.commands.folders import results_folder
from prescriptive.commands.printing import print_flow, print_rows, print_warnings
from prescriptive.commands.trace import trace
from prescriptive.config.schema import Analysis
from prescriptive.errors import counted
from prescriptive.files import Record, checksums, read_record
from prescriptive.trial import Trial
from prescriptive.workflow.layout import DERIVED


def audit(name: str, patient: str | None, covariate: str | None) -> int:
    record = read_record(results_folder(name) / "provenance.json")
    faults, rows = dict[str, str](), []
    made = {file for stage in record["stages"].values() for file in stage["outputs"]}
    for stage, files in record["stages"].items():
        own = {f: d for f, d in files["inputs"].items() if f not in made} | files["outputs"]
        found = checksums(map(Path, own))
        bad = {f: "changed" if f in found else "missing" for f in own if found.get(f) != own[f]}
        faults |= bad
        rows.append(
            (stage, counted(len(own), "file"), f"{len(bad)} DIFFER" if bad else "as recorded")
        )

    folder = DERIVED / name
    if not any(Path(file).parent == folder for file in faults):
        trial = Trial.load(folder / "trial.parquet")
        if trial.account["synthetic"]:
            print("These data are synthetic.")
        if patient is None and covariate is None:
            _counts(trial, folder)
        else:
            trace(trial, folder, Analysis.model_validate(record["config"]), patient, covariate)
    if faults or (patient is None and covariate is None):
        print("Files against the provenance record")
        print_rows(rows)
    for file, fault in faults.items():
        print(f"{fault.upper()}: {file}")
    if faults:
        print("The report does not describe these files. Run the pipeline to bring it up to date.")
    return 1 if faults else 0


def _counts(trial: Trial, folder: Path) -> None:
    account = trial.account
    cohort, outcome, selection, validation = (
        read_record(folder / f"{stage}.json")
        for stage in ("cohort", "outcome", "selection", "validation")
    )
    n_cohort = cohort["n_source"] - sum(step["n"] for step in cohort["flow"])
    covariates: list[Record] = account["covariates"]
    totals = [sum(c[key] for c in covariates) for key in ("blank", "missing_codes", "out_of_range")]
    sizes = (
        f"{m}: {len(f['stages'][0]['rule']['covariates'])}" for m, f in selection["methods"].items()
    )
    print("Stages")
    print_rows(
        [
            ("cohort", f"{cohort['n_source']:,} people in, {n_cohort:,} out"),
            (
                "covariates",
                f"{len(trial.covariates)} kept, {len(covariates) - len(trial.covariates)} dropped; "
                "{:,} blanks, {:,} missing codes, {:,} values out of range".format(*totals),
            ),
            (
                "outcome",
                f"{n_cohort - outcome['blank']:,} with an outcome, {outcome['blank']:,} without",
            ),
            ("trial", f"{n_cohort:,} patients in, {account['n']:,} out"),
            ("select", f"covariates selected by {', '.join(sizes)}"),
            ("validate", validation["obstacle"] or counted(len(validation["methods"]), "method")),
        ]
    )
    print("Patients")
    print_flow(trial)
    print_warnings(trial)
