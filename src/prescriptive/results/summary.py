"""results.json. Later releases must keep every field, so it only ever gains them."""

from collections.abc import Hashable

from prescriptive.config.schema import ValidationKind
from prescriptive.effects.descriptions import ByArm, HarmCounts, Horizon, OutcomeDescription
from prescriptive.effects.records import (
    DropoutEffects,
    Effect,
    Group,
    Heterogeneity,
    HeterogeneityTest,
    Level,
    OutcomeEffects,
    Subgroup,
)
from prescriptive.learning.records import AsPrinted, Evaluation, FixedRuleValue
from prescriptive.learning.saved_rule import Verdict
from prescriptive.records import Omittable, Record
from prescriptive.results.findings import Advice, AverageFindings, Finding, Findings
from prescriptive.sequences import distinct
from prescriptive.stats.estimate import Interval
from prescriptive.trial.account import Clustering
from prescriptive.trial.outcome import Better


class Arm(Record):
    label: str
    n: int | None  # None only of a further outcome, if it is withheld
    outcome_mean: float
    # The earliest results lack these two.
    name: str | None = None  # as the report gives it
    assigned: int | None = None  # analysed or not; None if it is withheld
    outside: int | None = None  # assigned too, but put outside the population by `where`
    change: Omittable[Interval] = None  # from the column under `at_baseline`
    categories: Omittable[dict[str, int | None]] = None  # of an ordered scale
    median: float | None = None  # of an amount, or of a time if it was reached
    quartiles: Omittable[tuple[float, float]] = None
    geometric_mean: Omittable[float] = None  # with `log`, which the figures above are of


class RuleSummary(Record):
    selected: list[str]
    assigned: dict[str, int | None]
    stability: dict[str, float] | None
    inclusion: Omittable[dict[str, float]] = None


class MethodSummary(RuleSummary):
    in_sample: Evaluation
    validated: Evaluation | None
    second_stage: Omittable[RuleSummary] = None
    second_stage_by_options: Omittable[list[RuleSummary]] = None  # as `second_stage.by_options`
    as_printed: Omittable[AsPrinted] = None


class ChanceSummary(Record):
    gain: float
    p_value: float
    method: str | None = None


class SecondDecision(Record):
    arms: list[Arm]
    heterogeneity: HeterogeneityTest | None = None  # at this decision alone
    verdict: Verdict | None = None  # of the second rule, after the same first one
    # If the options depend on the first arm, the fields above gather those of each set of options.
    options: Omittable[dict[str, list[str]]] = None
    by_options: "Omittable[list[SecondDecision]]" = None
    after: Omittable[list[str]] = None


class FixedRuleSummary(Record):
    assigned: dict[str, int | None]
    value: Interval | None
    versus: dict[str, Interval] | None
    verdict: Verdict
    seems_in_sample: bool


class PlanningSummary(Record):
    detectable_gain: float
    patients_to_confirm: int | None
    detectable_interaction: float | None = None


class Visit(Record):
    label: str
    seen: dict[str, int | None]
    means: dict[str, Interval]
    effects: dict[str, Effect]


class EntrySummary(Record):
    """One that is withheld has its name alone."""

    name: str
    co_primary: bool
    better: Better | None = None
    n: int | None = None
    arms: list[Arm] = []
    effects: dict[Hashable, Effect] = {}
    overall_p_value: Omittable[float] = None
    visits: list[Visit] | None = None
    intracluster_correlation: Omittable[Interval] = None


class WarningSummary(Record):
    kind: str
    columns: list[str]
    text: str
    outcome: Omittable[str] = None


class CheckedSummary(Record):
    kind: str
    columns: list[str]
    because: str


