"""A rule as a formula, with enough digits to choose the arm that `recommend` does."""

from dataclasses import dataclass

from prescriptive.learning.saved_rule import Bracket, DecisionRule, NumberTerm, Term
from prescriptive.outcomes.scales import Scale
from prescriptive.report.numbers import MINUS, exact


def labelled_brackets(rule: DecisionRule) -> list[tuple[str, Bracket]]:
    return [
        (_label(term, each), each) for term in rule.covariates for each in term.brackets(rule.arms)
    ]


def _label(term: Term, bracket: Bracket) -> str:
    if bracket.above is not None:
        return f"{term.label} is above {exact(bracket.above, 17)}"
    return term.label if bracket.category is None else f"{term.label} is {bracket.category}"


@dataclass(frozen=True)
class Scores:
    """Each arm's predicted outcome minus the first arm's."""

    terms: dict[str, list[str]]  # by arm
    blanks: dict[str, str]  # what each bracket counts as for a blank


def formula(rule: DecisionRule, scale: Scale, digits: int) -> Scores:
    brackets = [
        (f"[1 if {label}]" if each.is_statement else f"[{label}]", each)
        for label, each in labelled_brackets(rule)
        if len(set(each.slopes)) > 1
    ]
    intercepts, terms = list(rule.intercepts.values()), {}
    for a, arm in enumerate(rule.arms[1:], 1):
        terms[arm] = [exact(scale.factor * (intercepts[a] - intercepts[0]), digits)]
        for text, each in brackets:
            slope = scale.factor * (each.slopes[a] - each.slopes[0])
            terms[arm].append(
                f"{'+' if slope >= 0 else MINUS} {exact(abs(slope), digits)} \u00d7 {text}"
            )
    return Scores(terms, {text: exact(each.blank, min(17, digits + 1)) for text, each in brackets})


def preparation_of(term: Term, rule: DecisionRule) -> list[str]:
    """Say how a covariate's value comes from what is recorded of a patient."""
    steps = []
    for step in rule.preparations or []:
        if step.name == term.name and step.expression:
            steps.append(f"Computed as {step.expression}")
        if step.name == term.name and step.recodings and isinstance(term, NumberTerm):
            changes = [
                f"{old} is {new or 'blank'}" for r in step.recodings for old, new in r.items()
            ]
            steps.append(", ".join(changes))
    return steps
