"""Whom a rule sends to which arm, without a formula."""

import re
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.errors import counted, listing
from prescriptive.learning.records import FittedRule
from prescriptive.learning.saved_rule import Branch, CategoryTerm, DecisionRule, NumberTerm, Term
from prescriptive.report.formula import best_arms, columns_of
from prescriptive.report.numbers import exact
from prescriptive.report.phrasing import arms_listed, labels_listed
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct
from prescriptive.trial.analysis_set import Trial

MOST_NAMED, MOST_IN_BRIEF = 6, 3  # covariates
FAR = 1000  # times a covariate's range
SPOKEN = {"==": " is ", "!=": " is not ", "<=": " \u2264 ", ">=": " \u2265 "}


def rule_in_words(fitted: FittedRule, trial: Trial, patients: pd.DataFrame, sign: int) -> list[str]:
    """Return one line for each arm, or for each covariate."""
    rule, name = fitted.rule, trial.account.arm_name
    if arm := fitted.only_arm:
        return [f"Everyone: {name(arm)}."]
    terms = _published_terms(rule)
    if rule.written:
        lines = _branches(rule.written.branch, [], trial, "If")
    elif not terms:
        lines = ["It departs from one arm only for values that too few patients have to publish."]
    elif len(terms) == 1:
        (term,) = terms
        ranges = _ranges(rule, term, _publishable(term, patients, trial), sign)
        lines = [f"{term.label} is {values}: {name(arm)}." for arm, values in ranges]
    else:
        leading = terms[:MOST_NAMED]
        lines = [_leaning(fitted, term, patients[term.name], trial, sign).line for term in leading]
        if n_others := len(terms) - len(leading):
            lines.append(f"It also weighs {counted(n_others, 'other covariate')}.")
    return lines


def rule_in_brief(fitted: FittedRule, trial: Trial, patients: pd.DataFrame, sign: int) -> str:
    """Return what a rule of covariates does, as a clause that starts with its verb."""
    rule, name, terms = fitted.rule, trial.account.arm_name, _published_terms(fitted.rule)
    if arm := fitted.only_arm:
        return f"gives everyone {name(arm)}"
    if len(terms) == 1:
        (term,) = terms
        ranges = _ranges(rule, term, _publishable(term, patients, trial), sign)
        subjects = [labels_listed([term.label], 1)] + ["it"] * len(ranges)
        return "gives " + _clauses(
            [
                f"{name(arm)} where {s} is {values}"
                for (arm, values), s in zip(ranges, subjects, strict=False)
            ]
        )
    leanings = [_leaning(fitted, term, patients[term.name], trial, sign) for term in terms]
    plain = [each for each in leanings if each.values][:MOST_IN_BRIEF]
    if not plain:
        return f"weighs {counted(len(rule.covariates), 'covariate')}, in no one direction"
    clauses = [
        f"{name(arm)} for {listing(each.values for each in plain if each.towards == arm)}"
        for arm in distinct(each.towards for each in plain)
    ]
    rest = [a for a, n in fitted.assigned.items() if n != 0 and all(e.towards != a for e in plain)]
    if rest:
        clauses.append(f"otherwise {arms_listed(list(map(name, rest)), joined_by='or')}")
    n_others = len(terms) - len(plain)
    others = f" (it also weighs {counted(n_others, 'other covariate')})" if n_others else ""
    return f"favours {_clauses(clauses)}{others}"


def _clauses(texts: list[str]) -> str:
    *first, last = texts or ["one arm"]
    return f"{', '.join(first)}, and {last}" if first else last


def _published_terms(rule: DecisionRule) -> list[Term]:
    return [t for t in rule.covariates if not (isinstance(t, NumberTerm) and t.is_withheld)]


def fixed_rule_in_words(findings: Findings, name: str) -> list[str]:
    rule = findings.confirmation.rules[name]
    return rule_in_words(rule, findings.trial, findings.values_used_by(name), rule.outcome.sign)


def sent_to_each(fitted: FittedRule, trial: Trial) -> list[str]:
    """Return a line that counts the patients by the rule's arm, unless a count is withheld."""
    if fitted.only_arm or None in fitted.assigned.values():
        return []
    name, counts = trial.account.arm_name, fitted.assigned.items()
    row = trial.account.row_name
    sent = listing((f"{counted(n, row)} to {name(arm)}" for arm, n in counts if n), 20)
    return [f"In this trial, that sends {sent}."]


def _publishable(term: Term, patients: pd.DataFrame, trial: Trial) -> pd.Series:
    """Blank the rare values of a covariate whose values a sentence would name."""
    values = patients[term.name]
    if isinstance(term, NumberTerm) and values.nunique() > 2 and term.range[0] < term.range[1]:
        return values
    return values.mask(values.isin(trial.account.disclosure.rare_values(values)))


