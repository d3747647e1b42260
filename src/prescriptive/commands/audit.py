"""`prescriptive audit`: each stage's counts, and whether its files are as recorded."""

from pathlib import Path

from prescriptive.commands.overview import audit_overview
from prescriptive.commands.printing import (
    print_arm_names,
    print_counts,
    print_fixed_rules,
    print_flow,
    print_harms_and_leaving,
    print_own_reading,
    print_rows,
    print_shaping,
    print_warnings,
)
from prescriptive.commands.trace import trace
from prescriptive.config.schema import Analysis
from prescriptive.effects.descriptions import Description
from prescriptive.effects.records import Effects, Heterogeneity
from prescriptive.effects.weights import weights_of
from prescriptive.errors import counted
from prescriptive.files import checksums
from prescriptive.learning.records import (
    Confirmation,
    MethodRecords,
    together,
)
from prescriptive.records import MAIN_OUTCOME
from prescriptive.results.findings import all_warnings
from prescriptive.results.provenance import Provenance, disagreements
from prescriptive.trial.account import CohortAccount, OutcomeAccount
from prescriptive.trial.parts import read_frame
from prescriptive.trial.trial import Trial
from prescriptive.workflow.code import own_code
from prescriptive.workflow.layout import DERIVED, results_folder
from prescriptive.workflow.project import changed_keys


def audit(name: str, patient: str | None, covariate: str | None) -> int:
    provenance = Provenance.load(results_folder(name) / "provenance.json")
    faults: dict[str, str] = {}
    rows = []
    for stage, recorded in _files_by_stage(provenance).items():
        found = checksums(map(Path, recorded))
        differing = [file for file in recorded if found.get(file) != recorded[file]]
        faults |= {file: "CHANGED" if file in found else "MISSING" for file in differing}
        state = f"{len(differing)} DIFFER" if differing else "as recorded"
        rows.append((stage, counted(len(recorded), "file"), state))

    folder, tracing = DERIVED / name, patient is not None or covariate is not None
    differ = map(Path, faults)
    is_readable = provenance.code == own_code()  # the files under data/derived/ are a cache
    aside = (folder / "receipts", folder / "logs")
    is_whole = not any(f.is_relative_to(folder) and f.parent not in aside for f in differ)
    analysis = Analysis.model_validate(provenance.config) if is_readable and is_whole else None
    if analysis and analysis.is_overview:
        audit_overview(folder, analysis, patient, covariate)
    elif analysis:
        trial = Trial.load(folder)
        if trial.main.account.synthetic:
            print("These data are synthetic.")
        if tracing:
            trace(trial, folder, analysis, patient, covariate)
        else:
            _print_counts(trial, folder, provenance)
    if faults or not tracing or not is_readable:
        print("Files against the provenance record")
        print_rows(rows)
    for file, fault in faults.items():
        print(f"{fault}: {file}")
    mixed = disagreements(provenance.stages)
    for fault in mixed:
        print(f"MIXED: {fault}")
    stale = changed_keys(name, provenance) if is_readable else []
    for key in stale:
        print(f"STALE: {key} has changed since the run")
    if faults or mixed or stale:
        print("The report does not describe this project. Run the pipeline to bring it up to date.")
        return 1
    if not is_readable:
        print(
            "Another release made these files. To see each stage's counts, or to follow a patient "
            "or a covariate, first remake them with `prescriptive run`. CHANGELOG.md says which "
            "figures that may change."
        )
        return int(tracing)
    return 0


def _files_by_stage(provenance: Provenance) -> dict[str, dict[str, str]]:
    """Return the checksums of what each stage wrote, and of the user's files that it read."""
    made = {file for stage in provenance.stages.values() for file in stage.outputs}
    files = {}
    for name, stage in provenance.stages.items():
        sources = {file: checksum for file, checksum in stage.inputs.items() if file not in made}
        files[name] = sources | stage.outputs
    return files


def _print_counts(trial: Trial, folder: Path, provenance: Provenance) -> None:
    analysed = trial.main
    cohort = CohortAccount.load(folder / "cohort.json")
    outcome = OutcomeAccount.load(folder / "outcome.json")
    analysis = Analysis.model_validate(provenance.config)
    records = {method: MethodRecords.load(folder, method) for method in analysis.methods}
    selection, validation = together(records, weights_of(analysed))
    methods = {name: fitted for name, fitted in selection.methods.items() if not fitted.is_own}
    n_cohort = cohort.n_source - sum(exclusion.n for exclusion in cohort.flow)
    n_read = len(read_frame(folder / "outcome.parquet"))  # whom `among` may have narrowed
    covariates = analysed.account.covariates
    cleaning = (
        f"{len(analysed.covariates)} kept, {len(covariates) - len(analysed.covariates)} dropped; "
        f"{counted(sum(c.blank for c in covariates), 'blank')}, "
        f"{counted(sum(c.missing_codes for c in covariates), 'missing code')}, "
        f"{counted(sum(c.out_of_range for c in covariates), 'value')} out of range"
    )
    sizes = [f"{m}: {len(fitted.first_decision.rule.names)}" for m, fitted in methods.items()]
    rows = [
        ("cohort", f"{cohort.n_source:,} people in, {n_cohort:,} out"),
        ("covariates", cleaning),
        ("outcome", f"{n_read - outcome.blank:,} with an outcome, {outcome.blank:,} without"),
        ("trial", f"{n_cohort:,} patients in, {analysed.account.n:,} out"),
    ]
    if records:
        rows += [
            ("select", f"covariates selected by {', '.join(sizes)}"),
            ("ipw", f"{counted(selection.n_bootstrap, 'bootstrap sample')} for each method"),
            ("validate", validation.obstacle or counted(len(validation.methods), "method")),
        ]
    description = Description.load(folder / "description.json")
    columns = counted(len(description.baseline), "baseline column")
    rows.append(("describe", f"{description.main.flow.assigned.n:,} assigned, {columns}"))
    effects = Effects.load(folder / "effects.json")
    adjusted = counted(len(effects.outcomes[MAIN_OUTCOME].adjusted_for), "adjusting column")
    n = effects.outcomes[MAIN_OUTCOME].everyone.n
    subgroups = counted(len(effects.subgroups), "subgroup variable")
    rows.append(("effects", f"{n:,} patients, {adjusted}, {subgroups}"))
    test = Heterogeneity.load(folder / "heterogeneity.json").test
    found = f"{len(test.covariates)} tested, p = {test.p_value:.3f}" if test else "not tested"
    rows.append(("heterogeneity", found))
    print("Stages")
    print_rows(rows)
    print_shaping(analysed)
    print_arm_names(analysed)
    print("Patients")
    print_flow(analysed)
    print_counts(analysed)
    for name, entry in trial.secondary.outcomes.items():
        print(f"Outcome '{name}', from {entry.account.outcome.source}")
        print_own_reading(entry, analysed)
        print_flow(entry)
        print_counts(entry)
    print_harms_and_leaving(trial)
    is_confirming = "confirm" in provenance.stages
    rules = Confirmation.load(folder / "confirmation.json").rules if is_confirming else {}
    print_fixed_rules(rules)
    print_warnings(
        all_warnings(trial, rules.values(), selection.weights, effects.warnings, analysis.checked)
    )
