"""A rule in words and as a formula: whom it sends to which arm."""

import re
from dataclasses import dataclass

from prescriptive.describe.records import Description, Leaning, ValueRange
from prescriptive.errors import counted, listing
from prescriptive.learning.records import FittedRule
from prescriptive.learning.saved_rule import Bracket, Branch, DecisionRule, NumberTerm, Term
from prescriptive.report.phrasing import arms_listed, labels_listed
from prescriptive.report.text import MINUS, exact
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct
from prescriptive.stats.scales import Scale

MOST_NAMED, MOST_IN_BRIEF = 6, 3  # covariates
SPOKEN = {"==": " is ", "!=": " is not ", "<=": " \u2264 ", ">=": " \u2265 "}


def rule_in_words(findings: Findings, rule_name: str, decision: int = 0) -> list[str]:
    """Return one line for each arm, or for each covariate."""
    fitted, described = findings.fitted(rule_name)[decision], findings.rules[rule_name][decision]
    rule, trial, name = fitted.rule, findings.trial, findings.trial.arm_name
    if arm := fitted.only_arm:
        return [f"Everyone: {name(arm)}."]
    terms = rule.published_terms
    if rule.written:
        lines = _branches(rule.written.branch, [], trial, "If")
    elif not terms:
        lines = ["It departs from one arm only for values that too few patients have to publish."]
    elif len(terms) == 1:
        (term,) = terms
        lines = [f"{term.label} is {_values(each)}: {name(each.arm)}." for each in described.ranges]
    else:
        leading = terms[:MOST_NAMED]
        lines = [_leaning_line(term, described.leanings[term.name], trial) for term in leading]
        if n_others := len(terms) - len(leading):
            lines.append(f"It also weighs {counted(n_others, 'other covariate')}.")
    return lines


def rule_in_brief(findings: Findings, rule_name: str, decision: int = 0) -> str:
    """Return what a rule of covariates does, as a clause that starts with its verb."""
    fitted, described = findings.fitted(rule_name)[decision], findings.rules[rule_name][decision]
    rule, name, terms = fitted.rule, findings.trial.arm_name, fitted.rule.published_terms
    if arm := fitted.only_arm:
        return f"gives everyone {name(arm)}"
    if len(terms) == 1:
        (term,) = terms
        ranges = [(each.arm, _values(each)) for each in described.ranges]
        subjects = [labels_listed([term.label], 1)] + ["it"] * len(ranges)
        return "gives " + _clauses(
            [
                f"{name(arm)} where {s} is {values}"
                for (arm, values), s in zip(ranges, subjects, strict=False)
            ]
        )
    leanings = [(term, described.leanings[term.name]) for term in terms]
    plain = [(term, each) for term, each in leanings if each.towards][:MOST_IN_BRIEF]
    if not plain:
        return f"weighs {counted(len(rule.covariates), 'covariate')}, in no one direction"
    favoured = distinct(each.towards for _, each in plain)
    clauses = [
        f"{name(arm)} {_grounds([(term, each) for term, each in plain if each.towards == arm])}"
        for arm in favoured
    ]
    rest = [arm for arm, n in fitted.assigned.items() if n != 0 and arm not in favoured]
    if rest:
        clauses.append(f"otherwise {arms_listed(list(map(name, rest)), joined_by='or')}")
    n_others = len(terms) - len(plain)
    others = f" (it also weighs {counted(n_others, 'other covariate')})" if n_others else ""
    return f"favours {_clauses(clauses)}{others}"


def _grounds(leanings: list[tuple[Term, Leaning]]) -> str:
    """A rule adds its covariates up, so "or" is true only if each is enough alone."""
    values = [_favoured(term, each) for term, each in leanings]
    if len(values) == 1 or all(each.suffices for _, each in leanings):
        return f"for {listing(values, joined_by='or')}"
    return f"on the balance of {listing(values)}"


def _clauses(texts: list[str]) -> str:
    *first, last = texts or ["one arm"]
    return f"{', '.join(first)}, and {last}" if first else last


def sent_to_each(fitted: FittedRule, trial: Description) -> list[str]:
    """Return a line that counts the patients by the rule's arm, unless a count is withheld."""
    if fitted.only_arm or None in fitted.assigned.values():
        return []
    name, counts = trial.arm_name, fitted.assigned.items()
    row = trial.row_name
    sent = listing((f"{counted(n, row)} to {name(arm)}" for arm, n in counts if n), 20)
    return [f"In this trial, that sends {sent}."]


def _branches(choice: str | Branch, met: list[str], trial: Description, opening: str) -> list[str]:
    """Return a written rule as lines, of which the first that applies decides."""
    if isinstance(choice, Branch):
        lines = _branches(choice.then, [*met, _spoken(choice.condition)], trial, opening)
        return lines + _branches(choice.otherwise, met, trial, "Otherwise, if")
    conditions = " and ".join(f"({each})" if len(met) > 1 else each for each in met)
    arm = trial.arm_name(choice)
    return [f"{opening} {conditions}: {arm}." if met else f"Otherwise: {arm}."]


def _spoken(condition: str) -> str:
    def word(match: re.Match[str]) -> str:
        return SPOKEN.get(match[0].strip(), match[0].strip("`"))

    return re.sub(r"""`[^`]*`|'[^']*'|"[^"]*"| *[=!<>]= *""", word, condition)


def _values(own: ValueRange) -> str:
    if own.levels:
        return " or ".join(
            each if isinstance(each, str) else exact(each, 10) for each in own.levels
        )
    low, high = (None if end is None else exact(end, 12) for end in (own.low, own.high))
    if low is None or high is None:
        return f"{high} or less" if low is None else f"{low} or more"
    return low if low == high else f"from {low} to {high}"


def _leaning_line(term: Term, leaning: Leaning, trial: Description) -> str:
    if leaning.towards is None:
        return f"{term.label}: middle values point another way than the extremes."
    towards = trial.arm_name(leaning.towards)
    if leaning.category is not None:
        return f"{term.label}: \u201c{leaning.category}\u201d counts towards {towards}."
    higher, lower = "higher values count", "lower ones"
    if values := leaning.two_values:
        higher, lower = f"{exact(values[1], 10)} counts", exact(values[0], 10)
    away_from = trial.arm_name(leaning.away_from)
    return f"{term.label}: {higher} towards {towards}, and {lower} towards {away_from}."


def _favoured(term: Term, leaning: Leaning) -> str:
    """Return the values that count towards the arm, such as "higher age"."""
    label = labels_listed([term.label], 1)
    if leaning.category is not None:
        return f"{label} = {leaning.category}"
    values = leaning.two_values
    return f"{label} = {exact(values[1], 10)}" if values else f"higher {label}"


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
