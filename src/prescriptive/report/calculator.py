"""The primary rule as a form in the page. It holds the rule's coefficients, and no patient."""

from dataclasses import dataclass

from prescriptive.records import Record
from prescriptive.report.answers import ORDINALS
from prescriptive.report.numbers import Scale, decimals_of, exact
from prescriptive.results.findings import Findings
from prescriptive.results.rules import DecisionRule, NumberTerm, SavedRule, Term


class ScriptData(Record):
    """What calculator.js reads."""

    rule: DecisionRule
    arm_names: list[str]
    sign: int
    binary: bool
    imputes: bool
    decimals: int
    unit: str
    is_advice: bool


@dataclass(frozen=True)
class Input:
    term: Term
    hint: str


@dataclass(frozen=True)
class Calculator:
    title: str | None
    inputs: list[Input]
    outcome: str
    data: ScriptData


def calculators(findings: Findings) -> list[Calculator]:
    """Return one for each decision whose rule weighs a covariate."""
    saved = findings.saved_rule(findings.primary)
    return [
        Calculator(
            title=f"{ordinal.capitalize()} decision" if len(saved.decisions) > 1 else None,
            inputs=[Input(term, _hint(term, rule)) for term in rule.covariates],
            outcome=saved.outcome.label,
            data=_data(findings, saved, rule),
        )
        for ordinal, rule in zip(ORDINALS, saved.decisions, strict=False)
        if rule.covariates
    ]


def _data(findings: Findings, saved: SavedRule, rule: DecisionRule) -> ScriptData:
    account, scale = findings.trial.account, Scale.of(findings.trial)
    if saved.outcome.binary:
        scale = Scale.of_a_probability()
    elif saved.outcome.label != account.outcome.label:  # another trial's, in its own unit
        scale = Scale(max(2, decimals_of(findings.trial)), binary=False, unit="")
    return ScriptData(
        rule=rule.model_copy(update={"preparations": None}),
        arm_names=[account.arm_name(arm) for arm in rule.arms],
        sign=saved.outcome.sign,
        binary=saved.outcome.binary,
        imputes=saved.imputes,
        decimals=scale.decimals,
        unit=scale.unit,
        is_advice=saved.verdict == "beats_every_arm" and not saved.synthetic,
    )


def _hint(term: Term, rule: DecisionRule) -> str:
    hints = []
    if isinstance(term, NumberTerm):
        low, high = (exact(end, 6) for end in term.range)
        hints.append(f"Learned from {low} to {high}")
    for step in rule.preparations or []:
        if step.name == term.name and step.expression:
            hints.append(f"Computed as {step.expression}")
        if step.name == term.name and step.recodings and isinstance(term, NumberTerm):
            changes = [
                f"{old} is {new or 'blank'}" for r in step.recodings for old, new in r.items()
            ]
            hints.append(", ".join(changes))
    return ". ".join(hints)
