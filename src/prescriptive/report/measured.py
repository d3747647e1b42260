"""A score that the analysis negates, turned back so that a report shows it as it was measured."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from prescriptive.effects.descriptions import ArmOutcome, Histogram, OutcomeDescription, Truth
from prescriptive.effects.records import ArmMean, ArmTotal, NonInferiority
from prescriptive.learning.records import FittedMethod, FixedRuleValue, ValidatedMethod
from prescriptive.learning.saved_rule import CategoryTerm, DecisionRule, NumberTerm, SavedThreshold
from prescriptive.records import MAIN_OUTCOME, Record
from prescriptive.results.findings import Findings
from prescriptive.stats.estimate import Estimate, Interval
from prescriptive.trial.margin import Margin

# The plain numbers that change sign with the outcome. Sizes and gains do not.
SIGNED: dict[type, set[str]] = {
    Estimate: {"value"},
    ArmOutcome: {"mean", "median", "quartiles"},
    Truth: {"arm_values", "best_value", "luck"},
    ArmMean: {"mean"},
    ArmTotal: {"total"},
    NonInferiority: {"worst"},
    FittedMethod: {"true_value"},
    ValidatedMethod: {"true_value"},
    DecisionRule: {"intercepts"},
    NumberTerm: {"slopes"},
    CategoryTerm: {"slopes"},
    SavedThreshold: {"adds"},
}
# Every other interval is of a mean or a difference. A fixed rule keeps its own outcome's scale.
KEPT = {
    (OutcomeDescription, "intracluster_correlation"),
    (FixedRuleValue, "rule"),
}
MIRRORED: dict[type, Callable[[Any], object]] = {
    Interval: Interval.negated,
    Margin: lambda margin: margin.model_copy(
        update={"good_side": "below" if margin.good_side == "above" else "above"}
    ),
    Histogram: lambda bars: Histogram(
        edges=[0.0 - edge for edge in reversed(bars.edges)],
        counts={arm: counts[::-1] for arm, counts in bars.counts.items()},
    ),
}


def as_measured(findings: Findings) -> Findings:
    """Return the findings that an analysis of the score itself, with lower as better, gives."""
    outcomes = findings.trial.outcomes
    scores = {name: score for name, own in outcomes.items() if (score := own.outcome.as_measured())}
    if not scores:
        return findings
    findings = findings.model_copy(deep=True)
    trial = findings.trial
    for name, score in scores.items():
        outline = trial if name == MAIN_OUTCOME else trial.entries[name]
        assert outline
        trial.outcomes[name] = _negated(trial.outcomes[name])
        outline.outcome = trial.outcomes[name].outcome = score
        findings.effects.outcomes[name] = _negated(findings.effects.outcomes[name])
    if MAIN_OUTCOME in scores:
        trial.truth = _negated(trial.truth)
        findings.effects.subgroups = _negated(findings.effects.subgroups)
        findings.effects.studies = _negated(findings.effects.studies)
        for part in ("heterogeneity", "selection", "validation", "confirmation"):
            setattr(findings, part, _negated(getattr(findings, part)))
    return findings


def _negated(value: Any, is_signed: bool = False) -> Any:
    kind = type(value)

    def of_field(name: str) -> Any:
        own = getattr(value, name)
        return own if (kind, name) in KEPT else _negated(own, name in SIGNED.get(kind, ()))

    if kind in MIRRORED:
        return MIRRORED[kind](value)
    if isinstance(value, Record):
        return value.model_copy(update={name: of_field(name) for name, _ in value})
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{field.name: of_field(field.name) for field in fields(value)})
    if isinstance(value, dict):
        return {key: _negated(each, is_signed) for key, each in value.items()}
    if isinstance(value, list):
        return [_negated(each) for each in value]
    if not is_signed or value is None:
        return value
    return tuple(0.0 - end for end in reversed(value)) if kind is tuple else 0.0 - value
