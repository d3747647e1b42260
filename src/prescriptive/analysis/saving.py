"""A learned rule in the form that is saved: by name, and on the outcome's own scale."""

from collections.abc import Sequence

from prescriptive.analysis.numeric import coding_of
from prescriptive.array_types import Floats
from prescriptive.evaluation.regime import LearnedRule
from prescriptive.results.rules import CategoryTerm, DecisionRule, NumberTerm, SavedThreshold, Term
from prescriptive.trial.table import Trial


def written_out(learned: LearnedRule, trial: Trial, decision: int) -> DecisionRule:
    rule, arms = learned.rule, trial.account.decisions[decision].arms
    coding = coding_of(trial, decision).subset(rule.selected)
    described = {covariate.name: covariate for covariate in trial.covariates}
    # Adding 0 turns -0 into 0.
    intercepts, slopes = trial.sign * rule.intercepts + 0.0, trial.sign * rule.slopes + 0.0
    terms: list[Term] = []
    for name, first, end in zip(coding.names, coding.starts, coding.starts[1:], strict=False):
        covariate = described[str(name)]
        missing_values = trial.account.missing_values.get(covariate.name, [])
        term: Term
        if name in coding.levels:
            categories = coding.levels[name]
            term = CategoryTerm(
                name=covariate.name,
                label=covariate.label,
                categories=categories,
                codes=covariate.codes,
                imputed=_named(categories[1:], learned.imputed[first:end]),
                missing_values=missing_values,
                slopes={
                    arm: _named(categories[1:], slopes[a, first:end]) for a, arm in enumerate(arms)
                },
            )
        else:
            values = trial.patients[covariate.column]
            thresholds = [
                SavedThreshold(above=cut, adds=_named(arms, trial.sign * heights + 0.0))
                for place, cut, heights in rule.thresholds
                if place == first
            ]
            term = NumberTerm(
                name=covariate.name,
                label=covariate.label,
                range=(values.min(), values.max()),
                imputed=learned.imputed[first],
                missing_values=missing_values,
                slopes=_named(arms, slopes[:, first]),
                thresholds=thresholds or None,
            )
        terms.append(term)
    steps = {s.name: s for term in terms for s in trial.account.preparations.get(term.name, [])}
    return DecisionRule(
        intercepts=_named(arms, intercepts),
        covariates=terms,
        preparations=list(steps.values()) or None,
        tie=rule.tolerance,
    )


def _named(names: Sequence[str], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=False))
