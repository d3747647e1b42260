"""Sentences about what the primary rule gained, which the first screen and its section share."""

from prescriptive.report.phrasing import Phrasing
from prescriptive.results.findings import Findings
from prescriptive.stats.estimate import Interval


def closest_rival(findings: Findings) -> tuple[str, Interval]:
    """Return the single treatment that the rule is furthest from beating, and the rule minus it."""
    assert findings.evaluation
    versus, sign = findings.evaluation.versus, findings.trial.sign
    unbeaten = [arm for arm in versus if versus[arm].times(sign).low <= 0]
    closest = min(unbeaten or versus, key=lambda arm: sign * versus[arm].estimate)
    return findings.trial.arm_name(closest), versus[closest]


def gain(findings: Findings) -> str:
    if findings.gains_between_studies_only:
        return f"{_figures(findings)} That may come only from telling the studies apart."
    return _figures(findings)


def _figures(findings: Findings) -> str:
    rival, difference = closest_rival(findings)
    words = ("worse", "better") if findings.trial.sign > 0 else ("better", "worse")
    size, interval = Phrasing.of(findings.trial).unsigned(difference, words)
    did = f"did {size} than {rival} for everyone {interval}"
    if findings.fixed_primary:
        if difference.low == difference.high == 0:
            return f"The rule gave everyone {rival}."
        return f"The rule {did}."
    if _cannot_gain(findings):
        fitted = findings.selection.methods[findings.primary].decisions
        arms = " then ".join(findings.trial.arm_name(each.only_arm) for each in fitted)
        return f"The rule that was learned gives everyone {arms}, so it gains nothing."
    if difference.low == difference.high == 0:
        return f"Every rule that was learned during validation gave everyone {rival}."
    if findings.values_the_rule_shown:
        return f"In held-out patients, the rule {did}."
    return f"Rules learned from part of the trial {did}."


def _cannot_gain(findings: Findings) -> bool:
    is_learned = not findings.fixed_primary
    return is_learned and findings.values_the_rule_shown and findings.gives_everyone_the_same


def gain_against_worthwhile(findings: Findings) -> str:
    least, benefit = (
        findings.average.worthwhile,
        closest_rival(findings)[1].times(findings.trial.sign),
    )
    is_moot = _cannot_gain(findings) or findings.gains_between_studies_only
    if not least or is_moot or benefit.low == benefit.high:
        return ""
    worthwhile = f"A worthwhile gain ({Phrasing.of(findings.trial).as_given(least)})"
    if benefit.low >= least:
        return f"{worthwhile} is shown."
    if benefit.high >= least:
        return f"{worthwhile} remains possible."
    if findings.values_the_rule_shown:
        return f"{worthwhile} is ruled out for this rule, though not for a better one."
    return f"{worthwhile} is ruled out for those rules, though not for one learned from everyone."
