"""`prescriptive check`: read everything as a run would, show how, and store nothing."""

import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from prescriptive.cautions import Caution, stop_for
from prescriptive.commands.printing import (
    print_arm_names,
    print_counts,
    print_covariates,
    print_fixed_rules,
    print_flow,
    print_harms_and_leaving,
    print_own_reading,
    print_shaping,
    print_warnings,
    reading_of,
)
from prescriptive.config.schema import SYNTHETIC, Analysis
from prescriptive.config.sections import AverageKeys, ConfirmationKeys, EffectKeys
from prescriptive.effects.records import Weights
from prescriptive.errors import InputError, Problems, explained, listing, suggestion
from prescriptive.learning.assignment import assign
from prescriptive.results.findings import all_warnings
from prescriptive.stard.tables import CourseTables, Tables, clean
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.margin import Margin
from prescriptive.trial.subgroup_levels import adjusted_for, subgroups_of
from prescriptive.trial.trial import Trial
from prescriptive.workflow import layout
from prescriptive.workflow.plan import Plan
from prescriptive.workflow.project import load_project
from prescriptive.workflow.trial_reading import check_keys_against, read_trial


def check(names: list[str], configfile: Path | None) -> int:
    config = load_project([configfile] if configfile else [])
    analyses = {analysis.name: analysis for analysis in config.analyses}
    for name in names:
        if name not in analyses:
            raise InputError(f"config.yaml has no analysis '{name}'. {suggestion(name, analyses)}")
    print(f"The config is valid. It lists {listing(analyses, 30)}.")
    plan, status = Plan(config), 0
    with tempfile.TemporaryDirectory() as scratch:
        tables_of = cache(partial(_cleaned, plan, Path(scratch)))
        for name in names or analyses:
            analysis = analyses[name]
            print(f"\n== {name}")
            if layout.is_to_be_fetched(analysis):
                print(f"{analysis.table} is not here yet. A run will download it.")
                continue
            try:
                if analysis.is_overview:
                    from prescriptive.commands.overview import print_overview  # slow to import

                    print_overview(
                        CourseTables.of(tables_of(layout.cleaner_of(analysis))), analysis
                    )
                else:
                    _show(_trial_of(analysis, plan, tables_of), analysis, plan.rules_at_hand(name))
            except InputError as error:
                sys.stdout.flush()
                print(explained(error.within(f"analysis '{name}'")), file=sys.stderr)
                status = 1
    return status


def _trial_of(analysis: Analysis, plan: Plan, tables_of: Callable[[str], Tables]) -> Trial:
    if plan.is_current(analysis.name, "trial"):  # and so its reader, which stores the rest
        trial = Trial.load(layout.DERIVED / analysis.name)
        check_keys_against(trial.main, analysis)
        return trial
    return read_trial(analysis, tables_of(layout.cleaner_of(analysis)) if analysis.stard else None)


def _cleaned(plan: Plan, scratch: Path, owner: str) -> Tables:
    if plan.is_current(owner, "clean"):
        return Tables.load(layout.DERIVED / owner / "tables")
    keys = plan.downloads[owner]
    is_synthetic = keys.archive == SYNTHETIC
    return clean(_synthetic_archive(plan, scratch) if is_synthetic else Path(keys.archive), keys)


def _synthetic_archive(plan: Plan, scratch: Path) -> Path:
    """Return the project's archive if it is up to date, and otherwise one made in ``scratch``."""
    if plan.is_current(layout.SYNTHETIC, "synthesize"):
        return layout.SYNTHETIC_ARCHIVE
    from prescriptive.stard.synthetic.layout import write_archive  # slow to import

    if not (scratch / "archive").exists():
        write_archive(scratch / "archive", plan.config.seed)
    return scratch / "archive"


def _show(trial: Trial, analysis: Analysis, rules_at_hand: list[str]) -> None:
    analysed, account, keys = trial.main, trial.main.account, EffectKeys.of(analysis)
    print("Files (synthetic data)" if account.synthetic else "Files")
    for note in account.notes:
        print(f"  {note}")
    print_shaping(analysed)
    print_arm_names(analysed)
    _show_outcome(analysed)
    _show_patients(analysed)
    _show_effects(analysed, keys)
    weights, rules, of_effects = _weights(analysed), {}, _of_its_model(analysed, keys)
    for name, own, entry in trial.secondary.with_keys(keys.outcomes):
        _show_entry(name, own, entry, analysed)
        of_effects += [replace(w, outcome=name) for w in _of_its_model(own, entry)]
    print_harms_and_leaving(trial)
    problems = Problems()
    with problems.gathering_each():  # a rule's mistake must not hold the doubts back
        if rules_at_hand:
            rules = assign(analysed, ConfirmationKeys.of(analysis), rules_at_hand).rules
    print_fixed_rules(rules)
    for name in analysis.fixed_rules:
        if name not in rules_at_hand:
            print(f"The fixed rule '{name}' is checked once the analysis that saves it has run.")
    warnings = all_warnings(trial, rules.values(), weights, of_effects, analysis.checked)
    print_warnings(warnings)
    if unused := {each.doubt for each in analysis.checked} - {each.kind for each in warnings}:
        print(f"Note: 'checked' names {listing(map(repr, sorted(unused)))}, which did not arise.")
    with problems.gathering_each():
        stop_for(warnings)
    problems.raise_any()


