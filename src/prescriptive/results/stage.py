"""The stage `results`: gather what the other stages found, and make it fit to publish."""

from dataclasses import dataclass, replace

import pandas as pd

from prescriptive.config.sections import ResultKeys
from prescriptive.effects.descriptions import Curves, Description, RuleDescription
from prescriptive.effects.records import Effects, Heterogeneity
from prescriptive.effects.weights import weights_of
from prescriptive.files import Folder
from prescriptive.learning.records import (
    Confirmation,
    MethodRecords,
    Permutations,
    assigned_column,
    together,
)
from prescriptive.learning.rule_description import Unnamed, describe_rule, recommended_arms
from prescriptive.records import rounded
from prescriptive.results.disclosure.findings import withhold
from prescriptive.results.disclosure.limit import Disclosure
from prescriptive.results.findings import Findings, all_warnings
from prescriptive.results.summary import Results, results_of
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.parts import read_frame
from prescriptive.trial.trial import Trial

FEWEST_IN_A_GROUP = 10  # a smaller group's curves would show single patients


@dataclass(frozen=True)
class StageRecords:
    """What the stages found. These hold every count, however small."""

    description: Description
    effects: Effects
    heterogeneity: Heterogeneity
    methods: dict[str, MethodRecords]
    permutations: Permutations
    confirmation: Confirmation
    by_fixed_rules: pd.DataFrame  # by patient: each fixed rule's arm, and the values that it used

    @classmethod
    def load(cls, folder: Folder, keys: ResultKeys) -> "StageRecords":
        confirmation, by_fixed_rules = Confirmation(), pd.DataFrame()
        if keys.has_fixed_rules:
            confirmation = Confirmation.load(folder / "confirmation.json")
            by_fixed_rules = read_frame(folder / "assigned.parquet")
        return cls(
            Description.load(folder / "description.json"),
            Effects.load(folder / "effects.json"),
            Heterogeneity.load(folder / "heterogeneity.json"),
            {method: MethodRecords.load(folder, method) for method in keys.methods},
            Permutations.load(folder / "chance.json"),
            confirmation,
            by_fixed_rules,
        )


def conclude(trial: Trial, records: StageRecords, keys: ResultKeys) -> tuple[Findings, Results]:
    main, limit = trial.main, Disclosure.of(keys.smallest_count)
    fixed_rules = records.confirmation.rules.values()
    selection, validation = together(records.methods, weights_of(main))
    found = all_warnings(
        trial, fixed_rules, selection.weights, records.effects.warnings, keys.checked
    )
    cautions = [replace(each, private="") for each in found]
    exact = Findings(
        name=keys.name,
        primary=keys.primary_method,
        leading=keys.leading_method,
        planned=keys.planned,
        trial=records.description,
        effects=records.effects,
        heterogeneity=records.heterogeneity,
        selection=selection.labelled(main.labels),
        validation=validation,
        permutations=records.permutations,
        confirmation=records.confirmation,
        settled=[each for each in cautions if each.is_settled],
        warnings=[each for each in cautions if not each.is_settled],
    )
    exact.curves_by_pick = _curves_by_pick(exact, main, records.by_fixed_rules)
    findings = withhold(exact, trial, limit)
    # Only now, since withholding may change how a rule is written.
    findings.rules = _described_rules(findings, main, records.by_fixed_rules, limit.rare_values)
    results, digits = results_of(findings), findings.trial.digits
    return findings, rounded(results, digits) if digits else results


def _described_rules(
    findings: Findings, main: AnalysisSet, by_fixed_rules: pd.DataFrame, unnamed: Unnamed
) -> dict[str, list[RuleDescription]]:
    rules = {
        name: [
            describe_rule(fitted, main.reaching(k), main.sign, unnamed)
            for k, fitted in enumerate(method.decisions)
        ]
        for name, method in findings.selection.methods.items()
        if not method.is_own
    }
    for name, fixed in findings.confirmation.rules.items():
        columns = {assigned_column(name, term.name): term.name for term in fixed.rule.covariates}
        used = by_fixed_rules[list(columns)].rename(columns=columns)
        rules[name] = [describe_rule(fixed, used, fixed.outcome.sign, unnamed)]
    return rules


def _curves_by_pick(
    findings: Findings, main: AnalysisSet, by_fixed_rules: pd.DataFrame
) -> dict[str, Curves]:
    """Return the curves among those whom the primary rule sends to each arm."""
    if not (findings.trial.main.curves and findings.has_rules) or findings.is_own(findings.primary):
        return {}
    if findings.fixed_primary:
        picks = by_fixed_rules[assigned_column(findings.primary)]
    else:
        rule = findings.selection.methods[findings.primary].first_decision.rule
        picks = recommended_arms(rule, main.sign, main.known_before(0))
    return {
        arm: main.account.outcome.curves_among(main.recorded[picks == arm])
        for arm in main.account.first_decision.arms
        if FEWEST_IN_A_GROUP <= (picks == arm).sum() < len(picks)
    }