def _branches(choice: str | Branch, met: list[str], trial: Trial, opening: str) -> list[str]:
    """Return a written rule as lines, of which the first that applies decides."""
    if isinstance(choice, Branch):
        lines = _branches(choice.then, [*met, _spoken(choice.condition)], trial, opening)
        return lines + _branches(choice.otherwise, met, trial, "Otherwise, if")
    conditions = " and ".join(f"({each})" if len(met) > 1 else each for each in met)
    arm = trial.account.arm_name(choice)
    return [f"{opening} {conditions}: {arm}." if met else f"Otherwise: {arm}."]


def _spoken(condition: str) -> str:
    def word(match: re.Match[str]) -> str:
        return SPOKEN.get(match[0].strip(), match[0].strip("`"))

    return re.sub(r"""`[^`]*`|'[^']*'|"[^"]*"| *[=!<>]= *""", word, condition)


def _scores(rule: DecisionRule, term: Term, values: pd.Series, sign: int) -> Floats:
    """Return what a covariate adds to each arm at each value, where higher is better."""
    columns = columns_of(term, rule.arms, values)
    return sign * np.sum([np.outer(c.slopes, c.values) for c in columns], axis=0)


def _ranges(rule: DecisionRule, term: Term, seen: pd.Series, sign: int) -> list[tuple[str, str]]:
    """Return each arm that a rule of one covariate gives, with the values for which it does."""
    intercepts = sign * np.array(list(rule.intercepts.values()))[:, None]

    def arms_at(values: pd.Series) -> list[str]:
        chosen = best_arms(intercepts + _scores(rule, term, values, sign), rule.tie)
        return [rule.arms[a] for a in chosen]

    if isinstance(term, CategoryTerm) or seen.nunique() <= 2 or term.range[0] == term.range[1]:
        levels = pd.Series(sorted(seen.dropna().unique()))
        texts = levels if isinstance(term, CategoryTerm) else levels.map(lambda v: exact(v, 10))
        by_arm = texts.groupby(np.array(arms_at(levels)))
        return [(arm, " or ".join(own)) for arm, own in by_arm]

    low, high = term.range
    whole = bool((seen.dropna() % 1 == 0).all()) and high - low < 1e5
    # A grid of round numbers, fine enough that almost no patient lies between two arms' ranges.
    decimals = 0 if whole else 3 - int(np.floor(np.log10(high - low)))
    grid = np.arange(np.floor(low * 10.0**decimals), np.ceil(high * 10.0**decimals) + 1)
    grid = grid / 10.0**decimals
    # Beyond the trial's values the lines may cross again, and then a range has two ends.
    far_below, far_above = arms_at(pd.Series([low - FAR * (high - low), high + FAR * (high - low)]))
    ranges = []
    for arm, run in groupby(zip(arms_at(pd.Series(grid)), grid, strict=True), lambda pair: pair[0]):
        values = [value for _, value in run]
        first, last = exact(values[0], 12), exact(values[-1], 12)
        if values[0] == grid[0] and arm == far_below:
            ranges.append((arm, f"{last} or less"))
        elif values[-1] == grid[-1] and arm == far_above:
            ranges.append((arm, f"{first} or more"))
        else:
            ranges.append((arm, first if first == last else f"from {first} to {last}"))
    return ranges


class _Leaning(NamedTuple):
    """Which arm a covariate's values count towards, other things being equal."""

    line: str
    values: str | None = None  # such as "higher age"; None if they lean no one way
    towards: str = ""


def _leaning(fitted: FittedRule, term: Term, seen: pd.Series, trial: Trial, sign: int) -> _Leaning:
    rule, name = fitted.rule, trial.account.arm_name
    used = [a for a, arm in enumerate(rule.arms) if fitted.assigned[arm] != 0]
    label = labels_listed([term.label], 1)
    if isinstance(term, NumberTerm):
        values = pd.Series(np.unique(seen.dropna()))
        scores = _scores(rule, term, values, sign)
        rises = scores[:, -1] - scores[:, 0]
        up, down = max(used, key=lambda a: rises[a]), min(used, key=lambda a: rises[a])
        if (np.diff(scores[up] - scores[down]) < -rule.tie).any():
            return _Leaning(f"{term.label}: middle values point another way than the extremes.")
        ends, higher = ("higher values count", "lower ones"), f"higher {label}"
        if len(values) == 2:
            ends = f"{exact(values[1], 10)} counts", exact(values[0], 10)
            higher = f"{label} = {exact(values[1], 10)}"
        line = (
            f"{term.label}: {ends[0]} towards {name(rule.arms[up])}, and {ends[1]} towards "
            f"{name(rule.arms[down])}."
        )
        return _Leaning(line, higher, rule.arms[up])
    scores = _scores(rule, term, pd.Series(term.categories), sign)[used]
    scores = scores - scores.mean(axis=0)
    leanings = scores - scores.mean(axis=1, keepdims=True)
    odd_one_out = np.abs(leanings).max(axis=0).argmax()
    arm, category = rule.arms[used[leanings[:, odd_one_out].argmax()]], term.categories[odd_one_out]
    line = f"{term.label}: \u201c{category}\u201d counts towards {name(arm)}."
    return _Leaning(line, f"{label} = {category}", arm)