class Results(Record):
    name: str
    synthetic: bool
    n: int
    n_covariates: int
    better: Better
    primary: str
    verdict: Verdict
    arms: list[Arm]
    methods: dict[str, MethodSummary]
    chance: ChanceSummary | None
    second_stage: Omittable[SecondDecision] = None
    # The earliest results lack these.
    finding: Finding | None = None
    heterogeneity: HeterogeneityTest | None = None
    benefit_groups: list[Group] | None = None
    risk_groups: list[Group] | None = None
    effects: dict[Hashable, Effect] = {}
    overall_p_value: Omittable[float] = None  # that three or more arms are all alike
    subgroups: list[Subgroup] = []
    studies: Omittable[list[Level]] = None
    gains_by_study: Omittable[dict[str, Evaluation]] = None
    better_arm: str | None = None  # if one is shown to beat every other on average
    advice: list[Advice] = []  # by decision
    fixed_rules: dict[str, FixedRuleSummary] = {}
    planning: PlanningSummary | None = None
    validation: ValidationKind = "splits"
    rule_groups: list[Group] | None = None
    survival: Omittable[Horizon] = None
    clusters: Omittable[Clustering] = None
    visits: Omittable[list[Visit]] = None
    dropout: Omittable[dict[str, DropoutEffects]] = None
    intracluster_correlation: Omittable[Interval] = None
    outcomes: Omittable[list[EntrySummary]] = None
    harms: Omittable[HarmCounts] = None
    leaving: Omittable[dict[str, ByArm]] = None
    warnings: list[WarningSummary] = []  # the gravest first
    checked: list[CheckedSummary] = []


def results_of(findings: Findings) -> Results:
    trial, validated = findings.trial, findings.validation.methods.get(findings.leading)
    chance = second = planning = None
    course = findings.average.course
    if plan := findings.planning:
        planning = PlanningSummary(
            detectable_gain=plan.detectable_gain,
            patients_to_confirm=plan.patients_to_confirm,
            detectable_interaction=findings.heterogeneity.decisions[0].detectable_interaction,
        )
    if shuffles := findings.permutations.shuffles:
        chance = ChanceSummary(
            gain=shuffles.gain, p_value=shuffles.p_value, method=findings.permutations.method
        )
    if trial.has_two_decisions:
        second = _second_decision(findings)
    return Results(
        name=findings.name,
        synthetic=trial.synthetic,
        n=trial.n,
        n_covariates=trial.n_covariates,
        better=trial.outcome.better,
        primary=findings.primary,
        verdict=findings.verdict,
        arms=_arms(findings, 0),
        methods={method: _method(findings, method) for method in findings.selection.methods},
        chance=chance,
        second_stage=second,
        finding=findings.finding,
        heterogeneity=findings.heterogeneity.test,
        benefit_groups=validated.benefit_groups if validated else None,
        risk_groups=findings.heterogeneity.decisions[0].risk_groups,
        effects=_effects(findings),
        overall_p_value=findings.average.ranking.overall_p_value,
        subgroups=findings.effects.subgroups,
        studies=findings.effects.studies.levels if findings.effects.studies else None,
        gains_by_study=findings.by_study if trial.studies else None,
        better_arm=findings.average.ranking.better_arm,
        advice=findings.advice,
        fixed_rules={n: _fixed_summary(rule) for n, rule in findings.confirmation.rules.items()},
        planning=planning,
        validation=findings.validation.kind,
        rule_groups=validated.rule_groups if validated else None,
        survival=trial.main.curves.horizon if trial.main.curves else None,
        clusters=trial.clustering,
        visits=_visits(trial.main, findings.average),
        dropout=course.dropout.effects if course and course.dropout else None,
        intracluster_correlation=trial.main.intracluster_correlation,
        outcomes=_entries(findings) or None,
        harms=trial.harms.counts if trial.harms else None,
        leaving=trial.leaving.reasons if trial.leaving else None,
        warnings=[
            WarningSummary(kind=w.kind, columns=list(w.columns), text=w.text, outcome=w.outcome)
            for w in findings.warnings
        ],
        checked=[
            CheckedSummary(kind=each.kind, columns=list(each.columns), because=each.because)
            for each in findings.settled
            if each.because
        ],
    )


def _second_decision(findings: Findings) -> SecondDecision:
    each = [
        SecondDecision(
            arms=_arms(findings, k),
            heterogeneity=findings.heterogeneity.decisions[k].test,
            verdict=findings.verdict_at(k),
            after=decision.after,
        )
        for k, decision in enumerate(findings.trial.decisions[1:], 1)
    ]
    if not (options := findings.trial.first_decision.options):
        return each[0]
    helps = any(own.verdict == "beats_every_arm" for own in each)
    return SecondDecision(
        arms=[arm for own in each for arm in own.arms],
        heterogeneity=Heterogeneity(decisions=findings.heterogeneity.decisions[1:]).test,
        verdict="beats_every_arm" if helps else "not_shown",
        options=options,
        by_options=each,
    )


