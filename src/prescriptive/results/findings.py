"""All that the stages found in a trial, from which its results and its report are made."""

from dataclasses import dataclass
from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.results.chance import Chance
from prescriptive.results.heterogeneity import Effects
from prescriptive.results.rules import RuleOutcome, SavedRule, Verdict
from prescriptive.results.selection import Selection
from prescriptive.results.summary import (
    Arm,
    ChanceSummary,
    Finding,
    MethodSummary,
    Results,
    RuleSummary,
    SecondDecision,
)
from prescriptive.results.validation import ValidatedMethods
from prescriptive.trial.table import Trial

SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Findings:
    name: str
    primary: str
    trial: Trial
    selection: Selection
    validation: ValidatedMethods
    chance: Chance
    effects: Effects

    @classmethod
    def load(cls, analysis: Analysis, folder: Path) -> "Findings":
        return cls(
            analysis.name,
            analysis.primary_method,
            Trial.load(folder / "trial.parquet"),
            Selection.load(folder / "selection.json"),
            ValidatedMethods.load(folder / "validation.json"),
            Chance.load(folder / "chance.json"),
            Effects.load(folder / "heterogeneity.json"),
        )

    @property
    def verdict(self) -> Verdict:
        validated = self.validation.methods.get(self.primary)
        return "beats_every_arm" if validated and validated.beats_every_arm else "not_shown"

    @property
    def finding(self) -> Finding:
        test = self.effects.test
        if self.validation.obstacle or test is None:
            return "too_small"
        if self.verdict == "beats_every_arm":
            return "rule_helps"
        return "effect_varies" if test.p_value <= SIGNIFICANT else "nothing_shown"

    def results(self) -> Results:
        account, validated = self.trial.account, self.validation.methods.get(self.primary)
        chance = second = None
        if shuffles := self.chance.shuffles:
            chance = ChanceSummary(
                gain=shuffles.gain, p_value=shuffles.p_value, method=self.chance.method
            )
        if account.has_two_decisions:
            second = SecondDecision(
                arms=self._arms(1), heterogeneity=self.effects.decisions[1].test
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
            heterogeneity=self.effects.test,
            benefit_groups=validated.benefit_groups if validated else None,
            risk_groups=self.effects.decisions[0].risk_groups,
            survival=account.outcome.survival,
            clusters=account.clustering,
        )

    def saved_rule(self, method: str) -> SavedRule:
        account, outcome = self.trial.account, self.trial.account.outcome
        return SavedRule(
            analysis=self.name,
            method=method,
            primary=self.primary,
            verdict=self.verdict,
            synthetic=account.synthetic,
            outcome=RuleOutcome(label=outcome.label, better=outcome.better, binary=outcome.binary),
            id_column=account.id_column,
            imputes=account.imputed,
            decisions=[fitted.rule for fitted in self.selection.methods[method].decisions],
        )

    def _arms(self, decision: int) -> list[Arm]:
        means = self.trial.patients["outcome"].groupby(self.trial.arm_at(decision)).mean()
        sizes = self.trial.arm_sizes(decision)
        return [Arm(label=arm, n=n, outcome_mean=float(means[arm])) for arm, n in sizes.items()]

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
