"""All that the stages found in a trial, from which its results and its report are made."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from prescriptive.cautions import Caution, gravest_first
from prescriptive.config.schema import Analysis
from prescriptive.describe.flow import published_flow
from prescriptive.effects.heterogeneity.records import Heterogeneity
from prescriptive.effects.records import Effects
from prescriptive.learning.records import (
    Evaluation,
    Permutations,
    Planning,
    Selection,
    ValidatedMethods,
    Weights,
)
from prescriptive.learning.saved_rule import SavedRule, Verdict
from prescriptive.outcomes.stored import RuleOutcome
from prescriptive.records import rounded
from prescriptive.results.summary import (
    Arm,
    ChanceSummary,
    Finding,
    FixedRuleSummary,
    MethodSummary,
    PlanningSummary,
    Results,
    RuleSummary,
    SecondDecision,
    WarningSummary,
)
from prescriptive.saved_rules.records import (
    AppliedRule,
    Confirmation,
    FixedRuleValue,
    assigned_column,
)
from prescriptive.trial.analysis_set import Trial
from prescriptive.trial.parts import read_frame

SIGNIFICANT = 0.05
PAPER_METHODS = ("sas", "s_score", "lasso", "hybrid")  # those that Fan, Lu & Song describe


def all_warnings(
    trial: Trial, rules: Iterable[AppliedRule], weights: Iterable[Weights]
) -> list[Caution]:
    """Return the one list that `check`, `audit`, the report and results.json show."""
    of_rules = [warning for rule in rules for warning in rule.warnings]
    # Where each arm's probability is its share, a small arm has a warning of its own.
    adjusted = weights if trial.account.is_adjusted else []
    of_weights = [warning for each in adjusted for warning in each.warnings]
    return gravest_first(of_rules + trial.account.warnings + of_weights)


@dataclass(frozen=True)
class Findings:
    name: str
    primary: str
    trial: Trial
    selection: Selection
    validation: ValidatedMethods
    chance: Permutations
    heterogeneity: Heterogeneity
    effects: Effects
    confirmation: Confirmation
    assigned: pd.DataFrame  # by patient: each fixed rule's arm, and the values that it used
    leading: str  # the primary method, unless a fixed rule is primary
    worthwhile: float | None = None
    planned: str | None = None

    @classmethod
    def load(cls, analysis: Analysis, folder: Path) -> "Findings":
        confirmation, assigned = Confirmation(), pd.DataFrame()
        if analysis.fixed_rules:
            confirmation = Confirmation.load(folder / "confirmation.json")
            assigned = read_frame(folder / "assigned.parquet")
        trial = Trial.load(folder / "trial.parquet")
        return cls(
            analysis.name,
            analysis.primary_method,
            trial,
            Selection.load(folder / "selection.json").labelled(trial.labels),
            ValidatedMethods.load(folder / "validation.json"),
            Permutations.load(folder / "chance.json"),
            Heterogeneity.load(folder / "heterogeneity.json"),
            Effects.load(folder / "effects.json"),
            confirmation,
            assigned,
            analysis.leading_method,
            analysis.worthwhile,
            analysis.planned,
        )

    @property
    def fixed_primary(self) -> FixedRuleValue | None:
        return self.confirmation.rules.get(self.primary)

    @property
    def seems_in_sample(self) -> bool:
        """Say whether the primary rule was claimed to be fixed, but seems to be from this trial."""
        return self.fixed_primary is not None and self.fixed_primary.seems_in_sample

    @property
    def offers_learned_rule(self) -> bool:
        """Say whether the primary method's rule is advice, or at least a hypothesis."""
        is_hypothesis = self.suggests_variation and not self.gives_everyone_the_same
        return (self.finding == "rule_helps" or is_hypothesis) and not self.fixed_primary

    @property
    def suggests_variation(self) -> bool:
        return self.heterogeneity.test is not None and self.heterogeneity.test.suggests_variation

    @property
    def has_paper_methods(self) -> bool:
        return any(method in self.selection.methods for method in PAPER_METHODS)

    @property
    def warnings(self) -> list[Caution]:
        """Return the warnings as they may be published."""
        found = all_warnings(self.trial, self.confirmation.rules.values(), self.selection.weights)
        if self.trial.account.disclosure.is_limited:
            return gravest_first(warning.without_data() for warning in found)
        return found

    def values_used_by(self, fixed_rule: str) -> pd.DataFrame:
        names = [term.name for term in self.confirmation.rules[fixed_rule].rule.covariates]
        return self.assigned[[assigned_column(fixed_rule, n) for n in names]].set_axis(
            names, axis=1
        )

    @property
    def evaluation(self) -> Evaluation | None:
        """Return the estimate that the verdict rests on."""
        if self.fixed_primary:
            return self.fixed_primary.evaluation
        validated = self.validation.methods.get(self.primary)
        return validated.validated if validated else None

    @property
    def by_study(self) -> dict[str, Evaluation]:
        """Return the primary rule's value in each study. A learned one is learned on the others."""
        valued = self.fixed_primary or self.validation.methods.get(self.primary)
        return valued.by_study if valued else {}

    @property
    def gains_between_studies_only(self) -> bool:
        """Say whether the primary rule beats every arm only by telling the studies apart."""
        if not self.trial.account.studies or self.evaluation is None or self.seems_in_sample:
            return False
        gains = [each.times(self.trial.sign) for each in self.evaluation.versus.values()]
        return all(gain.low > 0 for gain in gains) and self.verdict == "not_shown"

    @property
    def planning(self) -> Planning | None:
        valued = self.fixed_primary or self.validation.methods.get(self.primary)
        return valued.planning if valued and not self.seems_in_sample else None

    @property
    def verdict(self) -> Verdict:
        if self.fixed_primary:
            return self.fixed_primary.verdict
        validated = self.validation.methods.get(self.primary)
        if not validated or not validated.beats_every_arm:
            return "not_shown"
        cannot_gain = self.validation.is_of_the_final_rule and self.gives_everyone_the_same
        return "not_shown" if cannot_gain else "beats_every_arm"

    @property
    def gives_everyone_the_same(self) -> bool:
        """Say whether the leading method's final rule does, at every decision."""
        return all(each.only_arm for each in self.selection.methods[self.leading].decisions)

    @property
    def values_the_rule_shown(self) -> bool:
        return self.fixed_primary is not None or self.validation.is_of_the_final_rule

    @property
    def finding(self) -> Finding:
        test = self.heterogeneity.test
        if self.validation.obstacle or test is None:
            return "too_small"
        if self.verdict == "beats_every_arm":
            return "rule_helps"
        return "effect_varies" if test.p_value <= SIGNIFICANT else "nothing_shown"

    def results(self) -> Results:
        exact = self._exact_results()
        return rounded(exact, digits) if (digits := self.trial.published_digits) else exact

    def _exact_results(self) -> Results:
        account, validated = self.trial.account, self.validation.methods.get(self.leading)
        chance = second = planning = None
        if plan := self.planning:
            planning = PlanningSummary(
                detectable_gain=plan.detectable_gain,
                patients_to_confirm=plan.patients_to_confirm,
                detectable_interaction=self.heterogeneity.decisions[0].detectable_interaction,
            )
        if shuffles := self.chance.shuffles:
            chance = ChanceSummary(
                gain=shuffles.gain, p_value=shuffles.p_value, method=self.chance.method
            )
        if account.has_two_decisions:
            second = SecondDecision(
                arms=self._arms(1), heterogeneity=self.heterogeneity.decisions[1].test
            )
        return Results(
            name=self.name,
            synthetic=account.synthetic,
            n=account.n,
            n_covariates=self.trial.known_before(0).shape[1],
            better=account.outcome.better,
            primary=self.primary,
            verdict=self.verdict,
            arms=self._arms(0),
            methods={method: self._method(method) for method in self.selection.methods},
            chance=chance,
            second_stage=second,
            finding=self.finding,
            heterogeneity=self.heterogeneity.test,
            benefit_groups=validated.benefit_groups if validated else None,
            risk_groups=self.heterogeneity.decisions[0].risk_groups,
            effects=self.effects.effects,
            subgroups=self.effects.subgroups,
            studies=self.effects.studies.levels if self.effects.studies else None,
            gains_by_study=self.by_study if account.studies else None,
            better_arm=self.effects.ranking.better_arm,
            fixed_rules={n: _fixed_summary(rule) for n, rule in self.confirmation.rules.items()},
            planning=planning,
            validation=self.validation.kind,
            rule_groups=validated.rule_groups if validated else None,
            survival=account.outcome.survival,
            clusters=account.clustering,
            warnings=[
                WarningSummary(kind=each.kind, columns=list(each.columns), text=each.text)
                for each in self.warnings
            ],
        )

    def saved_rule(self, name: str) -> SavedRule:
        """Return a method's rule, or a fixed rule as it was applied here."""
        account, fixed = self.trial.account, self.confirmation.rules.get(name)
        fitted = [fixed] if fixed else self.selection.methods[name].decisions
        return SavedRule(
            analysis=self.name,
            method=name,
            primary=self.primary,
            verdict=self.verdict,
            synthetic=account.synthetic or bool(fixed and fixed.synthetic),
            outcome=fixed.outcome if fixed else RuleOutcome.of(account.outcome),
            id_column=account.id_column,
            imputes=account.imputed or fixed is not None,
            decisions=[each.rule for each in fitted],
            arm_names=account.arm_names or None,
        )

    def _arms(self, decision: int) -> list[Arm]:
        means = self.trial.patients["outcome"].groupby(self.trial.arm_at(decision)).mean()
        trial, arms = self.trial, []
        assigned = trial.arm_sizes(decision) if decision else published_flow(trial).assigned.by_arm
        for label, n in trial.arm_sizes(decision).items():
            arm = Arm(
                label=label,
                n=n,
                outcome_mean=float(means[label]),
                name=trial.account.arm_name(label),
                assigned=assigned.get(label),
            )
            if trial.account.outcome.is_in_categories:
                arm.categories = trial.published_tallies(decision)[label]
            arms.append(arm)
        return arms

    def _method(self, method: str) -> MethodSummary:
        validated, first = self.validation.methods.get(method), self._rule(method, 0)
        return MethodSummary(
            **first.model_dump(),
            in_sample=self.selection.methods[method].in_sample,
            validated=validated.validated if validated else None,
            second_stage=self._rule(method, 1) if self.trial.account.has_two_decisions else None,
        )

    def _rule(self, method: str, decision: int) -> RuleSummary:
        fitted = self.selection.methods[method].decisions[decision]
        validated = self.validation.methods.get(method)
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
