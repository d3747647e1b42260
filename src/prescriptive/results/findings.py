"""findings.json: all that the stages found, as it may be published. The report reads only this."""

from collections.abc import Iterable, Sequence
from typing import Literal

from prescriptive.cautions import Caution, Check, gravest_first, with_reasons
from prescriptive.effects.descriptions import Curves, Description, RuleDescription
from prescriptive.effects.records import Effects, Heterogeneity, OutcomeEffects, Weights
from prescriptive.learning.records import (
    AppliedRule,
    Confirmation,
    Evaluation,
    FittedRule,
    FixedRuleValue,
    Permutations,
    Planning,
    Selection,
    ValidatedMethods,
)
from prescriptive.learning.saved_rule import RuleOutcome, SavedRule, Verdict
from prescriptive.records import MAIN_OUTCOME, Record
from prescriptive.trial.trial import Trial

PAPER_METHODS = ("sas", "s_score", "lasso", "hybrid")  # those that Fan, Lu & Song describe
Finding = Literal["rule_helps", "effect_varies", "nothing_shown", "too_small"]


class Advice(Record):
    by_rule: bool  # the primary rule is shown to help at this decision
    # Without a rule: the arms that are not shown to be worse. None is, if the primary outcomes
    # favour different arms.
    arms: list[str]

    @property
    def preferred(self) -> str | None:
        return self.arms[0] if len(self.arms) == 1 else None


def _open_arms(main: OutcomeEffects) -> list[str]:
    """Return the arms that are not beaten, and have not failed to clear a margin."""
    ranking = main.ranking
    tests = {arm: effect.non_inferiority for arm, effect in main.effects.items()}
    doubted = [arm for arm, tested in tests.items() if tested and not tested.shown]
    return [a for a in [ranking.best, *ranking.unbeaten] if a not in doubted] or [ranking.best]


def _shown_worse(outcomes: Iterable[tuple[OutcomeEffects, int]], comparator: str) -> set[str]:
    """Return the losers of the comparisons that are shown. Each outcome comes with its sign."""
    return {
        comparator if sign * effect.main.difference.estimate > 0 else str(arm)
        for outcome, sign in outcomes
        for arm, effect in outcome.effects.items()
        if effect.is_shown
    }


def all_warnings(
    trial: Trial,
    rules: Iterable[AppliedRule],
    weights: Iterable[Weights],
    of_effects: list[Caution],
    checked: Sequence[Check],
) -> list[Caution]:
    """Return the one list that `check`, `audit`, the report and results.json show."""
    of_rules = [warning for rule in rules for warning in rule.warnings]
    # Where each arm's probability is its share, a small arm has a warning of its own.
    account = trial.main.account
    adjusted = weights if account.is_adjusted else []
    of_weights = [warning for each in adjusted for warning in each.warnings]
    every = of_rules + account.warnings + of_weights + of_effects + trial.secondary_warnings
    return gravest_first(with_reasons(every, checked))


class AverageFindings(Record):
    """All that is said of one outcome's average effects. An entry of `outcomes` has no more."""

    trial: Description
    effects: Effects

    @property
    def average(self) -> OutcomeEffects:
        return self.effects.outcomes[MAIN_OUTCOME]


