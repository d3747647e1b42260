"""The one pass over the findings that withholds small counts."""

from typing import TypeVar

import pandas as pd

from prescriptive.cautions import gravest_first
from prescriptive.effects.records import ArmTotal, Group, Level
from prescriptive.learning.records import FixedRuleValue, ValidatedMethod
from prescriptive.learning.saved_rule import CategoryTerm, DecisionRule, NumberTerm
from prescriptive.records import Record, parts_of, shortened
from prescriptive.results.disclosure.description import withhold_in_description, withhold_in_visits
from prescriptive.results.disclosure.limit import (
    Disclosure,
    GroupLimit,
    check_publishable,
    unpublishable_arm,
)
from prescriptive.results.disclosure.reviewed import reviewed_only
from prescriptive.results.disclosure.secondary import withhold_in_secondary
from prescriptive.results.findings import Findings
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.subgroup_levels import levels_of, observed_values
from prescriptive.trial.trial import Trial

Rounded = TypeVar("Rounded", bound=Record)
SHARE_DIGITS = 2
OF_A_SHARE = ("mean", "sd", "error", "estimate", "low", "high")  # and not a p-value
ANY_OTHER = "(any other)"


def withhold(exact: Findings, trial: Trial, limit: Disclosure) -> Findings:
    """Return a copy without any count below the limit, or any figure that would give one away."""
    findings = exact.model_copy(deep=True)
    if limit.is_limited:
        check_publishable(trial.main, limit)
        _withhold_whole_entries(findings, trial, limit)
        withhold_in_description(findings.trial, trial, limit)
        _in_effects(findings, trial.main, limit)
        for name, effects in findings.effects.outcomes.items():
            if effects.course:
                withhold_in_visits(findings.trial.outcomes[name], effects.course, limit)
        withhold_in_secondary(findings.trial, exact.trial.main.flow.assigned.by_arm, limit)
        _round_shares(findings)
        _in_heterogeneity(findings, trial.main, limit)
        _in_rules(findings, trial.main, limit)
        findings.warnings = gravest_first(each.without_data() for each in findings.warnings)
        findings.settled = gravest_first(each.without_data() for each in findings.settled)
        findings.curves_by_pick = {}  # one group's, taken from everyone's, would give another's
    for group in parts_of(findings, Group):
        group.totals = None
    for level in parts_of(findings, Level):
        level.totals = None
    return reviewed_only(findings) if limit.is_limited else findings


def _withhold_whole_entries(findings: Findings, trial: Trial, limit: Disclosure) -> None:
    for name, analysed in trial.secondary.outcomes.items():
        if unpublishable_arm(analysed, limit):
            findings.trial.entries[name] = None
            del findings.trial.outcomes[name], findings.effects.outcomes[name]


def _round_shares(findings: Findings) -> None:
    """Beside the number assigned, a share of three digits would give its withheld denominator."""
    for name, described in findings.trial.outcomes.items():
        is_withheld = any(arm.n_observed is None for arm in described.arms[0].values())
        if is_withheld and described.outcome.has_two_values:
            described.is_rounded = True
            described.arms = [{a: _rounded(own) for a, own in by.items()} for by in described.arms]
            findings.effects.outcomes[name] = _rounded(findings.effects.outcomes[name])


def _rounded(record: Rounded) -> Rounded:
    def walk(node: object, key: object = "") -> object:
        if isinstance(node, dict):
            return {name: walk(value, name) for name, value in node.items()}
        return shortened(node, SHARE_DIGITS) if key in OF_A_SHARE else node

    return record.model_validate(walk(record.model_dump()))


def _group_limit(
    everyone: Group | Level, main: AnalysisSet, limit: Disclosure, decision: int = 0
) -> GroupLimit:
    """Groups are of those with an outcome, so together they would tell of a few without one."""
    sizes = main.arm_sizes(decision).values()
    totals = [
        ArmTotal(n=n, total=own.total) if limit.any_small(n - own.n) else own
        for own, n in zip(everyone.totals or [], sizes, strict=False)
    ]
    return GroupLimit(limit, main.account.outcome.scale, totals)


def _in_effects(findings: Findings, main: AnalysisSet, limit: Disclosure) -> None:
    effects = findings.effects
    groups = _group_limit(findings.average.everyone, main, limit)
    for subgroup in effects.subgroups:
        if subgroup.name in effects.cut_at_median:  # which may be a few patients' own value
            values = observed_values(main, str(subgroup.name))
            labels = levels_of(values, limit.rare_values(values))
            for level, label in zip(subgroup.levels, labels, strict=True):
                level.label = label
        groups.withhold_levels(subgroup)
    if effects.studies:
        groups.withhold_levels(effects.studies)


