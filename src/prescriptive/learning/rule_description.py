"""What a rule does among the trial's patients: whom it sends where, and by which values."""

from collections.abc import Callable, Iterable
from itertools import groupby

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.effects.descriptions import Leaning, RuleDescription, ValueRange
from prescriptive.learning.records import FittedRule
from prescriptive.learning.saved_rule import Bracket, CategoryTerm, DecisionRule, NumberTerm, Term

ROUNDING = 1e-4  # the most that rounding may move a score, as a share of the scores' spread
FAR = 1000  # times a covariate's range

Unnamed = Callable[[pd.Series], list[object]]  # picks the values that must not be named


def describe_rule(
    fitted: FittedRule, patients: pd.DataFrame, sign: int, unnamed: Unnamed
) -> RuleDescription:
    """``patients`` has a column for each of the rule's covariates. ``sign`` makes higher better."""
    rule, terms = fitted.rule, fitted.rule.published_terms
    described = RuleDescription(digits=_digits_needed(rule, patients, sign))
    if fitted.only_arm:
        return described
    for term in terms:
        seen = patients[term.name].dropna()
        if len(terms) == 1:
            described.ranges = _ranges(rule, term, seen, sign, unnamed(seen))
        else:
            leaning = _leaning(fitted, term, seen, sign, unnamed(seen))
            leaning.suffices = _suffices(rule, term, leaning.towards, patients, sign)
            described.leanings[term.name] = leaning
    return described


def recommended_arms(rule: DecisionRule, sign: int, patients: pd.DataFrame) -> pd.Series:
    predicted = np.outer(list(rule.intercepts.values()), np.ones(len(patients)))
    for term in rule.covariates:
        predicted += _added(rule, term, patients[term.name])
    return pd.Series(np.array(rule.arms)[_best_arms(sign * predicted, rule.tie)], patients.index)


def _values_in(bracket: Bracket, values: pd.Series) -> Floats:
    if bracket.category is not None:
        values = (values == bracket.category).mask(values.isna())
    elif bracket.above is not None:
        values = (values > bracket.above).mask(values.isna())
    return values.astype(float).fillna(bracket.blank).to_numpy()


def _added(rule: DecisionRule, term: Term, values: pd.Series) -> Floats:
    """Return what a covariate adds to each arm's prediction, at each value."""
    added = np.zeros((len(rule.arms), len(values)))
    for bracket in term.brackets(rule.arms):
        added += np.outer(bracket.slopes, _values_in(bracket, values))
    return added


def _best_arms(scores: Floats, tie: float) -> Ints:
    """Return each patient's arm, from scores by arm in which higher is better."""
    tied = scores >= scores.max(axis=0) - tie
    return len(scores) - 1 - tied[::-1].argmax(axis=0)


def _digits_needed(rule: DecisionRule, patients: pd.DataFrame, sign: int) -> int:
    slopes, columns = [list(rule.intercepts.values())], [np.ones(len(patients))]
    for term in rule.covariates:
        for bracket in term.brackets(rule.arms):
            slopes.append(bracket.slopes)
            columns.append(_values_in(bracket, patients[term.name]))
    by_term, values = np.array(slopes), np.array(columns)
    contrasts = sign * (by_term - by_term[:, :1]).T
    scores = contrasts @ values
    allowed = ROUNDING * (scores[1:].std(axis=1).max() or np.abs(scores).max())
    by_hand = 1e-13 * (np.abs(contrasts) @ np.abs(values)).max()  # decimals add up exactly
    for digits in range(3, 17):
        rounded = np.array([[float(f"{c:.{digits}g}") for c in row] for row in contrasts]) @ values
        same_arms = (_best_arms(rounded, by_hand) == _best_arms(scores, rule.tie)).all()
        if same_arms and np.abs(rounded - scores).max() <= allowed:
            return digits
    return 17


def _ranges(
    rule: DecisionRule, term: Term, seen: pd.Series, sign: int, unnamed: list[object]
) -> list[ValueRange]:
    intercepts = np.array(list(rule.intercepts.values()))[:, None]

    def arms_at(values: Iterable[object]) -> list[str]:
        predicted = intercepts + _added(rule, term, pd.Series(values))
        return [rule.arms[a] for a in _best_arms(sign * predicted, rule.tie)]

    if isinstance(term, CategoryTerm) or seen.nunique() <= 2 or term.range[0] == term.range[1]:
        levels = pd.Series(sorted(seen[~seen.isin(unnamed)].unique()))
        by_arm = levels.groupby(np.array(arms_at(levels)))
        return [ValueRange(arm=arm, levels=own.tolist()) for arm, own in by_arm]

    low, high = term.range
    whole = bool((seen % 1 == 0).all()) and high - low < 1e5
    # A grid of round numbers, fine enough that almost no patient lies between two arms' ranges.
    decimals = 0 if whole else 3 - int(np.floor(np.log10(high - low)))
    grid = np.arange(np.floor(low * 10.0**decimals), np.ceil(high * 10.0**decimals) + 1)
    grid = grid / 10.0**decimals
    # Beyond the trial's values the lines may cross again, and then a range has two ends.
    far_below, far_above = arms_at([low - FAR * (high - low), high + FAR * (high - low)])
    ranges = []
    for arm, run in groupby(zip(arms_at(grid), grid, strict=True), lambda pair: pair[0]):
        values = [value for _, value in run]
        own = ValueRange(arm=arm, low=values[0], high=values[-1])
        if own.low == grid[0] and arm == far_below:
            own.low = None
        elif own.high == grid[-1] and arm == far_above:
            own.high = None
        ranges.append(own)
    return ranges


def _suffices(
    rule: DecisionRule, term: Term, arm: str | None, patients: pd.DataFrame, sign: int
) -> bool:
    """Say whether some value of one covariate gives an arm, with all the others against it."""
    if arm is None:
        return False
    own, intercepts = rule.arms.index(arm), np.array(list(rule.intercepts.values()))
    leads = sign * (intercepts[own] - intercepts)
    for each in rule.covariates:
        added = sign * _added(rule, each, patients[each.name].drop_duplicates())
        leads += (
            (added[own] - added).max(axis=1) if each is term else (added[own] - added).min(axis=1)
        )
    return bool((np.delete(leads, own) > 0).all())


def _leaning(
    fitted: FittedRule, term: Term, seen: pd.Series, sign: int, unnamed: list[object]
) -> Leaning:
    rule = fitted.rule
    used = [a for a, arm in enumerate(rule.arms) if fitted.assigned[arm] != 0]
    if isinstance(term, NumberTerm):
        values = pd.Series(np.unique(seen))
        scores = sign * _added(rule, term, values)
        rises = scores[:, -1] - scores[:, 0]
        up, down = max(used, key=lambda a: rises[a]), min(used, key=lambda a: rises[a])
        if (np.diff(scores[up] - scores[down]) < -rule.tie).any():
            return Leaning(towards=None)
        two_values = (values[0], values[1]) if len(values) == 2 and not unnamed else None
        return Leaning(towards=rule.arms[up], away_from=rule.arms[down], two_values=two_values)
    scores = sign * _added(rule, term, pd.Series(term.categories))[used]
    scores = scores - scores.mean(axis=0)
    leanings = scores - scores.mean(axis=1, keepdims=True)
    odd_one_out = np.abs(leanings).max(axis=0).argmax()
    arm = rule.arms[used[leanings[:, odd_one_out].argmax()]]
    return Leaning(towards=arm, category=term.categories[odd_one_out])
