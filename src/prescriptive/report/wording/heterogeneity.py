"""Sentences about how the effect varies, which the first screen and its sections share."""

import math
from typing import NamedTuple

from prescriptive.effects.heterogeneity.records import HeterogeneityTest, evidence_of
from prescriptive.effects.records import SIGNIFICANT
from prescriptive.errors import counted
from prescriptive.report.phrasing import Phrasing
from prescriptive.report.text import p_text
from prescriptive.report.wording.levels import in_words
from prescriptive.results.findings import Findings
from prescriptive.stats.estimate import Interval

MUCH_LARGER = 2  # times
PLAINLY_APART = 3  # standard errors


def p_in_brackets(test: HeterogeneityTest) -> str:
    n = len(test.covariates)
    allowing = f", allowing for {counted(n, 'covariate')}" if n > 1 else ""
    return f"({p_text(test.p_value)}{allowing})"


def _is_suggestive(p_value: float) -> bool:
    return evidence_of(p_value) in ("strong", "some")


def with_what(findings: Findings, test: HeterogeneityTest) -> str:
    named = [
        findings.trial.labels[str(c.name)] for c in test.covariates if _is_suggestive(c.p_value)
    ]
    if named:
        return f"It points {'most ' if len(named) > 1 else ''}to {named[0]}."
    if test.risk_p_value is not None and _is_suggestive(test.risk_p_value):
        return "It points to the patient's overall prognosis."
    return "No single covariate stands out."


class Extremes(NamedTuple):
    """The effect in the two levels of the strongest covariate that differ most."""

    label: str  # of the covariate
    differences: dict[str, Interval]  # by level: the second arm minus the first


def extremes(findings: Findings) -> Extremes | None:
    trial, test = findings.trial, findings.heterogeneity.test
    if not test or not _is_suggestive(test.covariates[0].p_value) or trial.has_two_decisions:
        return None
    name, (_, arm, *others) = str(test.covariates[0].name), trial.first_decision.arms
    if subgroup := next((s for s in findings.effects.subgroups if s.name == name), None):
        named = in_words(subgroup, trial.labels[name]).levels
        levels = {v.label: v.effects[arm].difference for v in named if arm in v.effects}
    else:
        groups = findings.heterogeneity.decisions[0].by_covariate.get(name, [])
        levels = {str(group.label): group.effects[arm] for group in groups if arm in group.effects}
    if others or len(levels) < 2:
        return None
    ends = list(levels)
    if any(each.name == name and each.is_category for each in trial.baseline):
        ends.sort(key=lambda label: levels[label].estimate)
    return Extremes(trial.labels[name], {end: levels[end] for end in (ends[0], ends[-1])})


def sizes_at_extremes(findings: Findings) -> str:
    if not (found := extremes(findings)):
        return ""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    (one, in_one), (other, in_other) = found.differences.items()
    first, second = (
        phrase.unsigned(d, trial.outcome.comparatives).size for d in (in_one, in_other)
    )
    return (
        f"With {trial.arm_name(trial.first_decision.arms[1])}, the outcome was {first} where "
        f"that was {one}, and {second} where it was {other}."
    )


def better_at_extremes(findings: Findings, found: Extremes) -> str:
    """Say which arm did better in each of the two levels, unless the answer is the same."""
    trial, verdicts = findings.trial, []
    comparator, arm = map(trial.arm_name, trial.first_decision.arms)
    for difference in found.differences.values():
        benefit = difference.times(findings.trial.sign)
        better = arm if benefit.low > 0 else comparator
        verdicts.append(
            f"{better} did better" if benefit.excludes(0) else "neither clearly did better"
        )
    if verdicts[0] == verdicts[1]:
        return ""
    one, other = found.differences
    return f"Where that was {one}, {verdicts[0]}; where it was {other}, {verdicts[1]}."


def smallest_subgroup_test(findings: Findings) -> str:
    """Speak of a subgroup that a reader of the forest plot would take for a finding."""
    tests = [(s.p_value, str(s.name)) for s in findings.effects.subgroups if s.p_value is not None]
    if not tests or min(tests)[0] > SIGNIFICANT:
        return ""
    p_value, name = min(tests)
    among = f", as the lowest of {len(tests)} subgroup tests" if len(tests) > 1 else ""
    return f"Alone, {findings.trial.labels[name]} has {p_text(p_value)}{among}."


def by_risk(findings: Findings) -> str:
    """Say so if one ratio for everyone would give very unequal differences, for some arm."""
    each = (_by_risk(findings, arm) for arm in findings.trial.first_decision.arms[1:])
    return next(filter(None, each), "")


def _by_risk(findings: Findings, arm: str) -> str:
    trial = findings.trial
    groups, ratio = findings.heterogeneity.decisions[0].risk_groups, trial.outcome.ratio
    if not groups or not ratio or not findings.average.effects[arm].is_shown:
        return ""
    ends, first = (groups[0], groups[-1]), trial.first_decision.arms[0]
    expected = [g.expected[arm].estimate for g in ends if g.expected and arm in g.expected]
    risks = [group.means[first] for group in ends if group.means and first in group.means]
    if len(expected) < 2 or len(risks) < 2:
        return ""
    gap, error = abs(risks[0].mean - risks[1].mean), math.hypot(risks[0].error, risks[1].error)
    smaller, larger = sorted(map(abs, expected))
    if gap < PLAINLY_APART * error or larger < MUCH_LARGER * smaller:
        return ""
    phrase, sign = Phrasing.of(findings.trial), findings.trial.sign
    does = "gains" if sign * expected[0] > 0 else "loses"
    return (
        f"With one {trial.outcome.ratio_title(ratio.name)} for all, {trial.arm_name(arm)} "
        f"{does} {phrase.size(expected[0])} in the quarter with the best prognosis, and "
        f"{phrase.bare_size(expected[1])} in the worst."
    )