def _in_heterogeneity(findings: Findings, main: AnalysisSet, limit: Disclosure) -> None:
    for k, decision in enumerate(findings.heterogeneity.decisions):
        groups = _group_limit(decision.everyone, main, limit, k)
        if decision.risk_groups:
            decision.risk_groups = groups.published(decision.risk_groups)
            for group in decision.risk_groups if main.account.studies else []:
                group.means = group.means or {}  # as results.json has always given a pooled trial's
        decision.by_covariate = {
            n: groups.published(own) for n, own in decision.by_covariate.items()
        }


def _in_rules(findings: Findings, main: AnalysisSet, limit: Disclosure) -> None:
    for method in findings.selection.methods.values():
        for k, fitted in enumerate(method.decisions):
            fitted.rule = _published_rule(fitted.rule, main.reaching(k), limit)
            fitted.assigned = limit.shown(fitted.assigned)
    for weights in findings.selection.weights:
        for by_received in (weights.overlap or {}).values():
            for arm, heights in by_received.items():
                by_received[arm] = limit.pooled_bars(heights).tolist()
    for validated in findings.validation.methods.values():
        if limit.any_small([group.n for group in validated.benefit_groups]):
            validated.benefit_groups = []
        if limit.any_small([group.n for group in validated.rule_groups]):
            validated.rule_groups = []
        _in_value(validated, main, limit)
    groups = _group_limit(findings.heterogeneity.decisions[0].everyone, main, limit)
    for fixed in findings.confirmation.rules.values():
        fixed.assigned = limit.shown(fixed.assigned)
        fixed.groups = groups.published(fixed.groups)
        fixed.warnings = [warning.without_data() for warning in fixed.warnings]
        _in_value(fixed, main, limit)


def _in_value(
    valued: ValidatedMethod | FixedRuleValue, main: AnalysisSet, limit: Disclosure
) -> None:
    if studies := main.account.studies:
        counts = pd.crosstab(main.design_rows["study"], main.design_rows["arm"]).loc[studies]
        for study in counts.index[limit.hidden_rows(counts.to_numpy())]:
            valued.by_study.pop(study, None)
    if (plan := valued.planning) and plan.departing is not None:
        n_departing = round(plan.departing * main.account.n)
        if limit.any_small([n_departing, main.account.n - n_departing]):
            plan.departing = None


def _published_rule(rule: DecisionRule, patients: pd.DataFrame, limit: Disclosure) -> DecisionRule:
    """Return a rule that predicts the same for every value that enough patients have."""
    rule = rule.model_copy(deep=True, update={"smallest_count": limit.smallest_count})
    for term in rule.covariates:
        values = patients[term.name].dropna()
        if isinstance(term, CategoryTerm):
            common = set(values) - set(limit.rare_values(values))
            _pool(term, common, rule)
            continue
        term.quartiles = None
        if values.empty or limit.hardly_varies(values):
            _flatten(term, 0.0 if limit.any_small(len(values)) else values.median(), rule)
        else:
            term.range = limit.range_of(values)
    return rule


def _pool(term: CategoryTerm, common: set[str], rule: DecisionRule) -> None:
    """Make a blank's prediction the reference, so that no share of a category is needed."""
    rare = set(term.categories) - common
    if not rare:
        return
    listed = [category for category in term.categories if category in common]
    for arm, slopes in term.slopes.items():
        of_blank = sum(share * slopes[category] for category, share in term.imputed.items())
        rule.intercepts[arm] += of_blank
        term.slopes[arm] = {category: slopes.get(category, 0) - of_blank for category in listed}
    term.categories, term.imputed = [ANY_OTHER, *listed], dict.fromkeys(listed, 0.0)
    term.codes = {code: label for code, label in term.codes.items() if label in common}
    term.pooled = True
    for step in rule.preparations or []:
        step.codes = {code: label for code, label in step.codes.items() if label not in rare}


def _flatten(term: NumberTerm, usual: float, rule: DecisionRule) -> None:
    """Treat everyone as having the usual value, since the slope would describe the few others."""
    for arm, slope in term.slopes.items():
        passed = [each.adds[arm] for each in term.thresholds or [] if usual > each.above]
        rule.intercepts[arm] += slope * usual + sum(passed)
    term.slopes, term.thresholds = dict.fromkeys(term.slopes, 0.0), None
    term.range, term.imputed = (usual, usual), usual