def _show_entry(name: str, analysed: AnalysisSet, keys: AverageKeys, main: AnalysisSet) -> None:
    _show_outcome(analysed, f"Outcome '{name}'")
    print_own_reading(analysed, main)
    print_flow(analysed)
    _show_average(analysed, keys)


def _show_outcome(analysed: AnalysisSet, heading: str = "Outcome") -> None:
    account, outcome = analysed.account, analysed.account.outcome
    arms, recorded = account.first_decision.arms, analysed.recorded
    better = "neither direction" if outcome.better == "neither" else outcome.better
    print(f"{heading}\n  {outcome.label}, from {outcome.source}; {better} is better")
    if (analysed_as := outcome.scale.name_of(outcome.label)) != outcome.label:
        print(f"  The {analysed_as} is analysed")
    means = analysed.observed.groupby(recorded["arm"]).mean()
    print(f"  Mean by arm: {_by_arm(means[arms].to_dict())}")
    if outcome.observed_text:
        print(f"  {outcome.observed_text}")
    elif account.is_adjusted:
        how = "Weighted by study" if account.studies else "Weighted, as the report compares them"
        print(f"  {how}: {_by_arm(_weighted_means(analysed))}")
    for sentence in account.outcome_provenance:
        print(f"  {sentence}")
    for stand_in in account.stand_ins:
        print(f"  Outcomes {stand_in.what}: {_by_arm(stand_in.by_arm)}")
    if outcome.event:
        print(f"  The event: {outcome.event}")
    print_counts(analysed)


def _by_arm(means: Mapping[str, float]) -> str:
    return ", ".join(f"{arm}: {mean:g}" for arm, mean in means.items())


# The weights' models are slow to import, and most trials need none.
def _weighted_means(analysed: AnalysisSet) -> dict[str, float]:
    from prescriptive.effects.weights import weighted_means
    from prescriptive.trial.analysis_set import arrays_of

    return {
        arm: analysed.sign * mean + 0.0 for arm, mean in weighted_means(arrays_of(analysed)).items()
    }


def _weights(analysed: AnalysisSet) -> list[Weights]:
    if not analysed.account.is_adjusted:
        return []
    from prescriptive.effects.weights import weights_of

    return weights_of(analysed)


def _of_its_model(analysed: AnalysisSet, keys: AverageKeys) -> list[Caution]:
    found = analysed.account.outcome.modelled_effects(analysed, adjusted_for(analysed, keys), None)
    return found.warnings if found else []


def _show_patients(analysed: AnalysisSet) -> None:
    account = analysed.account
    print("Covariates")
    print_covariates(analysed, account.covariates)
    for redundancy in account.redundancies:
        print(f"  Note: {redundancy.sentence}")
    print("Patients")
    print_flow(analysed)
    for study in account.studies:
        sizes = analysed.design_rows.loc[
            analysed.design_rows["study"] == study, "arm"
        ].value_counts()
        print(f"  Study {study}: {_by_arm(sizes[account.first_decision.arms].to_dict())}")
    if account.is_crossover:
        print(f"  A crossover of {account.size_text}, which assumes no carry-over")
    elif clustering := account.clustering:
        how = "whole clusters were assigned" if clustering.randomized else "arms vary within them"
        print(f"  {clustering.n:,} clusters in '{account.cluster_column}'; {how}")
    for sentence in account.population:
        print(f"  {sentence}")
    # The others are outside the comparison by design.
    losses = [exclusion.reason for exclusion in account.flow if exclusion.is_loss]
    left_out = analysed.design[analysed.design["left_out"].isin(losses)]
    for reason, people in left_out.groupby("left_out", sort=False):
        who = (
            f"file row {listing(people['row'], 20)}"
            if "row" in people
            else listing(people.index, 5)
        )
        print(f"  {reason}: {who}")


def _show_average(analysed: AnalysisSet, keys: AverageKeys) -> None:
    for name in adjusted_for(analysed, keys):
        print(f"  Adjusted for {name}, read as {reading_of(analysed, analysed.baseline(name))}")
    if keys.margin:
        margin = Margin.of(keys.margin, analysed.account.outcome)
        measure = f"{margin.measure} ratio" if margin.is_ratio else margin.measure
        print(f"  Non-inferior if the {measure}'s interval is {margin.good_side} {margin.limit:g}")


def _show_effects(analysed: AnalysisSet, keys: EffectKeys) -> None:
    first = analysed.account.first_decision.arms[0]
    print(f"Effects\n  Each arm is compared with {analysed.account.arm_names.get(first, first)}")
    _show_average(analysed, keys)
    for name, levels in subgroups_of(analysed, keys).items():
        sizes = (f"{label} ({members.sum()})" for label, members in levels.items())
        print(f"  Subgroups of {name}: {listing(sizes)}")