class Findings(AverageFindings):
    name: str
    primary: str
    leading: str  # the primary method, unless a fixed rule is primary
    planned: str | None
    heterogeneity: Heterogeneity
    selection: Selection
    validation: ValidatedMethods
    permutations: Permutations
    confirmation: Confirmation
    settled: list[Caution]  # by `checked`, or by the product itself
    warnings: list[Caution]
    rules: dict[str, list[RuleDescription]] = {}  # by method or fixed rule, and then by decision
    curves_by_pick: dict[str, Curves] = {}  # by the arm that the primary rule picks

    @property
    def entries(self) -> dict[str, AverageFindings]:
        """Return each further outcome that may be published, in the config's order."""
        return {
            name: AverageFindings(
                trial=self.trial.of_entry(name),
                effects=Effects(outcomes={MAIN_OUTCOME: self.effects.outcomes[name]}, subgroups=[]),
            )
            for name, outline in self.trial.entries.items()
            if outline
        }

    @property
    def has_rules(self) -> bool:
        return bool(self.primary)

    @property
    def leads_with_rules(self) -> bool:
        """Say whether rules are what the analysis set out to study, or what it found."""
        is_the_aim = self.has_paper_methods or self.fixed_primary or self.trial.has_two_decisions
        return self.has_rules and bool(is_the_aim or self.finding == "rule_helps")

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
        if not self.trial.studies or self.evaluation is None or self.seems_in_sample:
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

    def verdict_at(self, decision: int) -> Verdict:
        """Set one decision's rule against each single treatment there, with the others kept."""
        validated = self.validation.methods.get(self.primary)
        if not (validated and validated.each_beats_every_arm[decision]):
            return "not_shown"
        cannot_gain = (
            self.validation.is_of_the_final_rule and self.fitted(self.primary)[decision].only_arm
        )
        return "not_shown" if cannot_gain else "beats_every_arm"

    @property
    def advice(self) -> list[Advice]:
        """Return the advice at each decision."""
        arms, helps = self.trial.first_decision.arms, self.finding == "rule_helps"
        entries = [entry for name, entry in self.entries.items() if name in self.effects.co_primary]
        worse = _shown_worse(((entry.average, entry.trial.sign) for entry in entries), arms[0])
        first = Advice(by_rule=helps, arms=[a for a in _open_arms(self.average) if a not in worse])
        if not self.trial.has_two_decisions:
            return [first]
        shown = [self.verdict_at(k) == "beats_every_arm" for k in range(len(self.trial.decisions))]
        # A gain that is not shown to be a second rule's is the first's.
        first.by_rule = helps and (shown[0] or not any(shown[1:]))
        advice = [first]
        for k, found in enumerate(self.heterogeneity.decisions[1:], 1):
            later = [found.best_arm] if found.lead.excludes(0) else self.trial.decisions[k].arms
            advice.append(Advice(by_rule=helps and shown[k], arms=later))
        return advice

    @property
    def gives_everyone_the_same(self) -> bool:
        """Say whether the leading method's final rule does, at every decision."""
        return all(each.only_arm for each in self.leading_rules)

    @property
    def leading_rules(self) -> list[FittedRule]:
        """Return the leading method's rule at each decision, or none if no method ran."""
        return self.selection.methods[self.leading].decisions if self.leading else []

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
        return "effect_varies" if test.suggests_variation else "nothing_shown"

    def fitted(self, name: str) -> list[FittedRule]:
        """Return a method's rule, or a fixed rule, at each decision."""
        fixed = self.confirmation.rules.get(name)
        return [fixed] if fixed else self.selection.methods[name].decisions

    def saved_rule(self, name: str) -> SavedRule:
        """Return a method's rule, or a fixed rule as it was applied here."""
        trial, fixed = self.trial, self.confirmation.rules.get(name)
        return SavedRule(
            analysis=self.name,
            method=name,
            primary=self.primary,
            verdict=self.verdict,
            synthetic=trial.synthetic or bool(fixed and fixed.synthetic),
            outcome=fixed.outcome if fixed else RuleOutcome.of(trial.outcome),
            id_column=trial.id_column,
            imputes=trial.imputed or fixed is not None,
            decisions=[each.rule for each in self.fitted(name)],
            arm_names=trial.arm_names or None,
            options=trial.first_decision.options,
            first_treatment=trial.first_treatment if trial.first_decision.options else None,
        )

    def is_own(self, name: str) -> bool:
        """Say whether a rule is of the user's own method, and so cannot be written out."""
        return name in self.selection.methods and self.selection.methods[name].is_own
