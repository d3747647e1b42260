"""The primary rule as a form in the page. It holds the rule's coefficients, and no patient."""

import math

from prescriptive.learning.saved_rule import (
    CategoryTerm,
    DecisionRule,
    NumberTerm,
    SavedRule,
    Term,
)
from prescriptive.records import Record
from prescriptive.report.document import (
    Block,
    Calculator,
    Field,
    Form,
    Tone,
)
from prescriptive.report.phrasing import (
    Phrasing,
    capitalized,
    verdict_on_rule,
)
from prescriptive.report.text import Strong, Text, exact, sentences
from prescriptive.results.findings import Advice, Findings


class ScriptData(Record):
    """What calculator.js reads."""

    rule: DecisionRule
    arm_names: list[str]
    sign: int
    least: float | None  # that a prediction can be
    most: float | None
    imputes: bool
    factor: int
    decimals: int
    unit: str
    is_advice: bool


def calculator(findings: Findings) -> list[Block]:
    """Return a form for each decision whose rule weighs a covariate, if any does."""
    saved = findings.saved_rule(findings.primary)
    forms = [
        Form(
            title=capitalized(findings.trial.decision_name(k))
            if len(saved.decisions) > 1
            else None,
            fields=[_field(term, rule) for term in rule.covariates],
            arms=rule.arms,
            data=_data(findings, saved, rule, advice),
        )
        for k, (rule, advice) in enumerate(zip(saved.decisions, findings.advice, strict=False))
        if rule.covariates
    ]
    if not forms or findings.finding == "too_small":
        return []
    footnote = (
        f"The prediction is of \u201c{saved.outcome.label}\u201d, and is an average for similar "
        "patients. Nothing that you enter is stored or sent."
    )
    finding = _finding(findings, saved)
    tone: Tone = "positive" if findings.finding == "rule_helps" else "neutral"
    return [Calculator("Try the rule on a patient", forms, finding, tone, footnote)]


def _finding(findings: Findings, saved: SavedRule) -> Text:
    parts: list[Text] = [Strong(f"The trial's finding: {verdict_on_rule(findings)}")]
    if saved.synthetic:
        parts.insert(0, Strong("Synthetic data: never use this on patients."))
    if findings.fixed_primary and findings.fixed_primary.warnings and findings.warnings:
        parts.append("See the warnings about this rule.")
    if findings.finding == "rule_helps" and not findings.fixed_primary:
        parts.append("The rule has yet to be confirmed in a second trial.")
    return sentences(*parts)


def _data(findings: Findings, saved: SavedRule, rule: DecisionRule, advice: Advice) -> ScriptData:
    trial, scale = findings.trial, saved.outcome.scale
    phrase = Phrasing.of(findings.trial)
    if saved.outcome.label != trial.outcome.label:  # another trial's, in its own unit
        phrase = Phrasing(scale, scale.decimals(min(1, findings.trial.main.sd)))
    least, most = (bound if math.isfinite(bound) else None for bound in scale.bounds)
    return ScriptData(
        rule=rule.model_copy(update={"preparations": None}),
        arm_names=[trial.arm_name(arm) for arm in rule.arms],
        sign=saved.outcome.sign,
        least=least,
        most=most,
        imputes=saved.imputes,
        factor=phrase.scale.factor,
        decimals=phrase.decimals,
        unit=phrase.scale.after_a_difference,
        is_advice=advice.by_rule and not saved.synthetic,
    )


def _field(term: Term, rule: DecisionRule) -> Field:
    choices = term.categories if isinstance(term, CategoryTerm) else []
    return Field(term.label, _hint(term, rule), choices)


def _hint(term: Term, rule: DecisionRule) -> str:
    hints = []
    if isinstance(term, NumberTerm):
        low, high = (exact(end, 6) for end in term.range)
        hints.append(f"{'A whole number' if term.is_item else 'Learned'} from {low} to {high}")
    return ". ".join(hints + preparation_of(term, rule))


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