def _effects(findings: AverageFindings) -> dict[Hashable, Effect]:
    return {arm: effect.without_estimates() for arm, effect in findings.average.effects.items()}


def _entries(findings: Findings) -> list[EntrySummary]:
    published, summaries = findings.entries, []
    for name in findings.trial.entries:
        summary = EntrySummary(name=name, co_primary=name in findings.effects.co_primary)
        if entry := published.get(name):
            described = entry.trial.main
            summary.better, summary.n = described.outcome.better, described.flow.analysed.n
            summary.arms, summary.effects = _arms(entry, 0), _effects(entry)
            summary.overall_p_value = entry.average.ranking.overall_p_value
            summary.visits = _visits(described, entry.average)
            summary.intracluster_correlation = described.intracluster_correlation
        summaries.append(summary)
    return summaries


def _visits(described: OutcomeDescription, effects: OutcomeEffects) -> list[Visit] | None:
    if not effects.course:
        return None
    labels = effects.course.schedule.labels
    return [
        Visit(label=label, seen={arm: own.n for arm, own in by_arm.items()}, **dict(found))
        for label, by_arm, found in zip(
            labels, described.attendance, effects.course.visits, strict=True
        )
    ]


def _arms(findings: AverageFindings, decision: int) -> list[Arm]:
    trial = findings.trial
    assigned = trial.arm_sizes(decision) if decision else trial.main.flow.assigned.by_arm
    return [
        Arm(
            label=label,
            n=own.n if decision else trial.main.flow.analysed.by_arm.get(label),
            outcome_mean=own.mean,
            name=trial.arm_name(label),
            assigned=assigned.get(label),
            outside=0 if decision else trial.main.flow.n_set_aside(label),
            change=own.change,
            categories=own.tally if trial.outcome.is_in_categories else None,
            median=own.median,
            quartiles=own.quartiles,
            geometric_mean=trial.outcome.scale.geometric_mean(own.mean),
        )
        for label, own in trial.main.arms[decision].items()
    ]


def _method(findings: Findings, method: str) -> MethodSummary:
    validated, first = findings.validation.methods.get(method), _rule(findings, method, 0)
    later = [_rule(findings, method, k) for k in range(1, len(findings.trial.decisions))]
    return MethodSummary(
        **first.model_dump(),
        in_sample=findings.selection.methods[method].in_sample,
        as_printed=findings.selection.methods[method].as_printed,
        validated=validated.validated if validated else None,
        second_stage=_together(later) if later else None,
        second_stage_by_options=later if findings.trial.first_decision.options else None,
    )


def _together(rules: list[RuleSummary]) -> RuleSummary:
    if len(rules) == 1:
        return rules[0]
    assigned: dict[str, int | None] = {}
    for arm, n in (pair for rule in rules for pair in rule.assigned.items()):
        earlier = assigned.get(arm, 0)
        assigned[arm] = None if n is None or earlier is None else earlier + n
    selected = distinct(name for rule in rules for name in rule.selected)
    return RuleSummary(selected=selected, assigned=assigned, stability=None)


def _rule(findings: Findings, method: str, decision: int) -> RuleSummary:
    fitted = findings.selection.methods[method].decisions[decision]
    validated = findings.validation.methods.get(method)
    return RuleSummary(
        selected=fitted.rule.names,
        assigned=fitted.assigned,
        inclusion=fitted.inclusion,
        stability=validated.stability[decision] if validated else None,
    )


def _fixed_summary(fixed: FixedRuleValue) -> FixedRuleSummary:
    found = fixed.evaluation
    return FixedRuleSummary(
        assigned=fixed.assigned,
        value=found.value if found else None,
        versus={str(arm): each for arm, each in found.versus.items()} if found else None,
        verdict=fixed.verdict,
        seems_in_sample=fixed.seems_in_sample,
    )
