"""A rule as a formula, with enough digits to choose the arm that `recommend` does."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.learning.saved_rule import DecisionRule, NumberTerm, Term
from prescriptive.outcomes.scales import Scale
from prescriptive.report.numbers import MINUS, exact

ROUNDING = 1e-4  # the most that rounding may move a score, as a share of the scores' spread


@dataclass(frozen=True)
class Column:
    """One bracket of a formula."""

    label: str
    slopes: Floats  # by arm
    values: Floats  # by patient
    blank: float  # the value of a patient who has none
    is_statement: bool  # which counts as 1 if it is true

    @property
    def bracket(self) -> str:
        return f"[1 if {self.label}]" if self.is_statement else f"[{self.label}]"


def columns_of(term: Term, arms: list[str], values: pd.Series) -> list[Column]:
    def by_arm(figures: dict[str, float]) -> Floats:
        return np.array([figures[arm] for arm in arms])

    if isinstance(term, NumberTerm):
        x = values.fillna(term.imputed).to_numpy(float)
        columns = [Column(term.label, by_arm(term.slopes), x, term.imputed, is_statement=False)]
        for threshold in term.thresholds or []:
            label = f"{term.label} is above {exact(threshold.above, 17)}"
            is_above, blank = 1.0 * (x > threshold.above), float(term.imputed > threshold.above)
            columns.append(
                Column(label, by_arm(threshold.adds), is_above, blank, is_statement=True)
            )
        return columns
    return [
        Column(
            f"{term.label} is {category}",
            by_arm({arm: term.slopes[arm][category] for arm in arms}),
            np.where(values.isna(), share, values == category),
            share,
            is_statement=True,
        )
        for category, share in term.imputed.items()
    ]


def all_columns(rule: DecisionRule, patients: pd.DataFrame) -> list[Column]:
    return [c for term in rule.covariates for c in columns_of(term, rule.arms, patients[term.name])]


def best_arms(scores: Floats, tie: float) -> Ints:
    """Return each patient's arm, from scores by arm in which higher is better."""
    tied = scores >= scores.max(axis=0) - tie
    return len(scores) - 1 - tied[::-1].argmax(axis=0)


def recommended_arms(rule: DecisionRule, sign: int, patients: pd.DataFrame) -> pd.Series:
    predicted = np.outer(list(rule.intercepts.values()), np.ones(len(patients)))
    for column in all_columns(rule, patients):
        predicted += np.outer(column.slopes, column.values)
    return pd.Series(np.array(rule.arms)[best_arms(sign * predicted, rule.tie)], patients.index)


@dataclass(frozen=True)
class Scores:
    """Each arm's predicted outcome minus the first arm's."""

    terms: dict[str, list[str]]  # by arm
    blanks: dict[str, str]  # what each bracket counts as for a blank


def formula(rule: DecisionRule, sign: int, scale: Scale, patients: pd.DataFrame) -> Scores:
    columns = [c for c in all_columns(rule, patients) if np.ptp(c.slopes) > 0]
    by_term = np.array([list(rule.intercepts.values()), *(c.slopes for c in columns)])
    contrasts = scale.factor * (by_term - by_term[:, :1]).T
    values = np.array([np.ones(len(patients)), *(column.values for column in columns)])
    digits = _digits_needed(sign * contrasts, values, scale.factor * rule.tie)
    terms = {}
    for arm, (intercept, *slopes) in zip(rule.arms[1:], contrasts[1:], strict=True):
        terms[arm] = [exact(intercept, digits)]
        for slope, column in zip(slopes, columns, strict=True):
            operator = "+" if slope >= 0 else MINUS
            terms[arm].append(f"{operator} {exact(abs(slope), digits)} \u00d7 {column.bracket}")
    return Scores(terms, {c.bracket: exact(c.blank, min(17, digits + 1)) for c in columns})


def _digits_needed(contrasts: Floats, values: Floats, tie: float) -> int:
    scores = contrasts @ values
    allowed = ROUNDING * (scores[1:].std(axis=1).max() or np.abs(scores).max())
    by_hand = 1e-13 * (np.abs(contrasts) @ np.abs(values)).max()  # decimals add up exactly
    for digits in range(3, 17):
        rounded = np.array([[float(f"{c:.{digits}g}") for c in row] for row in contrasts]) @ values
        same_arms = (best_arms(rounded, by_hand) == best_arms(scores, tie)).all()
        if same_arms and np.abs(rounded - scores).max() <= allowed:
            return digits
    return 17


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
