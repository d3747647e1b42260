"""A rule as a formula, with enough digits to choose the arm that `recommend` does."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.report.numbers import MINUS, exact
from prescriptive.results.rules import DecisionRule, NumberTerm, Term

ROUNDING = 1e-4  # the most that rounding may move a score, as a share of the scores' spread


@dataclass(frozen=True)
class Column:
    """One bracket of a formula."""

    label: str
    slopes: Floats  # by arm
    values: Floats  # by patient


def columns_of(term: Term, arms: list[str], values: pd.Series) -> list[Column]:
    def by_arm(figures: dict[str, float]) -> Floats:
        return np.array([figures[arm] for arm in arms])

    if isinstance(term, NumberTerm):
        x = values.fillna(term.imputed).to_numpy(float)
        columns = [Column(term.label, by_arm(term.slopes), x)]
        for threshold in term.thresholds or []:
            label = f"{term.label} is above {exact(threshold.above, 17)}"
            columns.append(Column(label, by_arm(threshold.adds), (x > threshold.above) * 1.0))
        return columns
    return [
        Column(
            f"{term.label} is {category}",
            by_arm({arm: term.slopes[arm][category] for arm in arms}),
            np.where(values.isna(), share, values == category),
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


def formula(rule: DecisionRule, sign: int, patients: pd.DataFrame) -> dict[str, list[str]]:
    """Return the terms of each arm's score. The first arm's is 0, and the highest wins."""
    columns = [c for c in all_columns(rule, patients) if np.ptp(c.slopes) > 0]
    by_term = np.array([list(rule.intercepts.values()), *(c.slopes for c in columns)])
    contrasts = sign * (by_term - by_term[:, :1]).T
    values = np.array([np.ones(len(patients)), *(column.values for column in columns)])
    digits = _digits_needed(contrasts, values, rule.tie)
    scores = {}
    for arm, (intercept, *slopes) in zip(rule.arms[1:], contrasts[1:], strict=True):
        scores[arm] = [exact(intercept, digits)]
        for slope, column in zip(slopes, columns, strict=True):
            operator = "+" if slope >= 0 else MINUS
            scores[arm].append(f"{operator} {exact(abs(slope), digits)} \u00d7 [{column.label}]")
    return scores


def _digits_needed(contrasts: Floats, values: Floats, tie: float) -> int:
    scores = contrasts @ values
    allowed = ROUNDING * (scores[1:].std(axis=1).max() or np.abs(scores).max())
    for digits in range(3, 17):
        rounded = np.array([[float(f"{c:.{digits}g}") for c in row] for row in contrasts]) @ values
        same_arms = (best_arms(rounded, 0) == best_arms(scores, tie)).all()
        if same_arms and np.abs(rounded - scores).max() <= allowed:
            return digits
    return 17
