"""Sentences about how the effect varies, which the first screen and its sections share."""

import math

from prescriptive.errors import counted
from prescriptive.report.average_in_words import leading_arm
from prescriptive.report.numbers import p_text
from prescriptive.report.phrasing import Phrasing
from prescriptive.results.findings import SIGNIFICANT, Findings
from prescriptive.results.heterogeneity import Heterogeneity, evidence_of

MUCH_LARGER = 2  # times
PLAINLY_APART = 3  # standard errors


def p_in_brackets(test: Heterogeneity) -> str:
    n = len(test.covariates)
    allowing = f", allowing for {counted(n, 'covariate')}" if n > 1 else ""
    return f"({p_text(test.p_value)}{allowing})"


def _is_suggestive(p_value: float) -> bool:
    return evidence_of(p_value) in ("strong", "some")


def with_what(findings: Findings, test: Heterogeneity) -> str:
    named = [
        findings.trial.labels[str(c.name)] for c in test.covariates if _is_suggestive(c.p_value)
    ]
    if named:
        return f"It points {'most ' if len(named) > 1 else ''}to {named[0]}."
    if _is_suggestive(test.risk_p_value):
        return "It points to the patient's overall prognosis."
    return "No single covariate stands out."


def extremes(findings: Findings, test: Heterogeneity) -> str:
    """Give the effect in the two levels of the strongest covariate that differ most."""
    trial, strongest = findings.trial, test.covariates[0]
    if not _is_suggestive(strongest.p_value) or trial.account.has_two_decisions:
        return ""
    _, arm, *others = trial.account.first_decision.arms
    subgroup = next((s for s in findings.effects.subgroups if s.name == strongest.name), None)
    if subgroup:
        levels = {v.label: v.effects[arm].difference for v in subgroup.levels if arm in v.effects}
    else:
        groups = findings.variation.decisions[0].by_covariate.get(str(strongest.name), [])
        levels = {str(group.label): group.effects[arm] for group in groups if arm in group.effects}
    if others or len(levels) < 2:
        return ""
    ends = list(levels)
    if trial.baseline(str(strongest.name)).kind == "category":
        ends.sort(key=lambda label: levels[label].estimate)
    phrase, one, other = Phrasing.of(trial), ends[0], ends[-1]
    return (
        f"The difference was {phrase.difference(levels[one].estimate)} where that was {one}, and "
        f"{phrase.number(levels[other].estimate)} where it was {other}."
    )


def smallest_subgroup_test(findings: Findings) -> str:
    """Speak of a subgroup that a reader of the forest plot would take for a finding."""
    tests = [(s.p_value, str(s.name)) for s in findings.effects.subgroups if s.p_value is not None]
    if not tests or min(tests)[0] > SIGNIFICANT:
        return ""
    p_value, name = min(tests)
    among = f", as the lowest of {len(tests)} subgroup tests" if len(tests) > 1 else ""
    return f"Alone, {findings.trial.labels[name]} has {p_text(p_value)}{among}."


def by_risk(findings: Findings) -> str:
    """Say so if one ratio for everyone would give very unequal differences."""
    account, arm = findings.trial.account, leading_arm(findings)
    groups, ratio = findings.variation.decisions[0].risk_groups, account.outcome.ratio
    if not groups or not ratio or not findings.effects.effects[arm].main.difference.excludes(0):
        return ""
    ends, first = (groups[0], groups[-1]), account.first_decision.arms[0]
    expected = [g.expected[arm].estimate for g in ends if g.expected and arm in g.expected]
    risks = [group.means[first] for group in ends if group.means and first in group.means]
    if len(expected) < 2 or len(risks) < 2:
        return ""
    gap, error = abs(risks[0].mean - risks[1].mean), math.hypot(risks[0].error, risks[1].error)
    smaller, larger = sorted(map(abs, expected))
    if gap < PLAINLY_APART * error or larger < MUCH_LARGER * smaller:
        return ""
    phrase = Phrasing.of(findings.trial)
    return (
        f"One {ratio.name} ratio for all implies a difference of {phrase.difference(expected[0])} "
        f"in the quarter with the best prognosis, and {phrase.number(expected[1])} in the worst."
    )
